"""Find all fixed points of the paper's model, by the kernel's search along its curve I0(x)."""

import numpy as np

from basins.circuits.constants import Constants
from basins.kernels.curve_layout import GRID, MODEL, PROBE, ROOT
from basins.messages.polling import check_in

_MODELS_IN_CALL = 256  # which take a millisecond, or a third of a second with the narrowest smooth pulse


def _records(constants: Constants, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of each model, and the probes of its pulse."""
    readout = constants.pulses[0]._readout()
    models = np.empty(count, MODEL)
    for name in ("gamma", "i0", "kappa", "g"):
        models[name] = constants.values[name]
    models["baseline"], models["direct"] = readout.baseline, readout.direct
    probes = np.empty((count, len(readout.probes)), PROBE)
    for column, (k, weight) in zip(probes.T, readout.probes, strict=True):
        column["k"], column["weight"] = k, weight
    return models, probes


def roots_of_rate_curve(constants: Constants, count: int) -> np.ndarray:
    """Return a record `ROOT` of each fixed point, model by model and in rising x."""
    from basins.kernels.rate_curve import find_roots  # Numba is slow to import

    models, probes = _records(constants, count)
    nodes, slopes = np.empty((2, GRID))
    roots = np.empty(GRID * min(count, _MODELS_IN_CALL), ROOT)
    parts = []
    for first in range(0, count, _MODELS_IN_CALL):
        check_in()
        some = slice(first, first + _MODELS_IN_CALL)
        parts.append(roots[: find_roots(models[some], probes[some], nodes, slopes, roots)].copy())
        parts[-1]["model_index"] += first
    return np.concatenate(parts)
