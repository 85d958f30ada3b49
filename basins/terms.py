"""The three kinds of density that every distribution is a weighted sum of.

The kernel knows F(σ) of each, and the network draws voltages from each. θ = 2 arctan v, and Z_n = ⟨exp(inθ)⟩.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_HALVINGS = 39  # of the circle, which place a phase to 6e-12


def _invert(oscillation: Callable[[np.ndarray], np.ndarray], quantiles: np.ndarray) -> np.ndarray:
    """Voltages at the quantiles of the density for which `oscillation(x)` is Σ Z_n xⁿ / n."""

    def cumulative(theta: np.ndarray) -> np.ndarray:
        return (theta - 2 * oscillation(np.exp(-1j * theta)).imag) / (2 * np.pi)

    targets = quantiles + cumulative(np.array(-np.pi))
    theta = np.zeros_like(quantiles)
    for halving in range(1, _HALVINGS + 1):
        theta += np.where(cumulative(theta) < targets, np.pi, -np.pi) / 2**halving
    return np.tan(theta / 2)


class Pole(NamedTuple):
    """Z_n = c μⁿ, so that F = −cμ / (1 + μσ)."""

    weight: float
    mu: Any
    c: Any = 1.0

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        if self.c != 1:
            return _invert(lambda x: -self.c * np.log(1 - self.mu * x), quantiles)
        mean = (1 - self.mu) / (1 + self.mu)
        return mean.real * np.tan(np.pi * (quantiles - 0.5)) - mean.imag


class Segment(NamedTuple):
    """Voltages uniform within `width` of `centre`."""

    weight: float
    centre: Any
    width: Any

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        return self.centre + self.width * (2 * quantiles - 1)


class Series(NamedTuple):
    """Finitely many Z_n, from n = 1, so that F = −Σ Z_n (−σ)ⁿ⁻¹."""

    weight: float
    moments: tuple[complex, ...]

    def voltages(self, quantiles: np.ndarray) -> np.ndarray:
        coefficients = [0, *(moment / n for n, moment in enumerate(self.moments, 1))]
        return _invert(np.polynomial.Polynomial(coefficients), quantiles)


Term = Pole | Segment | Series
