"""Measured or arbitrary voltages, as an exact mixture of uniform segments."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from basins.checks import InputError, quote, real, require, rising, sequence, settle, whole
from basins.distributions import Distribution
from basins.terms import Segment, Term

MOST_BINS = 10_000


def _spanning(even: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Edges that follow both the range and the mass, so that neither an outlier nor a gap costs resolution."""
    edges = np.unique(np.concatenate([even, quantiles]))
    return edges[np.append(np.diff(edges) > 1e-12 * np.abs(edges[1:]), True)]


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

        Half of the edges divide the range evenly and half the samples, so that outliers do not blur the bulk.

        >>> sum(Histogram.from_samples([0.1, 0.4, 0.5, 30.0]).weights)
        4.0
        """
        samples, bins = sequence("values", values), whole("bins", bins, at_least=1, at_most=MOST_BINS)
        least, greatest = samples.min(), samples.max()
        margin = 1e-9 * max(1, abs(least))
        if greatest - least < margin:
            return cls([least - margin, greatest + margin], [len(samples)])
        quantiles = np.quantile(samples, np.linspace(0, 1, bins // 2 + 1))
        edges = _spanning(np.linspace(least, greatest, (bins + 1) // 2 + 1), quantiles)
        edges[0] = least
        return cls(edges.tolist(), np.histogram(samples, edges)[0].tolist())

    @classmethod
    def from_scipy(cls, frozen: Any, bins: int = 200, tail: float = 1e-6) -> "Histogram":
        """A frozen, continuous `scipy.stats` distribution in at most `bins` bins.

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
        # Even in arcsinh, a heavy tail gets bins of growing width while the bulk keeps even ones.
        centre, scale = frozen.median(), 2 * (frozen.ppf(0.75) - frozen.ppf(0.25))
        first, last = np.arcsinh((ends - centre) / scale)
        even = centre + scale * np.sinh(np.linspace(first, last, bins + 1))
        edges = _spanning(even[1:-1], ends)
        return cls(edges.tolist(), np.diff([0, *frozen.cdf(edges[1:-1]), 1]).clip(0).tolist())

    def _terms(self) -> list[Term]:
        total = sum(self.weights)
        return [
            Segment(weight / total, (left + right) / 2, (right - left) / 2)
            for left, right, weight in zip(self.edges, self.edges[1:], self.weights, strict=False)
            if weight
        ]
