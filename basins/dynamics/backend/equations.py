"""A circuit, a start and events, put in the kernel's rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from basins.circuits.any_model import Values, is_a_models, target_of
from basins.circuits.circuit import Circuit
from basins.circuits.numbers import Numbers
from basins.circuits.wiring import COEFFICIENTS
from basins.dynamics.backend.workspace import Results, Workspace
from basins.dynamics.solver import PRECISE, STANDSTILL, Solver, error_bound, scheme_of, steps_of
from basins.events import Event, Stimulus, resets_of
from basins.formulas.program import Program
from basins.formulas.tree import Formula
from basins.kernels import layout
from basins.kernels.layout import LAM, MONOMIAL, PHI, POLE, SEGMENT, SIGMA, Scheme
from basins.messages.polling import check_in
from basins.protocols.cohorts import Group, Train, groups_of, trains_of
from basins.terms import Pole, Segment, Term

FIRST_ROOM, MOST_ROOM = 64, 4096  # cohorts for the repeats of one reset, of 15 kB each


def _kernel_terms(term: Term) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """The kind, the degree and the rows of each of the kernel's terms in F."""
    if isinstance(term, Pole):
        yield POLE, 0, {"weight": -term.weight * term.c * term.mu + 0j, "pole": term.mu + 0j}
    elif isinstance(term, Segment):
        yield SEGMENT, 0, {"weight": term.weight, "centre": term.centre, "width": term.width}
    else:
        for degree, moment in enumerate(term.moments):
            yield MONOMIAL, degree, {"weight": -term.weight * (-1) ** degree * moment + 0j}


def _count_terms(group: Group) -> int:
    return 0 if group.plain else sum(len(getattr(term, "moments", [0])) for term in group.terms)


class Equations(Workspace):
    """The reduced equations of a batch of cells. Any number may be an array, with one value for each cell.

    Every cohort begins at (Φ, λ, σ) = (1, 2, 1), but a Cauchy start is just its Φ if `plain` allows. A repeated reset
    has `room` for so many cohorts at once. H is also evaluated at each of `extra_probes`, which come first among the
    probes. A cell ends when the condition `until` holds, which may use `further_constants`.
    """

    def __init__(
        self,
        circuit: Circuit,
        start: Values,
        events: Sequence[Event] = (),
        *,
        plain: bool = True,
        room: int = FIRST_ROOM,
        extra_probes: Sequence[complex] = (),
        until: Formula | None = None,
        further_constants: Mapping[str, Any] = {},
    ) -> None:
        self.numbers = numbers = Numbers(circuit)
        self.wiring = wiring = numbers.wiring
        self.taus = numbers.taus
        self.clock = np.minimum.reduce(np.broadcast_arrays(*self.taus))
        self._room = room
        self.groups = [
            groups_of(start[name], [r for r in resets_of(events) if target_of(circuit, r) == name], plain=plain)
            for name in wiring.populations
        ]
        stimuli = [event for event in events if isinstance(event, Stimulus)]
        trains = [(wiring.populations.index(target_of(circuit, s)), train) for s in stimuli for train in trains_of(s)]
        readouts = [pulse._readout() for pulse in numbers.pulses]
        probes = [[*((k, 0.0) for k in extra_probes), *readout.probes] for readout in readouts]
        program = wiring.program_with(until) if until else wiring.program
        groups = [group for own in self.groups for group in own]
        self.cohorts = sum(map(self._room_for, groups))
        counts = {"populations": len(readouts), "variables": len(wiring.variables), "registers": program.registers}
        counts |= {"cohorts": self.cohorts, "resets": len(groups) - len(readouts), "stimuli": len(trains)}
        super().__init__(counts | {"terms": sum(map(_count_terms, groups)), "probes": sum(map(len, probes))})

        self.tables["population_index"] = np.zeros(len(readouts), layout.POPULATION_INDEX)
        for p, (readout, tau) in enumerate(zip(readouts, self.taus, strict=True)):
            self.fill("populations", p, over_tau=1 / tau, over_pi_tau=1 / (np.pi * tau))
            self.fill("populations", p, baseline=readout.baseline, direct=readout.direct)
        for v, (name, default) in enumerate(zip(wiring.variables, numbers.starts, strict=True)):
            self.fill("variables", v, state=start.get(name, default), size=0.0, renew=True)
        # A condition's constant may be infinite or NaN in some cells, and then the comparison has its usual value.
        constants = program.constants({**numbers.known, **further_constants}) if until else numbers.constants(program)
        self._load_program(program, constants)
        self._load_probes(probes)
        self._load_groups()
        self._load_trains(trains)

    def _room_for(self, group: Group) -> int:
        return int(min(np.max(group.repeats), self._room))

    def _load_program(self, program: Program, constants: list[Any]) -> None:
        populations, variables = range(len(self.wiring.populations)), range(len(self.wiring.variables))
        inputs = self.input_rows()
        rows = np.array([*inputs, *range(self.first_register, self.first_register + program.registers)], layout.INDEX)
        for row, value in zip(rows[len(inputs) :].tolist(), constants, strict=False):
            self.set(row, value)
        self.tables["instructions"] = program.instructions.astype(layout.INDEX)
        self.tables["instructions"][:, 1:] = rows[program.instructions[:, 1:]]
        coefficients, slopes, margin = np.split(
            rows[program.outputs], np.cumsum([3 * len(populations), len(variables)])
        )
        for i, name in enumerate(COEFFICIENTS):
            self.tables["population_index"][name] = coefficients[i :: len(COEFFICIENTS)]
        self.tables["slope_rows"] = slopes
        self.margin_row = margin[0] if len(margin) else 0

    def _load_probes(self, probes: list[list[tuple[Any, Any]]]) -> None:
        index, bounds = self.tables["population_index"], np.cumsum([0, *map(len, probes)])
        index["first_probe"], index["end_probe"] = bounds[:-1], bounds[1:]
        for i, (k, weight) in enumerate(probe for own in probes for probe in own):
            self.fill("probes", i, k=k + 0j, weight=weight + 0j)

    def _load_groups(self) -> None:
        terms: list[tuple[int, int]] = []
        cohorts: list[tuple[bool, int, int]] = []
        resets: list[tuple[int, int, int]] = []
        for p, groups in enumerate(self.groups):
            self.tables["population_index"]["base"][p] = base = len(cohorts)
            for group in groups:
                check_in()
                first_term, first_cohort = len(terms), len(cohorts)
                for kind, degree, rows in (
                    () if group.plain else (t for term in group.terms for t in _kernel_terms(term))
                ):
                    self.fill("terms", len(terms), **rows)
                    terms.append((kind, degree))
                cohorts += [(bool(group.plain), first_term, len(terms))] * self._room_for(group)
                if group.plain:
                    self.place(base, group.plain.half_width - 1j * group.plain.v0)
                if first_cohort != base:
                    self.fill("resets", len(resets), time=group.time, epsilon=group.epsilon)
                    self.fill("resets", len(resets), period=group.period, repeats=group.repeats)
                    resets.append((p, first_cohort, len(cohorts)))
            self.tables["population_index"]["end"][p] = len(cohorts)
        self.tables["term_index"] = np.array(terms, layout.TERM_INDEX)
        self.tables["cohort_index"] = np.array(cohorts, layout.COHORT_INDEX)
        self.tables["reset_index"] = np.array(resets, layout.RESET_INDEX)

    def _load_trains(self, trains: list[tuple[int, Train]]) -> None:
        knots: list[tuple[float, float]] = []
        index = []
        for s, (p, (current, repeats, period, first, every)) in enumerate(trains):
            if not first:  # the trains of one stimulus share its envelope
                knots += zip(current.knots, current.values, strict=True)
            index.append((p, len(knots) - len(current.knots), len(knots)))
            self.fill("stimuli", s, amplitude=current.amplitude, onset=current.onset, stretch=current.stretch)
            self.fill("stimuli", s, frequency=current.frequency, turn=current.turn)
            self.fill("stimuli", s, period=period, repeats=repeats, every=every)
            self.fill("stimuli", s, repeat=first, renew=True)
        self.tables["knots"] = np.array(knots, layout.KNOT)
        self.tables["stimulus_index"] = np.array(index, layout.STIMULUS_INDEX)

    def input_rows(self) -> list[int]:
        """The rows of the names that change in time, in the order of the wiring's `inputs`."""
        signals = [(name, p) for p in range(len(self.groups)) for name in ("rate", "voltage", "pulse")]
        variables = [self.row("variables", "trial", v) for v in range(len(self.wiring.variables))]
        return [*(self.row("populations", name, p) for name, p in signals), *variables]

    def point_rows(self) -> list[int]:
        """The rows of Re W and Im W of each population, and of the variables."""
        means = [self.row("populations", "mean", p) + part for p in range(len(self.groups)) for part in (0, 1)]
        return means + [self.row("variables", "state", v) for v in range(len(self.wiring.variables))]

    def place(self, cohort: int, *phi_lam_sigma: Any) -> None:
        """Set the state from which a cohort starts."""
        for row, value in zip((PHI, LAM, SIGMA), phi_lam_sigma, strict=False):
            self.set(self.row("cohorts", "state", cohort) + row, value + 0j, renew=True)

    def expect_sizes(self, sizes: np.ndarray) -> None:
        """Count the variables' errors against these sizes at least, which lie along the last axis."""
        for v, size in enumerate(sizes.T):
            self.fill("variables", v, size=size, renew=True)

    def hold(self, shares: Sequence[Any]) -> None:
        """Give each cohort its share of the neurons, and let no reset change that."""
        for c, share in enumerate(shares):
            self.fill("cohorts", c, share=share, renew=True)
        for r in range(len(self.tables["resets"])):
            self.fill("resets", r, repeats=0)

    def leave_out(self, unwanted: Callable[[Term], bool]) -> None:
        """Give some terms of F the weight 0."""
        terms = [term for groups in self.groups for group in groups if not group.plain for term in group.terms]
        for t, left_out in enumerate(unwanted(term) for term in terms for _ in _kernel_terms(term)):
            if left_out:
                self.fill("terms", t, weight=0j)

    def prepare(self, solver: Solver, *, tolerance: Any = None, recording: bool = False, **limits: Any) -> Scheme:
        """Set how cells step, and any of the lanes' `deadline`, `most_steps`, `time_unit` and `merge_tolerance`.

        The solver's method is settled. A `tolerance` replaces its own, and may differ from cell to cell.
        """
        tolerance = solver.tolerance if tolerance is None else tolerance
        first_step, longest_step = steps_of(solver, self.clock)
        usual = {"deadline": np.inf, "most_steps": np.inf, "time_unit": 1.0, "merge_tolerance": tolerance}
        self.fill("lanes", tolerance=error_bound(solver, tolerance), **usual | limits)
        self.fill("lanes", clock=self.clock, first_step=first_step, longest_step=longest_step)
        return scheme_of(solver, is_a_models(self.wiring), recording)

    def record(self, solver: Solver, count: int, times: Any, watch: Sequence[int], **limits: Any) -> Results:
        """Record the rows `watch` at `times`. A breakdown leaves NaN."""
        return self.run(self.prepare(solver, recording=True, **limits), count, times=times, watch=watch)

    def evaluate(self, count: int, watch: Sequence[int]) -> np.ndarray:
        """The rows `watch` of each cell at its start."""
        self.prepare(PRECISE)
        return self.run(STANDSTILL, count, times=[0.0], watch=watch).recorded[:, 0]
