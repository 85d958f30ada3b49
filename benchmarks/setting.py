"""Provide the maps, checks and options that all sections of the benchmark use."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import sweeps
from benchmarks import rk4_loops
from benchmarks.timing import race

SADDLE_RATE = 0.15743229  # divides the low state from the high one
run = partial(sweeps.run, workers=1, progress=False)


@dataclass
class Setting:
    folder: Path
    rounds: int
    tiny: bool

    def side(self, full, tiny=8):
        return tiny if self.tiny else full

    def new_store(self, name="map.zarr"):
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.folder / name


def axis(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def benchmark_map(side, distribution="uniform", **solver):
    reset = {"distribution": distribution, "v0": axis(-2, 6, side), "half_width": 1, "epsilon": axis(0, 1, side)}
    return {"reset": reset, "solver": solver}


def sample(result, count):
    """Return seeded random cells of a map: their v0, their epsilon, and whether they switched."""
    i, j = np.random.default_rng(0).integers(result.switched.shape, size=(count, 2)).T
    return result.v0.values[i], result.epsilon.values[j], result.switched.values[i, j]


def check(name, ours, theirs, allowed=0.0):
    """Compare labels, and return a row. Only cells within a peer's own error of a boundary may differ."""
    differing = np.mean(np.asarray(ours) != np.asarray(theirs))
    if differing > allowed:
        raise AssertionError(f"{differing:.2%} of the labels differ from {name}")
    return f"labels that differ from {name}", f"{round(differing * np.size(ours))} of {np.size(ours):,}"


def bare_threads(setting):
    """Return how many times as fast two threads of compiled code are as one, in each round."""
    v0, epsilon = np.linspace([-2, 0], [6, 1], rk4_loops.LANES).T.copy()
    rk4_loops.lane_rk4(v0, epsilon, 1e-3, 1)

    def threads(count):
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(partial(rk4_loops.lane_rk4, v0, epsilon, 1e-3), [setting.side(200_000)] * 2))

    seconds, _ = race({count: partial(threads, count) for count in (1, 2)}, setting.rounds)
    return seconds[1] / seconds[2]
