"""This module checks the names of a map's axes and variables, each of which is a folder of its store."""

from collections.abc import Iterable

from basins.messages.errors import InputError, Keys


class StoredNames:
    """This set refuses names that differ only in case, which some disks ignore."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._by_folded = {name.casefold(): name for name in taken}

    def __contains__(self, name: str) -> bool:
        return self._by_folded.get(name.casefold()) == name

    def add(self, name: str, keys: Keys) -> None:
        """Add a name, to which `keys` lead in the spec."""
        twin = self._by_folded.setdefault(name.casefold(), name)
        if twin != name:
            problem = f"{name} and {twin} would both be stored, and some disks cannot tell them apart"
            raise InputError(f"{problem}: they differ only in case. Rename one", keys=keys)
