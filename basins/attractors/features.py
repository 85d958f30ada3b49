"""Work out a formula's mean and bounds over an attractor, a condition's crossings, and its period and exponent."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.averages import long_runs, mean_of_runs, samples_on
from basins.attractors.cycles import in_few_pieces, over_one_period
from basins.attractors.exponents import largest_exponents
from basins.attractors.table import CYCLE, FIXED_POINT, Attractors
from basins.attractors.torus_crossings import crossings_on_tori, has_smooth_margin
from basins.attractors.torus_runs import gentle_fading, is_driven_torus, lengthened, runs_on_tori
from basins.dynamics.batches import take
from basins.formulas.by_node import ByNode, by_node, has_rows
from basins.formulas.estimates import Estimate, estimate
from basins.formulas.evaluation import evaluate, reached_from
from basins.formulas.tree import LYAPUNOV, Feature, Formula, features_in, is_by_node
from basins.vector_field.field import VectorField
from basins.vector_field.trajectories import Trajectories

_POINT_ERROR, ORBIT_ERROR = 1e-9, 5e-7  # relative, with room to spare: of a fixed point, and of an orbit or its period
_PERIOD = Feature("period")
_AVERAGES = ("mean", "crossings")


class _Runs(NamedTuple):
    """Some `rows` of the attractors have samples by (run, sample). Each has as many runs, and they take turns."""

    rows: np.ndarray
    times: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    densities: Any = 0.0  # the weight of an event at each sample, per unit of time, if no samples are left out

    @property
    def row_of_run(self) -> np.ndarray:
        return np.tile(self.rows, len(self.points) // len(self.rows))


def _faded_runs(rows: np.ndarray, runs: Trajectories) -> _Runs:
    times, points, spans = runs.samples()
    densities = gentle_fading(times / times[:, -1:])
    densities /= np.cumsum(densities * spans, axis=1)[:, -1:]
    return _Runs(rows, times, points, densities * spans, densities)


def _runs_on(field: VectorField, attractors: Attractors, features: Iterable[Feature]) -> Iterator[_Runs]:
    """Yield the runs on a few attractors of one kind at a time, but none on a torus under a drive."""
    if len(rows := np.flatnonzero(attractors.kind == FIXED_POINT)):
        yield _Runs(rows, np.zeros((len(rows), 1)), attractors.point[rows, None], np.ones((len(rows), 1)))
    if len(rows := np.flatnonzero(attractors.kind == CYCLE)):
        for part in in_few_pieces(field, attractors.orbits(rows)):
            times, points, weights = over_one_period(field, part, attractors.pasts[part.origin, 0]).samples()
            yield _Runs(part.origin, times, points, weights / times[:, -1:], 1 / times[:, -1:])
    for row in np.flatnonzero((attractors.kind > CYCLE) & ~is_driven_torus(field, attractors)).tolist():
        place = attractors.outline[row], attractors.model_index[row]
        if any(feature.name == "crossings" for feature in features):
            yield _faded_runs(
                np.array([row]), long_runs(field, *place, int(attractors.steps[row]), attractors.pasts[row])
            )
        else:
            points, weights = samples_on(field, *place, attractors.steps[row], attractors.pasts[row])
            yield _Runs(np.array([row]), np.zeros(weights.shape), points, weights)


def _in_groups(
    field: VectorField, attractors: Attractors, formulas: dict[Feature, Formula], counted: Collection[Feature] = ()
) -> Iterator[tuple[_Runs, dict[Feature, Formula]]]:
    """Yield runs with the formulas that they serve, but for those that are already `counted` on driven tori.

    Crossings on any other torus or chaos need unbroken runs, which may be too short for its means.
    """
    crossings = {feature: formula for feature, formula in formulas.items() if feature.name == "crossings"}
    others = {feature: formula for feature, formula in formulas.items() if feature not in crossings}
    for group in filter(None, [formulas] if field.is_driven else [crossings, others]):
        yield from ((runs, group) for runs in _runs_on(field, attractors, group))
    tori = np.flatnonzero(is_driven_torus(field, attractors))
    if group := {feature: formula for feature, formula in formulas.items() if feature not in counted}:
        yield from ((_faded_runs(some, runs), group) for some, runs in runs_on_tori(field, attractors, tori))


def _signals(
    field: VectorField, points: np.ndarray, model_index: np.ndarray, nudge: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Return each population's R, V and P, and the variables, at points by (row, sample)."""
    in_line, model_index = points.reshape(-1, field.dimension), model_index.repeat(points.shape[1])
    if nudge is not None:
        in_line = in_line + nudge * field.scales(in_line, model_index)
    return {
        name: at.reshape(*points.shape[:2], *at.shape[1:]) for name, at in field.signals(in_line, model_index).items()
    }


def _greatest(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the top of the parabola through the greatest sample and its neighbours, if it has two at other times."""
    every, top = np.arange(len(values)), values.argmax(axis=1)
    beside = np.clip(top + np.array([[-1], [1]]), 0, values.shape[1] - 1)
    (before, after), drops = times[every, beside] - times[every, top], values[every, beside] - values[every, top]
    bend = (drops[1] / after - drops[0] / before) / (after - before)
    slope = drops[1] / after - bend * after
    return values[every, top] + np.where(bend < 0, -slope * slope / (4 * bend), 0.0)


def _at_samples(runs: _Runs, values: Any) -> np.ndarray:
    """Return values by (run, sample), and by node if they differ so."""
    return np.broadcast_to(values, runs.weights.shape + (values.shape[-1:] if isinstance(values, ByNode) else ()))


def _by_run(name: str, times: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if values.ndim > times.ndim:  # each node counts as a run of its own
        nodes, in_line = values.shape[2], values.swapaxes(1, 2).reshape(-1, values.shape[1])
        return _by_run(name, times.repeat(nodes, axis=0), in_line, weights.repeat(nodes, axis=0)).reshape(-1, nodes)
    if name == "mean":
        return np.cumsum(values * weights, axis=1)[:, -1]
    return _greatest(times, values) if name == "max" else -_greatest(times, -values)


def _summary(name: str, runs: _Runs, values: Any) -> Estimate:
    """Return the feature `name` on each of the runs' attractors. Its error is the statistical one alone."""
    values = _at_samples(runs, values)
    if name == "crossings":
        rises = values & ~np.roll(values, 1, axis=1)  # a cycle's ends join, and those of any other run have no weight
        name, values, runs = "mean", rises, runs._replace(weights=np.broadcast_to(runs.densities, runs.weights.shape))
    by_run = _by_run(name, runs.times, values, runs.weights)
    if len(by_run) == len(runs.rows):
        return Estimate(by_run)
    by_run = by_run.reshape(-1, len(runs.rows), *by_run.shape[1:])
    if name == "mean":
        return mean_of_runs(by_run)
    extreme = by_run.max(axis=0) if name == "max" else by_run.min(axis=0)
    return Estimate(extreme, abs(extreme - np.median(by_run, axis=0)))


def _of_runs(constants: Mapping[str, Any], runs: _Runs) -> dict[str, Any]:
    return {name: value[runs.row_of_run, None] if has_rows(value) else value for name, value in constants.items()}


def _periods(attractors: Attractors) -> np.ndarray:
    return np.where(attractors.kind == FIXED_POINT, 0.0, attractors.period)


def _formulas_of(field: VectorField, features: Sequence[Feature]) -> tuple[dict[Feature, Formula], dict[str, Formula]]:
    """Return the formulas of the features that have one, and the definitions that those need, in their order."""
    formulas = {feature: feature.argument for feature in features if feature.argument}
    used = reached_from(formulas.values(), field.wiring.definitions)
    return formulas, {name: formula for name, formula in field.wiring.definitions.items() if name in used}


def _blank(field: VectorField, attractors: Attractors, feature: Feature) -> np.ndarray:
    """Return room for a feature's value on each attractor, and at each node if it differs there."""
    if feature.argument and is_by_node(feature.argument, field.wiring.by_node):
        return by_node(np.full((len(attractors.kind), field.wiring.node_count), np.nan))
    return np.full(len(attractors.kind), np.nan)


def constants_of(field: VectorField, model_index: np.ndarray) -> dict[str, Any]:
    """Return the circuit's parameters and constant definitions in the given models."""
    known = field.constants.values
    return {name: value[model_index] if has_rows(value) else value for name, value in known.items()}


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
    found = {feature: _blank(field, attractors, feature) for feature in features}
    if _PERIOD in found:
        found[_PERIOD] = _periods(attractors)
    if LYAPUNOV in found:
        found[LYAPUNOV] = largest_exponents(field, attractors).value
    formulas, definitions = _formulas_of(field, features)
    constants = {**parameters, **constants_of(field, attractors.model_index)}
    errors, durations = np.zeros((2, len(attractors.kind)))  # of the averages on driven tori
    on_tori = is_driven_torus(field, attractors)
    counts = [each for each in formulas if each.name == "crossings" and has_smooth_margin(field, formulas[each])]
    with np.errstate(all="ignore"):
        for feature in counts if on_tori.any() else ():
            tori = take(attractors, on_tori), formulas[feature], select(parameters, on_tori)
            found[feature][on_tori] = crossings_on_tori(field, *tori)
        for runs, served in _in_groups(field, attractors, formulas, counts):
            known = _of_runs(constants, runs)
            known |= _signals(field, runs.points, attractors.model_index[runs.row_of_run], nudge)
            for name, formula in definitions.items():
                known[name] = evaluate(formula, known)
            for feature, formula in served.items():
                value, error = _summary(feature.name, runs, evaluate(formula, known))
                found[feature][runs.rows] = value
                if feature.name in _AVERAGES and on_tori[runs.rows[0]]:
                    relative = np.reshape(error / np.abs(value), (len(runs.rows), -1))
                    errors[runs.rows] = np.fmax(errors[runs.rows], np.fmax.reduce(relative, axis=1))
                    durations[runs.rows] = runs.times[: len(runs.rows), -1]
    if errors.any() and len((repeated := lengthened(field, attractors, errors, durations))[0]):
        rough, longer = repeated
        averages = [feature for feature in features if feature.name in _AVERAGES and feature not in counts]
        for feature, values in feature_values(field, longer, averages, select(parameters, rough), nudge).items():
            found[feature][rough] = values
    return found


def _signal_estimates(field: VectorField, runs: _Runs, model_index: np.ndarray, error: float) -> dict[str, Estimate]:
    """Return the signals with a relative `error`. A voltage or a variable may be 0, so its scale counts too."""
    nudge = np.full(field.dimension, error)
    nudge[field.x] = 0
    signals, nudged = (_signals(field, runs.points, model_index, each) for each in (None, nudge))
    return {name: Estimate(at, error * np.abs(at) + np.abs(nudged[name] - at)) for name, at in signals.items()}


def _sampling_error(name: str, runs: _Runs, values: Any) -> np.ndarray:
    """Return what a summary of cycles may miss between its samples, as at a kink, by leaving out every other one."""
    from scipy.integrate import simpson

    whole, values = _summary(name, runs, values).value, _at_samples(runs, values)
    error, like_values = np.zeros_like(whole), runs.times.reshape(*runs.times.shape, *[1] * (values.ndim - 2))
    for kept in (np.s_[::2], np.r_[0, 1 : values.shape[1] : 2, -1]):
        times, half = runs.times[:, kept], values[:, kept]
        if name == "mean":
            rough = simpson(half, x=np.broadcast_to(like_values[:, kept], half.shape), axis=1) / like_values[:, -1]
        else:
            rough = _by_run(name, times, half, times)
        error += np.abs(rough - whole)
    return error


def _summary_with_error(name: str, runs: _Runs, samples: Estimate, kind: int) -> Estimate:
    value, error = _summary(name, runs, samples.value)
    if name == "crossings":
        return Estimate(value, error + ORBIT_ERROR * value)
    error = error + np.abs(_summary(name, runs, samples.value + samples.error).value - value)
    return Estimate(value, error + (_sampling_error(name, runs, samples.value) if kind == CYCLE else 0))


@np.errstate(all="ignore")
def feature_estimates(field: VectorField, attractors: Attractors, features: Sequence[Feature]) -> dict[Any, Estimate]:
    """Return each feature on each attractor with its error, which is numerical and on a torus or chaos statistical."""
    found = {
        feature: Estimate(_blank(field, attractors, feature), _blank(field, attractors, feature))
        for feature in features
    }
    found[_PERIOD] = Estimate(_periods(attractors), ORBIT_ERROR * _periods(attractors))
    if LYAPUNOV in found:
        found[LYAPUNOV] = largest_exponents(field, attractors)
    formulas, definitions = _formulas_of(field, features)
    constants = constants_of(field, attractors.model_index)
    for runs, served in _in_groups(field, attractors, formulas):
        kind = attractors.kind[runs.rows[0]]
        known = {name: Estimate(value) for name, value in _of_runs(constants, runs).items()}
        model_index = attractors.model_index[runs.row_of_run]
        known |= _signal_estimates(field, runs, model_index, _POINT_ERROR if kind == FIXED_POINT else ORBIT_ERROR)
        for name, formula in definitions.items():
            known[name] = estimate(formula, known)
        for feature, formula in served.items():
            summary = _summary_with_error(feature.name, runs, estimate(formula, known), kind)
            found[feature].value[runs.rows], found[feature].error[runs.rows] = summary
    return found


def conditions_met(field: VectorField, attractors: Attractors) -> dict[str, np.ndarray]:
    """Tell whether each condition of the circuit holds on each attractor. Numbers within their errors are equal."""
    conditions = field.wiring.conditions
    features = list(dict.fromkeys(feature for formula in conditions.values() for feature in features_in(formula)))
    known = feature_estimates(field, attractors, features)
    known |= {name: Estimate(value) for name, value in constants_of(field, attractors.model_index).items()}
    return {name: estimate(formula, known).value for name, formula in conditions.items()}
