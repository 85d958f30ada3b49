"""This module defines the pulses that neurons emit. Each gives its population mean ⟨ρ⟩ as a `Readout`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from basins.checks import real, set_fields, whole
from basins.names.registry import PULSES

_ALIASING = 1e-12  # the fraction of a higher moment that quadrature on a circle takes for a lower one


class Readout(NamedTuple):
    """The mean pulse is ⟨ρ⟩ = baseline + direct · πR + Re Σ weight · H(k), where H(k) = Σ Z_n kⁿ⁻¹.

    The sum runs over `probes`, which are pairs (k, weight).
    """

    baseline: float = 1.0
    direct: float = 0.0
    probes: tuple[tuple[Any, Any], ...] = ()


class Pulse(ABC):
    """This is the shape ρ(θ) of a spike's pulse, of mean 1. Specs know a dataclass that extends it by its name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        PULSES.add(cls)

    @abstractmethod
    def _readout(self) -> Readout:
        """Return the mean ⟨ρ⟩ over a population, in terms of the moments Z_n of its phases.

        In a sweep a field may be an array with a value for each cell, and so may then the numbers in `probes`.
        """


@dataclass(frozen=True)
class Dirac(Pulse):
    """The pulse is instantaneous, so that ⟨ρ⟩ = πR.

    >>> Dirac()
    Dirac()
    """

    def _readout(self) -> Readout:
        return Readout(baseline=0.0, direct=1.0)


@lru_cache(maxsize=64)
def _cosine_power_quadrature(m: int) -> np.ndarray:
    """Return nodes k on a circle, and weights that pick Σ 2 (−1)ⁿ (m!)² / ((m + n)! (m − n)!) Z_n out of H(k).

    The radius bounds the aliasing. The count keeps the weights, which amplify rounding errors, below about 1e3.
    """
    count = min(2 * m, math.ceil(6 * math.sqrt(m)) + 2)
    n = np.arange(1, min(m, count) + 1)
    coefficients = 2 * np.cumprod(-(m + 1 - n) / (m + n))
    k = _ALIASING ** (1 / count) * np.exp(2j * np.pi * np.arange(count) / count)
    return np.stack([k, k[:, None] ** (1 - n) @ coefficients / count], axis=1)


@dataclass(frozen=True)
class AriaratnamStrogatz(Pulse):
    """The pulse is ρ ∝ (1 − cos θ)ᵐ, which narrows as the whole number `m` grows from 1 to 1000.

    >>> AriaratnamStrogatz(m=4)
    AriaratnamStrogatz(m=4)
    """

    m: int

    def __post_init__(self) -> None:
        set_fields(self, m=whole("m", self.m, at_least=1, at_most=1000))

    def _readout(self) -> Readout:
        if np.ndim(self.m) == 0:
            return Readout(probes=tuple(map(tuple, _cosine_power_quadrature(int(self.m)).tolist())))
        orders, index = np.unique(np.asarray(self.m, int), return_inverse=True)
        tables = [_cosine_power_quadrature(int(m)) for m in orders]
        padded = np.array([np.pad(table, ((0, len(tables[-1]) - len(table)), (0, 0))) for table in tables])
        return Readout(probes=tuple((k[index], weight[index]) for k, weight in padded.transpose(1, 2, 0)))


@dataclass(frozen=True)
class RectifiedPoisson(Pulse):
    """The pulse is ρ = (1 − r)(1 − cos θ) / (1 + 2r cos θ + r²): flat as `r` → −1, and Dirac's as `r` → 1.

    >>> RectifiedPoisson(r=0.7)
    RectifiedPoisson(r=0.7)
    """

    r: float

    def __post_init__(self) -> None:
        set_fields(self, r=real("r", self.r, above=-1, below=1))

    def _readout(self) -> Readout:
        return Readout(probes=((-self.r, -1 - self.r),))


@dataclass(frozen=True)
class AsymmetricPoisson(Pulse):
    """The pulse has Fourier coefficients c_n = a exp(i(phi + n psi)) rⁿ, peaks near θ = −psi, and may be negative.

    `r` sets how narrow it is, `a` its size beside the mean of 1, `phi` its skew and `psi` its place.

    >>> AsymmetricPoisson(r=0.7, a=1, phi=0.3, psi=3)
    AsymmetricPoisson(r=0.7, a=1.0, phi=0.3, psi=3.0)
    """

    r: float
    a: float
    phi: float
    psi: float

    def __post_init__(self) -> None:
        set_fields(self, r=real("r", self.r, above=-1, below=1), a=real("a", self.a, at_least=0))
        set_fields(self, phi=real("phi", self.phi), psi=real("psi", self.psi))

    def _readout(self) -> Readout:
        k = self.r * np.exp(1j * self.psi)
        return Readout(probes=((k, 2 * self.a * np.exp(1j * self.phi) * k),))
