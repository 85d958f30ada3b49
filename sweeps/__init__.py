"""Maps of basins: computing, storing, analysing and drawing them.

The names in `__all__` are the public interface. The modules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweeps.crossings import thresholds
    from sweeps.files import RunError
    from sweeps.maps import open_map
    from sweeps.plots import plot
    from sweeps.portraits import plot_trajectory
    from sweeps.replay import trajectory
    from sweeps.runner import run
    from sweeps.statistics import basin_entropy, basin_fractions

__all__ = [
    "RunError",
    "basin_entropy",
    "basin_fractions",
    "open_map",
    "plot",
    "plot_trajectory",
    "run",
    "thresholds",
    "trajectory",
]

_MODULES = ("files", "maps", "runner", "statistics", "crossings", "replay", "plots", "portraits")


def __getattr__(name: str) -> Any:
    """Import on first use, so that `basins --help` loads no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
