"""A bookmark is the state of a page as text for its address, so that a reload or a copied link shows the same."""

import json
from typing import Any, NamedTuple

from basins.checks import InputError, one_of, real
from sweeps.explorer.parameter_control import Limits
from sweeps.explorer.source import Source
from sweeps.explorer.views import View

_MOST_ZOOMS = 20  # that an address keeps, at some 120 characters each. Proxies refuse one of 8,000


class Bookmark(NamedTuple):
    view: View
    earlier_zooms: tuple[dict[str, Limits], ...] = ()  # the oldest first
    mark: tuple[float, ...] | None = None  # the positions that were clicked


def bookmark_text(source: Source, bookmark: Bookmark) -> str:
    view = bookmark.view
    state = {
        "axes": view.axes,
        "zooms": [list(limits.values()) for limits in (*bookmark.earlier_zooms[-_MOST_ZOOMS:], view.limits)],
        "values": {name: value for name, value in view.values.items() if value != source.controls[name].value},
        "variable": view.variable,
        "recomputes": view.recomputes,
        "mark": bookmark.mark,
    }
    return json.dumps(state, separators=(",", ":"))


def _limits(axes: list[str], pairs: Any) -> dict[str, Limits]:
    limits = {axis: (real(axis, low), real(axis, high)) for axis, (low, high) in zip(axes, pairs, strict=True)}
    if len(limits) not in (1, 2) or any(low >= high for low, high in limits.values()):
        raise ValueError
    return limits


def read_bookmark(source: Source, text: str) -> Bookmark:
    """Read the text of an address, which may have been cut short or edited."""
    controls = source.controls
    try:
        state = json.loads(text)
        axes = [one_of("an axis", axis, [name for name in controls if controls[name].axis]) for axis in state["axes"]]
        *earlier, limits = (_limits(axes, pairs) for pairs in state["zooms"])
        values = {name: control.value for name, control in controls.items()}
        values |= {name: controls[name].checked(value) for name, value in state["values"].items()}
        view = View(limits, values, one_of("variable", state["variable"], source.variables), bool(state["recomputes"]))
        mark = None
        if state["mark"] is not None:
            across, upwards = state["mark"]
            mark = real("mark", across), real("mark", upwards)
    except (InputError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError("The view in the address is damaged or is not of this map, so it is not shown") from None
    return Bookmark(view, tuple(earlier), mark)
