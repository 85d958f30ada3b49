"""Time the map of the preset `delay` against JiTCDDE, which integrates each cell for as long as the labels need."""

import warnings
from importlib.util import find_spec

import numpy as np
from scipy.optimize import brentq

from basins.attractors.global_search.cache import kept
from benchmarks.setting import check, run, sample
from benchmarks.timing import one_core, race, spread
from sweeps.spec.loading import preset_tables

ETA, J, DELAY, GAMMA, HALF_WIDTH = 1.0, 2.5, 2.5, 0.1, 0.2
TOLERANCE = 1e-5  # that of the package's own runs
END = 300.0  # after which all but the cells at the boundary have shown their labels
LEAST_SWING = 1.0  # of πR within the last delay. That of the cycle is 16


def delay_map(side):
    spec = preset_tables("delay")
    axes = {name: spec["reset"][name] | {"num": side} for name in ("v0", "epsilon")}
    return spec | {"reset": spec["reset"] | axes}


class Peer:
    """Two Cauchy cohorts, each with its πR and V, are compiled once."""

    def __init__(self):
        import symengine
        from jitcdde import jitcdde, t, y

        self.width = brentq(lambda x: (GAMMA / (2 * x)) ** 2 + ETA + J * x / np.pi - x**2, 0.1, 9)
        epsilon = symengine.Symbol("epsilon")
        current = ETA + J / np.pi * ((1 - epsilon) * y(0, t - DELAY) + epsilon * y(2, t - DELAY))
        slopes = [f for c in (0, 2) for f in (GAMMA + 2 * y(c) * y(c + 1), y(c + 1) ** 2 - y(c) ** 2 + current)]
        self.equations = jitcdde(slopes, control_pars=[epsilon], delays=[DELAY], max_delay=DELAY, verbose=False)
        self.equations.compile_C(simplify=False)

    def switches(self, v0, epsilon):
        equations, at_rest = self.equations, np.array([self.width, -GAMMA / (2 * self.width)] * 2)
        equations.purge_past()
        equations.constant_past(at_rest, time=0.0)
        equations.set_parameters(epsilon)
        equations.set_integration_parameters(rtol=TOLERANCE, atol=TOLERANCE)
        equations.jump(np.append([0, 0], [HALF_WIDTH, v0] - at_rest[:2]), 0.0, width=1e-5, forward=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of times that lie within the last step
            widths = [equations.integrate(time)[0] for time in np.linspace(END - DELAY, END, 20)]
        return np.ptp(widths) > LEAST_SWING


def delays(setting):
    """Time the delay's map on one core, with its search, against JiTCDDE in a random sample of its cells."""
    side, sampled = setting.side(128, 3), setting.side(200, 2)
    run(delay_map(2))

    def ours():
        kept.clear()
        return run(delay_map(side))

    v0, epsilon, switched = sample(result := ours(), sampled)
    yield "cells without a label", f"{np.count_nonzero(result.attractor <= 0)}"
    rivals = {"ours": ours}
    if find_spec("jitcdde"):
        peer = Peer()
        rivals["peer"] = lambda: list(map(peer.switches, v0, epsilon))
    with one_core():
        seconds, results = race(rivals, min(setting.rounds, 3))
    yield f"{side} x {side} resets: milliseconds a cell", spread(seconds["ours"] / side**2 * 1e3)
    if "peer" not in rivals:
        yield "JiTCDDE", "is not installed"
        return
    yield "times as fast as JiTCDDE", spread(seconds["peer"] / sampled / (seconds["ours"] / side**2))
    yield check("JiTCDDE's", switched, results["peer"], allowed=0.005)
