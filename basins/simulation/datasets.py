"""Build the dataset of a run over time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from basins.checks import require, rising
from basins.vector_field.field import VectorField

if TYPE_CHECKING:
    import xarray as xr


def check_times(times: ArrayLike) -> np.ndarray:
    checked = rising("times", times, shortest=1)
    require(checked >= 0, "each of times", checked, "at least 0")
    return checked


def trajectory_dataset(
    field: VectorField, times: np.ndarray, rates: np.ndarray, voltages: np.ndarray, variables: Any = None
) -> "xr.Dataset":
    """Build it from arrays by time and population, or variable. It has neither where populations have no names."""
    import xarray as xr

    run = xr.Dataset(coords={"time": times})
    run["R"] = ("time", "population"), rates, {"long_name": "firing rate"}
    run["V"] = ("time", "population"), voltages, {"long_name": "mean voltage"}
    if not field.conventions.names_populations:
        return run.isel(population=0)
    by_variable = {name: ("time", variables[:, v]) for v, name in enumerate(field.wiring.variables)}
    return run.assign(by_variable).assign_coords(population=field.wiring.populations)
