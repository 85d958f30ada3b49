"""Time the local search against the global one, and find the size of circuit at which each stops being practical."""

import io
import json
import os
import subprocess
import sys
import tarfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import basins
from basins.attractors.global_search.cache import kept
from benchmarks.many_models import afresh, memory_over_background
from benchmarks.setting import check
from benchmarks.timing import one_core, race, spread
from tests import bistable

RELEASE_2 = "ef9af73"
# Where b holds the item, if any population can. That is the global search's "lowest", in which a fires least.
HOLDING_B = {
    name: {"distribution": "cauchy", "v0": -0.3, "half_width": width}
    for name, width in (("a", 0.1), ("b", 0.4), ("i", 0.6))
} | {"x_a": 0.9, "u_a": 0.4, "x_b": 0.6, "u_b": 0.75, "settle": True}
SAME_RATE = 0.05  # the relative error of a mean on chaos. Different attractors of this circuit are further apart
LOCAL = basins.Solver("adaptive", search="local")

# This runs in a process of its own, beside the package to be timed. The first sweep only compiles.
_TIMED_SWEEP = """
import json, sys, time
import sweeps
first, spec = json.load(sys.stdin)
sweeps.run(first, workers=1, progress=False)
began = time.process_time()
result = sweeps.run(spec, workers=1, progress=False)
print(json.dumps([time.process_time() - began, result.rate.values.tolist()]))
"""


def _release_2(folder):
    """Unpack release 2 from the clone's history, and return its folder, or None outside a clone."""
    command = ["git", "-C", Path(__file__).parent.parent, "archive", RELEASE_2, "basins", "sweeps"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release_2", filter="data")
    return folder / "release_2"


def _sweep_by(package, first, spec):
    """Return the processor's seconds for a sweep by the package in another folder, and the map's rates."""
    options = {"cwd": package, "env": os.environ | {"PYTHONPATH": str(package)}, "input": json.dumps([first, spec])}
    done = subprocess.run(
        [sys.executable, "-c", _TIMED_SWEEP], stdout=subprocess.PIPE, text=True, check=True, **options
    )
    seconds, rates = json.loads(done.stdout)
    return seconds, np.array(rates)


def _sweep_here(spec):
    seconds, results = race({"sweep": partial(afresh, spec)}, 1, time.process_time)
    return seconds["sweep"].item(), results["sweep"].rate.values


def local_memory(setting):
    """Time working memory by the local search against release 2's global one, once each, by the processor's time."""
    side = setting.side(64, 1)
    first, spec = (memory_over_background(each) | {"measures": {"rate": "mean(R_a)"}} for each in (1, side))
    local = {"start": HOLDING_B, "solver": {"search": "local"}}
    release = None if setting.tiny else _release_2(setting.folder)
    rival = "release 2's global search" if release else "the global search"
    with one_core():
        afresh(first | local)
        seconds, rates = _sweep_here(spec | local)
        their_seconds, their_rates = _sweep_by(release, first, spec) if release else _sweep_here(spec)
    yield f"{side} x {side}: seconds", f"{seconds:.1f}"
    yield f"times as fast as {rival}", f"{their_seconds / seconds:.2f}"
    is_same = np.isclose(rates, their_rates, rtol=SAME_RATE, atol=0)
    same_start = is_same[:, 0]  # the first amplitude is 0
    yield "values of I_B at which both start on one attractor", f"{same_start.sum()} of {side}"
    yield check(rival, is_same[same_start], True, allowed=0.01)  # release 2 does not check its tolerance


def _bistable_circuit(count):
    """Return weakly coupled bistable populations, which of them are to be high, and a start near that state."""
    tables, high = bistable.tables(count), np.random.default_rng(0).integers(2, size=count)
    populations = {name: basins.Population(**keys) for name, keys in tables.pop("populations").items()}
    start = dict(zip(populations, (basins.Cauchy(*place) for place in bistable.places(high)), strict=True))
    return basins.Circuit(populations, **tables), high, start


def local_classify(setting):
    """Time one local classify of bistable populations, against simulate to its decision time."""
    count = setting.side(100, 3)
    circuit, _, start = _bistable_circuit(count)
    events = [basins.Reset(basins.Uniform(2, 1), 0.5, population="p1")]
    classify = partial(basins.classify, circuit, start, events, solver=LOCAL)
    times = [classify().decision_time]
    rivals = {
        "classify": classify,
        "simulate": partial(basins.simulate, circuit, start, times, events),
        "simulate at classify's tolerance": partial(basins.simulate, circuit, start, times, events, solver=LOCAL),
    }
    with one_core():
        seconds, results = race(rivals, setting.rounds, time.process_time)
    yield f"{count} populations: seconds", spread(seconds["classify"])
    for name in list(rivals)[1:]:
        yield f"against {name}", spread(seconds["classify"] / seconds[name])
    rates = classify(measures={name: f"mean(R_{name})" for name in circuit.populations}).measures
    simulated = results["simulate"].R.values[-1] > bistable.SADDLE_RATE
    yield check("simulate's, by population", np.array(list(rates.values())) > bistable.SADDLE_RATE, simulated)


def search_sizes(setting):
    """Time each search once on ever more bistable populations, whose states double with each."""

    def search(circuit):
        kept.clear()
        with warnings.catch_warnings(action="ignore"):  # of more states than can be listed, which the count shows
            return basins.find_attractors(circuit)

    search(_bistable_circuit(1)[0])  # which loads the kernels
    for count in (2,) if setting.tiny else (4, 6, 8, 10, 12):
        with one_core():
            seconds, results = race({count: partial(search, _bistable_circuit(count)[0])}, 1, time.process_time)
        yield f"find_attractors, {count} populations", f"{seconds[count].item():.2g} s, {len(results[count])} states"
    for count in (2,) if setting.tiny else (10, 30, 100, 300, 500):
        circuit, high, start = _bistable_circuit(count)
        with one_core():
            seconds, results = race({count: partial(basins.settle, circuit, start)}, 1, time.process_time)
        rates = [results[count].mean[f"R_{name}"] for name in circuit.populations]
        np.testing.assert_allclose(rates, bistable.final_rates(high), rtol=1e-6)
        yield f"settle, {count} populations", f"{seconds[count].item():.2g} s"
