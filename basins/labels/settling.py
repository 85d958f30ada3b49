"""Integrate cells until each is in a trapping region, and examine those that reach none."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from basins.arguments.automatic import is_automatic
from basins.attractors.attractor_set import AttractorSet
from basins.attractors.exploration import LOST, OPEN, STUCK, explore
from basins.dynamics.batches import NO_ROW, Points, overwrite, take
from basins.dynamics.results import Flow, ReturnCode, is_fault
from basins.dynamics.solver import Solver, with_method
from basins.events import Event, end_of
from basins.labels.accuracy import by_cell, least_time, max_times, tolerances
from basins.labels.starts import KnownStart, Starts, starts_of
from basins.labels.verification import Verdict, sensitive_cells, verified
from basins.measures.cells import Settled
from basins.names.outcomes import FAILED, NO_START, PENDING, UNDECIDED, UNLABELLED
from basins.vector_field.faults import cause_of, why_unsettled
from basins.vector_field.field import FAIR
from basins.vector_field.problems import Problems, of_cells

_SECOND_TRY = 1e-4  # of the tolerance, for cells that broke down
MOST_LATER_STEPS = 2e6  # after the handover: a few seconds for a lone cell
_MOST_FORGETTING_STEPS = 4e6  # more, before it. They suffice down to about Γ = 3e-4, in the paper's model
# In τ, and as many of a synapse's. Some ten periods of a cycle, which cost a twentieth of the search for it.
_SHORT_TIME = 50.0
# A fraction of x². With a spread below this a population is on the manifold, as far as any region can tell.
_NEGLIGIBLE_SPREAD = 1e-4

STILL_SPREAD = "time ran out before the neurons had forgotten their voltages. Raise max_time in [solver]"
ON_THE_WAY = "time ran out on the way to an attractor. Raise max_time in [solver], or leave it out"
_WEAK_NOISE = (
    "the neurons had not forgotten their voltages after thousands of rotations, since gamma is so small. "
    "Raise gamma, or give a long max_time in [solver], which is waited for however many steps it takes"
)
_FATES = {
    STUCK: (
        "at rest on a fixed point that does not attract, as on a boundary, at a bifurcation or from a symmetric start. "
        "More time will not help: shift the start or the parameters a little"
    ),
    OPEN: (
        "still moving, and on no attractor that could be confirmed. That happens at a bifurcation, after a symmetric "
        "start, and where a variable drifts for ever or is conserved. More time may not help: replay one, and look"
    ),
    LOST: "a variable grows without bound, or the run fails later. Replay one, and look",
}


class Ends(NamedTuple):
    """Each cell has come to a `row` of the attractors `found`, or else has a `code` and perhaps a `cause`."""

    found: AttractorSet  # with any attractors that cells have reached and the search had not listed
    start_row: np.ndarray
    row: np.ndarray
    code: np.ndarray
    time: np.ndarray  # at which it was settled
    cause: np.ndarray
    verdict: np.ndarray  # of the check of its tolerance

    @classmethod
    def pending(cls, found: AttractorSet, starts: Starts) -> "Ends":
        count, codes = len(starts.row), np.where(starts.exists, PENDING, NO_START).astype(np.int8)
        blanks = np.full(count, np.nan), np.full(count, "", object), np.full(count, Verdict.SOUND, np.int8)
        return cls(found, starts.row, np.full(count, NO_ROW), codes, *blanks)

    @property
    def names(self) -> np.ndarray:
        """Return the name of each cell's attractor or other outcome, whether or not a map has a code for it."""
        names = np.append(self.found.attractors.name, "").astype(object)[self.row]
        for name, code in UNLABELLED.items():
            names[(self.row == NO_ROW) & (self.code == code)] = name
        return names

    def enter(self, cells: np.ndarray, flow: Flow) -> None:
        """Note the attractor and the time of each of some cells that has entered a trapping region."""
        trapped = flow.code == ReturnCode.TRAPPED
        self.row[cells[trapped]] = flow.attractor[trapped]
        self.time[cells[trapped]] = flow.time[trapped]

    def leave_undecided(self, cells: np.ndarray, cause: str) -> None:
        self.code[cells], self.cause[cells] = UNDECIDED, cause

    def enter_fates(self, cells: np.ndarray, fates: np.ndarray, times: Any) -> None:
        """Note each cell's attractor and time, or else why an exploration has found it none."""
        for fate, cause in _FATES.items():
            self.leave_undecided(cells[fates == fate], cause)
        is_settled = fates >= 0
        settled = cells[is_settled]
        self.row[settled], self.code[settled] = fates[is_settled], PENDING
        self.time[settled], self.cause[settled] = of_cells(times, is_settled), ""

    def enter_faults(self, cells: np.ndarray, codes: np.ndarray, culprits: np.ndarray) -> None:
        failed = np.flatnonzero(is_fault(codes))
        self.code[cells[failed]] = FAILED
        self.cause[cells[failed]] = [cause_of(self.found.field, codes[i], culprits[i]) for i in failed]


class Batch:
    """A batch is some cells of the models whose attractors are `found`, each with its tolerance and its deadline."""

    def __init__(
        self, found: AttractorSet, model_index: np.ndarray, start: KnownStart, events: Sequence[Event], solver: Solver
    ) -> None:
        self.found = found
        self.solver = with_method(solver, found.field.conventions.method)
        self.starts = starts_of(found, model_index, start)
        self.problems = Problems(found.field, model_index, self.starts.values, events)
        self.tolerance = tolerances(self.solver, found, model_index, events)
        # Past the handover, a cell that has forgotten its voltages goes on by the cheaper equations of the manifold.
        self.handover, self.deadline = (end_of(events) + time for time in max_times(solver, found, model_index))

    @cached_property
    def _adaptive(self) -> Self:
        """Return this batch as the adaptive method takes it."""
        other = copy.copy(self)
        if self.solver.method != "adaptive":
            other.solver = replace(self.solver, method="adaptive")
            other.tolerance = tolerances(other.solver, self.found, self.problems.model_index, self.problems.events)
        return other

    def _stops(self, model_index: np.ndarray) -> dict[str, Any]:
        """Return the arguments of `Problems.solve` that end a run before its deadline."""
        return {"stops": self.found.regions.stopping(model_index)}

    def _run(self, cells: np.ndarray, deadline: Any, factor: float = 1.0, **options: Any) -> Flow:
        problems = self.problems.select(cells)
        limits = {"tolerance": factor * of_cells(self.tolerance, cells), "deadline": of_cells(deadline, cells)}
        usual: dict[str, Any] = {"solver": self.solver, "plain": problems.field.conventions.has_plain_starts}
        return problems.solve(**usual | self._stops(problems.model_index) | limits | options)[0]

    def _run_or_retry(self, cells: np.ndarray, deadline: Any, factor: float) -> Flow:
        flow = self._run(cells, deadline, factor)
        if len(broken := np.flatnonzero(flow.code == ReturnCode.BROKE_DOWN)):
            flow = overwrite(flow, broken, self._run(cells[broken], deadline, factor * _SECOND_TRY))
        return flow

    def _to_handover(self, cells: np.ndarray, factor: float = 1.0) -> Flow:
        """Run to the handover. Where weak noise has put that off, late cells get a limited number of adaptive steps."""
        least = end_of(self.problems.events) + least_time(self.solver, self.found.field, self.problems.model_index)
        flow = self._run_or_retry(cells, least, factor)
        is_late = (flow.code == ReturnCode.TIME_RAN_OUT) & of_cells(self.handover > least, cells)
        if not len(late := np.flatnonzero(is_late)):
            return flow
        most_steps = flow.steps[late] * (self.solver.method == "adaptive") + _MOST_FORGETTING_STEPS
        again = self._adaptive._run(cells[late], self.handover, factor, most_steps=most_steps)
        return overwrite(flow, late, again)

    def _has_forgotten(self, flow: Flow) -> np.ndarray:
        return (flow.spread < _NEGLIGIBLE_SPREAD * flow.point[:, self.found.field.x] ** 2).all(axis=1)

    def _past_handover(self, cells: np.ndarray, flow: Flow, factor: float) -> Flow:
        """Go on to the deadline. Beside a fold that takes so long that only adaptive steps get there."""
        left = of_cells(self.deadline - self.handover, cells) * (flow.code == ReturnCode.TIME_RAN_OUT)
        if not left.any() or not len(slow := np.flatnonzero((left > 0) & self._has_forgotten(flow))):
            return flow
        model_index = self.problems.model_index[cells[slow]]
        later = self.found.field.flow(
            flow.point[slow],
            model_index,
            self.found.regions.stopping(model_index),
            tolerance=factor * np.minimum(of_cells(self.tolerance, cells[slow]), FAIR),
            deadline=left[slow],
            most_steps=MOST_LATER_STEPS,
        )
        code = np.where(later.code == ReturnCode.STEPS_RAN_OUT, ReturnCode.TIME_RAN_OUT, later.code)
        return overwrite(flow, slow, take(flow, slow).continued(later._replace(code=code)))

    def _whole_run(self, cells: np.ndarray, factor: float = 1.0) -> Flow:
        return self._past_handover(cells, self._to_handover(cells, factor), factor)

    def _verified_run(self, cells: np.ndarray) -> tuple[Flow, np.ndarray]:
        def rerun(some: np.ndarray, factor: float) -> Flow:
            return self._adaptive._whole_run(cells[some], factor)

        tolerance = of_cells(self._adaptive.tolerance, cells)
        return verified(self.problems.select(cells), self.solver, tolerance, self._whole_run(cells), rerun)

    def _examine(self, ends: Ends, cells: np.ndarray, flow: Flow) -> Ends:
        """Follow cells whose time has run out as seeds of the search, which finds any attractor that it had missed."""
        ends.leave_undecided(cells, STILL_SPREAD)
        on_manifold = self._has_forgotten(flow)
        cells = cells[on_manifold]
        found, fates = explore(self.found, Points(flow.point[on_manifold], self.problems.model_index[cells]))
        # A limit that the user has set holds, unless the attractor had no region that more time could have reached.
        in_time = is_automatic(self.solver.max_time) | ~np.isin(fates, self.found.regions.attractor)
        ends.leave_undecided(cells[~in_time], ON_THE_WAY)
        ends.enter_fates(cells[in_time], fates[in_time], of_cells(self.deadline, cells[in_time]))
        return ends._replace(found=found)

    def _explain(self, ends: Ends, cells: np.ndarray, points: np.ndarray) -> None:
        """Give a more telling cause to those of some cells, now at `points`, that have had time enough to settle."""
        if is_automatic(self.solver.max_time):
            ends.cause[cells[ends.cause[cells] == STILL_SPREAD]] = _WEAK_NOISE
        is_open = np.isin(ends.cause[cells], [_WEAK_NOISE, _FATES[OPEN], _FATES[LOST]])
        if self.found.field.wiring.variables and len(cells := cells[is_open]):
            causes = why_unsettled(self.found.field, points[is_open], self.problems.model_index[cells])
            ends.cause[cells] = np.where(causes == "", ends.cause[cells], causes)

    def settle(self) -> Ends:
        ends, cells = Ends.pending(self.found, self.starts), np.flatnonzero(self.starts.exists)
        if not len(cells):
            return ends
        flow, ends.verdict[cells] = self._verified_run(cells)
        ends.enter(cells, flow)
        ends.enter_faults(cells, flow.code, flow.culprit)
        is_late = np.isin(flow.code, (ReturnCode.TIME_RAN_OUT, ReturnCode.STEPS_RAN_OUT))
        if is_late.any():
            ends = self._examine(ends, cells[is_late], take(flow, is_late))
            self._explain(ends, cells[is_late], flow.point[is_late])
        return ends

    def _soon(self, patience: float = 1.0) -> Any:
        """Return the time by which a cell that goes to a fixed point has usually settled, or a multiple of the wait."""
        field = self.found.field
        time_constants = field.by_model([field.constants.values[name] for name in field.conventions.time_constants])
        time_unit = by_cell(1 + time_constants.sum(1), self.problems.model_index)
        return np.minimum(self.handover, end_of(self.problems.events) + patience * _SHORT_TIME * time_unit)

    def settle_if_soon(self) -> Ends:
        """Settle the cells that soon enter a trapping region, unless they are sensitive. Leave the others pending."""
        ends, cells = Ends.pending(self.found, self.starts), np.flatnonzero(self.starts.exists)
        deadline = self._soon()
        if len(cells):
            flow = self._run(cells, deadline)
            in_time = flow.time < of_cells(deadline, cells)  # a last step is cut short, as it would not be by `settle`
            tolerance = of_cells(self._adaptive.tolerance, cells)
            in_time[sensitive_cells(self.problems.select(cells), self.solver, tolerance, flow)] = False
            ends.enter(cells[in_time], take(flow, in_time))
        return ends

    def _deadlines(self, ends: Ends) -> Any:
        """Return for how long a measure may follow each cell."""
        return self.deadline

    def settled(self, ends: Ends, cells: np.ndarray, constants: Mapping[str, Any]) -> Settled:
        """Return some cells that have come to an attractor, for their measures."""
        deadline = np.broadcast_to(self._deadlines(ends), len(ends.row))
        return Settled(ends.found, ends.row, self.problems, deadline, constants).only(cells)
