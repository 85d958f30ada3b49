"""This module draws the layers of one panel of a map: labels, thresholds, and the legend."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from basins.checks import InputError
from sweeps.plotting.palette import plain
from sweeps.plotting.pixels import edges_of
from sweeps.store.outcomes import Outcomes

_KEYS_IN_COLUMN = 16  # of the legend: what the height of a figure takes
_MANY_THRESHOLDS = 200  # so many large dots would run together, and hide the boundary
_DOT: dict[str, Any] = {"markerfacecolor": "black", "markeredgecolor": "white"}
_LARGE_DOT = {"markersize": 4.5, "markeredgewidth": 0.5}
_SMALL_DOT = {"markersize": 1.5, "markeredgewidth": 0}


def draw_labels(image: xr.DataArray, ax: Axes, outcomes: Outcomes, colours: dict[str, str]) -> None:
    by_code = {outcomes.codes[name]: colour for name, colour in colours.items()}
    codes = range(min(by_code), max(by_code) + 1)
    scale: dict[str, Any] = {
        "cmap": ListedColormap([by_code.get(code, "none") for code in codes]),
        "vmin": codes[0] - 0.5,
        "vmax": codes[-1] + 0.5,
    }
    x, *y = (edges_of(image[axis].values) for axis in image.dims)
    ax.pcolormesh(x, y[0] if y else [0, 1], np.atleast_2d(image.values.T), rasterized=True, **scale)
    if not y:
        ax.set_yticks([])


def draw_legend(ax: Axes, keys: list[Any], texts: list[str]) -> Legend:
    columns = math.ceil(len(texts) / _KEYS_IN_COLUMN)
    return ax.legend(keys, texts, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=max(columns, 1))


def draw_map_legend(ax: Axes, colours: dict[str, str]) -> None:
    keys = [Patch(facecolor=colour, edgecolor="0.4") for colour in colours.values()]
    texts = [*map(plain, colours), *(str(line.get_label()) for line in ax.lines)]
    draw_legend(ax, [*keys, *ax.lines], texts)


def check_thresholds(found: xr.DataArray, crossing: str, axes: list[str], facet: Collection[str]) -> None:
    """Refuse thresholds that do not lie along one of a panel's `axes`, for each value of the other and the `facet`."""
    expected = {*axes, *facet} - {found.name} | {crossing}
    dimensions = {axis for axis, size in found.sizes.items() if size > 1 or axis in expected}
    if found.name not in axes or dimensions != expected:
        advice = f"along one of {', '.join(axes)}"
        raise InputError(f"thresholds must come from sweeps.thresholds of this selection, {advice}")


def draw_thresholds(found: xr.DataArray, crossing: str, axes: list[str], ax: Axes) -> None:
    found = found.squeeze([axis for axis in found.dims if axis not in (crossing, *axes)])
    if len(axes) == 1:
        ax.vlines(found.dropna(crossing).values, 0, 1, color="black", transform=ax.get_xaxis_transform())
        return
    # Dots, since a line would join crossings that belong to different boundaries.
    other = found[axes[1 - axes.index(str(found.name))]].broadcast_like(found).transpose(*found.dims)
    points = (found, other) if found.name == axes[0] else (other, found)
    style: dict[str, Any] = _DOT | (_LARGE_DOT if found.count() < _MANY_THRESHOLDS else _SMALL_DOT)
    ax.plot(*(p.values.ravel() for p in points), "o", label="threshold", **style)
