"""Random circuits with heterogeneity, and independent runs of them: RK4 at each node of a quadrature over the inputs.

The starts and resets are Cauchy distributions, so each node is two cohorts with a W of their own.
"""

from typing import NamedTuple

import numba
import numpy as np

from tests.heterogeneity_oracle import quadrature
from tests.survey.cases import Case
from tests.survey.delayed import distinct, end_of_run, random_cell, saved_cells
from tests.survey.families import UNITS, log_uniform

SHAPES = (("gaussian", None), ("q_gaussian", 2), ("uniform", None), ("rational", 2), ("q_gaussian", 5))
TRIALS = ((0.01, -1e-4), (0.0125, 1e-4))  # the step, and the change of ε
CELLS, LONGEST_WINDOW = 6, 400  # which is too short to call an end a torus or chaos
MERGED = 1e-9  # the distance in W within which two cohorts become one


class HeterogeneousWiring(NamedTuple):
    """The current is eta + J u + g V, and the conductance g. u is the rate, filtered if there is a lag."""

    shape: str
    order: int | None
    half_width: float
    gamma: float
    eta: float
    J: float
    g: float
    lag: float
    unit: float

    @property
    def taus(self):
        return {"a": 1.0}


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _advance(means, synapse, weights, inputs, count, dt, coupling, g, lag):
    """Take steps, and return the rate after each. Within one, W = p/q obeys a linear equation, which has no spikes."""
    rates, size = np.empty((count, 1)), len(means)
    p, q, p_sum, q_sum = np.empty((4, size), np.complex128)
    for step in range(count):
        p[:], q[:], p_sum[:], q_sum[:] = means, 1, means, 1
        first = filtered = synapse[0]
        for reach, weight in ((0.5, 1 / 6), (0.5, 1 / 3), (1.0, 1 / 3), (0.0, 1 / 6)):
            mean = 0j
            for i in range(size):
                mean += weights[i] * p[i] * q[i].conjugate() * (1 / (q[i].real ** 2 + q[i].imag ** 2))
            rate = mean.real / np.pi
            if reach == 0.5 and weight == 1 / 6:
                rates[step, 0] = rate
            current = coupling * (filtered if lag else rate) - g * mean.imag
            for i in range(size):
                of_p, of_q = -1j * (inputs[i] + current) * q[i] - g * p[i], -1j * p[i]
                p[i], q[i] = means[i] + reach * dt * of_p, 1 + reach * dt * of_q
                p_sum[i] += weight * dt * of_p
                q_sum[i] += weight * dt * of_q
            of_filter = (rate - filtered) / lag if lag else 0.0
            filtered = first + reach * dt * of_filter
            synapse[0] += weight * dt * of_filter
        for i in range(size):
            means[i] = p_sum[i] * q_sum[i].conjugate() * (1 / (q_sum[i].real ** 2 + q_sum[i].imag ** 2))
    return rates


class _Run:
    def __init__(self, wiring, point, reset, dt):
        _, _, v0, half_width, epsilon = reset
        nodes, weights = quadrature(wiring.shape, wiring.order)
        self.wiring, self.dt, self.synapse = wiring, dt, np.array([point[1] / np.pi])
        self.means = np.outer([point[1] - 1j * point[0], half_width - 1j * v0], np.ones(len(nodes)))
        self.weights = np.outer([1 - epsilon, epsilon], weights)
        self.inputs = wiring.eta + wiring.half_width * nodes + 1j * wiring.gamma

    def window(self, duration):
        if np.abs(self.means - self.means[0]).max() < MERGED:
            self.means, self.weights = self.means[:1], self.weights.sum(axis=0, keepdims=True)
        state = self.means.ravel(), self.synapse, self.weights.ravel(), np.tile(self.inputs, len(self.means))
        return _advance(*state, round(duration / self.dt), self.dt, self.wiring.J, self.wiring.g, self.wiring.lag)


def _wiring(random, seed):
    """Bistability, with a synapse or with gap junctions that may set the high state oscillating; or inhibition."""
    half_width, gamma = random.uniform(0.6, 1.2), random.uniform(0.15, 0.3)
    bistable = gamma, random.uniform(-5, -3), random.uniform(14, 16)
    numbers = (
        (*bistable, 0.0, 0.0),
        (*bistable, random.uniform(0.1, 0.6), 0.0),
        (*bistable, 0.0, log_uniform(random, 0.05, 0.5)),
        (gamma, random.uniform(3, 5), -random.uniform(10, 20), 0.0, random.uniform(0.3, 1)),
    )[seed % 4]
    return HeterogeneousWiring(*SHAPES[seed % len(SHAPES)], half_width, *numbers, float(random.choice(UNITS)))


def _case(seed):
    random = np.random.default_rng([seed, 27])
    wiring, cells = _wiring(random, seed), []
    for point, reset in (random_cell(random, wiring) for _ in range(CELLS)):
        runs = (_Run(wiring, point, (*reset[:4], reset[4] + shift), dt) for dt, shift in TRIALS)
        cells.append((point, reset, [end_of_run(run, LONGEST_WINDOW) for run in runs]))
    return wiring, cells


def heterogeneous_case(seed, folder):
    wiring, cells = saved_cells(folder / f"heterogeneous_{seed}.json", lambda: _case(seed))
    return Case(HeterogeneousWiring(*wiring), None, distinct([cell.end for cell in cells]), cells)
