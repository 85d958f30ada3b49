"""Time long trains of resets and stimuli."""

import time
from functools import partial

import numpy as np

import basins
import sweeps
from benchmarks.timing import race, spread

MOST_ROUNDS = 3  # a round takes about 15 s
MODEL = basins.Model()
PERIOD = 2.0
SOLVER = basins.Solver("adaptive", tolerance=1e-8)
TABLES = {  # the table, its fixed keys and its axis
    "resets": ("reset", {"distribution": "cauchy", "half_width": 1, "epsilon": 0.1}, "v0"),
    "steps": ("stimulus", {"duration": 0.5}, "amplitude"),
}


def event(kind, time=0.0, **train):
    if kind == "resets":
        return basins.Reset(basins.Cauchy(1, 1), 0.1, time, **train)
    return basins.Step(1, 0.5, time, **train)


def repeated(kind, count):
    return [event(kind, repeats=count, period=PERIOD)]


def listed(kind, count):
    return [event(kind, k * PERIOD) for k in range(count)]


def trajectory(events, kind, count):
    """Simulate from the high state, where cohorts are slow to merge."""
    start = basins.find_attractors(MODEL)["high"].at()
    run = basins.simulate(MODEL, start, [count * PERIOD], events(kind, count), solver=SOLVER)
    assert np.isfinite(run.R).all()


def line_of_cells(kind, count):
    table, keys, axis = TABLES[kind]
    keys = keys | {axis: {"start": -1, "stop": 3, "num": 32}, "repeats": count, "period": PERIOD}
    result = sweeps.run({table: keys, "solver": {"method": "adaptive"}}, workers=1, progress=False)
    assert result.switched.notnull().all()


def cases():
    """Yield each case's name, its work as a function of the number of events, and two such numbers."""
    for kind in TABLES:
        yield f"{kind}, one run", partial(trajectory, repeated, kind), 100, 1000
        yield f"{kind}, a map of 32 cells", partial(line_of_cells, kind), 100, 1000
    yield "listed resets, one run", partial(trajectory, listed, "resets"), 10, 100
    yield "listed steps, one run", partial(trajectory, listed, "steps"), 100, 400


def trains(setting):
    """Time long protocols against short ones, by the processor's time."""
    for name, work, few, many in cases():
        work(1)
        rivals = {"few": partial(work, setting.side(few, 1)), "many": partial(work, setting.side(many, 2))}
        seconds, _ = race(rivals, min(setting.rounds, MOST_ROUNDS), time.process_time)
        ratios = seconds["many"] / np.maximum(seconds["few"], time.get_clock_info("process_time").resolution)
        yield f"{many:,} against {few} {name}", f"{spread(ratios)}; {np.median(seconds['many']):.2g} s"
