"""Settle cells without the search for cycles, where a complete solver for fixed points makes that safe.

All fixed points are then known, their names depend on them alone, and their trapping regions hold whatever else
attracts. So a cell that enters one has its label. Any other needs the whole list, since `cycle` may be `cycle_2`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.cache import attractors_of
from basins.dynamics.batches import NO_ROW
from basins.dynamics.solver import Solver, with_method
from basins.events import Event
from basins.labels.accuracy import tolerance_needs_cycles
from basins.labels.settling import Batch, Ends
from basins.labels.starts import START_NAMES, CellStart, OnAttractor
from basins.vector_field.field import VectorField

_FIXED_POINTS = [name for name in START_NAMES if name.partition("_")[0] in ("low", "high")]


def _has_start(start: CellStart, names: list[str], count: int) -> np.ndarray:
    """Tell whether each cell starts from one of these attractors, or from none."""
    return np.broadcast_to(np.isin(start.attractor, names) if isinstance(start, OnAttractor) else True, count)


def settle_in_stages(
    field: VectorField, model_index: np.ndarray, start: CellStart, events: Sequence[Event], solver: Solver
) -> Iterator[tuple[np.ndarray, Batch, Ends]]:
    """Yield some of the cells at a time, with their ends. A cell that comes twice was left pending the first time."""

    def batch_of(cells: np.ndarray, solver: Solver, whole: bool) -> Batch:
        models, own_index = np.unique(model_index[cells], return_inverse=True)
        found = attractors_of(field.select(models), solver.seeds, whole=whole)
        return Batch(found, own_index, *select((start, events), cells), solver)

    solver, count = with_method(solver, field.conventions.method), len(model_index)
    is_open = np.ones(count, bool)
    cells = np.flatnonzero(_has_start(start, [*_FIXED_POINTS, "active"], count) & ~tolerance_needs_cycles(events))
    # RK4 would spend longer on a cell that goes to a cycle than the search does, so the adaptive method looks ahead.
    for method in dict.fromkeys(["adaptive", solver.method]):
        if not len(cells):
            break
        batch = batch_of(cells, replace(solver, method=method), whole=False)
        ends = batch.settle_if_soon()
        is_done = (ends.row != NO_ROW) | (~batch.starts.exists & _has_start(start, _FIXED_POINTS, count)[cells])
        if method == solver.method:
            is_open[cells[is_done]] = False
            yield cells, batch, ends
        cells = cells[is_done]
    if len(cells := np.flatnonzero(is_open)):
        batch = batch_of(cells, solver, whole=True)
        yield cells, batch, batch.settle()
