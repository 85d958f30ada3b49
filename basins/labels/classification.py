"""The attractor on which a population ends."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.survey import NO_ROW
from basins.checks import settle
from basins.circuits.any_model import AnyModel, Start, alike, check_events_of, check_noisy, check_start_of, codes_of
from basins.circuits.model import Model
from basins.dynamics.long_runs import say_if_many_steps
from basins.dynamics.solver import Solver, check_solver
from basins.events import Event, end_of
from basins.fields import Extra
from basins.labels.settling import Batch, Ends
from basins.labels.shortcut import settle_in_stages
from basins.labels.starts import ON_NO_ATTRACTOR, CellStart
from basins.measures.requests import NO_MEASURES, Measures, check_measures
from basins.measures.values import measure
from basins.messages.polling import Poll, carry_on, polling
from basins.names.outcomes import LEFT_UNCODED, NO_START, OTHER, UNDECIDED

_LEAST_SETTLING = 2.0  # τ, after the last event: hardly any cell is settled sooner
_NO_CODE = "they end on an attractor that a store of format 1 has no code for. Sweep to a new path to see which"


class Labels(NamedTuple):
    """For each cell: the codes of its outcome and of its start, when the outcome was settled, or else why not."""

    attractor: np.ndarray
    start: np.ndarray
    decision_time: np.ndarray
    cause: Any = None
    measures: Mapping[str, np.ndarray] = {}  # NaN without a label

    @classmethod
    def unstarted(cls, start: np.ndarray, measures: Measures = NO_MEASURES) -> "Labels":
        count = len(start)
        attractor = np.full(count, NO_START, np.int8)
        values = {name: np.full(count, np.nan) for name in measures.texts}
        return cls(attractor, start, np.full(count, np.nan), np.full(count, "", object), values)


def _measured(batch: Batch, ends: Ends, has_label: np.ndarray, measures: Measures) -> dict[str, np.ndarray]:
    found = {name: np.full(len(has_label), np.nan) for name in measures.texts}
    if found and len(cells := np.flatnonzero(has_label)):
        for name, values in measure(batch.settled(ends, cells, measures.constants), measures.formulas).items():
            found[name][cells] = values
    return found


def _coded(batch: Batch, ends: Ends, codes: Mapping[str, int]) -> Labels:
    by_row = batch.survey.codes(codes)  # whose last entry, that of `NO_ROW`, is for an attractor without a code
    is_settled = (ends.row != NO_ROW) | (ends.code == OTHER)
    attractor = np.where(is_settled, by_row[ends.row], ends.code)
    start = np.where(
        ends.start_row == NO_ROW, np.where(batch.started, ON_NO_ATTRACTOR, NO_START), by_row[ends.start_row]
    )
    start[(start == by_row[NO_ROW]) & (ends.start_row != ends.row)] = LEFT_UNCODED
    ends.cause[is_settled & (attractor == UNDECIDED)] = _NO_CODE
    return Labels(attractor, start, np.where(attractor > 0, ends.time, np.nan), ends.cause)


def _settle_at_once(
    model: AnyModel, start: CellStart, events: Sequence[Event], solver: Solver, count: int
) -> Iterator[tuple[np.ndarray, Batch, Ends]]:
    batch = Batch(model, start, events, solver, count)
    yield np.arange(count), batch, batch.settle()


def label_cells(
    model: AnyModel,
    start: CellStart,
    events: Sequence[Event],
    solver: Solver,
    count: int,
    poll: Poll = carry_on,
    codes: Mapping[str, int] | None = None,
    measures: Measures = NO_MEASURES,
    *,
    few_of_each: bool = False,
) -> Labels:
    """Classify `count` cells, any of whose numbers may be `PerCell`.

    An attractor without an entry in `codes` is "other", or "undecided" if there is no code for that either. Where a
    map has `few_of_each` model's cells, it pays to leave out the searches that cannot change their labels.
    """
    solver = check_solver(solver, solver, model)
    labels = Labels.unstarted(np.zeros(count, np.int8), measures)
    stages_of: Any = settle_in_stages if few_of_each and isinstance(model, Model) else _settle_at_once
    with polling(poll):
        for group in alike(model, count):
            own = select((model, start, events), group) if len(group) < count else (model, start, events)
            for some, batch, ends in stages_of(*own, solver, len(group)):
                cells = group[some]
                found = _coded(batch, ends, codes or codes_of(model))
                for name, values in _measured(batch, ends, found.attractor > 0, select(measures, cells)).items():
                    labels.measures[name][cells] = values
                for column, values in zip(labels[:-1], found[:-1], strict=True):
                    column[cells] = values
    return labels


@dataclass(frozen=True)
class Outcome:
    """The name of the `attractor` reached, and the `decision_time`: the model time at which that was settled.

    It is "other" for one that `find_attractors` does not list. If it is "undecided" or "failed", `cause` says why.
    `measures` holds the values of those that `classify` was given.

    >>> import basins
    >>> classify(basins.Model(), basins.Uniform(0.25, 1), solver=Solver(max_time=1))
    Outcome(attractor='undecided', decision_time=nan)
    """

    attractor: str
    decision_time: float
    _: KW_ONLY
    cause: Extra[str] = ""
    measures: Extra[Mapping[str, float]] = {}  # noqa: RUF008  (it is copied)

    def __post_init__(self, cause: str, measures: Mapping[str, float]) -> None:  # type: ignore[override]
        settle(self, cause=cause, measures=dict(measures))


def classify(
    model: AnyModel,
    start: Start,
    events: Iterable[Event] = (),
    *,
    solver: Solver | None = None,
    measures: Mapping[str, str] | None = None,
) -> Outcome:
    """Integrate until the last event has ended and the population is well inside the basin of one attractor.

    `model` is a `Model` or a `Circuit`, `start` its state at time 0, and `events` a list of resets and stimuli.

    The outcome is "undecided" if `solver.max_time` runs out first, as on a basin's boundary, and "failed" if no step is
    short enough, gamma turns negative or a formula is NaN. By default it is that of the same cell in a default sweep.
    `measures` names formulas of `mean`, `min`, `max`, `period`, `phase_shift` and `first`; all NaN without a label.

    >>> import basins
    >>> low = basins.find_attractors(basins.Model())["low"].at()
    >>> classify(basins.Model(), low, [basins.Reset(basins.Uniform(v0=2, half_width=1), epsilon=0.3)]).attractor
    'high'
    >>> round(classify(basins.Model(), low, measures={"rate": "mean(R)"}).measures["rate"], 6)
    0.049157
    """
    check_noisy(model)
    solver = check_solver(solver, Solver(), model)
    wanted = NO_MEASURES if measures is None else Measures(check_measures(measures, model))
    batch = Batch(model, check_start_of(model, start), check_events_of(model, events), solver, 1)
    clock = batch.survey.manifold.taus.min()
    say_if_many_steps(solver, clock, batch.events, end_of(batch.events) + _LEAST_SETTLING * clock)
    ends = batch.settle()
    found = _measured(batch, ends, np.isfinite(ends.time), wanted)
    values = {name: column.item() for name, column in found.items()}
    _, row, code, time, cause = (column[0] for column in ends)
    names = {code: name for name, code in codes_of(model).items()}
    return Outcome(names[code] if row == NO_ROW else batch.survey.names[row], float(time), cause=cause, measures=values)
