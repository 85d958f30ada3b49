"""The mean, the least and the greatest value of a formula over an attractor, and its period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from basins.attractors.aperiodic import long_traces, weighted_samples
from basins.attractors.cycles import known_in_pieces, trace_once_round
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT, Sets
from basins.attractors.manifold import Manifold
from basins.formulas.evaluation import evaluate, reached_from
from basins.formulas.tree import Feature, Formula


def _samples(manifold: Manifold, sets: Sets) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Some rows of `sets` at a time, with times, points and weights by (row, sample)."""
    if len(rows := np.flatnonzero(sets.kind == FIXED_POINT)):
        yield rows, np.zeros((len(rows), 1)), sets.point[rows, None], np.ones((len(rows), 1))
    if len(rows := np.flatnonzero(sets.kind == CYCLE)):
        for part in known_in_pieces(manifold, sets, rows):
            times, points, weights = trace_once_round(manifold, part).samples()
            yield part.source, times, points, weights / times[:, -1:]
    for row in np.flatnonzero(sets.kind > CYCLE).tolist():
        points, weights = weighted_samples(long_traces(manifold, sets.outline[row], sets.owner[row]))
        in_line = points.reshape(1, -1, manifold.dimension)
        yield np.array([row]), np.zeros(in_line.shape[:2]), in_line, weights.reshape(1, -1)


def signals_at(manifold: Manifold, points: np.ndarray, owner: np.ndarray) -> dict[str, np.ndarray]:
    """Each population's R, V and P, and the variables, at points by (row, sample)."""
    rows = manifold.equations.input_rows()
    values = manifold.read(points.reshape(-1, manifold.dimension), owner.repeat(points.shape[1]), rows)
    values = values.reshape(*points.shape[:2], len(rows))
    return {name: values[..., register] for name, register in manifold.equations.wiring.inputs.items()}


def _nudged(manifold: Manifold, points: np.ndarray, owner: np.ndarray, nudge: np.ndarray | None) -> np.ndarray:
    if nudge is None:
        return points
    scales = manifold.scales(points.reshape(-1, manifold.dimension), owner.repeat(points.shape[1]))
    return points + nudge * scales.reshape(points.shape)


def _greatest(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The top of the parabola through the greatest sample and its neighbours, where it has two at other times."""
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


def constants_of(manifold: Manifold, owner: np.ndarray) -> dict[str, Any]:
    """The circuit's parameters and constant definitions in the given models."""
    known = manifold.equations.numbers.known
    return {name: np.asarray(value)[owner] if np.ndim(value) else value for name, value in known.items()}


def feature_values(
    manifold: Manifold,
    sets: Sets,
    features: Sequence[Feature],
    parameters: Mapping[str, Any] = {},
    nudge: np.ndarray | None = None,
) -> dict[Feature, np.ndarray]:
    """The value of each feature on each attractor. Further `parameters` are numbers, or have one for each.

    A `nudge` first moves every point by these shares of its coordinates' scales.
    """
    found = {feature: np.full(len(sets.owner), np.nan) for feature in features}
    if Feature("period") in found:
        found[Feature("period")] = np.select([sets.kind == FIXED_POINT, sets.kind == CYCLE], [0.0, sets.turn], np.nan)
    formulas: dict[Feature, Formula] = {feature: feature.argument for feature in features if feature.argument}
    definitions = manifold.equations.wiring.definitions
    used = reached_from(formulas.values(), definitions)
    constants = {**parameters, **constants_of(manifold, sets.owner)}
    with np.errstate(all="ignore"):
        for rows, times, points, weights in _samples(manifold, sets) if formulas else ():
            known = {name: value[rows, None] if np.ndim(value) else value for name, value in constants.items()}
            known |= signals_at(manifold, _nudged(manifold, points, sets.owner[rows], nudge), sets.owner[rows])
            for name in (name for name in definitions if name in used):
                known[name] = evaluate(definitions[name], known)
            for feature, formula in formulas.items():
                values = np.broadcast_to(evaluate(formula, known), weights.shape)
                found[feature][rows] = _summary(feature.name, times, values, weights)
    return found
