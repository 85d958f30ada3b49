"""A periodic function is a polynomial on each interval of a mesh in time, which adapts to it.

A polynomial is known by its values at the nodes: the interval's start, and its Gauss points.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

DEGREE = 6  # even, so that a stiff decay never flips its sign. Periods and parameters converge with twice this order
NODES = np.append(0.0, (legendre.leggauss(DEGREE)[0] + 1) / 2)  # as fractions of an interval

_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1))
_LAST_COEFFICIENT = 2e-6  # of each polynomial, in the scales. Values then err by 1e-7, and parameters by far less
_FEWEST_INTERVALS, _MOST_INTERVALS = 10, 3000
_LEAST_SHARE = 0.4  # of a new interval, that an old one gets
_FROM_NEIGHBOURS = 0.7  # the fraction of a neighbour's share that an interval gets at least, since a spike may move in


def basis(fractions: np.ndarray) -> np.ndarray:
    """Return the weight of each node's value, by (fraction of an interval, node)."""
    return np.vander(2 * fractions - 1, DEGREE + 1) @ _TO_POWERS


# The derivatives at the Gauss points, by (Gauss point, node), and the value at the end.
SLOPES = 2 * legendre.legvander(2 * NODES[1:] - 1, DEGREE - 1) @ legendre.legder(_TO_LEGENDRE)
END = _TO_LEGENDRE.sum(axis=0)
_COARSE = np.linspace(0, 1, 9)  # fractions, among which the greatest value is nearest to a polynomial's maximum
_AT_COARSE, _FINE = basis(_COARSE), np.linspace(-1, 1, 257) / 8


def node_times(durations: np.ndarray) -> np.ndarray:
    """Return the time of each node, by (interval, node)."""
    return (np.cumsum(durations) - durations)[:, None] + durations[:, None] * NODES


class Profile(NamedTuple):
    nodes: np.ndarray  # by (interval, node, coordinate)
    durations: np.ndarray  # of the intervals

    @property
    def period(self) -> float:
        return float(self.durations.sum())

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the values at times within the period, in an array of any shape."""
        ends, flat = np.cumsum(self.durations), times.ravel()
        interval = np.minimum(np.searchsorted(ends, flat, side="right"), len(ends) - 1)
        weights = basis(1 - (ends[interval] - flat) / self.durations[interval])
        return (weights[:, None] @ self.nodes[interval]).reshape(*times.shape, -1)

    def greatest(self) -> np.ndarray:
        """Return the maximum of each coordinate."""
        coarse = (_AT_COARSE @ self.nodes)[:, :-1].reshape(-1, self.nodes.shape[2])
        interval, place = np.divmod(coarse.argmax(axis=0), len(_COARSE) - 1)
        shifts, fractions = np.divmod(_COARSE[place, None] + _FINE, 1)
        intervals = (interval[:, None] + shifts.astype(int)) % len(self.nodes)
        values = self.nodes[intervals, :, np.arange(len(place))[:, None]]
        return (basis(fractions.ravel()).reshape(values.shape) * values).sum(axis=2).max(axis=1)

    def least(self) -> np.ndarray:
        return -Profile(-self.nodes, self.durations).greatest()

    def demand(self, scales: np.ndarray) -> np.ndarray:
        """Return how many intervals each one should be, for errors in `scales` by (interval, coordinate)."""
        last = np.abs(_TO_LEGENDRE[-1] @ self.nodes / scales).max(axis=1)
        return (last / _LAST_COEFFICIENT) ** (1 / DEGREE)

    def new_durations(self, demand: np.ndarray) -> np.ndarray:
        """Return the intervals of a mesh that meets a `demand` evenly."""
        around = np.concatenate([demand[-1:], demand, demand[:1]])
        shares = np.maximum(np.maximum(demand, _LEAST_SHARE), _FROM_NEIGHBOURS * np.maximum(around[:-2], around[2:]))
        totals, times = np.append(0, np.cumsum(shares)), np.append(0, np.cumsum(self.durations))
        count = min(max(int(totals[-1]) + 1, _FEWEST_INTERVALS), _MOST_INTERVALS)
        return np.diff(np.interp(np.arange(count + 1) * totals[-1] / count, totals, times))
