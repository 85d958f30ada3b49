"""Find all curves of fixed points along one parameter, with their folds, Hopf points and branch points."""

import warnings
from collections.abc import Iterator

import numpy as np

from basins.attractors.equilibria import Equilibria, search_equilibria
from basins.attractors.seeds import find_equilibria, first_seeds
from basins.bifurcation.arclength import UNBOUNDED
from basins.bifurcation.crossings import crossings, with_dips_resolved
from basins.bifurcation.curves import Curve, Mark, both_ways, marked
from basins.bifurcation.family import Family
from basins.bifurcation.fixed_points import FixedPoints
from basins.bifurcation.normal_forms import lyapunov_coefficient
from basins.bifurcation.steps import Step
from basins.bifurcation.systems import Point
from basins.dynamics.batches import join
from basins.messages.errors import InputError
from basins.vector_field.field import VectorField

SEARCHED_VALUES = 25  # at which fixed points are sought. A curve needs to be met at one of them only
_NEUTRAL = 1e-12  # of the largest eigenvalue, or of the rate of rotation if that is less: a conserved quantity's
_SAME_STATE = 1e-4  # a scaled distance, which is a hundred times the error of interpolation within a step
_FARTHEST = np.log(1e9)  # a rate or a variable that has changed by this factor along a curve goes to 0 or to infinity
_SWITCH = (1e-2, 1e-3, 1e-4)  # distances from a branch point, at which the other curve is sought
_RUNS, _RUN_STEPS = 16, 100  # at each value, and the steps of each: about three rotations
_MOST_CURVES = 200

_NOT_ISOLATED = (
    "the circuit's fixed points are not isolated, so they form no branches: its formulas conserve a quantity, or a "
    "variable never changes. Replace one variable by a definition in terms of the others, or by a parameter"
)
_TOO_MANY = (
    f"the fixed points form more than {_MOST_CURVES} curves, so some are missing. That happens where a formula has "
    "very many roots. Narrow the range"
)


def runs_away(steps: list[Step]) -> str | None:
    """End a curve whose state goes to 0 or to infinity while the parameters all but stand still."""
    first, last = steps[0].first, steps[-1].last
    family = first.system.family
    change = np.abs(family.logarithms(last.sample.high) - family.logarithms(first.sample.high)).max()
    is_upright = np.abs(last.heading * family.weights(last.values)).max() < _SAME_STATE
    return UNBOUNDED if change > _FARTHEST and is_upright else None


def _marks_in(step: Step) -> Iterator[Mark]:
    for crossing in crossings(step):
        point, frequency = crossing.point, abs(crossing.critical.imag)
        sample = point.sample._replace(stable=crossing.has_stable_side)
        if frequency:
            coefficient = lyapunov_coefficient(point.system.family, sample.low, sample.values, frequency)
            sample = sample._replace(period=2 * np.pi / frequency, subcritical=coefficient > 0)
        kind = "hopf" if frequency else "fold" if crossing.turns else "branch_point"
        yield Mark(kind, point, sample, 1j * frequency)


def search_fixed_points(field: VectorField) -> Equilibria:
    """Return those of the usual search, and those near short runs, since a variable's start may be a singular point."""
    found = find_equilibria(field)
    if field.conventions.all_fixed_points or not field.wiring.variables:
        return found
    seeds = first_seeds(field, found, _RUNS)
    ends = field.flow(*seeds, most_steps=_RUN_STEPS).point
    mixed = seeds.point.copy()  # no run ends near a saddle's rates
    mixed[:, field.variables] = ends[:, field.variables]
    return join([found, search_equilibria(field, np.vstack([ends, mixed]), np.tile(seeds.model_index, 2), found)])


def _searched(family: Family, count: int) -> np.ndarray:
    """Return the states that the search finds across the range, each followed by its value."""
    values = family.spread(count)[:, None]
    field = family.members(values)
    found = search_fixed_points(field)
    sizes = np.abs(found.eigenvalues)
    usual = np.minimum(sizes.max(axis=1), 1 / field.time_scales(found.point, found.model_index))
    is_neutral = sizes.min(axis=1) < _NEUTRAL * usual + 1e-15 * sizes.max(axis=1)
    if not field.conventions.all_fixed_points and 2 * is_neutral.sum() > len(is_neutral):
        raise InputError(_NOT_ISOLATED)
    return np.hstack([found.point, values[found.model_index]])


def _on_other_curves(mark: Mark) -> Iterator[np.ndarray]:
    """Yield a point to either side of a branch point, on the curve that crosses there."""
    point, system = mark.point, mark.point.system
    plane = np.linalg.svd(point.linearisation * system.weights[:-1, None] / system.weights)[2][-2:]
    along = plane @ (point.tangent * system.weights)
    across = (along[1] * plane[0] - along[0] * plane[1]) / system.weights
    for side in (across, -across):
        found = (system.solve_across(point.unknowns + distance * side, side) for distance in _SWITCH)
        inside = (each for each in found if each and system.family.low <= each.values <= system.family.high)
        if beside := next(inside, None):
            yield beside.unknowns


def _off_curve(curve: Curve, seeds: np.ndarray) -> np.ndarray:
    """Return the seeds that do not lie on a curve."""
    is_off = np.ones(len(seeds), bool)
    values = np.array([sample.values for sample in curve.samples])
    passing = (values[:-1] - seeds[:, -1]) * (values[1:] - seeds[:, -1]) <= 0
    for index, row in zip(*np.nonzero(passing), strict=True):
        step = curve.steps[index]
        length = step.first.system.length
        if is_off[row] and length(seeds[row] - step.first.unknowns) < step.length + _SAME_STATE:
            is_off[row] = length(seeds[row] - step.guess_at_value(0, seeds[row, -1])) > _SAME_STATE
    return seeds[is_off]


def _start_at(family: Family, seed: np.ndarray) -> Point | None:
    return FixedPoints(family, seed[:-1], seed[-1:]).solve_at(seed, 0, seed[-1])


def fixed_point_curves(family: Family, known: np.ndarray | None = None, count: int = SEARCHED_VALUES) -> list[Curve]:
    """Return the curves through the fixed points at `count` values, through any `known` ones, and all that cross them.

    Each known one is a state followed by its value. A closed curve between two of the values is missed.
    """
    seeds = _searched(family, count)
    seeds = seeds if known is None else np.vstack([seeds, known])
    curves: list[Curve] = []
    while len(seeds):
        if len(curves) == _MOST_CURVES:
            warnings.warn(_TOO_MANY, RuntimeWarning, stacklevel=2)
            break
        start, seeds = _start_at(family, seeds[0]), seeds[1:]
        if not start:
            continue
        steps, ends = both_ways(start, runs_away)
        if not steps:
            continue
        curves.append(curve := marked(with_dips_resolved(steps), ends, _marks_in))
        seeds = _off_curve(curve, seeds)
        crossing = [seed for mark in curve.marks if mark.kind == "branch_point" for seed in _on_other_curves(mark)]
        beside = np.reshape(crossing, (-1, seeds.shape[1]))
        for each in curves:
            beside = _off_curve(each, beside)
        seeds = np.vstack([seeds, beside])
    return curves
