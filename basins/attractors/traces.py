"""Trajectories on the manifold, step by step. The steps follow the flow, so no time scale needs to be known."""

from typing import Any, NamedTuple

import numpy as np

from basins.attractors.manifold import Manifold


class Traces(NamedTuple):
    """By (trace, step). One that ended early repeats its last point, and one that never began is NaN."""

    records: np.ndarray  # the time, the point and the velocity
    mean: np.ndarray  # by (trace, coordinate): over time,
    low: np.ndarray  # and the bounds
    high: np.ndarray

    @property
    def time(self) -> np.ndarray:
        return self.records[..., 0]

    @property
    def point(self) -> np.ndarray:
        return self.records[..., 1 : 1 + self.mean.shape[1]]

    @property
    def velocity(self) -> np.ndarray:
        return self.records[..., 1 + self.mean.shape[1] :]

    def between(self, trace: Any, step: Any, share: Any) -> np.ndarray:
        """The points at a share of the way to the next step, by Hermite's cubic."""
        span = (self.time[trace, step + 1] - self.time[trace, step])[..., None]
        first, last, s = self.point[trace, step], self.point[trace, step + 1], np.asarray(share)[..., None]
        leaving, arriving = span * self.velocity[trace, step], span * self.velocity[trace, step + 1]
        bend = (1 - 2 * s) * (last - first) + (s - 1) * leaving + s * arriving
        return first + s * (last - first) + s * (s - 1) * bend

    def time_between(self, trace: Any, step: Any, share: Any) -> np.ndarray:
        return self.time[trace, step] + share * (self.time[trace, step + 1] - self.time[trace, step])

    def at(self, times: np.ndarray) -> np.ndarray:
        """The points at times by (trace, any), which lie before each trace's end."""
        trace = np.arange(len(times))[:, None]
        step = np.count_nonzero(self.time[:, None, 1:-1] <= times[..., None], axis=2)
        span = np.maximum(self.time[trace, step + 1] - self.time[trace, step], 1e-300)
        return self.between(trace, step, (times - self.time[trace, step]) / span)

    def samples(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times, points and weights of Simpson's rule: those of the steps, and of their middles."""
        count, steps, dimension = self.point.shape
        trace, step = np.arange(count)[:, None], np.arange(steps - 1)
        times, points = np.empty((count, 2 * steps - 1)), np.empty((count, 2 * steps - 1, dimension))
        times[:, ::2], times[:, 1::2] = self.time, self.time_between(trace, step, 0.5)
        points[:, ::2], points[:, 1::2] = self.point, self.between(trace, step, 0.5)
        span, weights = np.diff(self.time), np.zeros_like(times)
        weights[:, 1::2] = 4 * span / 6
        weights[:, :-1:2] += span / 6
        weights[:, 2::2] += span / 6
        return times, points, weights


def trace(manifold: Manifold, points: np.ndarray, owner: np.ndarray, steps: int, **limits: Any) -> Traces:
    from basins.kernels.traces import complete  # Numba is slow to import

    traces = Traces(manifold.record(points, owner, steps, **limits), *np.empty((3, *points.shape)))
    complete(*traces)
    return traces


def scales_of(manifold: Manifold, traces: Traces, owner: np.ndarray) -> np.ndarray:
    """The scales of whole trajectories. A population's is its mean rate or voltage, which no spike inflates."""
    typical = traces.mean.copy()
    typical[:, manifold.variables] = np.maximum(-traces.low, traces.high)[:, manifold.variables]
    return manifold.scales(typical, owner)


def returns_to(traces: Traces, base: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each trace crosses the Poincaré section through its step `base`, in the same direction.

    Returns by (trace, step) how far from the base it crosses during that step, or infinity, and when.
    """
    from basins.kernels.traces import find_returns

    normals = traces.velocity[np.arange(len(base)), base] / scales**2
    distances, times = np.full(traces.time.shape, np.inf), np.zeros(traces.time.shape)
    find_returns(traces.records, base, np.ascontiguousarray(normals), np.ascontiguousarray(scales), distances, times)
    return distances, times


def extents(traces: Traces, scales: np.ndarray) -> np.ndarray:
    """The widest range of any coordinate, in its scale."""
    return ((traces.high - traces.low) / scales).max(axis=1)
