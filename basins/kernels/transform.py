"""Evaluate F(σ) = −⟨z / (1 + σz)⟩, which carries a cohort's initial voltages, as a sum of three kinds of term."""

import math

from basins.kernels.elementary import angle_of, conjugate, log_ratio, norm, times_i
from basins.kernels.flags import inline
from basins.kernels.layout import POLE, SEGMENT, System
from basins.kernels.simd import Complex, Real, flags_of, get, get_complex, lanes_of, make_complex, where

_SERIES = tuple((-1) ** k / (2 * k + 3) for k in reversed(range(8)))
_SERIES_RADIUS = 0.1


@inline
def _series(x: Complex) -> Complex:
    """Return Σ (−x)ᵏ / (2k + 3), by Knuth's recurrence for real coefficients, at half the cost of Horner's rule."""
    twice_real, squared = 2 * x.real, norm(x)
    a, b = lanes_of(_SERIES[0]), lanes_of(_SERIES[1])
    for k in range(2, len(_SERIES)):
        a, b = b + twice_real * a, _SERIES[k] - squared * a
    return a * x + b


@inline
def _segment(sigma: Complex, v0: Real, d: Real) -> Complex:
    """Return F of the uniform distribution of centre v0 and half-width d.

    With u = σ − 1, w = (1 + i v0)/2, A = 1 + uw and ζ = ud / 2A:

        |ζ| < 0.1:   F = −(w + d ζ h / 2A) / A,   h = Σ (−ζ²)ᵏ / (2k + 3)
        otherwise:   F = (iL / ud − 1) / u,       L = Log(−i (2A − iud) / (2A + iud)) + iπ/2

    The factor −i turns the branch cut away from the closed unit disc; the logarithm must not be split in two.
    """
    u, w = sigma - 1, make_complex(0.5, 0.5 * v0)
    a, half_ud = 1 + u * w, 0.5 * d * u
    near = norm(half_ud) < _SERIES_RADIUS**2 * norm(a)
    reciprocal = 1 / where(near, a, u)
    top, bottom = a - times_i(half_ud), a + times_i(half_ud)
    angle = angle_of(-times_i(top * conjugate(bottom))) + math.pi / 2
    bracket = make_complex(-angle, 0.5 * log_ratio(norm(top), norm(bottom))) * reciprocal / d - 1
    if flags_of(near):
        zeta = half_ud * reciprocal
        bracket = where(near, -(w + 0.5 * d * zeta * _series(zeta * zeta) * reciprocal), bracket)
    return bracket * reciprocal


@inline
def transform(system: System, cohort: int, sigma: Complex) -> Complex:
    """Return the cohort's F(σ)."""
    total = power = make_complex(0.0, 0.0)
    for t in range(system.cohort_index[cohort].first_term, system.cohort_index[cohort].end_term):
        term, index = system.terms[t], system.term_index[t]
        if index.kind == POLE:
            total += get_complex(term.weight) / (1 + get_complex(term.pole) * sigma)
        elif index.kind == SEGMENT:
            total += get(term.weight) * _segment(sigma, get(term.centre), get(term.width))
        else:  # the monomials of a polynomial come in rising order, with none left out
            power = power * sigma if index.degree else make_complex(1.0, 0.0)
            total += get_complex(term.weight) * power
    return total
