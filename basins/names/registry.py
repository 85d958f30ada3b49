"""This module keeps the names by which specs know distributions, pulses and stimuli, from their definition on."""

import dataclasses
import re
import warnings
import weakref


def _name_of(kind: type) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__).lower()


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("basins.")


def _has_methods(kind: type) -> bool:
    """Tell a real class from the empty namesake that unpickling it in the same process leaves behind."""
    return any(callable(member) for member in vars(kind).values())


class Registry:
    """A registry lists one family of classes. In a spec the key `selector` names one, and is `default` if left out."""

    def __init__(self, selector: str, default: str | None = None) -> None:
        self.selector = selector
        self.default = default
        self._classes: list[weakref.ref[type]] = []

    def add(self, kind: type) -> None:
        if not kind.__name__.startswith("_"):
            self._classes.append(weakref.ref(kind))

    def _dataclasses(self) -> list[type]:
        """Return the dataclasses, oldest first. `add` cannot tell them, since `@dataclass` acts after it."""
        return [kind for reference in self._classes if (kind := reference()) and dataclasses.is_dataclass(kind)]

    def kinds(self) -> dict[str, type]:
        """Return the classes by their names in snake case. Ours always win; of a user's namesakes the last counts."""
        classes = self._dataclasses()
        ours = {_name_of(kind): kind for kind in classes if is_ours(kind)}
        theirs = {_name_of(kind): kind for kind in sorted(classes, key=_has_methods)}
        return ours | {name: kind for name, kind in theirs.items() if name not in ours}

    def choose(self, name: str) -> type:
        """Return the class of that name, with a warning if a user might have meant their own."""
        chosen = self.kinds()[name]
        namesakes = (kind for kind in self._dataclasses() if kind.__name__.lower() == chosen.__name__.lower())
        if is_ours(chosen) and (rival := next((kind for kind in namesakes if not is_ours(kind)), None)):
            warnings.warn(
                f'{self.selector} = "{name}" means basins.{chosen.__name__}, not your class {rival.__name__} of '
                f"{rival.__module__}. To use yours in a spec, give it another name.",
                stacklevel=1,
            )
        return chosen


DISTRIBUTIONS = Registry("distribution")
PULSES = Registry("pulse", default="dirac")
STIMULI = Registry("shape", default="step")
