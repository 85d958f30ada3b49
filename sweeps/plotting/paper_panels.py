"""This module draws the eight panels of Pietras, Cestnik and Pikovsky, Phys. Rev. E 107, 024315 (2023)."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

import basins
from basins.distributions import Distribution
from sweeps.plotting.bifurcation_styles import stretches

Maps = Callable[[str], xr.Dataset]  # the map of a preset

_VIOLET, _YELLOW, _BLUE, _GREEN, _PINK, _ORANGE = "#8E5BC4", "#F0C000", "#2A7FD4", "#1B9E5A", "#EE6FA8", "#E69F00"
_START, _BIN, _END = basins.Uniform(v0=0.25, half_width=1), 0.025, 20
_LIMITS = {"R": (0, 1.25), "V": (-1, 1)}


def _legend(ax: Axes, handles: Any = None) -> None:
    """Put the legend above the panel, where it hides no curve."""
    options = {"ncols": 3, "frameon": False, "columnspacing": 1, "handlelength": 1.4, "handletextpad": 0.5}
    ax.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0.1, fontsize="small", **options
    )


@cache
def _network(noise_share: float) -> xr.Dataset:
    times = np.linspace(0, _END, round(_END / _BIN) + 1)
    return basins.simulate_network(basins.Model(), _START, times, neurons=100_000, noise_share=noise_share)


def _theory(ax: Axes, variable: str, start: Distribution, **style: Any) -> None:
    run = basins.simulate(basins.Model(), start, np.linspace(0, _END, 2001))
    ax.plot(run.time, run[variable], **style)
    ax.set(xlim=(0, _END), xticks=range(0, _END + 1, 5), ylim=_LIMITS[variable], xlabel="$t$", ylabel=f"${variable}$")


def _against_networks(variable: str, ax: Axes, _maps: Maps) -> None:
    for noise_share, colour, label in ((1, _VIOLET, "network, noise"), (0, _YELLOW, "network, fixed inputs")):
        run = _network(noise_share)
        ax.plot(run.time - _BIN / 2, run[variable], color=colour, linewidth=1.2, label=label)
    _theory(ax, variable, _START, color="black", linewidth=1, label="theory")
    _legend(ax)


def _against_manifold(variable: str, ax: Axes, _maps: Maps) -> None:
    _theory(ax, variable, _START, color="black", linewidth=1, label="theory", zorder=3)
    _theory(ax, variable, basins.Delta(_START.v0), color=_BLUE, label="OA from $R=0$, $V=v_0$")
    _theory(ax, variable, basins.project(_START), color=_GREEN, label="OA from $Z_1(0)$")
    _legend(ax)


def _draw_diagram(ax: Axes, axis: str, low: float, high: float, unit: float = 1.0) -> None:
    """Draw the fixed points and the bounds of the cycle as the paper does, with dots where they are unstable."""
    for curve in basins.continuation(basins.Model(), **{axis: (low, high)}).curves:
        is_cycle = curve.attrs["kind"] == "cycle"
        colour = _ORANGE if is_cycle else "black"
        for stable, run in stretches(curve.stable.values):
            label = "cycle" if is_cycle else "stable" if stable else "unstable"
            for name in ("R_min", "R_max") if is_cycle else ("R",):
                ax.plot(curve[axis][run] / unit, curve[name][run], "-" if stable else ":", color=colour, label=label)
    ax.set(xlim=(low / unit, high / unit), ylabel="$R$")
    _legend(ax, list({line.get_label(): line for line in ax.lines}.values()))


def _fig2a(ax: Axes, _maps: Maps) -> None:
    model = basins.Model()
    _draw_diagram(ax, "i0", -8 * model.gamma, 0, model.gamma)
    ax.axvline(model.i0 / model.gamma, color=_PINK, zorder=0)
    ax.set(ylim=(0, 0.8), xlabel=r"$I_0/\Gamma$")


def _fig3a(ax: Axes, _maps: Maps) -> None:
    _draw_diagram(ax, "g", 0.2, 0.36)
    ax.axvline(0.35, color=_PINK, zorder=0)
    ax.set(ylim=(0, 1.2), xlabel="$g$", xticks=np.linspace(0.2, 0.36, 5))


def _shade(ax: Axes, result: xr.Dataset, colour: str, label: str) -> Patch:
    """Fill the cells that switch."""
    across = result[result.switched.dims[0]]
    switched = result.switched.values.T
    ax.contourf(across, result.epsilon, switched, levels=[0.5, 1.5], colors=colour, alpha=0.4)
    ax.contour(across, result.epsilon, switched, levels=[0.5], colors=colour, linewidths=1.2)
    ax.set(ylim=(0, 1), ylabel=r"$\varepsilon$")
    return Patch(facecolor=(colour, 0.4), edgecolor=colour, label=label)


def _fig2b(ax: Axes, maps: Maps) -> None:
    cauchy = _shade(ax, maps("fig2b_cauchy"), _PINK, "Cauchy reset switches")
    _legend(ax, [cauchy, _shade(ax, maps("fig2b_uniform"), _BLUE, "uniform reset switches")])
    ax.set(xlim=(-1, 3), xlabel="$v_0$", xticks=range(-1, 4))


def _fig3b(ax: Axes, maps: Maps) -> None:
    _legend(ax, [_shade(ax, maps("fig3b"), _BLUE, "uniform reset stops the cycle")])
    ax.set(xlim=(0, 2 * np.pi), xlabel="phase")
    ax.set_xticks(np.linspace(0, 2 * np.pi, 5), ["0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$"])


PANELS: dict[str, Callable[[Axes, Maps], None]] = {
    "fig1a": partial(_against_networks, "R"),
    "fig1b": partial(_against_networks, "V"),
    "fig1c": partial(_against_manifold, "R"),
    "fig1d": partial(_against_manifold, "V"),
    "fig2a": _fig2a,
    "fig2b": _fig2b,
    "fig3a": _fig3a,
    "fig3b": _fig3b,
}
