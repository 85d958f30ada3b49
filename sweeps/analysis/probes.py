"""Labelling points that lie between a map's cells, with what tells one attractor from another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.invariant_sets import CYCLE, Sets
from basins.attractors.survey import NO_ROW
from basins.checks import InputError
from basins.circuits.any_model import AnyModel, alike, codes_of
from basins.circuits.model import Model
from basins.dynamics.solver import FINEST_TOLERANCE, Solver, check_solver
from basins.events import end_of
from basins.labels.settling import Batch
from basins.messages.polling import Poll, polling
from basins.names.outcomes import OTHER
from sweeps.spec.experiment import Experiment, first_cell


def check_has_boundaries(experiment: Experiment) -> None:
    if experiment.on_network:
        raise InputError('a network map has no sharp thresholds. Look at result.switched.mean("trial") instead')


def model_at(experiment: Experiment, values: Mapping[str, np.ndarray]) -> AnyModel:
    """That of the first point."""
    return experiment.at(first_cell(values)).model


def finer_solver(solver: Solver, model: AnyModel, accuracy: float) -> Solver:
    """The map's solver, made adaptive and at least this accurate. A `Model` gets no less time than by default."""
    is_hurried = isinstance(model, Model) and solver.max_time <= Solver.max_time
    tolerance = max(min(accuracy, solver.tolerance), FINEST_TOLERANCE)
    return replace(solver, method="adaptive", tolerance=tolerance, max_time=(Solver if is_hurried else solver).max_time)


def _width_of(model: AnyModel) -> int:
    """The coordinates that all cells have. A model's synapse comes and goes with tau_s."""
    return 2 if isinstance(model, Model) else 2 * len(model.populations) + len(model.variables)


def _record(width: int) -> np.dtype:
    place = [("line", np.int64), ("at", float)]
    outcome = [("label", np.int8), ("switched", bool), ("delay", float), ("accuracy", float)]
    attractor = [("kind", np.int8), ("period", float), *((name, float, width) for name in ("mean", "point", "scales"))]
    return np.dtype([*place, *outcome, *attractor])


def _describe(points: np.ndarray, cells: np.ndarray, sets: Sets, rows: np.ndarray) -> None:
    width = points["mean"].shape[1]
    points["kind"][cells] = sets.kind[rows]
    points["period"][cells] = np.where(sets.kind[rows] == CYCLE, sets.turn[rows], 1.0)
    for name in ("mean", "point", "scales"):
        points[name][cells] = getattr(sets, name)[rows, :width]


def probe(
    experiment: Experiment, values: Mapping[str, np.ndarray], solver: Solver, poll: Poll, *, describe: bool = False
) -> np.ndarray:
    """A record for each point, in which `line` and `at` are left to the caller.

    `delay` runs from the end of the last event to the decision. With `describe` it holds the attractor reached, too.
    """
    count = len(next(iter(values.values())))
    model, start, events, _ = experiment.at(values)
    solver = check_solver(solver, solver, model)
    points = np.zeros(count, _record(_width_of(model) if describe else 0))
    points["accuracy"] = solver.tolerance
    for cells in alike(model, count):
        index: Any = cells if len(cells) < count else slice(None)
        with polling(poll):
            batch = Batch(*select((model, start, events), index), solver, len(cells))
            ends = batch.settle()
        is_listed = ends.row != NO_ROW
        points["label"][cells] = np.where(is_listed, batch.survey.codes(codes_of(model))[ends.row], ends.code)
        points["switched"][cells] = np.where(is_listed, ends.row != ends.start_row, ends.code == OTHER)
        points["delay"][cells] = ends.time - end_of(batch.events)
        if describe and len(labelled := np.flatnonzero(points["label"][cells] > 0)):
            settled = batch.settled(ends, labelled, {})
            _describe(points, cells[labelled], settled.sets, settled.rows)
    return points


def in_order(*parts: np.ndarray) -> np.ndarray:
    """The points of all parts, by line and then by place."""
    points = np.concatenate(parts)
    return points[np.lexsort([points["at"], points["line"]])]
