"""Time whole bifurcation diagrams beside Auto-07p."""

from functools import partial

import basins
from basins.attractors.global_search.cache import kept
from benchmarks import auto_peer
from benchmarks.timing import one_core, race, spread
from tests.continuation_cases import CASES, TOLERANCE, greatest_difference, tabulated


def _afresh(model, ranges):
    kept.clear()
    return basins.continuation(model, **ranges).points


def continuation(setting):
    """Time six diagrams, search included, and Auto-07p's compilation and runs from given starts, if it is installed."""
    totals = {}
    _afresh(*CASES["paper"])
    for name in ["paper"] if setting.tiny else CASES:
        model, ranges = CASES[name]
        rivals = {"ours": partial(_afresh, model, ranges)}
        if auto_peer.is_installed():
            rivals["Auto"] = partial(auto_peer.points, name, *next(iter(ranges.values())))
        with one_core():
            seconds, results = race(rivals, setting.rounds)
        if greatest_difference(results["ours"], results.get("Auto") or tabulated(name)) > TOLERANCE:
            raise AssertionError(f"the points of {name} differ from Auto's")
        totals = {rival: totals.get(rival, 0) + each for rival, each in seconds.items()}
        yield f"{name}: seconds", spread(seconds["ours"])
        if "Auto" in rivals:
            yield "that, against Auto's", spread(seconds["ours"] / seconds["Auto"])
    if "Auto" in totals:
        yield "all together, against Auto's", spread(totals["ours"] / totals["Auto"])
