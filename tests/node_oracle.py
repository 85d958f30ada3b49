"""An independent method for networks of bistable nodes: SciPy on the manifold, with a NumPy product."""

import numpy as np
from scipy.integrate import solve_ivp

LOW = 0.15 + 2.5j  # W = πR − iV of Cauchy(−2.5, 0.15)


def random_weights(count, seed):
    """Log-normal weights, as a connectome has, with no node's input from itself and a mean input of 3."""
    weights = np.random.default_rng(seed).lognormal(0, 1.5, (count, count)) * (1 - np.eye(count))
    return 3 * weights / weights.sum(axis=1).mean()


def mean_rates(weights, site, amplitude, until, tolerance=1e-9):
    """Each node's rate, averaged over the last tenth of a run, with the current -9 + 20 R + weights @ R.

    From LOW it waits for 10, and then a step goes into one site for 20.
    """
    count = len(weights)
    coupling, state = (20 * np.eye(count) + weights) / np.pi, np.full(count, LOW)

    def slope(_, w, drive):
        return 1j * (w * w - drive - coupling @ w.real) + 1

    for times, drive in [([0, 10], -9), ([10, 30], amplitude * np.eye(count)[site] - 9), ([30, until], -9)]:
        last = np.linspace(0.9 * times[1], times[1], 200)
        run = solve_ivp(slope, times, state, "DOP853", last, args=(drive,), rtol=tolerance, atol=tolerance)
        state = run.y[:, -1]
    return run.y.real.mean(axis=1) / np.pi
