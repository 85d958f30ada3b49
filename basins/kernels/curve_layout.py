"""The records that the search along a `Model`'s curve of fixed points takes and gives."""

import numpy as np

GRID = 600  # points in ln x among which folds are sought, and so also the most roots of one model

MODEL = np.dtype([(name, np.float64) for name in ("gamma", "i0", "kappa", "g", "baseline", "direct")], align=True)
PROBE = np.dtype([("k", np.complex128), ("weight", np.complex128)], align=True)
# A fixed point, its mean pulse, its model, the number of folds below it, and whether it lies below the least slope.
ROOT = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "pulse")),
        ("owner", np.int64),
        ("branch", np.int64),
        ("is_low", bool),
    ],
    align=True,
)
