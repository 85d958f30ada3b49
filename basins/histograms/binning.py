"""This module puts a histogram's edges at the corners of a polyline that follows the cumulative distribution."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

Point = tuple[float, float]
Farthest = Callable[[Point, Point], tuple[float, Point]]

_ROUNDING = 1e-12  # a line that is no further from the curve needs no more corners
_STEP_WIDTH = 1e-9  # the relative width of a sample's step: far above rounding, far below any measurement
_BLOCK = 2048  # samples that are looked at together, or passed over together


def _corners(first: Point, last: Point, farthest: Farthest, pieces: int) -> np.ndarray:
    """Return the x and y of the corners, by Douglas and Peucker: break where the curve is `farthest` away."""

    def span(left: Point, right: Point) -> tuple[float, Point, Point, Point]:
        gap, corner = farthest(left, right)
        return -gap, left, corner, right

    spans = [span(first, last)]
    while len(spans) < pieces and spans[0][0] < -_ROUNDING:
        _, left, corner, right = heapq.heappop(spans)
        heapq.heappush(spans, span(left, corner))
        heapq.heappush(spans, span(corner, right))
    return np.transpose(sorted([first, *(right for *_, right in spans)]))


def _chord(x: np.ndarray, left: Point, right: Point) -> np.ndarray:
    return np.interp(x, [left[0], right[0]], [left[1], right[1]])


def _farthest_of(x: np.ndarray, y: np.ndarray, left: Point, right: Point) -> tuple[float, Point]:
    gaps = np.abs(y - _chord(x, left, right))
    index = gaps.argmax()
    return gaps[index], (x[index], y[index])


def corners_of_curve(x: np.ndarray, y: np.ndarray, pieces: int) -> np.ndarray:
    """Return the corners for a curve through the points of a rising `x`."""

    def farthest(left: Point, right: Point) -> tuple[float, Point]:
        between = slice(*x.searchsorted([left[0], right[0]]))
        return _farthest_of(x[between], y[between], left, right)

    return _corners((x[0], y[0]), (x[-1], y[-1]), farthest, pieces)


def _step_width(x: Any) -> Any:
    return _STEP_WIDTH * (1 + abs(x))


def _distinct(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the different samples from `low` to below `high`."""
    part = samples[slice(*samples.searchsorted([low, high]))]
    return np.concatenate([part[:1], part[1:][part[1:] != part[:-1]]])


def _steps(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return `low`, and the feet and the tops of the samples' steps from there to below `high`."""
    feet = _distinct(samples, low - 2 * _step_width(low), high)
    x = np.sort(np.concatenate([[low], feet, feet + _step_width(feet)]), kind="stable")
    return x[slice(*x.searchsorted([low, high]))]


def corners_of_samples(samples: np.ndarray, pieces: int) -> np.ndarray:
    """Return the corners for the staircase that counts the sorted `samples` below x.

    It is never built whole, which would take many times the samples' memory. Both it and a chord rise, so their values
    at the ends of a block bound their gap within it, and most blocks need no closer look.
    """

    def farthest(left: Point, right: Point) -> tuple[float, Point]:
        ends = np.union1d(samples[int(left[1]) : int(right[1]) : _BLOCK], [left[0], right[0]])
        counts = samples.searchsorted(ends)
        chord = _chord(ends, left, right)
        bounds = np.maximum(counts[1:] - chord[:-1], chord[1:] - counts[:-1])
        found = []
        for block in np.flatnonzero(bounds >= np.abs(counts - chord).max()):
            x = _steps(samples, ends[block], ends[block + 1])
            below = counts[block] + samples[counts[block] : counts[block + 1]].searchsorted(x)
            found.append(_farthest_of(x, below, left, right))
        return max(found, key=lambda each: each[0])

    return _corners((samples[0], 0), (samples[-1] + _step_width(samples[-1]), len(samples)), farthest, pieces)
