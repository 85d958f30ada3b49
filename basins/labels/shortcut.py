"""Settling a `Model`'s cells without the search for cycles, where that cannot change their labels.

All of a model's fixed points are known, their names depend on them alone, and their traps hold whatever else attracts.
So a cell that enters one has its label. Any other cell needs the whole list, since `cycle` may have to be `cycle_2`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.survey import NO_ROW
from basins.circuits.model import Model
from basins.dynamics.solver import Solver
from basins.events import Event
from basins.labels.accuracy import tolerance_needs_cycles
from basins.labels.settling import Batch, Ends
from basins.labels.starts import START_NAMES, CellStart, OnAttractor

_FIXED_POINTS = [name for name in START_NAMES if name.partition("_")[0] in ("low", "high")]


def _has_start(start: CellStart, names: list[str], count: int) -> np.ndarray:
    """Whether each cell starts from one of these attractors, or from none."""
    return np.broadcast_to(np.isin(start.attractor, names) if isinstance(start, OnAttractor) else True, count)


def settle_in_stages(
    model: Model, start: CellStart, events: Sequence[Event], solver: Solver, count: int
) -> Iterator[tuple[np.ndarray, Batch, Ends]]:
    """Some of the cells at a time. A cell that comes twice was left pending the first time."""
    is_open = np.ones(count, bool)
    may_skip = _has_start(start, [*_FIXED_POINTS, "active"], count) & ~tolerance_needs_cycles(events)
    cells = np.flatnonzero(may_skip)
    # RK4 would spend longer on a cell that goes to a cycle than the search does, so the adaptive method looks ahead.
    for method in dict.fromkeys(["adaptive", solver.method]):
        if not len(cells):
            break
        batch = Batch(*select((model, start, events), cells), replace(solver, method=method), len(cells), whole=False)
        ends = batch.settle()
        is_done = (ends.row != NO_ROW) | (~batch.started & _has_start(start, _FIXED_POINTS, count)[cells])
        if method == solver.method:
            is_open[cells[is_done]] = False
            yield cells, batch, ends
        cells = cells[is_done]
    if len(cells := np.flatnonzero(is_open)):
        batch = Batch(*select((model, start, events), cells), solver, len(cells))
        yield cells, batch, batch.settle()
