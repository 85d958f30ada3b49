"""The start of each cell in a batch, whose models may differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from basins.arguments.per_cell import PerCell, per_cell, select, varying
from basins.attractors.manifold import values_at
from basins.attractors.survey import NO_ROW, Survey, points_at
from basins.checks import instance, real, settle
from basins.circuits.any_model import NEURONS, SYNAPSE, AnyModel, Values, alike, as_circuit, codes_of
from basins.circuits.model import Model
from basins.circuits.state import State
from basins.dynamics.backend.equations import Equations
from basins.messages.polling import Poll, carry_on, polling
from basins.names.outcomes import NO_START, UNLABELLED, codes_for

START_NAMES = (*(name for name in codes_for(None) if name not in (*UNLABELLED, "other")), "active", "lowest", "highest")
ON_NO_ATTRACTOR = 0  # the start's code when it is a distribution


@dataclass(frozen=True)
class OnAttractor:
    """A start on the attractor of this name, wherever each cell's model has it.

    "lowest" and "highest" go by the first population's mean rate. A model's "active" is "high", or else "cycle".
    """

    attractor: str = "low"
    phase: float = 0.0

    def __post_init__(self) -> None:
        instance("attractor", self.attractor, str | PerCell, "an attractor's name")
        settle(self, phase=real("phase", self.phase))


CellStart = State | Values | OnAttractor


def start_points(survey: Survey, start: OnAttractor) -> tuple[Any, np.ndarray]:
    """The coordinates of the cells' starts, each a number or `PerCell`, and the row of each cell's attractor."""
    rows = survey.rows_named(start.attractor)
    shared = survey.manifold.count == 1 and not any(True for _ in varying(start))
    own = rows[:1] if shared else rows
    points, exists = np.ones((len(own), survey.manifold.dimension)), own != NO_ROW
    phases = np.broadcast_to(np.asarray(start.phase), len(own))
    points[exists] = points_at(survey.manifold, survey.atlas.sets, own[exists], phases[exists])
    return points[0].tolist() if shared else list(per_cell(points.T)), rows


def resolve(
    model: AnyModel,
    start: CellStart,
    count: int,
    poll: Poll = carry_on,
    *,
    seeds: int | None = None,
    codes: Mapping[str, int] | None = None,
) -> tuple[Any, np.ndarray]:
    """The cells' starts as `simulate` takes them, and the code of each one's attractor: `NO_START` if there is none."""
    if not isinstance(start, OnAttractor):
        return start, np.full(count, ON_NO_ATTRACTOR, np.int8)
    circuit = as_circuit(model)
    points, found = np.ones((2 * len(circuit.populations) + len(circuit.variables), count)), np.zeros(count, np.int8)
    for cells in alike(model, count):
        with polling(poll):
            survey = Survey(select(model, cells), len(cells), seeds)
            coordinates, rows = start_points(survey, select(start, cells))
        points[: len(coordinates), cells] = np.reshape(coordinates, (len(coordinates), -1))
        found[cells] = np.where(rows == NO_ROW, NO_START, survey.codes(codes or codes_of(model))[rows])
    values = values_at(circuit, points[:, 0].tolist() if count == 1 else list(per_cell(points)))
    return State(values[NEURONS], values.get(SYNAPSE)) if isinstance(model, Model) else values, found


def initial_values(model: AnyModel, start: State | Values, count: int) -> Values:
    """The start of the model as a circuit. A model's S is the one given, or else the mean pulse before any reset."""
    if not isinstance(start, State):
        return start
    values: Values = {NEURONS: start.distribution}
    circuit = as_circuit(model)
    if not circuit.variables:
        return values
    if start.synapse is not None:
        return values | {SYNAPSE: start.synapse}
    equations = Equations(circuit, values)
    pulses = equations.evaluate(count, [equations.row("populations", "pulse")])[:, 0]
    return values | {SYNAPSE: per_cell(pulses) if count > 1 else pulses.item()}
