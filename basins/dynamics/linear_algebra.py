"""Do linear algebra on many vectors at once. The coordinates lie along the last axis."""

import numpy as np


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def across(vectors: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return the vectors without their part along `direction`, if that is not 0."""
    return vectors - direction * (dot(vectors, direction) / np.maximum(dot(direction, direction), 1e-300))[..., None]


def solve_each(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Solve linear systems. A singular one gives NaN, where NumPy would refuse them all."""
    try:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices).sign == 0
        return np.linalg.solve(np.where(singular[:, None, None], np.nan, matrices), vectors[..., None])[..., 0]
