"""Run the fastest peer found, heyoka's SIMD Taylor integrator, set to place boundaries within 5e-5 in epsilon."""

import heyoka as hy
import numpy as np

from benchmarks.rk4_loops import GAMMA, I0, KAPPA, Q

BATCH, TOLERANCE, END = 8, 1e-3, 20.0


def mul(a, b):
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def inv(a):
    norm = a[0] ** 2 + a[1] ** 2
    return a[0] / norm, -a[1] / norm


def integrator():
    pr, pi, lr, li, sr, si = hy.make_vars("pr", "pi", "lr", "li", "sr", "si")
    v0, epsilon, u = hy.par[0], hy.par[1], (sr - 1.0, si)
    below, above = mul(u, (0.5, (v0 - 1.0) / 2.0)), mul(u, (0.5, (v0 + 1.0) / 2.0))
    ratio = mul((1.0 + below[0], below[1]), inv((1.0 + above[0], above[1])))
    i_log = -hy.atan2(-ratio[0], ratio[1]) - np.pi / 2, hy.log(ratio[0] ** 2 + ratio[1] ** 2) / 2.0
    b = inv(u)
    first = mul(i_log, b)
    reset = mul((first[0] - 1.0, first[1]), b)
    rest = inv((sr + (1 / Q).real, si + (1 / Q).imag))
    f = [epsilon * a - (1.0 - epsilon) * c for a, c in zip(reset, rest, strict=True)]
    rate = pr + lr * f[0] - li * f[1]
    system = [
        (pr, GAMMA - 2.0 * pr * pi),
        (pi, pr**2 - pi**2 - I0 - KAPPA * rate),
        (lr, -2.0 * (pi * lr + pr * li)),
        (li, 2.0 * (pr * lr - pi * li)),
        (sr, -li),
        (si, lr),
    ]
    return hy.taylor_adaptive_batch(system, np.zeros((6, BATCH)), tol=TOLERANCE, fast_math=True)


def head_start(v0, epsilon, dt=0.01, steps=3):
    """Step off the removable singularity at sigma = 1 by RK4 on the series, as a Taylor method cannot start there."""

    def field(y):
        phi, lam, sigma = y
        a = 1 / (1 + (sigma - 1) * (1 + 1j * v0) / 2)
        z = (sigma - 1) * a / 2
        f = -epsilon * a * ((1 + 1j * v0) / 2 + z * a * (1 / 3 - z * z / 5) / 2) - (1 - epsilon) / (sigma + 1 / Q)
        return np.array([1j * (phi * phi - I0 - KAPPA * (phi + lam * f).real) + GAMMA, 2j * phi * lam, 1j * lam])

    y = np.array([1, 2, 1], complex)[:, None] * np.ones(v0.size)
    for _ in range(steps):
        k1 = field(y)
        k2 = field(y + dt / 2 * k1)
        k3 = field(y + dt / 2 * k2)
        y = y + dt / 6 * (k1 + 2 * (k2 + k3) + field(y + dt * k3))
    return np.stack([y.real, y.imag], axis=1).reshape(6, -1)


def final_rates(solver, v0, epsilon):
    """Return each cell's final R. The arrays are flat, and their length is a multiple of BATCH."""
    states, parameters, rate = head_start(v0, epsilon), np.stack([v0, epsilon]), np.empty(v0.size)
    state, pars = solver.state, solver.pars
    for i in range(0, v0.size, BATCH):
        state[:], pars[:] = states[:, i : i + BATCH], parameters[:, i : i + BATCH]
        solver.propagate_for(END)
        rate[i : i + BATCH] = state[0]
    return rate / np.pi
