"""Independent methods. They share no code with the package, and none uses the reduced equations."""

from itertools import pairwise
from math import comb

import numpy as np
from scipy.integrate import solve_ivp

PAPER = {"gamma": 0.25, "i0": -1.0, "kappa": 7.5 / np.pi, "g": 0.0, "tau_s": 0.0}
TIGHT = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
THETA = 2 * np.pi * (np.arange(4096) + 0.5) / 4096 - np.pi


def cosine_power(m):
    return lambda theta: 2**m / comb(2 * m, m) * (1 - np.cos(theta)) ** m


def rectified_poisson(r):
    return lambda theta: (1 - r) * (1 - np.cos(theta)) / (1 + 2 * r * np.cos(theta) + r * r)


def asymmetric(r, a, phi, psi):
    return lambda theta: 1 + 2 * sum(a * r**n * np.cos(phi + n * (psi + theta)) for n in range(1, 200))


def fourier_coefficients(function, count):
    """The mean of function(θ) exp(inθ), from n = 1."""
    return np.exp(1j * np.outer(np.arange(1, count + 1), THETA)) @ function(THETA) / len(THETA)


def hierarchy(moments, times, profile=None, synapse=None, **parameters):
    """R, V and the Z_n by time, from the Fourier hierarchy cut off after the given moments."""
    gamma, i0, kappa, g, tau_s = (PAPER | parameters).values()
    n = np.arange(1, len(moments) + 1)
    weights = (-1.0) ** n if profile is None else fourier_coefficients(profile, len(n)).conj()

    def observe(z):
        return 1 + 2 * (-1.0) ** n @ z, 1 + 2 * (weights @ z).real

    def slope(_, y):
        z, (w, pulse) = y[:-1], observe(y[:-1])
        current = i0 - g * w.imag + kappa * (y[-1].real if tau_s else pulse) + 1j * gamma
        higher, lower = np.append(z[1:], 0), np.append(1, z[:-1])
        dz = 0.5j * (current - 1) * (higher + lower) + 1j * (current + 1) * z - g / 2 * (higher - lower)
        return np.append(n * dz, (pulse - y[-1]) / tau_s if tau_s else 0)

    start = np.append(moments, observe(moments)[1] if synapse is None else synapse).astype(complex)
    z = solve_ivp(slope, (0, times[-1]), start, t_eval=times, **TIGHT).y[:-1]
    return observe(z)[0].real / np.pi, -observe(z)[0].imag, z.T


def cauchy(centre, width):
    """The mean of (av + b) / (cv + d), which is analytic above the real axis."""
    return lambda a, b, c, d: (a * (centre + 1j * width) + b) / (c * (centre + 1j * width) + d)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def uniform(centre, width):
    """The same mean: by quadrature while the pole is far from the segment, and else in closed form."""

    def mean(a, b, c, d):
        middle, far = c * centre + d, np.abs(c * width) < 0.2 * np.abs(c * centre + d)
        nodes = centre + width * _NODES.reshape(-1, *[1] * np.ndim(a))
        quadrature = _WEIGHTS @ ((a * nodes + b) / (c * nodes + d)) / 2
        c = np.where(far, 1, c)
        logarithm = np.log(np.where(far, 1, (middle + c * width) / np.where(far, 1, middle - c * width)))
        return np.where(far, quadrature, a / c + (b - a * d / c) * logarithm / (2 * width * c))

    return mean


def mixture(*pairs):
    return lambda *matrix: sum(weight * mean(*matrix) for weight, mean in pairs)


def mobius(
    start, times, resets=(), *, cells=1, synapse=0.0, r=None, current=None, edges=(), tolerance=1e-12, **parameters
):
    """V + iπR by (time, cell), from the Möbius flow of v' = v² − gv + I + iΓ.

    `resets` are (time, epsilon, mean). `r` is that of a rectified Poisson pulse, whose profile is the real part of
    (1 − r) v / ((1 − r) v + i (1 + r)) times 2 / (1 − r). Any number may have one value for each cell.
    """
    gamma, i0, kappa, g, tau_s = (PAPER | parameters).values()
    groups, identity = [(1.0, start)], np.outer([1, 0, 0, 1], np.ones(cells))

    def average(matrices, p, q, s, t):
        """The mean of (pv + q) / (sv + t)."""
        pairs = zip(groups, matrices, strict=True)
        return sum(
            w * mean(p * a + q * c, p * b + q * d, s * a + t * c, s * b + t * d) for (w, mean), (a, b, c, d) in pairs
        )

    def slope(time, y, middle):
        matrices, stored = y[cells:].reshape(-1, 4, cells), y[:cells].real
        mean = average(matrices, 1, 0, 0, 1)
        pulse = mean.imag if r is None else average(matrices, 2, 0, 1 - r, 1j * (1 + r)).real
        total = i0 + g * mean.real + kappa * (stored if tau_s else pulse) + 1j * gamma
        total = total + (current(time, middle) if current else 0)
        a, b, c, d = matrices.transpose(1, 0, 2)
        change = np.stack([total * c - g * a, total * d - g * b, -a, -b], 1)
        growth = (change * matrices.conj()).sum(1, keepdims=True) / (np.abs(matrices) ** 2).sum(1, keepdims=True)
        return np.append((pulse - stored) / tau_s if tau_s else 0 * stored, change - growth * matrices)

    state, found = np.append(synapse * np.ones(cells), identity).astype(complex), []
    for begin, end in pairwise(np.unique([0, *(reset[0] for reset in resets), *edges, times[-1] + 1e-9])):
        for time, epsilon, mean in resets:
            if time == begin:
                groups = [*((weight * (1 - epsilon), old) for weight, old in groups), (epsilon, mean)]
                state = np.append(state, identity)
        within = [t for t in times if begin <= t < end]
        options = {"method": "DOP853", "rtol": tolerance, "atol": tolerance, "args": [(begin + end) / 2]}
        *states, state = solve_ivp(slope, (begin, end), state, t_eval=[*within, end], **options).y.T
        found += [average(y[cells:].reshape(-1, 4, cells), 1, 0, 0, 1) for y in states]
    return np.array(found)


def dirac_fixed_points(**parameters):
    """V + iπR of each fixed point, in rising R, from the roots of the quartic."""
    gamma, i0, kappa, g, _ = (PAPER | parameters).values()
    roots = np.roots([1, -kappa, -i0 - g * g / 4, g * gamma / 2, -gamma * gamma / 4])
    x = np.sort(roots.real[(np.abs(roots.imag) < 1e-12) & (roots.real > 0)])
    return g / 2 - gamma / (2 * x) + 1j * x


def identical_neurons(voltages, times, profile, **parameters):
    """Z_1 by time of noiseless neurons, each integrated by itself. Dirac pulses, for no `profile`, are events."""
    _, i0, kappa, _, tau_s = (PAPER | parameters).values()
    state, time, found = np.append(2 * np.arctan(voltages), 0.0), 0.0, []

    def slope(_, y):
        pulse = profile(y[:-1]).mean() if profile else 0.0
        speed = 1 - np.cos(y[:-1]) + (1 + np.cos(y[:-1])) * (i0 + kappa * (y[-1] if tau_s else pulse))
        return np.append(speed, (pulse - y[-1]) / tau_s if tau_s else 0)

    def spike(_, y):
        return y[:-1].max() - np.pi

    spike.terminal, spike.direction = True, 1
    while len(found) < len(times):
        piece = solve_ivp(slope, (time, times[-1]), state, t_eval=times[len(found) :], events=spike, **TIGHT)
        found += [np.exp(1j * y[:-1]).mean() for y in np.transpose(piece.y)]
        if piece.status == 1:
            time, state = piece.t_events[0][0], piece.y_events[0][0]
            firing, area = state[:-1].argmax(), 0 if profile else np.pi / len(voltages)
            if tau_s:
                state[-1] += area / tau_s
            else:
                state[:-1] = 2 * np.arctan(np.tan(state[:-1] / 2) + kappa * area)
            state[firing] = -np.pi + 1e-15
    return np.array(found)
