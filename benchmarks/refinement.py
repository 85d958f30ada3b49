"""Measure how right refined maps are, and how well they use two cores."""

import contextlib
import io
import math
from functools import partial

import numpy as np

import sweeps
from benchmarks.circuits import ei_map
from benchmarks.many_models import afresh
from benchmarks.setting import axis, bare_threads, benchmark_map, check, run
from benchmarks.timing import race, spread

MODEL = {"gamma": 1, "i0": -5, "kappa": 15 / math.pi}
MOST_CIRCUIT_ROUNDS = 3  # a round takes about a minute


def ragged_maps(setting):
    side = setting.side(400, 20)
    yield "steps", {"amplitude": axis(0, 20, side), "duration": axis(0.2, 10, side)}
    side = setting.side(300, 20)
    yield "sines", {"shape": "sine", "amplitude": axis(0, 8, side), "frequency": axis(0.01, 1.5, side), "duration": 30}


def refinement(setting):
    """Compare refined and full maps that have thin bands and islands."""
    for name, stimulus in ragged_maps(setting):
        specs = [{"model": MODEL, "stimulus": stimulus, "solver": {"method": "adaptive", "refine": n}} for n in (16, 1)]
        with contextlib.redirect_stderr(io.StringIO()) as said:
            refined, full = (sweeps.run(spec, progress=False) for spec in specs)
        yield f"{name}: fraction of the cells computed", f"{float(refined.computed.mean()):.1%}"
        yield "  wrong cells", f"{int((refined.attractor != full.attractor).sum()):,}"
        yield "  the run's own estimate", said.getvalue().strip()


def circuit_map(eta_i, coupling, refine=1):
    """Return the map of where the excitatory and inhibitory populations oscillate, with a circuit for each cell."""
    populations = ei_map(1)["populations"]
    populations["i"]["current"] = "eta_i + J_ei*tau*R_e - 0.5*tau*R_i"
    parameters = {"tau": 14, "eta_i": eta_i, "J_ei": coupling}
    return {"parameters": parameters, "populations": populations, "solver": {"refine": refine}}


def gain_of_two_workers(setting, name, spec, rounds):
    """Yield the rows of one map, which is swept into a store, and return its labels."""

    def sweep(workers):
        with contextlib.redirect_stderr(io.StringIO()):
            return afresh(spec, store=setting.new_store(f"{workers}.zarr"), workers=workers)

    seconds, results = race({workers: partial(sweep, workers) for workers in (1, 2)}, rounds)
    gain = seconds[1] / seconds[2]
    yield f"{name}: seconds with one worker", spread(seconds[1])
    yield "two workers against one", spread(gain)
    yield "that, against the gain of two bare threads", spread(gain / np.median(bare_threads(setting)))
    yield check("one worker's", results[2].attractor, results[1].attractor)
    return results[2].attractor


def refined_workers(setting):
    """Time two workers against one on refined maps: a cheap, large one, and one with a circuit for each cell."""
    side = setting.side(8192, 80)
    spec = benchmark_map(side, method="adaptive", refine=16)
    some = (yield from gain_of_two_workers(setting, f"{side} x {side}, adaptive", spec, setting.rounds))[3::31, 3::31]
    spec["reset"] |= {"v0": some.v0.values, "epsilon": some.epsilon.values}
    yield check("those computed in full", some, run(spec | {"solver": {"method": "adaptive"}}).attractor)

    side = setting.side(250, 3)
    spec = circuit_map(axis(-8, -2, side), axis(10, 30, side), refine=16)
    rounds = min(setting.rounds, MOST_CIRCUIT_ROUNDS)
    some = (yield from gain_of_two_workers(setting, f"{side} x {side} circuits", spec, rounds))[1::17, 1::17]
    yield check("those computed in full", some, afresh(circuit_map(some.eta_i.values, some.J_ei.values)).attractor)
