"""Call the kernels that read recorded trajectories, whose `records` hold the time, the point and its derivative."""

import numpy as np


def complete(records: np.ndarray) -> np.ndarray:
    """Let each trajectory that ended early repeat its last step. Return the means, lows and highs of all."""
    from basins.kernels import trajectories  # Numba is slow to import

    summaries = np.empty((3, len(records), records.shape[2] // 2))
    trajectories.complete(records, *summaries)
    return summaries


def find_returns(records: np.ndarray, base: np.ndarray, normals: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return the distances and the times of the crossings of each section, by (trajectory, step)."""
    from basins.kernels import trajectories

    found = np.zeros((2, *records.shape[:2]))
    found[0] = np.inf
    trajectories.find_returns(records, base, np.ascontiguousarray(normals), np.ascontiguousarray(scales), *found)
    return found
