"""Time maps and diagrams whose model changes from point to point."""

import importlib.util
import tomllib
from functools import partial
from pathlib import Path

import numpy as np

import basins
from basins.attractors.global_search.cache import kept
from basins.dynamics.solver import SEARCHES
from benchmarks.setting import axis, bare_threads, check, run
from benchmarks.timing import one_core, race, spread

MEMORY = Path(__file__).parent.parent / "tests" / "data" / "circuits" / "memory.toml"


def afresh(spec, **options):
    """Run a sweep with no attractors cached from the last run."""
    kept.clear()
    return run(spec, **options)


def parameter_map(side, method="adaptive", search="global"):
    start = {"distribution": "uniform", "v0": 0.25, "half_width": 1}
    model = {"i0": axis(-1.6, -0.6, side), "g": axis(0, 0.45, side)}
    return {"model": model, "start": start, "solver": {"method": method, "search": search}}


def models(setting):
    """Time an adaptive map over i0 and g, with a model for each cell, by both searches."""
    side = setting.side(48, 4)
    rivals = {search: partial(afresh, parameter_map(side, search=search)) for search in SEARCHES}
    if importlib.util.find_spec("heyoka"):
        from benchmarks import heyoka_peer

        v0, epsilon = (
            a.ravel() for a in np.meshgrid(*np.linspace([-2, 0], [6, 1], setting.side(192)).T, indexing="ij")
        )
        rivals["heyoka"] = partial(heyoka_peer.final_rates, heyoka_peer.integrator(), v0, epsilon)
    with one_core():
        seconds, results = race(rivals, setting.rounds)
    by_rk4 = run(parameter_map(side, "rk4")).attractor
    for search in SEARCHES:
        ours = seconds[search] / side**2
        yield f"{side} x {side}, {search} search: milliseconds a cell", spread(ours * 1e3)
        if "heyoka" in rivals:
            yield "that, against heyoka's on the benchmark map", spread(ours / (seconds["heyoka"] / len(v0)))
        yield check("RK4's", results[search].attractor, by_rk4)

    side = setting.side(256, 6)
    seconds, results = race({count: partial(afresh, parameter_map(side), workers=count) for count in (1, 2)}, 1)
    gain = seconds[1] / seconds[2]
    yield f"{side} x {side}: two workers against one, once", f"{gain.item():.2f}"
    yield "that, against the gain of two bare threads", spread(gain / bare_threads(setting))
    yield check("one worker's", results[2].attractor, results[1].attractor)


def diagrams(setting):
    """Time the attractors along g, for many values at once and for one after the other."""
    values = np.linspace(0, 0.45, setting.side(256, 4))

    def together():
        kept.clear()
        return np.isfinite(basins.branches(basins.Model(), g=values).cycle_period.values)

    def one_by_one():
        kept.clear()
        return ["cycle" in basins.find_attractors(basins.Model(g=g)) for g in values]

    def points():
        kept.clear()
        return basins.bifurcations(basins.Model(), g=(0, 0.45))

    together()
    with one_core():
        seconds, results = race({f.__name__: f for f in (together, one_by_one, points)}, setting.rounds)
    yield f"branches at {len(values)} values: milliseconds each", spread(seconds["together"] / len(values) * 1e3)
    yield "times as fast as find_attractors for each", spread(seconds["one_by_one"] / seconds["together"])
    yield check("find_attractors'", results["together"], results["one_by_one"])
    yield "bifurcations over that range: seconds", spread(seconds["points"])


def memory_over_background(side):
    spec = tomllib.loads(MEMORY.read_text("utf-8"))
    spec["parameters"] |= {"I_B": axis(1.2, 2.2, side)}
    spec["stimulus"] = {"population": "a", "amplitude": axis(0, 1, side), "duration": 350}
    return spec


def memory(setting):
    """Time working memory over its background current and a step's amplitude, on all cores."""
    side = setting.side(64, 1)
    spec = memory_over_background(side)
    seconds, results = race(
        {"whole": partial(afresh, spec, workers=None), "again": partial(run, spec, workers=None)}, 1
    )
    yield f"{side} x {side}: seconds, once", f"{seconds['whole'].item():.1f}"
    yield "fraction of that spent on finding attractors", f"{1 - (seconds['again'] / seconds['whole']).item():.0%}"
    yield "cells without a label", f"{int((results['whole'].attractor <= 0).sum())}"
