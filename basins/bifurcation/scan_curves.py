"""Link the fixed points at many values of the parameter into curves."""

from functools import cached_property

import numpy as np

from basins.attractors.equilibria import Equilibria
from basins.dynamics.batches import by_group, pieces, take
from basins.dynamics.linear_algebra import length
from basins.vector_field.field import VectorField

_LONGEST_MOVE = 0.2  # a scaled distance. Fixed points that are further apart are not taken for one curve's

# Real parts, in units of the populations' own rate of rotation.
NEAR_ZERO = 1e-5  # nearer to 0, fixed points that meet cannot be told apart, and interpolation is exact
_SLOWEST_RATE = 1e-4  # of a usual eigenvalue. Against a lesser one, an eigenvalue's error would not be blurred
_EIGENVALUE_ERROR = 1e-9  # the error of an eigenvalue
_ROUNDING = 1e-14  # of the largest eigenvalue: a further error, which counts where a variable is very fast


class Scan:
    """A scan holds the `equilibria` at rising `values`, sorted by their `model_index`, the index of the value.

    `singularity` is each one's least eigenvalue, as a fraction of the `usual` one, which a slow variable makes small.
    """

    def __init__(self, field: VectorField, values: np.ndarray, equilibria: Equilibria, usual: float = 0.0) -> None:
        self.values = values
        self.equilibria = equilibria = take(equilibria, np.argsort(equilibria.model_index, kind="stable"))
        self.scales = field.scales(equilibria.point, equilibria.model_index)
        time_scales = field.time_scales(equilibria.point, equilibria.model_index)
        self.spectra = equilibria.eigenvalues * time_scales[:, None] / np.pi
        errors = _EIGENVALUE_ERROR + _ROUNDING * np.abs(self.spectra).max(axis=1, keepdims=True)
        self.unstable = np.count_nonzero(self.spectra.real > errors, axis=1)
        self.is_neutral = (np.abs(self.spectra) < errors).any(axis=1)
        least = np.abs(self.spectra).min(axis=1)
        self.usual = usual or float(np.clip(np.median(least) if len(least) else 1, _SLOWEST_RATE, 1))
        self.singularity = least / self.usual
        self.counts = np.bincount(equilibria.model_index, minlength=len(values))

    def rows_at(self, index: int) -> np.ndarray:
        return np.arange(*np.searchsorted(self.equilibria.model_index, [index, index + 1]))

    def distances(self, rows: np.ndarray | int, others: np.ndarray | int) -> np.ndarray:
        points = self.equilibria.point
        return length((points[rows] - points[others]) / np.maximum(self.scales[rows], self.scales[others]))

    def links_among(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that lie on one curve at successive ones of these values: each is the other's nearest."""
        model_index = self.equilibria.model_index
        if not len(model_index):
            return model_index, model_index
        rows = by_group(np.arange(len(model_index)), model_index, len(self.values), -1)[indices]
        links = []
        for part in pieces(len(rows) - 1, rows.shape[1] ** 2 * self.scales.shape[1]):
            left, right = rows[:-1][part, :, None], rows[1:][part, None, :]
            apart = np.where((left >= 0) & (right >= 0), self.distances(left, right), np.inf)
            mutual = (apart == apart.min(axis=1, keepdims=True)) & (apart == apart.min(axis=2, keepdims=True))
            step, i, j = np.nonzero(mutual & (apart < _LONGEST_MOVE))
            links.append([left[step, i, 0], right[step, 0, j]])
        before, after = np.hstack(links)
        return before, after

    @cached_property
    def links(self) -> tuple[np.ndarray, np.ndarray]:
        return self.links_among(np.arange(len(self.values)))

    def loose_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows at which a curve ends within the range, and the step in which it does."""
        model_index = self.equilibria.model_index
        last = np.setdiff1d(np.flatnonzero(model_index < len(self.values) - 1), self.links[0])
        first = np.setdiff1d(np.flatnonzero(model_index > 0), self.links[1])
        return np.r_[last, first], np.r_[model_index[last], model_index[first] - 1]
