"""Work out the mean, the least and the greatest value of a formula over an attractor, and its period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from basins.attractors.aperiodic import long_runs, weighted_samples
from basins.attractors.cycles import in_few_pieces, over_one_period
from basins.attractors.table import CYCLE, FIXED_POINT, Attractors
from basins.formulas.evaluation import evaluate, reached_from
from basins.formulas.tree import Feature, Formula
from basins.vector_field.field import VectorField


def _samples(
    field: VectorField, attractors: Attractors
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield some rows of the attractors at a time, with times, points and weights by (row, sample)."""
    if len(rows := np.flatnonzero(attractors.kind == FIXED_POINT)):
        yield rows, np.zeros((len(rows), 1)), attractors.point[rows, None], np.ones((len(rows), 1))
    if len(rows := np.flatnonzero(attractors.kind == CYCLE)):
        for part in in_few_pieces(field, attractors.orbits(rows)):
            times, points, weights = over_one_period(field, part).samples()
            yield part.origin, times, points, weights / times[:, -1:]
    for row in np.flatnonzero(attractors.kind > CYCLE).tolist():
        points, weights = weighted_samples(long_runs(field, attractors.outline[row], attractors.model_index[row]))
        in_line = points.reshape(1, -1, field.dimension)
        yield np.array([row]), np.zeros(in_line.shape[:2]), in_line, weights.reshape(1, -1)


def _signals(
    field: VectorField, points: np.ndarray, model_index: np.ndarray, nudge: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Return each population's R, V and P, and the variables, at points by (row, sample)."""
    in_line, model_index = points.reshape(-1, field.dimension), model_index.repeat(points.shape[1])
    if nudge is not None:
        in_line = in_line + nudge * field.scales(in_line, model_index)
    return {name: values.reshape(points.shape[:2]) for name, values in field.signals(in_line, model_index).items()}


def _greatest(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the top of the parabola through the greatest sample and its neighbours, if it has two at other times."""
    every, top = np.arange(len(values)), values.argmax(axis=1)
    beside = np.clip(top + np.array([[-1], [1]]), 0, values.shape[1] - 1)
    (before, after), drops = times[every, beside] - times[every, top], values[every, beside] - values[every, top]
    bend = (drops[1] / after - drops[0] / before) / (after - before)
    slope = drops[1] / after - bend * after
    return values[every, top] + np.where(bend < 0, -slope * slope / (4 * bend), 0.0)


def _summary(name: str, times: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if name == "mean":
        return np.cumsum(values * weights, axis=1)[:, -1]
    return _greatest(times, values) if name == "max" else -_greatest(times, -values)


def constants_of(field: VectorField, model_index: np.ndarray) -> dict[str, Any]:
    """Return the circuit's parameters and constant definitions in the given models."""
    known = field.constants.values
    return {name: np.asarray(value)[model_index] if np.ndim(value) else value for name, value in known.items()}


def feature_values(
    field: VectorField,
    attractors: Attractors,
    features: Sequence[Feature],
    parameters: Mapping[str, Any] = {},
    nudge: np.ndarray | None = None,
) -> dict[Feature, np.ndarray]:
    """Return each feature's value on each attractor. Further `parameters` are numbers, or have one for each.

    A `nudge` first moves every point by these fractions of its coordinates' scales.
    """
    found = {feature: np.full(len(attractors.model_index), np.nan) for feature in features}
    if Feature("period") in found:
        found[Feature("period")] = np.where(attractors.kind == FIXED_POINT, 0.0, attractors.period)
    formulas: dict[Feature, Formula] = {feature: feature.argument for feature in features if feature.argument}
    definitions = field.wiring.definitions
    used = reached_from(formulas.values(), definitions)
    constants = {**parameters, **constants_of(field, attractors.model_index)}
    with np.errstate(all="ignore"):
        for rows, times, points, weights in _samples(field, attractors) if formulas else ():
            known = {name: value[rows, None] if np.ndim(value) else value for name, value in constants.items()}
            known |= _signals(field, points, attractors.model_index[rows], nudge)
            for name in (name for name in definitions if name in used):
                known[name] = evaluate(definitions[name], known)
            for feature, formula in formulas.items():
                values = np.broadcast_to(evaluate(formula, known), weights.shape)
                found[feature][rows] = _summary(feature.name, times, values, weights)
    return found
