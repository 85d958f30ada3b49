"""Circuits of weakly coupled bistable populations, and their firing-rate equations by SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

COUPLING = -0.5  # from the mean of all rates
SADDLE_RATE = 0.47  # of one population alone, between its low and its high state


def tables(count):
    populations = {f"p{i}": {"gamma": 1, "current": f"-5 + 15*R_p{i} + K*total"} for i in range(count)}
    total = "(" + " + ".join(f"R_{name}" for name in populations) + f")/{count}"
    return {"populations": populations, "parameters": {"K": COUPLING}, "definitions": {"total": total}}


def places(high):
    """Return a v0 and a half-width for each population, near its high state or its low one."""
    return [(-0.15, 3.2) if is_high else (-2.0, 0.25) for is_high in high]


def start_table(high):
    cauchy = [{"distribution": "cauchy", "v0": v0, "half_width": width} for v0, width in places(high)]
    return {f"p{i}": table for i, table in enumerate(cauchy)} | {"settle": True}


def final_rates(high, into=0, amplitude=0.0, duration=0.0):
    """Return the rates after the start has settled, and a step has gone into one population."""

    def field(_, state, current):
        rate, voltage = state.reshape(2, -1)
        inputs = -5 + 15 * rate + COUPLING * rate.mean() + current * (np.arange(len(rate)) == into)
        return np.concatenate([1 / np.pi + 2 * rate * voltage, voltage**2 - (np.pi * rate) ** 2 + inputs])

    voltage, width = np.transpose(places(high))
    state = np.concatenate([width / np.pi, voltage])
    for time, current in ((100, 0), (duration, amplitude), (100, 0)):
        state = solve_ivp(field, (0, time), state, "DOP853", args=(current,), rtol=1e-10, atol=1e-12).y[:, -1]
    return state[: len(high)]
