"""Map a torus or chaos by a cloud of points, and tell whether a run lies on it.

A run on a chaotic attractor of many dimensions meets a small trapping region only now and then. But all of its points
are as near to the cloud as the attractor's own, which those of a mirror image with the same statistics are not.
"""

import numpy as np

from basins.attractors.averages import long_runs
from basins.attractors.table import Attractors
from basins.dynamics.batches import pieces
from basins.vector_field.field import FAIR, VectorField

_MOST_POINTS = 30_000
_HELD_OUT_EVERY = 192  # steps of the runs that measure the gaps: a few rotations, so that the points are independent
_NEAR_GAPS = 3.0  # a distance from the cloud, in units of the gaps, beyond which a point is off the attractor
_TESTED_STEPS, _TESTED_EVERY = 2048, 64  # of a run that is tested


class Cloud:
    """A cloud holds half of an attractor's long runs, in its scales. The other half measure the `gaps` in it."""

    def __init__(self, field: VectorField, attractor: Attractors) -> None:
        from scipy.spatial import KDTree

        self.field, self.model_index, self.scales = field, int(attractor.model_index[0]), attractor.scales[0]
        points = long_runs(field, attractor.outline[0], self.model_index, pasts=attractor.pasts[0]).point / self.scales
        mapped = points[::2].reshape(-1, field.dimension)
        self._tree = KDTree(mapped[:: max(1, len(mapped) // _MOST_POINTS) | 1])
        self.gaps = self._tree.query(points[1::2, ::_HELD_OUT_EVERY])[0]

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Return each point's scaled distance from the cloud, or infinity if it is off the attractor."""
        return self._tree.query(points / self.scales, distance_upper_bound=_NEAR_GAPS * self.gaps.max())[0]

    def holds_runs_from(self, points: np.ndarray) -> np.ndarray:
        """Tell whether the run from each point stays on the attractor, and is mostly about as near as its own."""
        parts = []
        for part in pieces(len(points), 4 * _TESTED_STEPS * self.field.dimension):
            model_index = np.full(len(points[part]), self.model_index)
            runs = self.field.trajectories(points[part], model_index, _TESTED_STEPS, tolerance=FAIR)
            distances = self.distances(np.nan_to_num(runs.point[:, ::_TESTED_EVERY], posinf=0, neginf=0))
            is_as_near = np.median(distances, axis=1) < _NEAR_GAPS * np.median(self.gaps)
            parts.append(is_as_near & np.isfinite(distances).all(axis=1))
        return np.concatenate(parts)
