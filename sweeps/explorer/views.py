"""What the user asks to see, and its spec."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from basins.checks import InputError
from sweeps.explorer.knobs import Limits
from sweeps.explorer.source import LABELS, Source
from sweeps.explorer.spec_knobs import Tables, with_values
from sweeps.spec.reader import TRIAL
from sweeps.store.schema import is_angle

_UNMOVED = 1e-9  # of a picture's width: limits come back from the browser with some rounding


@dataclass(frozen=True)
class View:
    limits: dict[str, Limits]  # of the knob that runs across, and of any that runs upwards
    values: dict[str, Any]  # of every knob. Those of the axes are not used
    variable: str = LABELS
    wants_fresh: bool = False  # even where the store would do

    @property
    def axes(self) -> list[str]:
        return list(self.limits)


def first_view(source: Source) -> View:
    """The first two axes of numbers, as `sweeps.plot` has them. Names, trials and fixed numbers stand in for any."""
    knobs = [knob for knob in source.knobs.values() if knob.axis]
    if not knobs:
        raise InputError("the map is a single cell, and has no number that could be an axis")
    varied = [knob for knob in knobs if not knob.is_fixed and len(knob.stops) > 1]
    varied.sort(key=lambda knob: (knob.name == TRIAL, knob.has_names))
    view = View({}, {name: knob.value for name, knob in source.knobs.items()})
    view = with_axes(source, view, [knob.name for knob in varied[:2] or knobs[:1]])
    on_attractor = "attractor" in (source.tables or {}).get("start", ())
    is_chance = TRIAL in source.knobs and TRIAL not in view.axes and on_attractor and "switched" in source.variables
    return replace(view, variable="switched") if is_chance else view


def with_axes(source: Source, view: View, axes: list[str]) -> View:
    """An axis that stays keeps its zoom."""
    return replace(view, limits={name: view.limits.get(name, source.knobs[name].home) for name in axes})


def is_home(source: Source, view: View, axis: str) -> bool:
    home = source.knobs[axis].home
    return np.allclose(view.limits[axis], home, rtol=0, atol=_UNMOVED * (home[1] - home[0]))


def averages_trials(source: Source, view: View) -> bool:
    """Labels and angles have no mean, so they are shown for one trial."""
    has_mean = view.variable != LABELS and not is_angle(source.variables[view.variable])
    return TRIAL in source.knobs and TRIAL not in view.axes and has_mean


def tables_of(source: Source, view: View, sides: dict[str, int]) -> Tables:
    """The spec of a view, with so many cells along its axes. One that `sides` leaves out stays as the source has it."""
    if source.tables is None:
        raise InputError(source.obstacle)
    values = {name: view.values[name] for name in source.knobs if name not in view.axes}
    values |= {name: source.knobs[name].cells(view.limits[name], side) for name, side in sides.items()}
    if outside := [name for name in sides if not values[name]]:
        raise InputError(f"{outside[0]} cannot take any value in this view. Go back with the reset tool")
    return with_values(source.tables, {source.knobs[name].keys: v for name, v in values.items() if name != TRIAL})
