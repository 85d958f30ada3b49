"""These records go into and come out of the search along the curve of fixed points in `rate_curve`."""

import numpy as np

GRID = 600  # points in ln x among which folds are sought, and so also the most roots of one model

MODEL = np.dtype([(name, np.float64) for name in ("gamma", "i0", "kappa", "g", "baseline", "direct")], align=True)
PROBE = np.dtype([("k", np.complex128), ("weight", np.complex128)], align=True)
# A fixed point, its mean pulse, its model, the number of folds below it, and whether it lies below the least slope.
_PLACE = [(name, np.float64) for name in ("x", "y", "pulse")]
ROOT = np.dtype([*_PLACE, ("model_index", np.int64), ("branch", np.int64), ("is_low", bool)], align=True)
