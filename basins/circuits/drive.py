"""Read a circuit's periodic drive, and check that its formulas have the drive's period.

Under a drive, `time` is one more variable, the clock, which runs at the rate 1 and comes after all others. So the
equations stay autonomous, and a state carries the drive's phase.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from basins.arguments.per_cell import distinct_cells, per_cell
from basins.checks import instance
from basins.circuits.population import number_or_text
from basins.circuits.signals import CLOCK, PERIOD, SIGNALS
from basins.circuits.wiring import shown_place
from basins.documents.typed_values import check_keys
from basins.formulas.by_node import aligned, by_node, has_rows
from basins.formulas.evaluation import evaluate, reached_from, values_of
from basins.formulas.operations import COMPARISONS
from basins.formulas.tree import Formula, features_in, names_in
from basins.messages.errors import quote, refusal
from basins.names.rules import Table, about

if TYPE_CHECKING:
    from basins.circuits.constants import Constants

_PHASES = 512  # at which a formula is sampled in each period. A pulse that lies between two is missed
_STATES = np.array([0.37, 11.3, -0.61])  # sizes of the signals, of which one should open any gate on the drive
_MOST_NUMBERS = 500_000  # in the samples of one operation
_MOST_MISFIT, _ROUNDING = 1e-7, 1e-12  # after one period: as fractions of a formula's range in time, and of its size
_LEAST_STEPS = 8  # in each period, as for a stimulus that is a sine
_STEP_IN_WIDTHS = 4.0  # of the narrowest pulse, so that some stage of a step meets it
_HINTS = dict.fromkeys(("frequency", "omega", "hz"), 'Give the period, as in period = "1000/Hz" or "2*pi/omega"')


class Drive(NamedTuple):
    """Each entry is a number, or has one for each model or cell."""

    period: Any
    longest_step: Any  # that cannot pass over a pulse of the drive

    def of(self, model_index: np.ndarray) -> "Drive":
        return Drive(*(np.asarray(each)[model_index] if np.ndim(each) else each for each in self))


def read_drive(given: Any) -> Table:
    """Return the checked table of a drive, which is empty if there is none."""
    if given is None or (isinstance(given, Mapping) and not given):
        return Table()
    instance("drive", given, Mapping, 'a dict such as {"period": 25}')
    check_drive_keys(given)
    with about(*PERIOD):
        return Table(period=number_or_text("period", given["period"]))


def check_drive_keys(given: Mapping[str, Any]) -> None:
    check_keys(given, ["period"], hints=_HINTS)
    if "period" not in given:
        raise refusal("period", 'is missing, as in period = "1000/Hz"')


def _clocked_names(constants: "Constants", formula: Formula) -> list[str]:
    """Return the names by which a formula depends on the time: that itself, or definitions."""
    definitions = constants.wiring.definitions
    return [
        name
        for name in names_in(formula)
        if name == CLOCK or (name in definitions and CLOCK in reached_from([definitions[name]], definitions))
    ]


def _some_states(constants: "Constants") -> dict[str, Any]:
    """Return values for all signals by (state, phase), which differ from each other and from node to node."""
    wiring = constants.wiring
    factors = np.random.default_rng(0).uniform(0.5, 1.5, len(SIGNALS) * len(wiring.populations) + len(wiring.variables))
    named = wiring.named(factors[:, None, None] * _STATES[:, None])
    return {name: by_node(np.moveaxis(each, 0, -1)) if each.ndim > 2 else each for name, each in named.items()}


def _numbers_in(formula: Formula, known: Mapping[str, Any]) -> list[np.ndarray]:
    """Return a formula's value, or the margins of a condition's comparisons, each with a last axis for the nodes."""
    values = values_of(formula.nodes, known)
    sides = [aligned([values[i] for i in node.operands]) for node in formula.nodes if node.kind in COMPARISONS]
    return [left - right for left, right in sides] or aligned(values[-1:])


@np.errstate(all="ignore")
def _judged(constants: "Constants", formula: Formula, judge: Callable[[np.ndarray], np.ndarray]) -> Any:
    """Sample a formula over two periods, with its phases along the last axis. Return each model's least verdict."""
    wiring, used = constants.wiring, reached_from([formula], constants.wiring.definitions)
    given = {name: value for name, value in constants.values.items() if name in used}
    given[CLOCK] = constants.period
    varying = {name: value for name, value in given.items() if has_rows(value)}
    count = max(map(len, varying.values()), default=1)
    columns = [per_cell(column) for value in varying.values() for column in np.reshape(value, (count, -1)).T]
    first, which = distinct_cells(columns, count)
    phases = (np.arange(2 * _PHASES) + 0.5) / _PHASES
    pieces = len(first) * len(_STATES) * len(phases) * max(wiring.node_count, 1) // _MOST_NUMBERS + 1
    verdicts = []
    for models in np.array_split(first, min(pieces, len(first))):
        known = _some_states(constants) | given | {name: value[models, None, None] for name, value in varying.items()}
        known[CLOCK] = np.asarray(known[CLOCK]) * np.broadcast_to(phases, (len(models), 1, len(phases)))
        for name in (name for name in wiring.definitions if name in used and name not in given):
            known[name] = evaluate(wiring.definitions[name], known)
        timed = [values for values in _numbers_in(formula, known) if values.shape[-2:-1] == phases.shape]
        verdicts.append(np.min([judge(values.swapaxes(2, 3)).min(axis=(1, 2)) for values in timed], axis=0))
    return np.concatenate(verdicts)[which] if varying else verdicts[0].item()


def _repeats(values: np.ndarray) -> np.ndarray:
    """Tell whether the second half of some samples is the first. Outside a formula's domain it counts as such."""
    first, second = np.split(values, 2, axis=-1)
    sizes = np.fmax.reduce(np.abs(first), axis=-1, keepdims=True)
    ranges = np.fmax.reduce(first, axis=-1, keepdims=True) - np.fmin.reduce(first, axis=-1, keepdims=True)
    return ~(np.abs(second - first) > _MOST_MISFIT * ranges + _ROUNDING * sizes).any(axis=-1)


def check_periodic(constants: "Constants", formula: Formula) -> None:
    """Refuse a formula, or an argument of one of its features, that does not have the drive's period in `time`."""
    for part in [feature.argument for feature in features_in(formula)] or [formula]:
        names = _clocked_names(constants, part) if part else []
        if part and names and not np.all(_judged(constants, part, _repeats)):
            written = constants.circuit.drive["period"]
            problem = f"the formula does not repeat after the drive's period, {quote(written)}, through {names[0]}"
            advice = "Mend the formula or the period in [drive], which must be exact. What happens once is a stimulus"
            raise part.fault(names_in(part)[names[0]], problem, advice)


def check_drive(constants: "Constants") -> None:
    """Check the period, and that the equations and the attractors' conditions have it. Definitions need not."""
    _ = constants.period
    for place, formula in constants.wiring.formulas.items():
        if place[0] != "definitions":
            with about(*shown_place(place)):
                check_periodic(constants, formula)


def _longest_fraction(values: np.ndarray) -> np.ndarray:
    """Return the longest step in periods. The width of a pulse is the root of its height over its curvature."""
    widths = np.sqrt(np.ptp(values, axis=-1) / np.abs(np.diff(values, 2, axis=-1)).max(axis=-1)) / _PHASES
    is_steady = np.ptp(values, axis=-1) <= _ROUNDING * np.abs(values).max(axis=-1)
    return np.fmin(np.where(is_steady, np.inf, _STEP_IN_WIDTHS * widths), 1 / _LEAST_STEPS)


def drive_of(constants: "Constants") -> Drive:
    fraction: Any = 1 / _LEAST_STEPS
    for formula in constants.wiring.equations:
        if _clocked_names(constants, formula):
            fraction = np.minimum(fraction, _judged(constants, formula, _longest_fraction))
    return Drive(constants.period, fraction * constants.period)
