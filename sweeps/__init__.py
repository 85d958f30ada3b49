"""Compute, store, analyse and draw maps of basins of attraction.

The names in `__all__` are the public interface. The modules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweeps import forks  # noqa: F401  (it must be loaded before any fork)

if TYPE_CHECKING:
    from sweeps.analysis.entropy import basin_entropy as basin_entropy
    from sweeps.analysis.replay import trajectory as trajectory
    from sweeps.analysis.statistics import basin_fractions as basin_fractions
    from sweeps.analysis.thresholds import thresholds as thresholds
    from sweeps.analysis.weakest import weakest as weakest
    from sweeps.compute.runner import run as run
    from sweeps.explorer.launch import explore as explore
    from sweeps.files import RunError as RunError
    from sweeps.plotting.basin_maps import plot as plot
    from sweeps.plotting.trajectories import plot_trajectory as plot_trajectory
    from sweeps.store.reading import open_map as open_map

_HOMES = {
    "RunError": "files",
    "basin_entropy": "analysis.entropy",
    "basin_fractions": "analysis.statistics",
    "explore": "explorer.launch",
    "open_map": "store.reading",
    "plot": "plotting.basin_maps",
    "plot_trajectory": "plotting.trajectories",
    "run": "compute.runner",
    "thresholds": "analysis.thresholds",
    "trajectory": "analysis.replay",
    "weakest": "analysis.weakest",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `basins --help` loads no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
