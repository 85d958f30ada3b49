"""Stable cycles at many values, for walks to start from.

The search for attractors spends most of its time on traps, tori and chaos, and on seeds that are slow to settle. A
walk needs none of that, and makes up for a cycle that is missed at some values.
"""

from typing import Any

import numpy as np

from basins.attractors.batches import join, length, pieces, ranks, take
from basins.attractors.cycles import describe_cycles, find_orbits, is_stable
from basins.attractors.equilibria import Equilibria, first_of_each, nearest
from basins.attractors.invariant_sets import CYCLE, Sets
from basins.attractors.manifold import FAIR, Manifold
from basins.attractors.orbits import guess_orbits
from basins.attractors.recent import landscape_of
from basins.attractors.seeds import Seeds, default_count, first_seeds
from basins.attractors.traces import scales_of, trace
from basins.bifurcation.carrying import Carrier, Loop
from basins.checks import LARGEST
from basins.kernels.layout import STEPS_RAN_OUT

# The steps that seeds take to settle and are then traced for, and how many of each value's go on. A turn takes some 25.
_ROUNDS = ((512, 256, 256), (1024, 1024, 6), (4096, 8192, 2))
_MOST_SEEDS = 48  # at each value. A cycle that lives across a few values gets hundreds
_TRIED = 6  # guesses at each value in a round: more than the cycles that coexist, but for mirror images
_RESTING = 1e-3  # in the scales, from a stable fixed point
_ALIKE = 0.05  # in the scales: trajectories whose means are this close are on their way to one attractor


def _still_moving(manifold: Manifold, seeds: Seeds, stable: Equilibria, steps: int) -> Seeds:
    results = manifold.follow(seeds.point, seeds.owner, most_steps=steps)
    is_sound = (results.verdicts == STEPS_RAN_OUT) & (np.abs(results.final) < LARGEST).all(axis=1)
    owner, points = take(Seeds(seeds.owner, results.final), is_sound)
    away = nearest(manifold, stable, points, owner, manifold.scales(points, owner))
    return take(Seeds(owner, points), length(away) > _RESTING)


def _examine(manifold: Manifold, seeds: Seeds, equilibria: Equilibria, steps: int) -> tuple[Sets, Seeds]:
    """The cycles of those seeds that differ, and the seeds among them that led to none."""
    traces = trace(manifold, seeds.point, seeds.owner, steps, tolerance=FAIR)
    different = first_of_each(traces.mean, seeds.owner, scales_of(manifold, traces, seeds.owner), _ALIKE)
    tried = different[ranks(seeds.owner[different]) < _TRIED]
    guesses = guess_orbits(manifold, take(traces, tried), seeds.owner[tried])
    orbits = find_orbits(manifold, guesses, equilibria)
    stable = take(orbits, is_stable(orbits))
    return describe_cycles(manifold, stable), take(seeds, np.setdiff1d(different, tried[stable.source]))


def _enter(found: dict[float, list[Loop]], values: np.ndarray, cycles: Sets) -> None:
    for row, value in enumerate(values[cycles.owner].tolist()):
        own: Any = take(cycles, row)
        loop = Loop(value, own.outline[0], own.turn, own.scales, own.steps, own.spectrum[0], own.mean)
        if not any(loop.is_same(other) for other in found[value]):
            found[value].append(loop)


def search_cycles(carrier: Carrier, values: np.ndarray) -> dict[float, list[Loop]]:
    manifold = carrier.family.manifold(values)
    equilibria = carrier.fixed_points(manifold, values)
    seeds = first_seeds(manifold, equilibria, min(default_count(manifold), _MOST_SEEDS))
    found: dict[float, list[Loop]] = {value: [] for value in values.tolist()}
    for settling, traced, most in _ROUNDS:
        seeds = take(seeds, ranks(seeds.owner) < most)
        seeds = _still_moving(manifold, seeds, take(equilibria, equilibria.stable), settling)
        if not len(seeds.owner):
            break
        seeds = take(seeds, np.argsort(seeds.owner, kind="stable"))
        parts = pieces(len(seeds.owner), 2 * traced * manifold.dimension)
        tables, unexplained = zip(
            *(_examine(manifold, take(seeds, part), equilibria, traced) for part in parts), strict=True
        )
        seeds, cycles = join(unexplained), join(tables)
        _enter(found, values, cycles)
    if (own := carrier.family.own_value) in found:  # the user's own cycles are worth the whole search
        sets = landscape_of(carrier.family.at(own)).sets
        _enter(found, np.array([own]), take(sets, sets.kind == CYCLE))
    return found
