"""The labels of noisy trials on a finite network.

A finite network has no attractors: it wanders, and switches sooner or later. A trial therefore runs until `settle_time`
after the last event, and takes the label of the basin in which the network then stands: each population's Z_1 and the
variables are a point of the Ott-Antonsen manifold, which the reduced equations classify.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from basins.arguments.automatic import AutomaticNumber, is_automatic
from basins.arguments.per_cell import distinct_cells, per_cell, select, select_each
from basins.checks import LARGEST, real, settle, whole
from basins.circuits.any_model import AnyModel, Values, alike, codes_of
from basins.circuits.model import Model
from basins.circuits.state import State
from basins.distributions import Cauchy
from basins.dynamics.solver import Solver, check_solver, fixed_step
from basins.events import Event, end_of
from basins.fields import Fixed
from basins.labels.classification import Labels, label_cells
from basins.labels.settling import Batch
from basins.labels.starts import CellStart, OnAttractor, initial_values, resolve
from basins.measures.requests import NO_MEASURES, Measures
from basins.messages.polling import Poll, polling
from basins.names.outcomes import FAILED, LEFT_UNCODED, NO_START, UNDECIDED
from basins.spiking.compiled_network import Blueprint, check_sizes, sizes_of
from basins.spiking.draws import blocks
from basins.spiking.network import Network
from basins.spiking.simulation import cause_of_failure, check_seed, check_time_scale, dataset_of

if TYPE_CHECKING:
    import xarray as xr

_BIN = 0.1  # of a replay, in units of the shortest τ
_SETTLE_TIME = AutomaticNumber(20.0)  # in units of the longest τ
_RUN_AWAY = LARGEST / 1e3  # a voltage or a variable that no label can start from


@dataclass(frozen=True)
class Trials:
    """The `[network]` table of a spec."""

    neurons: int = 1000  # for a circuit also a table of sizes
    trials: Fixed[int] = 1
    noise_share: float = 1.0
    seed: Fixed[int] = 0
    settle_time: Fixed[float] = field(default=_SETTLE_TIME)

    def __post_init__(self) -> None:
        settle(self, neurons=check_sizes(self.neurons))
        settle(self, trials=whole("trials", self.trials, at_least=1, at_most=1e7), seed=check_seed(self.seed))
        settle(self, noise_share=real("noise_share", self.noise_share, at_least=0, at_most=1))
        settle(self, settle_time=check_time_scale("settle_time", self.settle_time, _SETTLE_TIME, above=0))

    def end(self, events: Sequence[Event], taus: Sequence[float]) -> float:
        """When a trial takes its label."""
        return end_of(events) + self.settle_time * (max(taus) if is_automatic(self.settle_time) else 1)

    def network(self, blueprint: Blueprint, start: State | Values, key: int) -> Network:
        """The network of the cell whose flat index in the map is `key`."""
        model = blueprint.model
        seed = np.random.SeedSequence(self.seed, spawn_key=[key])
        return Network(
            blueprint, initial_values(model, start, 1), sizes_of(model, self.neurons), self.noise_share, seed
        )


def _projected(voltages: np.ndarray) -> tuple[float, float]:
    """The centre and half-width of the Cauchy distribution with the same Z_1, from (1 + Z_1) / 2 = 1 / (1 + W)."""
    mean = len(voltages) / sum((1 / (1 - 1j * voltages[block])).sum() for block in blocks(len(voltages))) - 1
    return -mean.imag, max(mean.real, 0.0)


def _end_of_trial(network: Network) -> np.ndarray | None:
    """Each population's centre and half-width, then the variables, unless the trial failed."""
    network.catch_up()
    if network.status["verdict"]:
        return None
    point = np.concatenate([*map(_projected, network.voltages), network.variables])
    return point if (abs(point) < _RUN_AWAY).all() else None


def _as_start(model: AnyModel, points: list[np.ndarray]) -> Any:
    if isinstance(model, Model):  # only some cells may have a synapse
        v0, half_width, synapse = per_cell(np.transpose([np.append(point, 0.0)[:3] for point in points]))
        return State(Cauchy(v0, half_width), synapse)
    columns = iter(per_cell(np.transpose(points)))
    distributions = {name: Cauchy(next(columns), next(columns)) for name in model.populations}
    return distributions | dict(zip(model.variables, columns, strict=True))


def _have_left(model: AnyModel, start: OnAttractor, settled: CellStart, solver: Solver, count: int) -> np.ndarray:
    """Whether each cell ends on another attractor than that of its start, where their codes cannot tell."""
    have_left = np.zeros(count, bool)
    for cells in alike(model, count):
        own_model, own_start, own_settled = select((model, start, settled), cells)
        batch = Batch(own_model, own_settled, (), check_solver(solver, solver, model), len(cells))
        have_left[cells] = batch.settle().row != batch.survey.rows_named(own_start.attractor)
    return have_left


def label_trials(
    model: AnyModel,
    start: CellStart,
    events: Sequence[Event],
    solver: Solver,
    trials: Trials,
    keys: np.ndarray,
    poll: Poll,
    codes: Mapping[str, int] | None = None,
    measures: Measures = NO_MEASURES,
) -> Labels:
    """Run one trial for each key. Any of the cells' numbers may be `PerCell`. `codes` are as in `label_cells`.

    The `measures` are those of the reduced equations' attractor, and use no feature of a whole run.
    """
    state, start_codes = resolve(model, start, len(keys), poll, seeds=solver.seeds, codes=codes)
    labels = Labels.unstarted(start_codes, measures)
    ends = np.full(len(keys), np.nan)
    points = {}
    with polling(poll):
        first, owner = distinct_cells(model, len(keys))
        for m, one in enumerate(select_each(model, first)):
            blueprint = Blueprint(one)
            for i in np.flatnonzero((owner == m) & (start_codes != NO_START)):
                own_trials, own_state, own_events = select((trials, state, events), i)
                ends[i] = own_trials.end(own_events, blueprint.taus)
                network = own_trials.network(blueprint, own_state, int(keys[i]))
                network.run(own_events, ends[i : i + 1], fixed_step(solver.dt, min(blueprint.taus)))
                if (point := _end_of_trial(network)) is None:
                    labels.attractor[i] = FAILED
                    labels.cause[i] = cause_of_failure(network)
                else:
                    points[i] = point
    if points:
        cells = np.array(list(points))
        settled = _as_start(model, list(points.values()))
        own_model, own_measures = select((model, measures), cells)
        reached = label_cells(own_model, settled, (), solver, len(cells), poll, codes, own_measures)
        for name, values in reached.measures.items():
            labels.measures[name][cells] = values
        labels.cause[cells] = reached.cause
        labels.attractor[cells] = reached.attractor
        labels.decision_time[cells] = np.where(np.isnan(reached.decision_time), np.nan, ends[cells])
        no_code = (codes or codes_of(model)).get("other", UNDECIDED)
        if isinstance(start, OnAttractor) and len(uncoded := np.flatnonzero(start_codes[cells] == no_code)):
            with polling(poll):
                have_left = _have_left(
                    *select((own_model, select(start, cells), settled), uncoded), solver, len(uncoded)
                )
            labels.start[cells[uncoded[have_left]]] = LEFT_UNCODED
    return labels


def replay_trial(
    model: AnyModel, start: State | Values, events: Sequence[Event], solver: Solver, trials: Trials, key: int
) -> "xr.Dataset":
    """The run of the trial that `label_trials` labels for `key`."""
    blueprint = Blueprint(model)
    clock = min(blueprint.taus)
    end = trials.end(events, blueprint.taus)
    times = np.linspace(0, end, 1 + max(1, round(end / (_BIN * clock))))
    network = trials.network(blueprint, start, key)
    return dataset_of(network, times, network.run(events, times, fixed_step(solver.dt, clock)))
