"""This module labels points between a map's cells, and records what tells one attractor from another."""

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
from basins.names.outcomes import OTHER
from sweeps.spec.experiment import Experiment, first_cell


def check_has_boundaries(experiment: Experiment) -> None:
    if experiment.on_network:
        raise InputError('a network map has no sharp thresholds. Look at result.switched.mean("trial") instead')


def model_at(experiment: Experiment, values: Mapping[str, np.ndarray]) -> AnyModel:
    """Return the model of the first point."""
    return experiment.at(first_cell(values)).model


def finer_solver(solver: Solver, model: AnyModel, accuracy: float) -> Solver:
    """Return the map's solver, made adaptive and this accurate. A `Model` gets no less time than by default."""
    needs_default_time = isinstance(model, Model) and solver.max_time <= Solver.max_time
    tolerance = max(min(accuracy, solver.tolerance), FINEST_TOLERANCE)
    return replace(
        solver, method="adaptive", tolerance=tolerance, max_time=(Solver if needs_default_time else solver).max_time
    )


def _width_of(model: AnyModel) -> int:
    """Return how many coordinates all cells have. A model's synapse comes and goes with tau_s, and is left out."""
    return 2 if isinstance(model, Model) else 2 * len(model.populations) + len(model.variables)


def _point_dtype(width: int) -> np.dtype:
    place = [("line", np.int64), ("at", float)]
    outcome = [("label", np.int8), ("switched", bool), ("delay", float), ("accuracy", float)]
    attractor = [("kind", np.int8), ("period", float), *((name, float, width) for name in ("mean", "point", "scales"))]
    return np.dtype([*place, *outcome, *attractor])


def _record_attractors(points: np.ndarray, cells: np.ndarray, sets: Sets, rows: np.ndarray) -> None:
    width = points["mean"].shape[1]
    points["kind"][cells] = sets.kind[rows]
    points["period"][cells] = np.where(sets.kind[rows] == CYCLE, sets.turn[rows], 1.0)
    for name in ("mean", "point", "scales"):
        points[name][cells] = getattr(sets, name)[rows, :width]


def label_points(
    experiment: Experiment, values: Mapping[str, np.ndarray], solver: Solver, *, describe: bool = False
) -> np.ndarray:
    """Integrate each point, and return a record of it in which `line` and `at` are left to the caller.

    `delay` runs from the end of the last event to the decision. With `describe` it holds the attractor reached, too.
    """
    count = len(next(iter(values.values())))
    model, start, events, _ = experiment.at(values)
    solver = check_solver(solver, solver, model)
    points = np.zeros(count, _point_dtype(_width_of(model) if describe else 0))
    points["accuracy"] = solver.tolerance
    for cells in alike(model, count):
        index: Any = cells if len(cells) < count else slice(None)
        batch = Batch(*select((model, start, events), index), solver, len(cells))
        ends = batch.settle()
        is_listed = ends.row != NO_ROW
        points["label"][cells] = np.where(is_listed, batch.survey.codes(codes_of(model))[ends.row], ends.code)
        points["switched"][cells] = np.where(is_listed, ends.row != ends.start_row, ends.code == OTHER)
        points["delay"][cells] = ends.time - end_of(batch.events)
        if describe and len(labelled := np.flatnonzero(points["label"][cells] > 0)):
            settled = batch.settled(ends, labelled, {})
            _record_attractors(points, cells[labelled], settled.sets, settled.rows)
    return points


def sorted_points(*parts: np.ndarray) -> np.ndarray:
    """Join the points of all parts, sorted by line and then by position."""
    points = np.concatenate(parts)
    return points[np.lexsort([points["at"], points["line"]])]
