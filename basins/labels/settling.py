"""Integrating cells until each is in a trap, and examining those that reach none."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from basins.arguments.automatic import is_automatic
from basins.arguments.per_cell import per_cell, select
from basins.attractors.atlas import Atlas
from basins.attractors.exploration import LOST, OPEN, STUCK, explore
from basins.attractors.manifold import FAIR, values_at
from basins.attractors.seeds import Seeds
from basins.attractors.survey import NO_ROW, Survey
from basins.circuits.any_model import AnyModel, Values, as_circuit
from basins.circuits.model import Model
from basins.dynamics.backend.capacity import update, with_room
from basins.dynamics.backend.equations import Equations
from basins.dynamics.backend.workspace import Results, Traps
from basins.dynamics.faults import FAULTS, cause_of
from basins.dynamics.solver import Solver
from basins.events import Event, end_of
from basins.kernels.layout import BROKE_DOWN, STEPS_RAN_OUT, TIME_RAN_OUT
from basins.labels.accuracy import max_times, tolerances
from basins.labels.starts import CellStart, OnAttractor, initial_values, start_points
from basins.measures.cells import Settled
from basins.names.outcomes import FAILED, NO_START, OTHER, PENDING, UNDECIDED

_SECOND_TRY = 1e-4  # of the tolerance, for cells that broke down
_MOST_LATER_STEPS = 2e6  # after the handover: a few seconds for a lone cell
_SOON = 50.0  # τ, and as many of a synapse's. Some ten turns of a cycle, which cost a twentieth of the search for it
_FORGOTTEN = 1e-4  # of x². With a spread below this a population is on the manifold, as far as any trap can tell

_STILL_SPREAD = "time ran out before the neurons had forgotten their voltages. Raise max_time in [solver]"
_ON_THE_WAY = "time ran out on the way to an attractor. Raise max_time in [solver], or leave it out"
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
    """Of each cell. A cell with a `row` in the survey's atlas has no `code` yet; the others have a `cause`."""

    start_row: np.ndarray
    row: np.ndarray
    code: np.ndarray
    time: np.ndarray  # at which it was settled
    cause: np.ndarray


class Batch:
    """Cells that are `alike`, with their attractors. The solver's method is settled.

    Unless `whole`, only fixed points are sought, and a cell that does not soon come to one stays pending.
    """

    def __init__(
        self, model: AnyModel, start: CellStart, events: Sequence[Event], solver: Solver, count: int, whole: bool = True
    ) -> None:
        self.solver = solver
        self.events = events
        self.survey = survey = Survey(model, count, solver.seeds, whole=whole)
        self.circuit = as_circuit(model) if survey.manifold.count > 1 else select(survey.manifold.circuit, 0)
        self.start_rows = np.full(count, NO_ROW)
        self.started = np.ones(count, bool)
        self._atlas = survey.atlas  # and after `settle` also the attractors of cells that are "other"
        self._unlisted_rows = np.full(count, NO_ROW)
        if isinstance(start, OnAttractor):
            coordinates, self.start_rows = start_points(survey, start)
            self.started = self.start_rows != NO_ROW
            self.start: Values = values_at(self.circuit, coordinates)
        else:
            self.start = initial_values(model, start, count)
        self.tolerance = tolerances(solver, model, survey, events)
        self.deadline = end_of(events) + max_times(solver, survey)
        self._handover = end_of(events) + max_times(solver, survey, to_forget=True)
        if isinstance(model, Model) and not whole:
            self._handover = np.minimum(self._handover, end_of(events) + _SOON * (1 + model.tau_s))

    def of(self, cells: Any, values: Any) -> Any:
        return values[cells] if np.ndim(values) else values

    def equations(self, cells: Any, **options: Any) -> Equations:
        equations = Equations(*select((self.circuit, self.start, self.events), cells), **options)
        sizes = self.survey.manifold.sizes
        equations.expect_sizes(sizes[self.survey.owner[cells]] if len(sizes) > 1 else sizes[0])
        return equations

    def _run(self, cells: np.ndarray, share: float, room: int) -> Results:
        """`final` holds the point, then the spread of each population."""
        index = cells if len(cells) < len(self.started) else slice(None)
        # A model keeps λ and σ even from a Cauchy start: their errors shorten the steps, and so sharpen its boundaries.
        equations = self.equations(index, room=room, plain=not self.survey.manifold.is_model)
        limits = {"tolerance": share * self.of(index, self.tolerance), "deadline": self.of(index, self._handover)}
        final = equations.point_rows() + [
            equations.row("populations", "spread", p) for p in range(len(equations.groups))
        ]
        traps = Traps(self.survey.atlas.trap_sets(), self.survey.owner[index])
        return equations.run(equations.prepare(self.solver, **limits), len(cells), final=final, traps=traps)

    def _run_with_room(self, cells: np.ndarray, share: float) -> Results:
        return with_room(lambda some, room: self._run(some, share, room), cells)

    def _has_forgotten(self, final: np.ndarray) -> np.ndarray:
        points, spreads = np.split(final, [self.survey.manifold.dimension], axis=1)
        return (spreads < _FORGOTTEN * points[:, self.survey.manifold.x] ** 2).all(axis=1)

    def _go_on(self, results: Results, cells: np.ndarray) -> None:
        """From the handover to the deadline. Beside a fold that is so long that only adaptive steps get there."""
        left = self.of(cells, self.deadline - self._handover) * (results.verdicts == TIME_RAN_OUT)
        if not left.any():
            return
        if len(slow := np.flatnonzero((left > 0) & self._has_forgotten(results.final))):
            manifold, owner = self.survey.manifold, self.survey.owner[cells[slow]]
            limits: dict[str, Any] = {
                "deadline": left[slow],
                "tolerance": np.minimum(self.of(cells[slow], self.tolerance), FAIR),
            }
            traps = Traps(self.survey.atlas.trap_sets(), owner)
            later = manifold.follow(
                results.final[slow, : manifold.dimension], owner, traps, most_steps=_MOST_LATER_STEPS, **limits
            )
            later.verdicts[later.verdicts == STEPS_RAN_OUT] = TIME_RAN_OUT
            final = np.hstack([later.final, np.zeros((len(slow), manifold.populations))])
            update(results, slow, later._replace(end_times=results.end_times[slow] + later.end_times, final=final))

    def _examine(self, ends: Ends, cells: np.ndarray, final: np.ndarray) -> None:
        """Follow cells whose time has run out as seeds of the search, which finds any attractor that it had missed."""
        listed, manifold = self.survey.atlas, self.survey.manifold
        points, on_manifold = final[:, : manifold.dimension], self._has_forgotten(final)
        ends.code[cells], ends.cause[cells] = UNDECIDED, _STILL_SPREAD
        cells, atlas = cells[on_manifold], Atlas(manifold, listed.equilibria, listed.sets, listed.traps)
        with np.errstate(all="ignore"):
            fates = explore(atlas, Seeds(self.survey.owner[cells], points[on_manifold]))
        ends.cause[cells] = _ON_THE_WAY
        for fate, cause in _FATES.items():
            ends.cause[cells[fates == fate]] = cause
        # A limit that the user has set holds, unless the attractor has no trap that more time could have reached.
        in_time = is_automatic(self.solver.max_time) | ~np.isin(fates, listed.traps.attractor)
        is_listed, is_other = (fates >= 0) & (fates < len(listed.sets.owner)) & in_time, fates >= len(listed.sets.owner)
        ends.row[cells[is_listed]], ends.code[cells[is_listed]] = fates[is_listed], PENDING
        ends.code[cells[is_other]] = OTHER
        self._atlas = atlas
        self._unlisted_rows[cells[is_other]] = fates[is_other]
        settled = cells[is_listed | is_other]
        ends.time[settled], ends.cause[settled] = self.of(settled, self.deadline), ""

    @staticmethod
    def _enter(ends: Ends, cells: np.ndarray, results: Results, counts: Any = True) -> None:
        """Note the trap and the time of each cell that has entered one, if that `counts`."""
        trapped = (results.verdicts > 0) & counts
        ends.row[cells[trapped]] = results.verdicts[trapped] - 1
        ends.time[cells[trapped]] = results.end_times[trapped]

    def settle(self) -> Ends:
        count, cells = len(self.started), np.flatnonzero(self.started)
        codes = np.where(self.started, PENDING, NO_START).astype(np.int8)
        ends = Ends(self.start_rows, np.full(count, NO_ROW), codes, np.full(count, np.nan), np.full(count, "", object))
        if not len(cells):
            return ends
        results = self._run_with_room(cells, 1.0)
        if not self.survey.is_whole:  # the last step was cut short, and would not be in a whole batch
            self._enter(ends, cells, results, results.end_times < self.of(cells, self._handover))
            return ends
        if len(broken := np.flatnonzero(results.verdicts == BROKE_DOWN)):
            update(results, broken, self._run_with_room(cells[broken], _SECOND_TRY))
        self._go_on(results, cells)
        self._enter(ends, cells, results)
        failed = np.flatnonzero(np.isin(results.verdicts, FAULTS))
        ends.code[cells[failed]] = FAILED
        wiring = self.survey.manifold.equations.wiring
        ends.cause[cells[failed]] = [cause_of(wiring, results.verdicts[i], results.culprits[i]) for i in failed]
        if (late := results.verdicts == TIME_RAN_OUT).any():
            self._examine(ends, cells[late], results.final[late])
        return ends

    def settled(self, ends: Ends, cells: np.ndarray, constants: Mapping[str, Any]) -> Settled:
        """Some cells that `settle` has found on an attractor, for their measures."""
        rows = np.where(ends.row == NO_ROW, self._unlisted_rows, ends.row)
        deadline = per_cell(np.broadcast_to(self.deadline, len(rows)))
        known = self.survey.manifold, self._atlas.equilibria, self._atlas.sets
        return Settled(*known, rows, self.circuit, self.start, self.events, deadline, constants).only(cells)
