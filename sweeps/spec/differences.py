"""`differences` says how two specs differ in meaning, so that one map is never resumed as another."""

from collections.abc import Iterator, Mapping
from typing import Any

from basins.checks import quote
from sweeps.spec.axes import Range
from sweeps.spec.experiment import Spec, each_table

_ABSENT = "absent"


def _flat(tables: Mapping[str, Any]) -> dict[str, Any]:
    return {
        f"{name}.{key}{suffix}": value for name, suffix, entry in each_table(tables) for key, value in entry.items()
    }


def _is_range(value: dict[str, Any]) -> bool:
    return all(isinstance(value.get(key), int | float) for key in ("start", "stop", "num", "endpoint"))


def _meaning(value: Any) -> Any:
    """Return a range of numbers as the list of its values, and a formula without its blanks."""
    if isinstance(value, dict) and _is_range(value):
        return Range(**value).values().tolist()
    return "".join(value.split()) if isinstance(value, str) else value


def _contrasts(there: Mapping[str, Any], here: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key in {**there, **here}:
        old = there.get(key, _ABSENT)
        new = here.get(key, _ABSENT)
        if old == new or _meaning(old) == _meaning(new):
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _contrasts(old, new, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} is {quote(old)} there and {quote(new)} here"


def _orders(spec: Spec) -> dict[str, list[str]]:
    named = {name: list(spec.tables.get(name, ())) for name in ("populations", "attractors")}
    return named | {"axes": list(spec.axes)}


def differences(stored: Spec, given: Spec) -> list[str]:
    """Return a line for each key in which two specs differ, or else for each order that counts."""
    old = _orders(stored)
    new = _orders(given)
    return list(_contrasts(_flat(stored.tables), _flat(given.tables))) or [
        f"the order of the {name} is {', '.join(old[name])} there and {', '.join(new[name])} here"
        for name in old
        if old[name] != new[name]
    ]
