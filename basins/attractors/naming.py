"""Name the attractors that a search has found, and put them in the order in which users see them."""

from functools import cmp_to_key
from typing import Any

import numpy as np

from basins.attractors.attractor_set import AttractorSet
from basins.attractors.features import constants_of, feature_values
from basins.attractors.table import FIXED_POINT, Attractors
from basins.dynamics.batches import ranks
from basins.formulas.evaluation import evaluate
from basins.formulas.tree import features_in
from basins.names.outcomes import KINDS, numbered

_TIE = 1e-6  # mean rates that agree to this fraction are equal, as a circuit's symmetry makes them


def _ranks_along(order: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Count for each row those of the same group that come before it in an order."""
    rank = np.empty(len(order), int)
    rank[order] = ranks(groups[order])
    return rank


def _compare(first: list[float], second: list[float]) -> int:
    differing = (a - b for a, b in zip(first, second, strict=True) if abs(a - b) > _TIE * max(abs(a), abs(b)))
    return int(np.sign(next(differing, 0)))


def _ranks_by_rate(found: AttractorSet) -> np.ndarray:
    """Rank by the mean rate of the first population. Ties go to the next, and at last to the variables."""
    field, attractors = found.field, found.attractors
    means = np.hstack([attractors.mean[:, field.x], attractors.mean[:, field.variables]])
    order = np.lexsort([means[:, 0], attractors.model_index])
    model_index, rate = attractors.model_index[order], means[order, 0]
    is_tied = (np.diff(model_index) == 0) & (np.diff(rate) <= _TIE * rate[1:])
    by_means: Any = cmp_to_key(lambda i, j: _compare(means[i].tolist(), means[j].tolist()))
    for model in np.unique(model_index[1:][is_tied]):
        order[model_index == model] = sorted(np.flatnonzero(attractors.model_index == model), key=by_means)
    return _ranks_along(order, attractors.model_index)


def _families(found: AttractorSet) -> np.ndarray:
    """Return each name without its number: that of the first condition that holds, of a root, or of its kind."""
    field, attractors = found.field, found.attractors
    families = np.array(KINDS)[attractors.kind]
    if field.conventions.all_fixed_points:
        families[attractors.kind == FIXED_POINT] = found.equilibria.family[found.equilibria.stable]
    conditions = field.wiring.conditions
    features = list(dict.fromkeys(feature for formula in conditions.values() for feature in features_in(formula)))
    known: dict[Any, Any] = feature_values(field, attractors, features)
    known.update(constants_of(field, attractors.model_index))
    for name, formula in reversed(conditions.items()):
        families = np.where(evaluate(formula, known), name, families)
    return families


def named(found: AttractorSet) -> Attractors:
    """Return the set's attractors with their names. The members of a family are numbered in the order of the list."""
    attractors, list_order = found.attractors, found.field.conventions.list_order
    rank, families = _ranks_by_rate(found), _families(found)
    order = np.lexsort([rank, *(list_order(families, attractors.point[:, 0]) if list_order else ())])
    different, family = np.unique(families, return_inverse=True)
    earlier = _ranks_along(order, attractors.model_index * len(different) + family)
    most = earlier.max(initial=0) + 1
    names = np.array([numbered(name, number + 1) for name in different.tolist() for number in range(most)], str)
    position = _ranks_along(order, attractors.model_index)
    return attractors._replace(name=names[family * most + earlier], position=position, rank=rank)
