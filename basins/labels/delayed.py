"""Settle the cells of a delayed circuit: integrate each until it lies on the manifold, and follow it with its past."""

from typing import Any

import numpy as np

from basins.arguments.automatic import is_automatic
from basins.attractors.naming import named_without_ranks
from basins.attractors.table import CYCLE
from basins.attractors.with_delay.search import check_undriven, follow_delayed
from basins.dynamics.batches import NO_ROW, overwrite, take
from basins.dynamics.results import Flow, ReturnCode
from basins.dynamics.solver import is_local, steps_of
from basins.labels.local import LocalBatch
from basins.labels.settling import ON_THE_WAY, STILL_SPREAD, Ends
from basins.labels.verification import verified
from basins.vector_field.field import ROUGH
from basins.vector_field.problems import of_cells
from basins.vector_field.states import in_memory

_TIME_CONSTANTS = 12.0  # after its label, by which a cell is within 1e-6 of its fixed point or cycle
_MOST_ROTATIONS = 20_000  # which take a lone cell some seconds


class DelayedBatch(LocalBatch):
    """A delayed batch serves both searches. The global one has listed attractors beforehand, whose names stay."""

    def _stops(self, model_index: np.ndarray) -> dict[str, Any]:
        return super()._stops(model_index) | {"keep_pasts": True}

    def _reached(self, ends: Ends, cells: np.ndarray, factor: float = 1.0) -> tuple[Ends, Flow]:
        """Enter where some cells end. Also return their runs until they were near there, for the tolerance's check."""
        flow = self.to_manifold(cells, factor)
        ends.leave_undecided(cells, STILL_SPREAD)
        ends.enter_faults(cells, flow.code, flow.culprit)
        if len(some := np.flatnonzero(flow.code == ReturnCode.ON_MANIFOLD)):
            followed = cells[some]
            tolerance = factor * np.minimum(of_cells(self.tolerance, followed), ROUGH)
            limit = np.inf if is_automatic(self.solver.max_time) else of_cells(self.deadline, followed)
            model_index = self.problems.model_index[followed]
            found, fates, whole, way = follow_delayed(ends.found, take(flow, some), model_index, tolerance, limit)
            ends.enter_fates(followed, fates, whole.time)
            ends.leave_undecided(followed[(fates < 0) & (whole.time >= limit)], ON_THE_WAY)
            ends.enter_faults(followed, whole.code, whole.culprit)
            # A run on a torus or chaos cannot be shadowed, so its check ends where it came to the manifold.
            is_regular = np.isin(fates, np.flatnonzero(found.attractors.kind <= CYCLE))
            ends, flow = ends._replace(found=found), overwrite(flow, some[is_regular], take(way, is_regular))
        code = np.where(ends.row[cells] != NO_ROW, ReturnCode.TRAPPED, ReturnCode.STEPS_RAN_OUT)
        return ends, flow._replace(code=code, attractor=ends.row[cells])

    def _settled(self, ends: Ends, cells: np.ndarray) -> Ends:
        ends, flow = self._reached(ends, cells)
        finest = Ends.pending(ends.found, self.starts)

        def rerun(some: np.ndarray, factor: float) -> Flow:
            nonlocal finest
            finest.row[cells[some]] = NO_ROW
            finest, finer = self._adaptive._reached(finest, cells[some], factor)
            return finer

        tolerance = of_cells(self._adaptive.tolerance, cells)
        flow, ends.verdict[cells] = verified(self.problems.select(cells), self.solver, tolerance, flow, rerun)
        is_changed = flow.attractor != ends.row[cells]
        ends.enter_fates(cells[is_changed], flow.attractor[is_changed], finest.time[cells[is_changed]])
        return ends._replace(found=finest.found)

    def settle(self) -> Ends:
        field = self.found.field
        check_undriven(field)
        ends, cells = Ends.pending(self.found, self.starts), np.flatnonzero(self.starts.exists)
        step = None if self.solver.method == "adaptive" else steps_of(self.solver, field.taus.min())[1]
        for part in in_memory(field, len(cells), step) if len(cells) else ():
            ends = self._settled(ends, cells[part])
        if not is_local(self.solver, field.conventions.search):
            return ends
        return ends._replace(found=ends.found._replace(attractors=named_without_ranks(ends.found)))

    def _deadlines(self, ends: Ends) -> Any:
        """Return when each cell has shown all that it will do. No region can stop a measure's run before that."""
        attractors = take(ends.found.attractors, np.maximum(ends.row, 0))
        approach = np.minimum(_TIME_CONSTANTS / np.abs(attractors.exponent), _MOST_ROTATIONS * attractors.time_scale)
        on_attractor = ends.time + approach + attractors.time_scale
        return np.where(attractors.kind <= CYCLE, on_attractor, super()._deadlines(ends))
