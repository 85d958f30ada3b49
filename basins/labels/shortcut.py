"""Settle cells without the search for cycles, where a complete solver for fixed points makes that safe.

All fixed points are then known, and their names depend on them alone. So a cell that the local search, or a trapping
region, confirms on one has its label. Any other needs the whole list, since `cycle` may be `cycle_2`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.attractor_set import AttractorSet
from basins.attractors.global_search.cache import attractors_of
from basins.dynamics.batches import NO_ROW
from basins.dynamics.solver import Solver, with_method
from basins.events import Event
from basins.labels.accuracy import tolerance_needs_cycles
from basins.labels.searches import batch_in, known_attractors
from basins.labels.settling import Batch, Ends
from basins.labels.starts import START_NAMES, KnownStart, OnAttractor
from basins.vector_field.field import VectorField

_FIXED_POINTS = [name for name in START_NAMES if name.partition("_")[0] in ("low", "high")]


def _has_start(start: KnownStart, names: list[str], count: int) -> np.ndarray:
    """Tell whether each cell starts from one of these attractors, or from none."""
    return np.broadcast_to(np.isin(start.attractor, names) if isinstance(start, OnAttractor) else True, count)


def settle_in_stages(
    field: VectorField, model_index: np.ndarray, start: KnownStart, events: Sequence[Event], solver: Solver
) -> Iterator[tuple[np.ndarray, Batch, Ends]]:
    """Yield some of the cells at a time, with their ends. A cell that comes twice was left pending the first time."""

    def batch_of(cells: np.ndarray, solver: Solver, search: Callable[[VectorField], AttractorSet]) -> Batch:
        models, own_index = np.unique(model_index[cells], return_inverse=True)
        return batch_in(search(field.select(models)), own_index, *select((start, events), cells), solver)

    solver, count = with_method(solver, field.conventions.method), len(model_index)
    # RK4 would spend longer on a cell that goes to a cycle than the search does, so the adaptive method looks ahead.
    local = replace(solver, method="adaptive", search="local")
    stages = [(local, partial(known_attractors, solver=local))]
    if solver.method != local.method:
        stages.append((solver, partial(attractors_of, seeds=solver.seeds, whole=False)))
    is_open = np.ones(count, bool)
    cells = np.flatnonzero(_has_start(start, [*_FIXED_POINTS, "active"], count) & ~tolerance_needs_cycles(events))
    for own_solver, search in stages:
        if not len(cells):
            break
        batch = batch_of(cells, own_solver, search)
        ends = batch.settle_if_soon()
        is_done = (ends.row != NO_ROW) | (~batch.starts.exists & _has_start(start, _FIXED_POINTS, count)[cells])
        if own_solver.method == solver.method:
            is_open[cells[is_done]] = False
            yield cells, batch, ends
        cells = cells[is_done]
    if len(cells := np.flatnonzero(is_open)):
        batch = batch_of(cells, solver, partial(known_attractors, solver=solver))
        yield cells, batch, batch.settle()
