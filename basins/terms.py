"""This module defines the three kinds of density of which every distribution is a weighted sum.

The kernel knows F(σ) of each, and the network draws voltages from each. θ = 2 arctan v, and Z_n = ⟨exp(inθ)⟩.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_BISECTIONS = 39  # of the circle, which place a phase to 6e-12


def _inverse_cdf(moment_series: Callable[[np.ndarray], np.ndarray], quantiles: np.ndarray) -> np.ndarray:
    """Return the voltages at the quantiles of the density for which `moment_series(x)` is Σ Z_n xⁿ / n."""

    def cumulative(theta: np.ndarray) -> np.ndarray:
        return (theta - 2 * moment_series(np.exp(-1j * theta)).imag) / (2 * np.pi)

    targets = quantiles + cumulative(np.array(-np.pi))
    theta = np.zeros_like(quantiles)
    for halving in range(1, _BISECTIONS + 1):
        theta += np.where(cumulative(theta) < targets, np.pi, -np.pi) / 2**halving
    return np.tan(theta / 2)


class Pole(NamedTuple):
    """The moments are Z_n = c μⁿ, so that F = −cμ / (1 + μσ)."""

    weight: float
    mu: Any
    c: Any = 1.0

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        if self.c != 1:
            return _inverse_cdf(lambda x: -self.c * np.log(1 - self.mu * x), quantiles)
        mean = (1 - self.mu) / (1 + self.mu)
        return mean.real * np.tan(np.pi * (quantiles - 0.5)) - mean.imag


class Segment(NamedTuple):
    """The voltages are uniform within `width` of `centre`."""

    weight: float
    centre: Any
    width: Any

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        return self.centre + self.width * (2 * quantiles - 1)


class Series(NamedTuple):
    """There are finitely many moments Z_n, from n = 1, so that F = −Σ Z_n (−σ)ⁿ⁻¹."""

    weight: float
    moments: tuple[complex, ...]

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        coefficients = [0, *(moment / n for n, moment in enumerate(self.moments, 1))]
        return _inverse_cdf(np.polynomial.Polynomial(coefficients), quantiles)


Term = Pole | Segment | Series
