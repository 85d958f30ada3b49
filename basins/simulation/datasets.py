"""The dataset of a run over time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from basins.checks import require, rising
from basins.circuits.any_model import AnyModel
from basins.circuits.model import Model

if TYPE_CHECKING:
    import xarray as xr


def check_times(times: ArrayLike) -> np.ndarray:
    checked = rising("times", times, shortest=1)
    require(checked >= 0, "each of times", checked, "at least 0")
    return checked


def trajectory_dataset(
    model: AnyModel, times: np.ndarray, rates: np.ndarray, voltages: np.ndarray, variables: Any = None
) -> "xr.Dataset":
    """From arrays by time and population, or variable. A `Model`'s has neither."""
    import xarray as xr

    run = xr.Dataset(coords={"time": times})
    run["R"] = ("time", "population"), rates, {"long_name": "firing rate"}
    run["V"] = ("time", "population"), voltages, {"long_name": "mean voltage"}
    if isinstance(model, Model):
        return run.isel(population=0)
    own = {name: ("time", variables[:, v]) for v, name in enumerate(model.variables)}
    return run.assign(own).assign_coords(population=list(model.populations))
