"""This module reads the axes of a map, which are lists and ranges, and checks their names and sizes."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basins.checks import InputError, real, require, sequence, whole
from basins.documents.typed_values import check_keys, number, table, truth
from basins.messages.errors import Keys, refusal, under
from basins.tables.parameters import ParameterTable
from basins.tables.reader import GivenAxis

LONGEST_AXIS = 10_000_000
MOST_AXES = 24
MOST_CELLS = 10**10
_RANGE_DEFAULTS = {"num": 50, "endpoint": True, "log": False}
_ROUNDING = 1e-12  # relative; a range of whole numbers may miss them by this much


class Range(NamedTuple):
    """These arguments of `numpy.linspace`, or with `log` of `geomspace`, wait until the map's size is checked."""

    start: float
    stop: float
    num: int
    endpoint: bool
    log: bool = False

    def values(self) -> np.ndarray:
        return (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.num, self.endpoint)


class Names(tuple[Any, ...]):
    """These names, or indices of nodes, are the values of an axis, and are checked already."""


Form = Range | np.ndarray


def _read_range(key: str, raw: Any, parameters: ParameterTable) -> tuple[Range, dict[str, Any]]:
    given = _RANGE_DEFAULTS | table(key, raw)
    check_keys(given, Range._fields, hints={"step": "Give num, the number of values"})
    if missing := [name for name in Range._fields if name not in given]:
        raise refusal(missing[0], "is missing, as in { start = 0, stop = 1, num = 50 }")
    start, stored_start = parameters.constant("start", given["start"])
    stop, stored_stop = parameters.constant("stop", given["stop"])
    count = whole("num", number("num", given["num"]), at_least=1, at_most=LONGEST_AXIS)
    endpoint = truth("endpoint", given["endpoint"])
    form = Range(real("start", start), real("stop", stop), count, endpoint, truth("log", given["log"]))
    if form.log and np.sign(form.start) * np.sign(form.stop) <= 0:
        raise refusal("log", "needs a start and a stop of one sign, and neither 0")
    stored = {"start": stored_start, "stop": stored_stop, "num": count, "endpoint": endpoint}
    return form, stored | ({"log": True} if form.log else {})


def read_axis(axis: GivenAxis, parameters: ParameterTable) -> tuple[Form, Any]:
    """Return the list or range, and the form in which it is stored."""
    if isinstance(axis.raw, Names):
        return np.array(axis.raw), list(axis.raw)
    *owner, key = axis.keys
    with under(*owner):
        if not isinstance(axis.raw, Mapping):
            values, stored = parameters.constants(str(key), axis.raw)
            return sequence(str(key), values), stored
        try:
            return _read_range(str(key), axis.raw, parameters)
        except InputError as error:
            raise InputError(f"in the range of {key}, {error}", keys=(key, *error.keys)) from None


def axis_values(axis: GivenAxis, form: Form) -> np.ndarray:
    """Return the values of an axis, as integers if they must be whole, so that a dataset alone shows it."""
    values = form.values() if isinstance(form, Range) else form
    if isinstance(axis.raw, Names):
        return values
    name = f"each value of {axis.name}"
    advice = "make stop differ from start" if isinstance(form, Range) else "write 0.5 for 0,5"
    with under(*axis.keys):
        if axis.is_whole:
            require(np.isclose(values, values.round(), rtol=_ROUNDING, atol=_ROUNDING), name, values, "a whole number")
            values = values.round().astype(np.int64)
        ordered = np.sort(values)
        require(np.diff(ordered) > 0, name, ordered[1:], f"given once ({advice})")
    return values


def check_case(name: str, others: Collection[str], keys: Keys) -> None:
    """Refuse a name that differs from another only in case, since each names a folder of the store."""
    if twin := next((other for other in others if other.casefold() == name.casefold()), None):
        problem = f"{name} and {twin} would both be stored, and some disks cannot tell them apart"
        raise InputError(f"{problem}: they differ only in case. Rename one", keys=keys)


def check_axis_names(axes: Sequence[GivenAxis], taken: Collection[str]) -> None:
    """Refuse an axis whose name is that of another, or is `taken` by something else that the map stores."""
    names = list(taken)
    for axis in axes:
        if axis.name in taken:
            advice = "Make it an axis of another name in [parameters], and use that name here"
            raise InputError(f"a map has its own {axis.name}, so no axis can be called so. {advice}", keys=axis.keys)
        if axis.name in names:
            advice = "Fix one of them, or make it an axis of another name in [parameters] and use that name here"
            raise InputError(f"another table has an axis {axis.name} already. {advice}", keys=axis.keys)
        check_case(axis.name, names, axis.keys)
        names.append(axis.name)


def check_size(forms: Mapping[str, Form]) -> None:
    lengths = {name: form.num if isinstance(form, Range) else len(form) for name, form in forms.items()}
    if len(forms) > MOST_AXES:
        raise InputError(f"there are {len(forms)} axes, and the limit is {MOST_AXES}. Fix some")
    if (cells := math.prod(lengths.values())) > MOST_CELLS:
        sizes = " x ".join(f"{length:,} {name}" for name, length in lengths.items())
        raise InputError(f"{sizes} is {cells:.3g} cells, and the limit is 1e10. Lower num")
