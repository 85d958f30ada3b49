"""Integrate delay equations by the method of steps with SciPy, sharing no code with the product."""

import bisect

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from basins import Circuit, Population

# Values of the circuit below, by the characteristic equation and by a Möbius flow of the neurons with its past.
RATE, THRESHOLD, PERIOD = 0.4694024978, 0.7097079086, 2.726645059
HOPF_POINTS = [-2.02615648, 0.71449311, 2.14535305, 3.34252901]
RUN = {
    "times": [1.25, 3.125, 5.625, 8.75, 13.125, 19.375],
    "R": [0.3752518132, 0.9800041536, 0.6456891179, 0.6636851536, 0.4855929165, 0.3868806111],
    "V": [-3.36791829, 2.552669518, 0.4296079451, -1.195031604, 0.8350517758, -0.6477712361],
}


def delayed_circuit(**changes):
    parameters = {"eta": 1, "J": 2.5, "D": 2.5} | changes
    return Circuit({"e": Population(gamma=0.1, current="eta + J*delayed(R, D)")}, parameters=parameters)


def steady_state(eta=1.0, coupling=2.5, gamma=0.1):
    """Return the rate and the voltage of that circuit's fixed point."""
    rate = brentq(lambda r: (gamma / (2 * np.pi * r)) ** 2 + eta + coupling * r - (np.pi * r) ** 2, 1e-3, 9, xtol=1e-15)
    return rate, -gamma / (2 * np.pi * rate)


def by_steps(slope, start, shortest_delay, end, past=None, tolerance=1e-11):
    """Return the solution of y' = slope(t, y, solution) as a function of time. Its `past` is else its start."""
    begins, parts, state = [], [], np.array(start, float)

    def solution(time):
        if time <= 0 or not parts:
            return np.array(start, float) if past is None else past(time)
        return parts[bisect.bisect_left(begins, time) - 1](time)

    for begin in np.arange(0, end, shortest_delay):
        span, options = (begin, begin + shortest_delay), {"rtol": tolerance, "atol": tolerance, "dense_output": True}
        part = solve_ivp(slope, span, state, "DOP853", args=(solution,), **options)
        begins.append(begin)
        parts.append(part.sol)
        state = part.y[:, -1]
    return solution


def firing_rate_slopes(rate, voltage, gamma, current):
    return gamma / np.pi + 2 * rate * voltage, voltage**2 + current - (np.pi * rate) ** 2
