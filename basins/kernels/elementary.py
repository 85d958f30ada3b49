"""Compute elementary functions on all lanes at once, where the system's own take one number at a time."""

import math

from basins.kernels.flags import inline
from basins.kernels.simd import Complex, Real, copysign, from_bits, make_complex, to_bits, where

ONE_BITS = 0x3FF0000000000000
_EXPONENT_MASK = 0x7FF0000000000000
_TWO_TO_52_BITS = 0x4330000000000000
_ROUNDER = 1.5 * 2.0**52  # adding and subtracting this rounds to a whole number

# Taylor coefficients in x², highest first. Each series ends where its next term is below 1e-15 on the reduced range.
_TWICE_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(10)))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in reversed(range(11)))
_SINE = tuple((-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in reversed(range(11)))
_EXP_LESS_ONE = tuple(1 / math.factorial(k + 1) for k in reversed(range(13)))  # in x itself, and divided by it
_LN_2_HIGH, _LN_2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 zero bits, so multiples are exact
_PI_PARTS = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21  # likewise; they add up to π
_TANH_IS_ONE = 20.0  # to the last bit
_TAN_1_16, _TAN_2_16, _TAN_3_16 = (math.tan(k * math.pi / 16) for k in (1, 2, 3))


@inline
def _polynomial(coefficients: tuple[float, ...], x: Real) -> Real:
    """Evaluate a polynomial by Horner's rule. The highest coefficient comes first."""
    total = coefficients[0] * x + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inline
def log_ratio(top: Real, bottom: Real) -> Real:
    """Return ln(top / bottom) of positive numbers, with a single division."""
    # The power of two nearest the ratio, to within the error of reading a float's bits as its logarithm.
    power = (to_bits(top) - to_bits(bottom) + (ONE_BITS + (1 << 51))) & _EXPONENT_MASK
    exponent = from_bits((power >> 52) | _TWO_TO_52_BITS) - (2.0**52 + 1023)
    scaled_bottom = bottom * from_bits(power)
    s = (top - scaled_bottom) / (top + scaled_bottom)
    return exponent * math.log(2) + s * _polynomial(_TWICE_ATANH, s * s)


@inline
def _exp_parts(x: Real) -> tuple[Real, Real]:
    """Return a power of two and a small number, with exp(x) = power (1 + small)."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    exponent = rounded - _ROUNDER
    rest = (x - exponent * _LN_2_HIGH) - exponent * _LN_2_LOW
    return from_bits((to_bits(rounded) << 52) + ONE_BITS), rest * _polynomial(_EXP_LESS_ONE, rest)


@inline
def exponential(x: Real) -> Real:
    """Return exp(x), for |x| < 708."""
    power, small = _exp_parts(x)
    return power + power * small


@inline
def hyperbolic_tangent(x: Real) -> Real:
    power, small = _exp_parts(2 * at_most(abs(x), _TANH_IS_ONE))
    less_one = (power - 1) + power * small
    return copysign(less_one / (less_one + 2), x)


@inline
def angle_of(z: Complex) -> Real:
    """Return the argument of z, from a series within π/16 of 0, π/8 or π/4."""
    x, y = abs(z.real), abs(z.imag)
    steep = y > x
    short, long = where(steep, x, y), where(steep, y, x)
    last, first = short > _TAN_3_16 * long, short < _TAN_1_16 * long
    tangent = where(last, 1.0, where(first, 0.0, _TAN_2_16))
    t = (short - tangent * long) / (long + tangent * short)
    angle = where(last, math.pi / 4, where(first, 0.0, math.pi / 8)) + t * _polynomial(_ATAN, t * t)
    angle = where(steep, math.pi / 2 - angle, angle)
    return copysign(where(z.real < 0, math.pi - angle, angle), z.imag)


@inline
def rounded(x: Real) -> Real:
    return (x + _ROUNDER) - _ROUNDER


@inline
def sine(x: Real, quarter_turns: float) -> Real:
    """Return the sine of x, up to a million, after adding so many quarter turns. Its zeros keep their precision."""
    half_turns = rounded(x * (1 / math.pi) + 0.5 * quarter_turns)
    multiple = half_turns - 0.5 * quarter_turns
    turns = (((x - multiple * _PI_PARTS[0]) - multiple * _PI_PARTS[1]) - multiple * _PI_PARTS[2]) * (1 / math.tau)
    value = turns * _polynomial(_SINE, turns * turns)
    return where(abs(half_turns - 2 * rounded(0.5 * half_turns)) > 0.5, -value, value)


@inline
def sine_of_turns(turns: Real) -> Real:
    """Return sin(2π turns)."""
    x = turns - rounded(turns)
    x = where(abs(x) > 0.25, copysign(0.5, x) - x, x)
    return x * _polynomial(_SINE, x * x)


@inline
def norm(z: Complex) -> Real:
    """Return |z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def conjugate(z: Complex) -> Complex:
    return make_complex(z.real, -z.imag)


@inline
def times_i(z: Complex) -> Complex:
    return make_complex(-z.imag, z.real)


@inline
def at_least(x: Real, floor: Real) -> Real:
    """Return max(x, floor), and keep a NaN in x."""
    return where(x < floor, floor, x)


@inline
def at_most(x: Real, ceiling: Real) -> Real:
    """Return min(x, ceiling), and keep a NaN in x."""
    return where(x > ceiling, ceiling, x)
