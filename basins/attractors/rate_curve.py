"""All fixed points of `Model`s, by the kernel's search along their curves I0(x)."""

from typing import Any

import numpy as np

from basins.attractors.equilibria import Equilibria, describe
from basins.attractors.manifold import Manifold
from basins.kernels.curve_layout import GRID, MODEL, PROBE, ROOT
from basins.messages.polling import check_in

_MODELS_IN_CALL = 256  # which take a millisecond, or a third of a second with the narrowest smooth pulse


def _records(manifold: Manifold) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of each model, and the probes of its pulse."""
    model: Any = manifold.model
    readout = model.pulse._readout()
    models = np.empty(manifold.count, MODEL)
    for name in ("gamma", "i0", "kappa", "g"):
        models[name] = getattr(model, name)
    models["baseline"], models["direct"] = readout.baseline, readout.direct
    probes = np.empty((manifold.count, len(readout.probes)), PROBE)
    for column, (k, weight) in zip(probes.T, readout.probes, strict=True):
        column["k"], column["weight"] = k, weight
    return models, probes


def model_equilibria(manifold: Manifold) -> Equilibria:
    """Model by model, in rising x."""
    from basins.kernels.rate_curve import find_roots  # Numba is slow to import

    models, probes = _records(manifold)
    nodes, slopes = np.empty((2, GRID))
    room = np.empty(GRID * min(manifold.count, _MODELS_IN_CALL), ROOT)
    parts = []
    for first in range(0, manifold.count, _MODELS_IN_CALL):
        check_in()
        some = slice(first, first + _MODELS_IN_CALL)
        parts.append(room[: find_roots(models[some], probes[some], nodes, slopes, room)].copy())
        parts[-1]["owner"] += first
    roots = np.concatenate(parts)
    points = np.column_stack([roots["x"], roots["y"], roots["pulse"]])
    found = describe(manifold, points[:, : manifold.dimension], roots["owner"])
    return found._replace(branch=roots["branch"], is_low=roots["is_low"])
