"""Find the time at which a run is visibly on an attractor, by its distance from the attractor's drawn shape.

A label is decided as soon as the outcome is certain, which beside a basin boundary is still at the saddle.
"""

import numpy as np

from basins.attractors.global_search.portrait import Portrait, Shape

# Distances are fractions of the picture's extent along each coordinate.
_NEAR_FRACTION = 0.005  # about the width of a line
_NEAR_APERIODIC = 0.1  # the drawn orbit of a torus or chaos leaves gaps, through which a run passes
_OUTLYING = 0.02  # the fraction of a path at either extreme that the extent ignores, since a burst may be of any height
_LEAST_EXTENT = 1e-3  # relative to a coordinate's size: a run that never moves shows only its rounding errors
_STAY = 0.25  # of the time taken to arrive: a run is shown on its attractor for this long at least
_MOST_PEAKS = 8  # of an oscillation, after which its pattern is plain


def is_drawn_whole(shape: Shape) -> bool:
    """Return whether the shape holds all of its attractor, as that of a torus or chaos does not."""
    return shape.kind in ("fixed_point", "cycle")


def _coordinates(shape: Shape, least_rates: np.ndarray) -> np.ndarray:
    """Return R, V and log R by point, since rates may be drawn on either scale."""
    return np.hstack([shape.R, shape.V, np.log(np.maximum(shape.R, least_rates))])


def _filled_in(points: np.ndarray, spacing: float) -> np.ndarray:
    """Return evenly spaced points along the line through these."""
    lengths = np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])
    even = np.arange(0, lengths[-1] + spacing, spacing)
    return np.column_stack([np.interp(even, lengths, column) for column in points.T])


def _rises(values: np.ndarray, level: float) -> np.ndarray:
    return 1 + np.flatnonzero((values[:-1] < level) & (values[1:] >= level))


def _end_of_period(times: np.ndarray, rates: np.ndarray, shape: Shape) -> float:
    """Return when these rates have gone through one whole period of the shape, or infinity if they have not."""
    if shape.kind == "fixed_point":
        return times[0]
    population = np.ptp(shape.R, axis=0).argmax()
    level = float(np.median(shape.R[:, population]))
    peaks = int(np.clip(len(_rises(shape.R[:, population], level)), 1, _MOST_PEAKS))
    rises = _rises(rates[:, population], level)
    return times[rises[peaks]] if len(rises) > peaks else np.inf


class Arrival:
    """This tests runs for arrival, in a picture that holds the portrait and the first part of the run."""

    def __init__(self, portrait: Portrait, beginning: Shape) -> None:
        self._attractors = portrait.attractors
        self._least_rates = np.min([shape.R.min(axis=0) for shape in self._attractors.values()], axis=0) / 2
        extremes = np.nanquantile(_coordinates(beginning, self._least_rates), [_OUTLYING, 1 - _OUTLYING], axis=0)
        points = np.vstack([extremes, *(_coordinates(shape, self._least_rates) for shape in self._attractors.values())])
        self._extent = np.maximum(np.ptp(points, axis=0), _LEAST_EXTENT * np.abs(points).max(axis=0))

    def _scaled(self, shape: Shape) -> np.ndarray:
        return _coordinates(shape, self._least_rates) / self._extent

    def time_on(self, attractor: str, times: np.ndarray, path: Shape) -> float:
        """Return when the run has come to this attractor for good and stayed a while, or infinity if it has not."""
        from scipy.spatial import KDTree

        shape = self._attractors[attractor]
        near = _NEAR_FRACTION if is_drawn_whole(shape) else _NEAR_APERIODIC
        tree = KDTree(_filled_in(self._scaled(shape), near / 2))
        distances, _ = tree.query(self._scaled(path), distance_upper_bound=near)
        first = 1 + np.flatnonzero(np.isinf(distances)).max(initial=-1)
        if first == len(times):
            return np.inf
        end = max((1 + _STAY) * times[first], _end_of_period(times[first:], path.R[first:], shape))
        return float(end) if end <= times[-1] else np.inf
