"""This module draws the result of `basins.branches`: fixed points and oscillations along one parameter."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from basins.checks import InputError, one_of
from basins.names.outcomes import codes_for
from sweeps.plotting.axis_labels import SYMBOLS, label_axis, space_logarithmic_labels
from sweeps.plotting.layouts import MOST_PANELS, label_outer_sides, make_panels, top_right
from sweeps.plotting.map_layers import draw_legend
from sweeps.plotting.palette import legend_colours, plain
from sweeps.store.outcomes import Outcomes

_LINES: dict[bool, dict[str, Any]] = {
    True: {"label": "stable", "color": "black", "linewidth": 1.6},
    False: {"label": "unstable", "color": "black", "linewidth": 1, "linestyle": (0, (3, 2))},
}
_FOLD = np.sin(np.linspace(np.pi / 2, 0, 12))  # fractions of the gap between two branches, on the way to their fold
_FARTHEST_FOLD = 2  # in steps of the grid: the parabola is an estimate, so it may overshoot the next value
_TALL_PEAKS = 10  # times the greatest rate of a fixed point. A linear axis would press all of those against 0


def is_branches(result: Any) -> bool:
    return {"R", "V", "stable"} <= set(getattr(result, "data_vars", ())) and "attractor" not in result


def _pieces(at: np.ndarray, values: np.ndarray, stable: np.ndarray) -> Iterator[tuple[bool, np.ndarray, np.ndarray]]:
    """Yield the stable and the unstable stretches of one branch, which meet halfway between two values."""
    kinds = np.where(np.isnan(values), -1, stable)
    for run in np.split(np.arange(len(at)), np.flatnonzero(np.diff(kinds)) + 1):
        if kinds[run[0]] >= 0:
            beside = [i for i in (run[0] - 0.5, run[-1] + 0.5) if 0 < i < len(at) - 1]
            places = np.sort([*run, *beside])
            x, y = (np.interp(places, np.arange(len(at)), array) for array in (at, values))
            yield bool(kinds[run[0]]), x[np.isfinite(y)], y[np.isfinite(y)]


def _folds(at: np.ndarray, values: np.ndarray, stable: np.ndarray) -> Iterator[tuple[bool, np.ndarray, np.ndarray]]:
    """Join two branches that end together, if the square of their gap falls to 0 there, by a parabola."""
    ends = np.isfinite(values[:-2]) & np.isfinite(values[1:-1]) & np.isnan(values[2:])
    for last in np.flatnonzero(ends.sum(axis=1) > 1) + 1:
        free = set(np.flatnonzero(ends[last - 1]).tolist())
        for pair in sorted(combinations(sorted(free), 2), key=lambda pair: np.ptp(values[last, list(pair)])):
            before, now = np.ptp(values[last - 1 : last + 1, list(pair)], axis=1) ** 2
            if not free.issuperset(pair) or not 0 < now < before:
                continue
            steps = now / (before - now) * (at[last] - at[last - 1]) / (at[last + 1] - at[last])
            if steps < _FARTHEST_FOLD:
                free -= set(pair)
                x = at[last] + min(steps, 1) * (at[last + 1] - at[last]) * (1 - _FOLD**2)
                middle = values[last, list(pair)].mean()
                yield from ((bool(stable[last, b]), x, middle + _FOLD * (values[last, b] - middle)) for b in pair)


def _draw_fixed_points(ax: Axes, at: np.ndarray, values: np.ndarray, stable: np.ndarray) -> dict[str, Any]:
    """Draw the branches from arrays by (value, branch), and return a line for each key of the legend."""
    pieces = [piece for branch in zip(values.T, stable.T, strict=True) for piece in _pieces(at, *branch)]
    pieces += [*_folds(at, values, stable), *_folds(at[::-1], values[::-1], stable[::-1])]
    keys = {}
    for is_stable, x, y in sorted(pieces, key=lambda piece: (not piece[0], len(piece[1]))):
        (line,) = ax.plot(x, y, **_LINES[is_stable])
        if len(x) == 1:
            line.set(marker="o", markersize=3, markerfacecolor="black" if is_stable else "white")
        keys[str(line.get_label())] = line
    return keys


def _draw_oscillations(ax: Axes, at: np.ndarray, found: xr.Dataset, variable: str) -> dict[str, Any]:
    """Draw each oscillation as a band from its least to its greatest value, and return the keys of the legend."""
    ending = f"_{variable}_min"
    names = [str(key).removesuffix(ending) for key in found.data_vars if str(key).endswith(ending)]
    own_names = found.attrs.get("own_names", "").split() if "population" in found.coords else None
    keys = {}
    for name, colour in legend_colours(Outcomes(codes_for(own_names)), names).items():
        least, greatest = (found[f"{name}_{variable}_{end}"].values for end in ("min", "max"))
        if (known := np.isfinite(least)).any():
            alone = known & ~np.pad(known, 1)[:-2] & ~np.pad(known, 1)[2:]
            ax.fill_between(at, least, greatest, color=colour, alpha=0.2, linewidth=0)
            style: dict[str, Any] = {"color": colour, "linewidth": 1.6, "zorder": 1.5}
            keys[plain(name)] = ax.plot(at, least, at, greatest, label=plain(name), **style)[0]
            ax.vlines(at[alone], least[alone], greatest[alone], **style)
    return keys


def _has_tall_peaks(found: xr.Dataset) -> bool:
    peaks = [array.values.ravel() for key, array in found.data_vars.items() if str(key).endswith("_R_max")]
    highest = np.fmax.reduce(np.concatenate([[0], *peaks]))
    return bool(highest > _TALL_PEAKS * np.fmax.reduce(found["R"].values, axis=None, initial=np.nan))


def plot_branches(result: xr.Dataset, ax: Axes | None, variable: str | None) -> Any:
    variable = one_of("variable", "R" if variable is None else variable, ["R", "V"])
    parameters = [str(axis) for axis in result[variable].dims if axis not in ("branch", "population")]
    if len(parameters) != 1 or not result.sizes[parameters[0]]:
        raise InputError("branches are drawn along one parameter. Give the result of basins.branches, with its values")
    (parameter,) = parameters
    result = result.isel({parameter: np.argsort(result[parameter].values, kind="stable")})
    parts = [result.isel(population=i) for i in range(result.sizes.get("population", 0))] or [result]
    if len(parts) > (MOST_PANELS if ax is None else 1):
        raise InputError(
            f"each of the {len(parts)} populations needs a panel, and there is room for {MOST_PANELS}, or for one in "
            "a given ax. Choose with .sel(population=...)"
        )
    panels = [ax] if ax else make_panels(len(parts), as_strips=False, share_y=False)
    at = result[parameter].values
    is_circuit = "population" in result.coords
    keys: dict[str, Any] = {}
    for panel, part in zip(panels, parts, strict=True):
        values, stable = (
            part[name].transpose(parameter, ...).values.reshape(len(at), -1) for name in (variable, "stable")
        )
        keys |= _draw_fixed_points(panel, at, values, stable == 1) | _draw_oscillations(panel, at, part, variable)
        label_axis(panel, "x", parameter, at, {} if is_circuit else SYMBOLS["model"])
        panel.set(ylabel=f"${variable}$", xmargin=0)
        if variable == "R" and _has_tall_peaks(part):
            panel.set_yscale("log")
            space_logarithmic_labels(panel)
        if is_circuit and not panel.get_title():
            panel.set_title(f"population {part['population'].item()}", fontsize="medium", parse_math=False)
    label_outer_sides(panels)
    draw_legend(top_right(panels), list(keys.values()), list(keys))
    return panels[0] if len(panels) == 1 else np.array(panels)
