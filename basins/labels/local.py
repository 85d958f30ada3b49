"""Settle cells by the local search: integrate each until it lies on the manifold, and follow it from there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from basins.arguments.automatic import is_automatic
from basins.attractors.attractor_set import AttractorSet
from basins.attractors.local_search import Arrivals, follow, follow_to_fixed_points
from basins.attractors.naming import named_without_ranks
from basins.attractors.of_networks.search import follow_network
from basins.attractors.proximity import until_within
from basins.attractors.table import CYCLE
from basins.attractors.with_drive.search import follow_driven
from basins.dynamics.batches import NO_ROW, Points, overwrite, take
from basins.dynamics.results import Flow, ReturnCode, is_fault
from basins.dynamics.solver import is_local
from basins.events import end_of
from basins.labels.accuracy import max_times
from basins.labels.settling import MOST_LATER_STEPS, ON_THE_WAY, STILL_SPREAD, Batch, Ends
from basins.labels.verification import sensitive_cells, verified
from basins.vector_field.field import ROUGH
from basins.vector_field.problems import of_cells

_FORGETTING = 4  # times as long as it takes to enter a trapping region, which allows a far wider spread
# A scaled distance. A run's way is checked up to there, since the slow approach from then on only adds errors of phase.
_NEARLY_THERE = 0.1


def follow_any(found: AttractorSet, *arguments: Any) -> Arrivals:
    """Follow runs by the method that suits their circuit. A network is too large for any with Jacobians."""
    if found.field.is_driven:
        return follow_driven(found, *arguments)
    return (follow_network if found.field.wiring.node_count else follow)(found, *arguments)


class LocalBatch(Batch):
    """A local batch begins with few attractors or none, and its ends hold those that its cells have reached.

    Under a drive it also serves the global search, which grows no regions there, and whose names then stay.
    """

    def _stops(self, model_index: np.ndarray) -> dict[str, Any]:
        """Stop where leaving out the neurons' spread is no greater an error than that of one step."""
        return {"least_spread": self.solver.tolerance}

    def to_manifold(self, cells: np.ndarray, factor: float = 1.0) -> Flow:
        """Integrate cells through their events, and until their neurons have forgotten their voltages.

        How long that takes is not known beforehand. Unless the user has set a limit, late cells get more steps.
        """
        flow = self._to_handover(cells, factor)
        if is_automatic(self.solver.max_time) and len(late := np.flatnonzero(flow.code == ReturnCode.TIME_RAN_OUT)):
            most_steps = flow.steps[late] + MOST_LATER_STEPS
            flow = overwrite(flow, late, self._adaptive._run(cells[late], np.inf, factor, most_steps=most_steps))
        has_arrived = ~is_fault(flow.code) & self._has_forgotten(flow)
        return flow._replace(code=np.where(has_arrived, ReturnCode.ON_MANIFOLD, flow.code))

    def _followed(
        self, ends: Ends, cells: np.ndarray, flow: Flow, way: Callable[..., Arrivals], factor: float = 1.0
    ) -> tuple[Ends, Flow]:
        """Enter where the cells' `flow` leads along the manifold. Also return their runs, for the tolerance's check."""
        ends.leave_undecided(cells, STILL_SPREAD)
        ends.enter_faults(cells, flow.code, flow.culprit)
        some = np.flatnonzero(flow.code == ReturnCode.ON_MANIFOLD)
        followed, begun = cells[some], flow.time[some]
        starts = Points(flow.point[some], self.problems.model_index[followed])
        tolerance = factor * np.minimum(of_cells(self.tolerance, followed), ROUGH)
        limit = np.inf if is_automatic(self.solver.max_time) else of_cells(self.deadline, followed)
        found, fates, times, codes, culprits = way(ends.found, starts, tolerance, limit - begun)
        # A limit that the user has set holds, but no more time would have shown a torus or chaos.
        is_late = (codes == ReturnCode.TIME_RAN_OUT) & np.isin(fates, np.flatnonzero(found.attractors.kind <= CYCLE))
        ends.leave_undecided(followed[is_late], ON_THE_WAY)
        ends.enter_fates(followed[~is_late], fates[~is_late], (begun + times)[~is_late])
        ends.enter_faults(followed, codes, culprits)
        self._explain(ends, followed, starts.point)

        if len(moving := np.flatnonzero((codes == ReturnCode.TRAPPED) & (times > 0))):
            limits = _NEARLY_THERE, of_cells(tolerance, moving), times[moving]
            later = until_within(found, take(starts, moving), fates[moving], *limits)
            flow = overwrite(flow, some[moving], take(flow, some[moving]).continued(later))
        code = np.where(ends.row[cells] != NO_ROW, ReturnCode.TRAPPED, ReturnCode.STEPS_RAN_OUT)
        return ends._replace(found=found), flow._replace(code=code, attractor=ends.row[cells])

    def settle(self) -> Ends:
        ends, cells = Ends.pending(self.found, self.starts), np.flatnonzero(self.starts.exists)
        if not len(cells):
            return ends
        ends, flow = self._followed(ends, cells, self.to_manifold(cells), follow_any)
        finest = Ends.pending(ends.found, self.starts)

        def rerun(some: np.ndarray, factor: float) -> Flow:
            nonlocal finest
            batch = self._adaptive
            finest, finer = batch._followed(
                finest, cells[some], batch.to_manifold(cells[some], factor), follow_any, factor
            )
            return finer

        tolerance = of_cells(self._adaptive.tolerance, cells)
        flow, ends.verdict[cells] = verified(self.problems.select(cells), self.solver, tolerance, flow, rerun)
        is_changed = flow.attractor != ends.row[cells]
        ends.enter_fates(cells[is_changed], flow.attractor[is_changed], finest.time[cells[is_changed]])
        if not is_local(self.solver, self.found.field.conventions.search):
            return ends._replace(found=finest.found)
        return ends._replace(found=finest.found._replace(attractors=named_without_ranks(finest.found)))

    def settle_if_soon(self) -> Ends:
        """Settle the cells that soon come to one of a complete solver's fixed points, unless they are sensitive."""
        ends, cells = Ends.pending(self.found, self.starts), np.flatnonzero(self.starts.exists)
        if len(cells):
            tried = Ends.pending(self.found, self.starts)
            tried, flow = self._followed(
                tried, cells, self._run(cells, self._soon(_FORGETTING)), follow_to_fixed_points
            )
            sensitive = sensitive_cells(self.problems.select(cells), self.solver, of_cells(self.tolerance, cells), flow)
            settled = np.setdiff1d(np.flatnonzero(tried.row != NO_ROW), cells[sensitive])
            ends.enter_fates(settled, tried.row[settled], tried.time[settled])
        return ends

    def _deadlines(self, ends: Ends) -> Any:
        """Return the deadlines that the attractors would have given, had they been known beforehand."""
        _, settling = max_times(self.solver, ends.found, self.problems.model_index)
        return np.fmax(end_of(self.problems.events) + settling, ends.time)
