"""This module draws the result of `basins.branches`: fixed points and oscillations along one parameter."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from basins.checks import InputError, one_of
from basins.names.outcomes import codes_for
from sweeps.plotting.axis_labels import SYMBOLS, label_axis, scale_tall_peaks
from sweeps.plotting.bifurcation_styles import FIXED_POINT_COLOUR, line_style
from sweeps.plotting.branch_joins import Branches, pieces_of, tips_of
from sweeps.plotting.layouts import MOST_PANELS, label_outer_sides, make_panels, top_right
from sweeps.plotting.legends import place_legend
from sweeps.plotting.map_layers import draw_legend
from sweeps.plotting.palette import legend_colours, plain
from sweeps.store.outcomes import Outcomes


def is_branches(result: Any) -> bool:
    return {"R", "V", "stable"} <= set(getattr(result, "data_vars", ())) and "attractor" not in result


def _draw_fixed_points(ax: Axes, branches: Branches) -> dict[str, Any]:
    """Draw the branches, and return a line for each key of the legend."""
    keys = {}
    for stable, x, y in sorted(pieces_of(branches), key=lambda piece: (not piece.stable, len(piece.x))):
        label = "stable" if stable else "unstable"
        (keys[label],) = ax.plot(x, y, label=label, **line_style(stable, FIXED_POINT_COLOUR))
        if len(x) == 1:
            keys[label].set(marker="o", markersize=3, markerfacecolor="black" if stable else "white")
    return keys


def _draw_band(ax: Axes, at: np.ndarray, bounds: np.ndarray, **style: Any) -> Line2D:
    ax.fill_between(at, bounds[0], bounds[1], color=style["color"], alpha=0.2, linewidth=0)
    return ax.plot(at, bounds.T, **style)[0]


def _draw_oscillations(ax: Axes, branches: Branches, found: xr.Dataset, variable: str) -> dict[str, Any]:
    """Draw each oscillation as a band from its least to its greatest value, and return the keys of the legend."""
    ending = f"_{variable}_min"
    names = [str(key).removesuffix(ending) for key in found.data_vars if str(key).endswith(ending)]
    own_names = found.attrs.get("own_names", "").split() if "population" in found.coords else None
    keys = {}
    for name, colour in legend_colours(Outcomes(codes_for(own_names)), names).items():
        bounds = np.array([found[f"{name}_{variable}_{end}"].values for end in ("min", "max")])
        if (known := np.isfinite(bounds[0])).any():
            alone = known & ~np.pad(known, 1)[:-2] & ~np.pad(known, 1)[2:]
            style: dict[str, Any] = line_style(True, colour) | {"zorder": 1.5}
            keys[plain(name)] = _draw_band(ax, branches.at, bounds, label=plain(name), **style)
            for tip in tips_of(branches, bounds):
                _draw_band(ax, *tip, **style)
            ax.vlines(branches.at[alone], *bounds[:, alone], **style)
    return keys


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
        branches = Branches(at, values, stable == 1)
        keys |= _draw_fixed_points(panel, branches) | _draw_oscillations(panel, branches, part, variable)
        label_axis(panel, "x", parameter, at, {} if is_circuit else SYMBOLS["model"])
        panel.set(ylabel=f"${variable}$", xmargin=0)
        if variable == "R":
            scale_tall_peaks(panel, [part[key].values for key in part if str(key).endswith("_R_max")], [values])
        if is_circuit and not panel.get_title():
            panel.set_title(f"population {part['population'].item()}", fontsize="medium", parse_math=False)
    label_outer_sides(panels)
    draw = draw_legend if len(panels) > 1 else place_legend
    draw(top_right(panels), list(keys.values()), list(keys))
    return panels[0] if len(panels) == 1 else np.array(panels)
