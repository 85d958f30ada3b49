"""Find stable cycles at many values, for continuations to start from.

The search for attractors spends most of its time on trapping regions, tori and chaos, and on seeds that are slow to
settle. A continuation needs none of that, and makes up for a cycle that is missed at some values.
"""

import numpy as np

from basins.attractors.cache import attractors_of
from basins.attractors.cycles import describe_cycles, find_orbits, is_stable
from basins.attractors.equilibria import Equilibria, first_of_each, nearest
from basins.attractors.orbits import guess_orbits
from basins.attractors.seeds import default_count, first_seeds
from basins.attractors.table import CYCLE, Attractors
from basins.bifurcation.corrector import Corrector, OrbitAt
from basins.checks import LARGEST
from basins.dynamics.batches import Points, join, pieces, ranks, take
from basins.dynamics.linear_algebra import length
from basins.dynamics.results import ReturnCode
from basins.vector_field.field import FAIR, VectorField
from basins.vector_field.lowering import lower

# The steps that seeds take to settle and are then recorded for, and how many of each value's go on. A period takes 25.
_ROUNDS = ((512, 256, 256), (1024, 1024, 6), (4096, 8192, 2))
_MOST_SEEDS = 48  # at each value. A cycle that lives across a few values gets hundreds
_TRIED = 6  # guesses at each value in a round: more than the cycles that coexist, but for mirror images
_RESTING_DISTANCE = 1e-3  # a scaled distance, from a stable fixed point
_SAME_MEAN = 0.05  # a scaled distance: trajectories whose means are this close are on their way to one attractor


def _still_moving(field: VectorField, seeds: Points, stable: Equilibria, steps: int) -> Points:
    flow = field.flow(*seeds, most_steps=steps)
    is_sound = (flow.code == ReturnCode.STEPS_RAN_OUT) & (np.abs(flow.point) < LARGEST).all(axis=1)
    points, model_index = take(seeds._replace(point=flow.point), is_sound)
    away = nearest(field, stable, points, model_index, field.scales(points, model_index))
    return take(Points(points, model_index), length(away) > _RESTING_DISTANCE)


def _examine(field: VectorField, seeds: Points, equilibria: Equilibria, steps: int) -> tuple[Attractors, Points]:
    """Return the cycles of those seeds that differ, and the seeds among them that led to none."""
    runs = field.trajectories(seeds.point, seeds.model_index, steps, tolerance=FAIR)
    different = first_of_each(runs.mean, seeds.model_index, field.scales_along(runs, seeds.model_index), _SAME_MEAN)
    tried = different[ranks(seeds.model_index[different]) < _TRIED]
    guesses = guess_orbits(field, take(runs, tried), seeds.model_index[tried])
    orbits = find_orbits(field, guesses, equilibria)
    stable = take(orbits, is_stable(orbits))
    return describe_cycles(field, stable), take(seeds, np.setdiff1d(different, tried[stable.origin]))


def _enter(found: dict[float, list[OrbitAt]], values: np.ndarray, cycles: Attractors) -> None:
    orbits = cycles.orbits(np.arange(len(cycles.kind)))
    for row, value in enumerate(values[cycles.model_index].tolist()):
        cycle = OrbitAt(value, take(orbits, row), cycles.mean[row])
        if not any(cycle.is_same(other) for other in found[value]):
            found[value].append(cycle)


def search_cycles(corrector: Corrector, values: np.ndarray) -> dict[float, list[OrbitAt]]:
    field = corrector.family.field(values)
    equilibria = corrector.fixed_points(field, values)
    seeds = first_seeds(field, equilibria, min(default_count(field), _MOST_SEEDS))
    found: dict[float, list[OrbitAt]] = {value: [] for value in values.tolist()}
    for settling, recorded, most in _ROUNDS:
        seeds = take(seeds, ranks(seeds.model_index) < most)
        seeds = _still_moving(field, seeds, take(equilibria, equilibria.stable), settling)
        if not len(seeds.model_index):
            break
        seeds = take(seeds, np.argsort(seeds.model_index, kind="stable"))
        parts = pieces(len(seeds.model_index), 2 * recorded * field.dimension)
        examined = [_examine(field, take(seeds, part), equilibria, recorded) for part in parts]
        cycles, seeds = map(join, zip(*examined, strict=True))
        _enter(found, values, cycles)
    if (given_value := corrector.family.own_value) in found:  # the user's own cycles are worth the whole search
        attractors = attractors_of(lower(corrector.family.at(given_value))).attractors
        _enter(found, np.array([given_value]), take(attractors, attractors.kind == CYCLE))
    return found
