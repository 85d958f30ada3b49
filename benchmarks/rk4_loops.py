"""Provide two RK4 baselines for the uniform reset from the low state: a scalar loop, and a loop over SIMD lanes."""

import cmath
import math

import numba as nb
import numpy as np
from numba.extending import intrinsic

GAMMA, I0, KAPPA, G = 0.25, -1.0, 7.5 / np.pi, 0.0
LOW = np.pi * 0.04915659 + 0.80942831j
Q = (1 - LOW) / (1 + LOW)
LANES = 32
FAST = {"contract", "arcp", "nsz"}  # "nnan" would hide a failed cell, "reassoc" would break log below
inline = nb.njit(inline="always", error_model="numpy", fastmath=FAST)
kernel = nb.njit(error_model="numpy", fastmath=FAST, nogil=True)  # error_model drops the division branches


def _bitcast(source, target):
    @intrinsic
    def cast(typingctx, x):
        return target(source), lambda context, builder, _, args: builder.bitcast(
            args[0], context.get_value_type(target)
        )

    return cast


to_bits, from_bits = _bitcast(nb.float64, nb.int64), _bitcast(nb.int64, nb.float64)
LOG_SERIES = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
ATAN_SERIES = tuple((-1) ** k / (2 * k + 1) for k in range(10, -1, -1))
H_SERIES = tuple((-1) ** k / (2 * k + 3) for k in range(5, -1, -1))


@inline
def horner(coefficients, x):
    total = 0 * x
    for c in coefficients:
        total = total * x + c
    return total


@inline
def log(x):
    """Return the logarithm without calling math.log, since one library call keeps a loop scalar."""
    shifted = to_bits(x) + 0x00095F619980C433
    exponent = from_bits((shifted >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    mantissa = from_bits((shifted & 0x000FFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD)
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * math.log(2) + s * horner(LOG_SERIES, s * s)


@inline
def atan2(y, x):
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    far, near = small > 0.6681786379192989 * large, small < 0.198912367379658 * large
    pivot = 1.0 if far else 0.0 if near else math.sqrt(2) - 1
    angle = math.pi / 4 if far else 0.0 if near else math.pi / 8
    t = (small - pivot * large) / (large + pivot * small)
    angle += t * horner(ATAN_SERIES, t * t)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def norm(z):
    return z.real * z.real + z.imag * z.imag


@inline
def inverse(z):
    """Return 1/z without Numba's complex division, which branches."""
    scale = 1 / norm(z)
    return complex(z.real * scale, -z.imag * scale)


@inline
def times_i(z):
    return complex(-z.imag, z.real)


@inline
def scaled(a, z):
    return complex(a * z.real, a * z.imag)


@inline
def uniform_f(sigma, v0, width):
    u, w = sigma - 1, complex(0.5, v0 / 2)
    a = inverse(1 + u * w)
    z = scaled(width / 2, u * a)
    top, bottom = 1 - times_i(z), 1 + times_i(z)
    turned = -times_i(top * bottom.conjugate())
    logarithm = complex(log(norm(top) / norm(bottom)) / 2, atan2(turned.imag, turned.real) + math.pi / 2)
    b = inverse(z)
    closed, series = (1 - scaled(0.5, times_i(logarithm) * b)) * b * b, horner(H_SERIES, z * z)
    h = series if norm(z) < 0.0025 else closed  # both are computed, one is selected
    return -a * (w + scaled(width / 2, z * h * a))


@kernel
def lane_field(y, v0, epsilon, out):
    """Write each lane's derivative to `out`. A constant stride lets the compiler prove that rows do not overlap."""
    for j in range(LANES):
        phi, lam = complex(y[j], y[LANES + j]), complex(y[2 * LANES + j], y[3 * LANES + j])
        sigma = complex(y[4 * LANES + j], y[5 * LANES + j])
        f = scaled(epsilon[j] - 1, Q * inverse(1 + Q * sigma)) + scaled(epsilon[j], uniform_f(sigma, v0[j], 1.0))
        w = phi + lam * f
        d_phi = times_i(phi * phi) - scaled(G, phi) + complex(GAMMA, G * w.imag - I0 - KAPPA * w.real)
        d_lam = complex(-2 * phi.imag - G, 2 * phi.real) * lam
        out[j], out[LANES + j] = d_phi.real, d_phi.imag
        out[2 * LANES + j], out[3 * LANES + j] = d_lam.real, d_lam.imag
        out[4 * LANES + j], out[5 * LANES + j] = -lam.imag, lam.real


@kernel
def lane_rk4(v0, epsilon, dt, steps):
    y = np.repeat(np.array([1.0, 0, 2, 0, 1, 0]), LANES)
    stage, derivative, total = y.copy(), y.copy(), y.copy()
    for _ in range(steps):
        for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0)):
            lane_field(stage, v0, epsilon, derivative)
            for i in range(6 * LANES):
                total[i] += weight * dt * derivative[i]
                stage[i] = y[i] + reach * dt * derivative[i]
        lane_field(stage, v0, epsilon, derivative)
        for i in range(6 * LANES):
            total[i] += dt / 6 * derivative[i]
            y[i] = stage[i] = total[i]
    return y[:LANES] + 1j * y[LANES : 2 * LANES]


@kernel
def scalar_field(phi, lam, sigma, v0, epsilon):
    u, w = sigma - 1, (1 + 1j * v0) / 2
    a = 1 + u * w
    z = u / (2 * a)
    if abs(z) < 0.05:
        h = horner(H_SERIES, z * z)
    else:
        h = (1 - 0.5j * (cmath.log(-1j * (1 - 1j * z) / (1 + 1j * z)) + 0.5j * math.pi) / z) / (z * z)
    mean = phi + lam * ((epsilon - 1) * Q / (1 + Q * sigma) - epsilon * (w + z * h / (2 * a)) / a)
    current = I0 - G * mean.imag + KAPPA * mean.real
    return 1j * phi * phi - G * phi - 1j * current + GAMMA, (2j * phi - G) * lam, 1j * lam


@kernel
def scalar_rk4(v0, epsilon, dt, steps):
    """Integrate one cell after the other, in the loop that one would write first."""
    out = np.empty(v0.size, np.complex128)
    for j in range(v0.size):
        p, m, s, v, e = 1 + 0j, 2 + 0j, 1 + 0j, v0[j], epsilon[j]
        for _ in range(steps):
            p1, m1, s1 = scalar_field(p, m, s, v, e)
            p2, m2, s2 = scalar_field(p + dt / 2 * p1, m + dt / 2 * m1, s + dt / 2 * s1, v, e)
            p3, m3, s3 = scalar_field(p + dt / 2 * p2, m + dt / 2 * m2, s + dt / 2 * s2, v, e)
            p4, m4, s4 = scalar_field(p + dt * p3, m + dt * m3, s + dt * s3, v, e)
            p += dt / 6 * (p1 + 2 * (p2 + p3) + p4)
            m += dt / 6 * (m1 + 2 * (m2 + m3) + m4)
            s += dt / 6 * (s1 + 2 * (s2 + s3) + s4)
        out[j] = p
    return out
