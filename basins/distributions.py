"""This module defines the distributions of voltages. Each is a frozen dataclass that lists its density's terms."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from basins.checks import InputError, complex_number, instance, quote, real, require, sequence, set_fields
from basins.names.registry import DISTRIBUTIONS
from basins.terms import Pole, Segment, Series, Term

MOST_MOMENTS = 1000
_ROUNDING = 1e-12  # a density that just touches zero is still one
_SUM_OF_WEIGHTS = 1e-6  # how far it may miss 1, as thirds that are typed with seven digits do
_FEWEST_ANGLES, _ANGLES_PER_MOMENT = 2**16, 256  # at which a series is tried for a negative density


class Distribution(ABC):
    """This describes the voltages of infinitely many neurons. Specs know a dataclass that extends it by its name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        DISTRIBUTIONS.add(cls)

    @abstractmethod
    def _terms(self) -> list[Term]:
        """Return the density as a list of `Pole`, `Segment` and `Series` terms whose weights sum to 1.

        In a sweep a field may be an array with a value for each cell, and the terms' numbers may then be arrays too.
        """


def check_distribution(name: str, value: object) -> None:
    instance(name, value, Distribution, "a distribution, such as Uniform(v0=0, half_width=1)")


@dataclass(frozen=True)
class _Centred(Distribution):
    v0: float
    half_width: float

    def __post_init__(self) -> None:
        set_fields(self, v0=real("v0", self.v0), half_width=real("half_width", self.half_width, at_least=0))


@dataclass(frozen=True)
class Uniform(_Centred):
    """The voltages are spread evenly within `half_width` of `v0`.

    >>> Uniform(v0=0.25, half_width=1)
    Uniform(v0=0.25, half_width=1.0)
    """

    def _terms(self) -> list[Term]:
        return [Segment(1.0, self.v0, self.half_width)]


@dataclass(frozen=True)
class Cauchy(_Centred):
    """The voltages are Cauchy distributed: the point V = `v0`, πR = `half_width` of the Ott-Antonsen manifold.

    >>> Cauchy(v0=0, half_width=1)
    Cauchy(v0=0.0, half_width=1.0)
    """

    def _terms(self) -> list[Term]:
        mean = self.half_width - 1j * np.asarray(self.v0)  # NumPy's division, so that one cell and many agree
        return [Pole(1.0, (1 - mean) / (1 + mean))]


@dataclass(frozen=True)
class Delta(Distribution):
    """All neurons are at the voltage `v0`.

    >>> Delta(v0=2)
    Delta(v0=2.0)
    """

    v0: float

    def __post_init__(self) -> None:
        set_fields(self, v0=real("v0", self.v0))

    def _terms(self) -> list[Term]:
        return Cauchy(self.v0, 0)._terms()


@dataclass(frozen=True)
class KatoJones(Distribution):
    """The phases θ = 2 arctan v have the moments Z_n = c μⁿ, for complex `mu` and `c`: a skewed distribution.

    This is a density exactly when |μ| < 1 and 2|cμ| ≤ 1 − |μ|² + 2|μ|² Re c.

    >>> KatoJones(mu=0.5j, c=0.8 + 0.1j)
    KatoJones(mu=0.5j, c=(0.8+0.1j))
    """

    mu: complex
    c: complex

    def __post_init__(self) -> None:
        set_fields(self, mu=complex_number("mu", self.mu), c=complex_number("c", self.c))
        size = abs(self.mu)
        require(size < 1, "mu", self.mu, "less than 1 in absolute value")
        holds = 2 * abs(self.c) * size <= 1 - size**2 + 2 * size**2 * self.c.real + _ROUNDING
        require(holds, "c", self.c, "such that 2|c mu| <= 1 - |mu|^2 + 2|mu|^2 Re c, or the density is negative")

    def _terms(self) -> list[Term]:
        return [Pole(1.0, self.mu, self.c)]


@dataclass(frozen=True)
class Fourier(Distribution):
    """The phases θ = 2 arctan v have the `moments` Z_1, Z_2, …, and no higher ones.

    The density 1 + 2 Re Σ Z_n exp(−inθ) must nowhere be negative.

    >>> Fourier([0.3, 0.1j])
    Fourier(moments=((0.3+0j), 0.1j))
    """

    moments: Sequence[complex]

    def __post_init__(self) -> None:
        moments = sequence("moments", self.moments, kind=complex)
        require(len(moments) <= MOST_MOMENTS, "the number of moments", len(moments), f"at most {MOST_MOMENTS}")
        least = 1 + 2 * np.fft.fft([0, *moments], max(_FEWEST_ANGLES, _ANGLES_PER_MOMENT * len(moments))).real.min()
        if least < -_ROUNDING:
            raise InputError(
                f"moments {quote(self.moments)} give no density: 1 + 2 Re sum(Z_n exp(-i n theta)) falls to "
                f"{least:.3g}. Scale them by {1 / (1 - least):.3g} or less.",
                keys=("moments",),
            )
        set_fields(self, moments=tuple(moments.tolist()))

    def _terms(self) -> list[Term]:
        return [Series(1.0, tuple(self.moments))]


@dataclass(frozen=True)
class Mixture(Distribution):
    """Mix several distributions: the `components` are pairs (weight, distribution) whose weights sum to 1.

    >>> len(Mixture([(0.6, Cauchy(0, 1)), (0.4, Uniform(1, 1))]).components)
    2
    """

    components: Sequence[tuple[float, Distribution]]

    def __post_init__(self) -> None:
        try:
            pairs = [(weight, distribution) for weight, distribution in self.components]
        except (TypeError, ValueError):
            raise InputError(f"components must be pairs (weight, distribution), not {quote(self.components)}") from None
        pairs = [(real("weight", weight, at_least=0), distribution) for weight, distribution in pairs]
        for _, distribution in pairs:
            check_distribution("each component", distribution)
        total = sum(weight for weight, _ in pairs)
        require(abs(total - 1) < _SUM_OF_WEIGHTS, "the sum of the weights", total, "1")
        set_fields(self, components=tuple(pairs))

    def _terms(self) -> list[Term]:
        total = sum(weight for weight, _ in self.components)
        return [
            term._replace(weight=term.weight * weight / total)
            for weight, distribution in self.components
            if np.any(weight)
            for term in distribution._terms()
        ]
