"""Objects of `basins` in which some numbers are axes, and how a spec's table describes one.

Classes and their keys are found by inspection, so that a new distribution, pulse or stimulus needs nothing here.
"""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from basins.checks import InputError, instance, quote, real, whole
from basins.distributions import Distribution, Mixture
from basins.events import Stimulus
from basins.histogram import Histogram
from basins.progress import say
from basins.pulses import Pulse
from sweeps.files import local_path, show
from sweeps.source import DEEPEST, TOO_DEEP
from sweeps.values import Range, check_keys, is_list, name_among, number, numbers, range_of, table
from sweeps.voltages import read_voltages

# The key that names a kind of object, and the kind meant without it.
SELECTORS: dict[Any, tuple[str, str | None]] = {
    Distribution: ("distribution", None),
    Pulse: ("pulse", "dirac"),
    Stimulus: ("shape", "step"),
}
FILE_KEYS = ("file", "bins", "column", "decimal", "offset", "scale")
_NAMES = {"method": ("rk4", "adaptive"), "attractor": ("low", "high", "cycle", "active", "low_2", "high_2", "cycle_2")}
_NEVER_AXES = ("dt", "tolerance", "max_time", "trials", "seed", "settle_time", "weight")


class Slot(NamedTuple):
    """The place of an axis."""

    axis: str


class Recipe(NamedTuple):
    """A class and its arguments, which may be slots or further recipes."""

    kind: Any
    arguments: dict[str, Any]


def build(recipe: Any, values: Mapping[str, Any]) -> Any:
    """The object with these values of the axes, checked by its own class."""
    if isinstance(recipe, Recipe):
        return recipe.kind(**{name: build(argument, values) for name, argument in recipe.arguments.items()})
    return values[recipe.axis] if isinstance(recipe, Slot) else recipe


def axes_in(recipe: Any) -> list[str]:
    if isinstance(recipe, Recipe):
        return [axis for argument in recipe.arguments.values() for axis in axes_in(argument)]
    return [recipe.axis] if isinstance(recipe, Slot) else []


def kinds_of(base: type) -> dict[str, type]:
    """The public subclasses, by their names in snake case."""

    def descendants(kind: Any) -> Iterator[type]:
        for child in kind.__subclasses__():
            yield child
            yield from descendants(child)

    public = (kind for kind in descendants(base) if dataclasses.is_dataclass(kind) and kind.__name__[0] != "_")
    return {re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__).lower(): kind for kind in public}


def _plain(value: Any) -> Any:
    """A checked value as JSON holds it."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return str(value).strip("()") if value.imag else value.real
    return value


class TableReader:
    """Reads one table. `filled` becomes the table with every default, in the user's order, and `axes` its axes."""

    def __init__(
        self, given: dict[str, Any], folder: Path | None, axis_name: str | None = "{}", depth: int = 0
    ) -> None:
        self._given, self._folder, self._axis_name, self._depth = given, folder, axis_name, depth
        self.filled: dict[str, Any] = dict.fromkeys(given)
        self._axes: dict[str, tuple[str, Range | np.ndarray]] = {}

    @property
    def axes(self) -> list[tuple[str, Range | np.ndarray]]:
        return [self._axes[key] for key in self.filled if key in self._axes]

    def read(self, kind: type, *also: str) -> Any:
        """The object or its recipe. The keys `also` are the caller's to read."""
        check_keys(self._given, [*self._keys(kind), *also])
        return self._object(kind)

    def _resolve(self, kind: type) -> type:
        if kind not in SELECTORS:
            return kind
        (key, default), kinds = SELECTORS[kind], kinds_of(kind)
        if key not in self._given and default is None:
            possible = (name for each in kinds.values() for name in self._keys(each))
            check_keys(self._given, dict.fromkeys([key, "epsilon", "time", "weight", "synapse", *possible]))
            raise InputError(f"{key} is missing. Choose from: {', '.join(kinds)}.")
        self.filled[key] = name_among(key, self._given.get(key, default), kinds)
        return kinds[self.filled[key]]

    def _keys(self, kind: type) -> list[str]:
        keys, kind = [SELECTORS[kind][0]] if kind in SELECTORS else [], self._resolve(kind)
        for name, hint in get_type_hints(kind).items():
            keys += self._keys(hint) if hint in SELECTORS else [name]
        return [*keys, *FILE_KEYS] if kind is Histogram else keys

    def _object(self, kind: type) -> Any:
        kind, arguments = self._resolve(kind), {}
        if kind is Histogram and any(key in self._given for key in FILE_KEYS):
            self._read_file()
        hints = get_type_hints(kind)
        for field in dataclasses.fields(kind):
            key, hint = field.name, hints[field.name]
            if hint in SELECTORS:
                arguments[key] = self._object(hint)
            elif key not in self._given and field.default is dataclasses.MISSING:
                raise InputError(f"{key} is missing. {kind.__name__} takes {', '.join(hints)}")
            elif kind is Mixture:
                arguments[key] = self._components(key)
            else:
                arguments[key] = self._value(key, hint, self._given.get(key, field.default))
        recipe = Recipe(kind, arguments)
        return recipe if axes_in(recipe) else build(recipe, {})

    def _value(self, key: str, hint: Any, raw: Any) -> Any:
        if hint is str:
            value = name_among(key, raw, _NAMES[key]) if key in _NAMES else raw
        elif get_origin(hint) is not None and get_args(hint)[-1] is not type(None):
            value = numbers(key, raw, get_args(hint)[0]).tolist()
        elif isinstance(raw, Mapping) or is_list(raw):
            if self._axis_name is None or key in _NEVER_AXES:
                raise InputError(f"{key} cannot be an axis here. Give one number")
            axis = range_of(key, raw) if isinstance(raw, Mapping) else numbers(key, raw)
            self.filled[key] = axis._asdict() if isinstance(axis, Range) else axis.tolist()
            self._axes[key] = self._axis_name.format(key), axis
            return Slot(self._axes[key][0])
        else:
            value = number(key, raw)
            if value is not None and hint is not int and not isinstance(value, complex):
                value = real(key, value)
            elif hint is int and type(value) is not int:
                value = whole(key, value, at_least=0)
        self.filled[key] = _plain(value)
        if value is None:
            del self.filled[key]
        return value

    def _components(self, key: str) -> list[tuple[float, Distribution]]:
        raw, components = self._given[key], []
        instance(key, raw, list | tuple, 'a list of tables, such as [{ weight = 1, distribution = "delta", v0 = 0 }]')
        if self._depth >= DEEPEST // 2 - 1:
            raise InputError(TOO_DEEP)
        self.filled[key] = []
        for item in raw:
            reader = TableReader(table(f"each of {key}", item), self._folder, None, self._depth + 1)
            distribution = reader.read(Distribution, "weight")
            components.append((reader._value("weight", float, reader._given.get("weight")), distribution))
            self.filled[key].append(reader.filled)
        return components

    def _read_file(self) -> None:
        """Put the histogram of a file of voltages in the place of the keys that name it."""
        options = {key: self._given.pop(key) for key in FILE_KEYS if key in self._given}
        if "file" not in options or "edges" in self._given or "weights" in self._given:
            raise InputError(
                f"{next(iter(options))} is for a histogram from a file. Give file, or else edges and weights"
            )
        column, decimal = options.get("column"), options.get("decimal")
        if column is not None and (not isinstance(column, str) or column.isdecimal()):
            column = whole("column", number("column", column), at_least=1)
        if decimal is not None and (not isinstance(decimal, str) or decimal not in (".", ",")):
            raise InputError(f'decimal must be "." or ",", not {quote(decimal)}')
        offset = real("offset", number("offset", options.get("offset", 0)))
        scale = real("scale", number("scale", options.get("scale", 1)), at_least=1e-12)
        path = local_path("file", options["file"], self._folder)
        samples, headings = read_voltages(path, column, decimal)
        bins = {"bins": number("bins", options["bins"])} if "bins" in options else {}
        histogram = Histogram.from_samples((samples.clip(-1e200, 1e200) - offset) / scale, **bins)
        skipped = f", below {headings} line{'s' * (headings > 1)} of heading" if headings else ""
        say(
            f"Read {len(samples):,} voltages from {show(path)}{skipped}: "
            f"v from {histogram.edges[0]:.6g} to {histogram.edges[-1]:.6g}."
        )
        self._given |= {"edges": histogram.edges, "weights": histogram.weights}
        for key in options:
            del self.filled[key]
