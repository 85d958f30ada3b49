"""Count how often a condition becomes true on the tori of a driven circuit, of which a map has thousands.

Only the condition's margin is recorded, which is several times as quick as a whole trajectory. A peak that crosses
between two steps shows in the parabola through its neighbours.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from basins.arguments.per_cell import per_cell, select
from basins.attractors.averages import mean_of_runs
from basins.attractors.table import Attractors
from basins.attractors.torus_runs import gentle_fading, in_groups, lengthened, starts_of_averages
from basins.dynamics.batches import take
from basins.formulas.margins import margin_of
from basins.formulas.tree import Formula, is_by_node
from basins.vector_field.field import ROUGH, VectorField
from basins.vector_field.problems import Problems

_MOST_RECORDED = 600_000  # steps at once, from the first point of each outline
_GRAZING = 0.03  # of the margin's range. If a peak is so near 0, short runs can agree on a wrong count
_FADED_AREA = 1 / 30  # of the fading, over a run of length 1


def _rate(times: np.ndarray, margins: np.ndarray) -> tuple[float, bool]:
    """Return the faded rate at which a run's margin rises above 0, and whether any of its peaks or troughs grazes."""
    holds, changes = margins > 0, np.diff(margins)
    turns = 1 + np.flatnonzero(changes[1:] * changes[:-1] < 0)
    before, after = (times[turns + side] - times[turns] for side in (-1, 1))
    earlier, later = ((margins[turns + side] - margins[turns]) / span for side, span in ((-1, before), (1, after)))
    bend = (later - earlier) / (after - before)
    tops = margins[turns] - (later - bend * after) ** 2 / (4 * bend)
    events = np.append(np.flatnonzero(holds[1:] & ~holds[:-1]), turns[(tops > 0) != holds[turns]])
    rate = gentle_fading(times[events] / times[-1]).sum() / (_FADED_AREA * times[-1])
    return rate, bool(np.any(np.abs(tops) < _GRAZING * np.ptp(margins)))


def _counted(field: VectorField, tori: Attractors, margin: Formula, parameters: Mapping[str, Any]) -> np.ndarray:
    """Return each torus's rate, its relative error, and the duration of its runs."""
    points, which = starts_of_averages(tori)
    problems = Problems(field, tori.model_index[which], field.start_at(list(per_cell(points.T))))
    records = problems.margins(margin, select(parameters, which), tori.steps[which], ROUGH)
    runs = [run[: np.count_nonzero(np.isfinite(run[:, 0]))].T for run in records]
    rates, grazes = np.reshape([_rate(*run) for run in runs], (-1, len(tori.kind), 2)).transpose(2, 0, 1)
    rate, error = mean_of_runs(rates)
    durations = [times[-1] for times, _ in runs[: len(rate)]]
    return np.array([rate, np.where(grazes.any(axis=0), np.inf, error / rate), durations])


def has_smooth_margin(field: VectorField, condition: Formula) -> bool:
    """Tell whether a condition is one for the whole circuit, and has no sum, which may count nodes and so jump."""
    return not is_by_node(condition, field.wiring.by_node) and all(node.kind != "sum" for node in condition.nodes)


def crossings_on_tori(
    field: VectorField, tori: Attractors, condition: Formula, parameters: Mapping[str, Any]
) -> np.ndarray:
    """Return the rates of a condition that `has_smooth_margin`, from runs that are as long as they need."""
    rates, errors, durations = counted = np.empty((3, len(tori.kind)))
    order = np.argsort(tori.steps, kind="stable")
    for rows in in_groups(order, tori.steps[order], _MOST_RECORDED):
        counted[:, rows] = _counted(field, take(tori, rows), margin_of(condition), select(parameters, rows))
    rough, longer = lengthened(field, tori, errors, durations)
    if len(rough):
        rates[rough] = crossings_on_tori(field, longer, condition, select(parameters, rough))
    return rates
