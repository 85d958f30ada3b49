"""Find stable cycles at many values, for continuations to start from.

The search for attractors spends most of its time on trapping regions, tori and chaos, and on seeds that are slow to
settle. A continuation needs none of that, and makes up for a cycle that is missed at some values.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from basins.attractors.cache import attractors_of
from basins.attractors.cycles import find_orbits, in_pieces, is_stable
from basins.attractors.equilibria import Equilibria, first_of_each, nearest
from basins.attractors.orbits import PeriodicOrbits, guess_orbits
from basins.attractors.seeds import default_count, first_seeds
from basins.attractors.table import CYCLE
from basins.bifurcation.curves import Curve
from basins.bifurcation.family import Family
from basins.bifurcation.fixed_point_curves import search_fixed_points
from basins.bifurcation.mesh import NODES, Profile
from basins.bifurcation.systems import Sample
from basins.checks import LARGEST
from basins.dynamics.batches import Points, join, pieces, ranks, take
from basins.dynamics.linear_algebra import length
from basins.dynamics.results import ReturnCode
from basins.vector_field.field import FAIR, VectorField

Found = tuple[Profile, Sample]

_SEARCHED_VALUES = 25  # across the range
_BETWEEN = 3  # further values between two bifurcations of fixed points, however close those are
_SPARE_STEPS = 64  # for cycles so plain that they take few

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


def _examine(field: VectorField, seeds: Points, equilibria: Equilibria, steps: int) -> tuple[PeriodicOrbits, Points]:
    """Return the cycles of those seeds that differ, and the seeds among them that led to none."""
    runs = field.trajectories(seeds.point, seeds.model_index, steps, tolerance=FAIR)
    different = first_of_each(runs.mean, seeds.model_index, field.scales_along(runs, seeds.model_index), _SAME_MEAN)
    tried = different[ranks(seeds.model_index[different]) < _TRIED]
    guesses = guess_orbits(field, take(runs, tried), seeds.model_index[tried])
    orbits = find_orbits(field, guesses, equilibria)
    stable = take(orbits, is_stable(orbits))
    return stable, take(seeds, np.setdiff1d(different, tried[stable.origin]))


def _stable_cycles(field: VectorField) -> list[PeriodicOrbits]:
    equilibria = search_fixed_points(field)
    seeds = first_seeds(field, equilibria, min(default_count(field), _MOST_SEEDS))
    found = []
    for settling, recorded, most in _ROUNDS:
        seeds = take(seeds, ranks(seeds.model_index) < most)
        seeds = _still_moving(field, seeds, take(equilibria, equilibria.stable), settling)
        if not len(seeds.model_index):
            break
        seeds = take(seeds, np.argsort(seeds.model_index, kind="stable"))
        parts = pieces(len(seeds.model_index), 2 * recorded * field.dimension)
        examined = [_examine(field, take(seeds, part), equilibria, recorded) for part in parts]
        cycles, seeds = map(join, zip(*examined, strict=True))
        found.append(cycles)
    return found


def _recorded(field: VectorField, orbits: PeriodicOrbits, values: np.ndarray) -> Iterator[Found]:
    """Yield each orbit on the mesh of the integrator's own steps."""
    for part in in_pieces(field, orbits) if len(orbits.period) else ():
        steps = int(part.steps.max()) + _SPARE_STEPS
        runs = field.trajectories(part.point, part.model_index, steps, deadline=part.period, tolerance=FAIR)
        for run, durations in enumerate(np.diff(runs.time)):
            taken = np.flatnonzero(durations > 0)
            orbit = Profile(runs.between(run, taken[:, None], NODES), durations[taken])
            yield orbit, Sample(values[part.model_index[run]], orbit.least(), orbit.greatest(), True, orbit.period)


def search_cycles(family: Family, fixed_points: list[Curve], count: int = _SEARCHED_VALUES) -> list[Found]:
    """Return stable cycles at `count` values, and at some between the marks of the fixed points' curves."""
    marks = sorted(mark.sample.values[0] for curve in fixed_points for mark in curve.marks)
    between = [value for ends in pairwise(marks) for value in np.linspace(*ends, _BETWEEN + 2)[1:-1]]
    values = np.unique(np.clip([*family.spread(count), *between], family.low, family.high))[:, None]
    field = family.members(values)
    return [each for orbits in _stable_cycles(field) for each in _recorded(field, orbits, values)]


def own_cycles(family: Family) -> list[Found]:
    """Return the cycles that `find_attractors` gives for the model as it came, if that lies within the range."""
    if not family.low <= family.own <= family.high:
        return []
    own = attractors_of(family.lowered(family.own[None]))
    orbits = own.attractors.orbits(np.flatnonzero(own.attractors.kind == CYCLE))
    return list(_recorded(own.field, orbits, family.own[None]))
