"""The names of a map's axes and variables, each of which is a folder of its store."""

from collections.abc import Iterable

from basins.messages.errors import InputError, Keys


class StoredNames:
    """Some disks ignore case, so no two names may differ in that alone."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._by_folded = {name.casefold(): name for name in taken}

    def __contains__(self, name: str) -> bool:
        return self._by_folded.get(name.casefold()) == name

    def add(self, name: str, keys: Keys) -> None:
        """`keys` lead to the name in the spec."""
        twin = self._by_folded.setdefault(name.casefold(), name)
        if twin != name:
            problem = f"{name} and {twin} would both be stored, and some disks cannot tell them apart"
            raise InputError(f"{problem}: they differ only in case. Rename one", keys=keys)
