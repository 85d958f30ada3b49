"""Measured or arbitrary voltages, as an exact mixture of uniform segments."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from basins.checks import InputError, quote, real, require, rising, sequence, settle, whole
from basins.distributions import Distribution
from basins.terms import Segment, Term

MOST_BINS = 10_000


def _corners(x: np.ndarray, y: np.ndarray, pieces: int) -> list[int]:
    """The points through which a broken line follows a curve closely: it always breaks where it strays the most."""

    def worst(first: int, last: int) -> tuple[float, int, int, int]:
        gaps = np.abs(y[first:last] - np.interp(x[first:last], x[[first, last]], y[[first, last]]))
        return -gaps.max(), first, first + int(gaps.argmax()), last

    spans = [worst(0, len(x) - 1)]
    while len(spans) < pieces and spans[0][0] < -1e-12:
        _, first, corner, last = heapq.heappop(spans)
        heapq.heappush(spans, worst(first, corner))
        heapq.heappush(spans, worst(corner, last))
    return sorted([0, *(last for *_, last in spans)])


@dataclass(frozen=True)
class Histogram(Distribution):
    """Voltages uniform within each bin. `weights` are the bins' counts or shares, not densities, and have any sum.

    A run costs time in proportion to the number of bins that are not empty.

    >>> Histogram(edges=[-1, 0, 2], weights=[3, 1]).weights
    (3.0, 1.0)
    """

    edges: Sequence[float]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        edges, weights = rising("edges", self.edges, shortest=2), sequence("weights", self.weights)
        require(len(weights) <= MOST_BINS, "the number of weights", len(weights), f"at most {MOST_BINS}")
        if len(edges) != len(weights) + 1:
            raise InputError(f"{len(edges)} edges need {len(edges) - 1} weights, one for each bin, not {len(weights)}")
        require(weights >= 0, "each of weights", weights, "at least 0")
        require(weights.sum() > 0, "the sum of the weights", weights.sum(), "above 0")
        settle(self, edges=tuple(edges.tolist()), weights=tuple(weights.tolist()))

    @classmethod
    def from_samples(cls, values: ArrayLike, bins: int = 64) -> "Histogram":
        """The histogram of all the voltages `values`, in at most `bins` bins.

        The edges go where they follow the cumulative distribution best, so that no outlier or gap blurs the rest.

        >>> sum(Histogram.from_samples([0.1, 0.4, 0.5, 30.0]).weights)
        4.0
        """
        samples, bins = sequence("values", values), whole("bins", bins, at_least=1, at_most=MOST_BINS)
        samples.sort()
        edges = np.union1d(samples, samples + 1e-9 * (1 + np.abs(samples)))  # the foot and the top of each step
        below = np.searchsorted(samples, edges)
        corners = _corners(edges, below, bins)
        return cls(edges[corners].tolist(), np.diff(below[corners]).tolist())

    @classmethod
    def from_scipy(cls, frozen: Any, bins: int = 200, tail: float = 1e-6) -> "Histogram":
        """A frozen, continuous `scipy.stats` distribution in at most `bins` bins, placed as for samples.

        An unbounded tail is cut where the share `tail` lies beyond, and that share joins the outermost bin.

        >>> from scipy import stats
        >>> round(Histogram.from_scipy(stats.norm(0, 1)).edges[-1], 2)
        4.75
        """
        bins, tail = whole("bins", bins, at_least=1, at_most=MOST_BINS), real("tail", tail, above=0, below=0.5)
        try:
            frozen.pdf(frozen.median())
            support = np.array(frozen.support(), float).reshape(2)
            ends = np.where(np.isfinite(support), support, frozen.ppf([tail, 1 - tail]))
        except (AttributeError, TypeError, ValueError):
            ends = np.full(2, np.nan)
        if not np.all(np.isfinite(ends)):
            raise InputError(
                f"frozen must be one continuous distribution, such as stats.norm(0, 1), not {quote(frozen)}"
            )
        outer = np.geomspace(tail, 0.1, 100)
        edges = np.union1d(frozen.ppf([*outer, *np.linspace(0, 1, 10 * bins + 2)[1:-1], *1 - outer]).clip(*ends), ends)
        below = np.array([0, *frozen.cdf(edges[1:-1]), 1])
        corners = _corners(edges, below, bins)
        return cls(edges[corners].tolist(), np.diff(below[corners]).clip(0).tolist())

    def _terms(self) -> list[Term]:
        total = sum(self.weights)
        return [
            Segment(weight / total, (left + right) / 2, (right - left) / 2)
            for left, right, weight in zip(self.edges, self.edges[1:], self.weights, strict=False)
            if weight
        ]
