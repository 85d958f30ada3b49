"""This module checks the numbers that users pass. Each check raises `InputError`, which calls the value `name`."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from basins.arguments.per_cell import PerCell
from basins.documents.typed_values import unwrapped
from basins.messages.errors import InputError, choices, instance, quote, refusal

__all__ = [
    "InputError",
    "complex_number",
    "instance",
    "one_of",
    "quote",
    "real",
    "require",
    "rising",
    "sequence",
    "settle",
    "whole",
]

LARGEST = 1e12  # far beyond any physical value, and its powers still fit a float


def one_of(name: str, value: object, known: Iterable[str]) -> str:
    """Return `value`, if it is among the `known` names."""
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise refusal(name, f"cannot be {quote(value)}. {choices(value, known)}")
    return value


def require(holds: ArrayLike, name: str, value: ArrayLike, condition: str) -> None:
    """Raise unless `holds` everywhere, naming the first value for which it does not."""
    if holds is not True and not np.all(holds):
        culprit = np.broadcast_to(value, np.shape(holds))[~np.asarray(holds)].flat[0]
        raise refusal(name, f"must be {condition}, not {culprit:.12g}")


def _check_type(name: str, value: Any, kind: type, description: str) -> None:
    if isinstance(value, bool) or not isinstance(value, (kind, PerCell)):
        raise refusal(name, f"must be {description}, not {quote(value)}")
    if isinstance(value, int) and abs(value) > LARGEST:  # it may not even fit a float
        raise refusal(name, f"must be below {LARGEST:g} in size, not {quote(value)}")


def _check_size(name: str, value: Any) -> None:
    small = (abs(value.real) <= LARGEST) & (abs(value.imag) <= LARGEST)
    require(small, name, value, f"a finite number, below {LARGEST:g} in size")


def real(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> Any:
    """Return `value` as a finite float within the bounds. A `PerCell` array is checked throughout, and stays one."""
    value = unwrapped(value)
    _check_type(name, value, numbers.Real, "a number")
    value = value if isinstance(value, PerCell) else float(value)
    _check_size(name, value)
    holds = True
    conditions = []
    for words, bound, compare in (
        ("at least", at_least, value.__ge__),
        ("above", above, value.__gt__),
        ("at most", at_most, value.__le__),
        ("below", below, value.__lt__),
    ):
        if bound is not None:
            holds = holds & compare(bound)
            conditions.append(f"{words} {bound:g}")
    require(holds, name, value, " and ".join(conditions))
    return value


def whole(name: str, value: Any, *, at_least: int, at_most: float = LARGEST) -> Any:
    """Return `value` as an int within the bounds; 1e3 counts as one."""
    value = real(name, value)
    require(value == np.floor(value), name, value, "a whole number")
    require((value >= at_least) & (value <= at_most), name, value, f"from {at_least} to {at_most:g}")
    return value if isinstance(value, PerCell) else int(value)


def complex_number(name: str, value: Any) -> Any:
    """Return `value` as a finite complex number."""
    value = unwrapped(value)
    _check_type(name, value, numbers.Complex, "a real or complex number")
    value = value if isinstance(value, PerCell) else complex(value)
    _check_size(name, value)
    return value


def sequence(name: str, values: Any, *, shortest: int = 1, kind: type = float) -> np.ndarray:
    """Return `values` as a flat array of finite numbers."""
    try:
        array = np.asarray([unwrapped(item) for item in values] if isinstance(values, list | tuple) else values)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        raise refusal(name, f"must be a flat list of numbers, not {quote(values)}")
    if len(array) < shortest:
        raise refusal(name, f"must hold at least {shortest} number{'s' * (shortest > 1)}, not {len(array)}")
    array = array.astype(kind)
    _check_size(f"each of {name}", array)
    return array


def rising(name: str, values: Any, *, shortest: int) -> np.ndarray:
    """Return `values` as a flat array in which each number exceeds the last."""
    array = sequence(name, values, shortest=shortest)
    require(np.diff(array) > 0, f"each of {name}", array[1:], "greater than the one before it")
    return array


def set_fields(frozen: object, **checked: Any) -> None:
    """Replace the fields of a frozen dataclass by their checked values."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)


settle = set_fields  # the released name, which users' own distributions and pulses import
