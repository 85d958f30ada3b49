"""The names of attractors, and their order."""

from functools import cmp_to_key
from typing import Any, NamedTuple

import numpy as np

from basins.attractors.atlas import Atlas
from basins.attractors.batches import ranks
from basins.attractors.features import constants_of, feature_values
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT, Sets
from basins.formulas.evaluation import evaluate
from basins.formulas.tree import features_in
from basins.names.outcomes import KINDS, numbered

_TIE = 1e-6  # mean rates that agree to this share are equal, as a circuit's symmetry makes them


class Names(NamedTuple):
    """Of each attractor. The ranks count from 0 within its model."""

    name: np.ndarray
    place: np.ndarray  # its rank in the list that users see
    height: np.ndarray  # its rank by mean rate


def _ranks_along(order: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """How many rows of the same group come before each in an order."""
    rank = np.empty(len(order), int)
    rank[order] = ranks(groups[order])
    return rank


def _compare(first: list[float], second: list[float]) -> int:
    differing = (a - b for a, b in zip(first, second, strict=True) if abs(a - b) > _TIE * max(abs(a), abs(b)))
    return int(np.sign(next(differing, 0)))


def _heights(sets: Sets, populations: int) -> np.ndarray:
    """By the mean rate of the first population. Ties go to the next, and at last to the variables."""
    means = np.hstack([sets.mean[:, : 2 * populations : 2], sets.mean[:, 2 * populations :]])
    order = np.lexsort([means[:, 0], sets.owner])
    owner, rate = sets.owner[order], means[order, 0]
    is_tied = (np.diff(owner) == 0) & (np.diff(rate) <= _TIE * rate[1:])
    by_means: Any = cmp_to_key(lambda i, j: _compare(means[i].tolist(), means[j].tolist()))
    for model in np.unique(owner[1:][is_tied]):
        order[owner == model] = sorted(np.flatnonzero(sets.owner == model), key=by_means)
    return _ranks_along(order, sets.owner)


def _circuit_families(atlas: Atlas) -> np.ndarray:
    """The name of each attractor without its number: the circuit's own if a condition holds, or else its kind."""
    manifold, sets = atlas.manifold, atlas.sets
    names = np.array(KINDS)[sets.kind]
    conditions = manifold.equations.wiring.conditions
    features = list(dict.fromkeys(feature for formula in conditions.values() for feature in features_in(formula)))
    known: dict[Any, Any] = feature_values(manifold, sets, features)
    known.update(constants_of(manifold, sets.owner))
    for name, formula in reversed(conditions.items()):
        names = np.where(evaluate(formula, known), name, names)
    return names


def _model_families(atlas: Atlas, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same of a `Model`, and their order. That gives the plain names to the outermost and to the deepest.

    Its stable fixed points are the atlas's first attractors.
    """
    sets, equilibria = atlas.sets, atlas.equilibria
    is_low = np.zeros(len(sets.owner), bool)
    is_low[sets.kind == FIXED_POINT] = equilibria.is_low[equilibria.stable]
    kinds = [is_low, sets.kind == FIXED_POINT, sets.kind == CYCLE]
    families = np.select(kinds, ["low", "high", "cycle"], np.array(KINDS)[sets.kind])
    rate = sets.point[:, 0]
    order = np.lexsort([heights, np.select(kinds, [rate, -rate, rate]), np.select(kinds, range(3), 3)])
    return families, order


def names_of(atlas: Atlas) -> Names:
    """The members of a family are numbered in the order of the list."""
    owner = atlas.sets.owner
    heights = _heights(atlas.sets, atlas.manifold.populations)
    if atlas.manifold.is_model:
        families, order = _model_families(atlas, heights)
    else:
        families, order = _circuit_families(atlas), np.argsort(heights, kind="stable")
    different, family = np.unique(families, return_inverse=True)
    earlier = _ranks_along(order, owner * len(different) + family)
    most = earlier.max(initial=0) + 1
    table = np.array([numbered(name, number + 1) for name in different.tolist() for number in range(most)], str)
    return Names(table[family * most + earlier], _ranks_along(order, owner), heights)
