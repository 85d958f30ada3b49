"""A picture holds the pixels that a view takes from a map, whether stored or computed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweeps.explorer.parameter_control import Limits, ParameterControl
from sweeps.explorer.source import LABELS, Source
from sweeps.explorer.views import View, averages_trials
from sweeps.plotting.pixels import picked
from sweeps.spec.reader import TRIAL
from sweeps.store.outcomes import Outcomes
from sweeps.store.selection import cell_edges

SIDE = 512  # pixels of a sharp picture, about as many as it has on the screen
_EVEN = 1e-3  # of a step: cells whose steps differ by less are drawn as one pixel each


class Side(NamedTuple):
    """A side is the row of equally wide pixels along one dimension of a map."""

    dimension: str
    extent: Limits
    picks: np.ndarray  # the index of the cell under each pixel

    @property
    def cells(self) -> int:
        return int(self.picks[-1] - self.picks[0]) + 1


def side_of(control: ParameterControl, result: xr.Dataset, limits: Limits) -> Side:
    """Return the pixels of a parameter within the limits. If those hold no cell, the nearest one is taken."""
    dimension = str(control.axis)
    edges = cell_edges(control.positions(result[dimension].values))
    first = int(np.clip(np.searchsorted(edges, limits[0], "right") - 1, 0, len(edges) - 2))
    stop = int(np.clip(np.searchsorted(edges, limits[1]), first + 1, len(edges) - 1))
    steps = np.diff(edges[first : stop + 1])
    if len(steps) <= SIDE and np.ptp(steps) <= _EVEN * steps.min():
        return Side(dimension, (edges[first], edges[stop]), np.arange(first, stop))
    low, high = max(limits[0], edges[first]), min(limits[1], edges[stop])
    centres = low + (np.arange(SIDE) + 0.5) * (high - low) / SIDE
    return Side(dimension, (low, high), np.searchsorted(edges, centres) - 1)


@dataclass(frozen=True)
class Picture:
    """A picture's arrays lie on (upwards, across), and have one row if the view has a single axis."""

    view: View
    result: xr.Dataset  # on the view's axes, and any trials
    sides: list[Side]
    labels: np.ndarray  # of one trial, if the `values` are means over all
    values: np.ndarray | None  # of the view's variable, unless that is the label
    is_stored: bool
    is_final: bool = True  # no sharper one follows

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.of(self.result[LABELS])

    def cell_at(self, *positions: float) -> xr.Dataset | None:
        """Return the cell under a point, or None if the point lies outside the picture."""
        index = {}
        for side, position in zip(self.sides, positions, strict=False):
            fraction = (position - side.extent[0]) / (side.extent[1] - side.extent[0])
            if not 0 <= fraction < 1:
                return None
            index[side.dimension] = side.picks[int(fraction * len(side.picks))]
        return _one_trial(self.result, self.view).isel(index)


def _one_trial(data: Any, view: View) -> Any:
    return data.sel({TRIAL: view.values[TRIAL]}) if TRIAL in data.dims and TRIAL not in view.axes else data


def _image(array: xr.DataArray, sides: list[Side]) -> np.ndarray:
    window = {side.dimension: slice(side.picks[0], side.picks[-1] + 1) for side in sides}
    picks = {side.dimension: side.picks - side.picks[0] for side in sides}
    return np.ascontiguousarray(np.atleast_2d(picked(array.isel(window), list(picks), picks).values.T))


def picture_of(source: Source, view: View, result: xr.Dataset, *, is_stored: bool, is_final: bool = True) -> Picture:
    sides = [side_of(source.controls[name], result, limits) for name, limits in view.limits.items()]
    labels = _image(_one_trial(result[LABELS], view), sides)  # first, as a running sweep writes them last
    values = None
    if view.variable != LABELS:
        array = result[view.variable].astype(np.float32)
        values = _image(array if averages_trials(source, view) else _one_trial(array, view), sides)
    return Picture(view, result, sides, labels, values, is_stored, is_final)
