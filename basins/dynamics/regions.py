"""A trapping region is an ellipsoid that lies within one basin, so that a run may stop as soon as it is inside."""

from typing import Any, NamedTuple

import numpy as np

from basins.dynamics.linear_algebra import length


class Regions(NamedTuple):
    """Each row is the ellipsoid of the points p with |matrix (p − centre)| < radius."""

    model_index: np.ndarray
    attractor: np.ndarray  # its row in the table of attractors
    centre: np.ndarray
    matrix: np.ndarray  # upper triangular; or in all rows just its diagonal, by (region, 1, coordinate)
    normal: np.ndarray  # of the section through a point of an orbit, in the matrix's measure; 0 at a fixed point
    radius: np.ndarray
    sensitivity: np.ndarray  # bounds how far a unit of each population's spread can move a point, in that measure

    @property
    def is_diagonal(self) -> bool:
        return self.matrix.shape[1] == 1

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Return the distance of points by (region, any, coordinate) from each centre, in its matrix's measure."""
        offsets = points - self.centre[:, None]
        return length(offsets * self.matrix if self.is_diagonal else offsets @ self.matrix.swapaxes(1, 2))

    def stopping(self, model_index: np.ndarray) -> "Stops":
        """Let each run stop in the regions of its own model."""
        return Stops(self, self.model_index, model_index)


class Stops(NamedTuple):
    """Each run stops in the `regions` of its own group. It also stops, as escaped, beyond one's radius `fence`."""

    regions: Regions
    group_of_region: np.ndarray
    group_of_run: np.ndarray
    fence: Any = np.inf
