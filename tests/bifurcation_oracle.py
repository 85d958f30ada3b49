"""Bifurcations of one population, from the firing-rate equations by SciPy. They share no code with the package."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from tests.oracles import PAPER, TIGHT, dirac_fixed_points


def synaptic_hopf_points(gamma, i0, kappa):
    """The values of tau_s at which the only fixed point of Dirac pulses, with g = 0, has a Hopf bifurcation.

    With x = πR, its characteristic polynomial is (s² + ps + q)(tau_s s + 1) − 2κx, where p = 2Γ/x and
    q = (Γ/x)² + 4x². The Routh-Hurwitz condition (p tau_s + 1)(q tau_s + p) = tau_s (q − 2κx) is a quadratic in tau_s.
    """
    (x,) = dirac_fixed_points(gamma=gamma, i0=i0, kappa=kappa).imag
    p, q = 2 * gamma / x, (gamma / x) ** 2 + 4 * x * x
    return np.sort(np.roots([p * q, p * p + 2 * kappa * x, p]))


def _separation(i0, g):
    """How far apart the saddle's unstable and stable manifolds pass above the focus."""
    gamma, kappa = PAPER["gamma"], PAPER["kappa"]
    _, saddle, focus = dirac_fixed_points(i0=i0, g=g)

    def derivative(_, state):
        v, x = state
        return [v * v - x * x + i0 + kappa * x, gamma + 2 * x * v - g * x]

    def above_focus(_, state):
        return state[0] - focus.real if state[1] > focus.imag else np.nan

    above_focus.terminal = True
    v, x = saddle.real, saddle.imag
    rates, vectors = np.linalg.eig([[2 * v, kappa - 2 * x], [2 * x, 2 * v - g]])
    heights = []
    for rate, vector in zip(rates.real, vectors.real.T, strict=True):  # a saddle's are real, whatever their type
        start = [v, x] + 1e-7 * vector * np.sign(vector[1])
        run = solve_ivp(derivative, (0, 500 * np.sign(rate)), start, events=above_focus, max_step=0.2, **TIGHT)
        heights.append(np.sign(rate) * run.y_events[0][0, 1])
    return sum(heights)


def homoclinic_point(g, bracket):
    """The i0 within the bracket at which those two manifolds meet, for Dirac pulses."""
    return brentq(_separation, *bracket, args=(g,), xtol=1e-9)


def forced_doubling(frequency, guess):
    """The amplitude at which the cycle of a forced inhibitory population has the multiplier −1, by shooting.

    The guess holds (V, πR, s) at the drive's phase 0, and the amplitude.
    """
    step = 1e-5

    def derivative(time, states, amplitude):
        v, x, s = np.reshape(states, (3, -1))
        current = 4 - 21 * s + amplitude * np.sin(frequency * time)
        return np.concatenate([v * v - x * x + current, 0.3 + 2 * x * v, (x / np.pi - s) / 0.5])

    def residual(unknowns):
        starts = np.c_[unknowns[:3]] + step * np.c_[np.zeros(3), np.eye(3), -np.eye(3)]
        run = solve_ivp(derivative, (0, 2 * np.pi / frequency), starts.ravel(), args=(unknowns[3],), **TIGHT)
        ends = run.y[:, -1].reshape(3, -1)
        return [*(ends[:, 0] - unknowns[:3]), np.linalg.det((ends[:, 1:4] - ends[:, 4:]) / (2 * step) + np.eye(3))]

    return fsolve(residual, guess, xtol=1e-8, epsfcn=1e-10)[3]
