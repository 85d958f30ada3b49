"""Map the excitatory and inhibitory populations with heyoka, the fastest other way found.

The map starts on the cycle, over its phase and the fraction epsilon of `e` that is reset to Cauchy(-1, 0.1). That needs
no more than a second pair of firing-rate equations, which is the best case for a Taylor method.
"""

import heyoka as hy
import numpy as np

TAU, PERIOD = 14.0, 80.29522402
BATCH, TOLERANCE = 8, 1e-4
END, LOOKS = 1000.0, 4  # at an END of 500, one cell in 250 gets a wrong label
REST, NEAR_REST = (0.5134, -0.0487), 0.55  # of `e`; the cycle is further off at one of the looks


def integrator(batch=BATCH, tolerance=TOLERANCE):
    """Return an integrator of (πτR, V) for the neurons of `e` that are left alone, for those reset, and for `i`."""
    xa, va, xb, vb, xi, vi = hy.make_vars("xa", "va", "xb", "vb", "xi", "vi")
    to_e = 0.5 - 5 / np.pi * xi
    to_i = -6.0 + 20 / np.pi * (xa + hy.par[0] * (xb - xa)) - 0.5 / np.pi * xi
    system = []
    for x, v, gamma, current in [(xa, va, 0.05, to_e), (xb, vb, 0.05, to_e), (xi, vi, 0.5, to_i)]:
        system += [(x, (gamma + 2.0 * x * v) / TAU), (v, (v**2 - x**2 + current) / TAU)]
    return hy.taylor_adaptive_batch(system, np.zeros((6, batch)), tol=tolerance, fast_math=True)


def cycle_states(phases):
    """Return points of the cycle, with phase 0 at the trough of R of `e`."""
    solver = integrator(1, 1e-12)
    solver.state[:, 0] = [0.05, -0.5, 0.05, -0.5, 0.1, -2]
    solver.propagate_for(30_000.0)
    grid = np.linspace(0, 2 * PERIOD, 40_001)
    orbit = solver.propagate_grid((30_000.0 + grid)[:, None])[-1][:, :, 0]
    times = grid[orbit[:20_000, 0].argmin()] + phases / (2 * np.pi) * PERIOD
    return np.array([np.interp(times, grid, row) for row in orbit.T])


def stops(solver, states, epsilon):
    """Return whether each cell ends at rest. `states` is from `cycle_states`; the length is a multiple of BATCH."""
    states, farthest = states.copy(), np.zeros(epsilon.size)
    states[2], states[3] = 0.1, -1.0
    state, pars = solver.state, solver.pars
    for i in range(0, epsilon.size, BATCH):
        cells = slice(i, i + BATCH)
        state[:], pars[0] = states[:, cells], epsilon[cells]
        solver.propagate_for(END)
        for _ in range(LOOKS):
            solver.propagate_for(PERIOD / LOOKS)
            farthest[cells] = np.maximum(farthest[cells], abs(state[0] - REST[0]) + abs(state[1] - REST[1]))
    return farthest < NEAR_REST
