"""Estimate the seconds that one core needs for the parts of a map, from its spec alone, to size the tasks."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from basins.circuits.state import State
from basins.distributions import Distribution
from basins.dynamics.long_runs import NEURON_STEP, sine_steps
from basins.dynamics.solver import Solver, fixed_step, is_local, with_method
from basins.events import Stimulus, end_of, repeats_of, resets_of
from basins.formulas.operations import ATTRACTOR_FEATURES
from basins.formulas.tree import features_in
from basins.measures.requests import parse_measure
from basins.protocols.cohorts import trains_of
from basins.spiking.compiled_network import sizes_of
from basins.terms import Pole, Segment
from basins.vector_field.field import VectorField
from basins.vector_field.lowering import lower
from sweeps.spec.experiment import CellSetup, Spec

_UNIT_STEP = 1e-8  # one step of one unit of work, in which all else is counted
_POPULATION, _STIMULUS, _VARIABLE = 0.7, 0.5, 0.2
_SEGMENT, _POLE, _MOMENT = 1.5, 0.5, 0.2
_MATRIX_ENTRY = 0.005
_TRIAL = 1e-3
_ADAPTIVE_STEPS = 25  # in the shortest τ

_UNMERGED = 40  # repeats of a reset that are typically apart at once

# In the longest τ: until a cell has settled after its last event.
_SETTLING = 100

# A measure's own run: its steps in the shortest τ, and its length after the last event in the longest.
_FINE_STEPS, _FINE_SETTLING = 100, 150

# The search for attractors with the usual seeds: its seconds, how many models fill its lanes and share its Python,
# and the seconds that it typically spends outside the kernel.
_PLANAR_SEARCH = 1e-3, 512, 7e-5
_SEARCH_WITH_SOLVER = 0.03, 16, 5e-4  # where all fixed points are known
_SEARCH = 0.1, 4, 4e-3  # the seconds are for each population
_LOCAL_PLANAR_SEARCH, _LOCAL_SEARCH = (1e-4, 2048, 6e-5), (0.01, 32, 1e-3)  # which confirm a few attractors of each
# Under a drive, the few runs that slip slowly take seconds whether or not others share the lanes.
_LOCAL_DRIVEN_SEARCH, _DRIVEN_SEARCH = (0.008, 1250, 1e-3), (0.03, 320, 4e-3)
_CONFIRMING = 4e-9  # seconds for each cube of the dimension, since each cell may end on a fixed point of its own
_SEARCH_STEPS, _NETWORKS_TOGETHER = 20_000, 32  # of the scouts in a network, and the cells whose scouts share the lanes
_USUAL_SEEDS = 128
_FEW_CELLS = 16  # of one model. Trying more for a fixed point first would cost as much as the search that it may spare


class Costs(NamedTuple):
    cell: float
    search: float  # for the attractors of one more model
    together: int  # models whose search takes little longer than that of one
    python: float  # the seconds of a search that are spent outside the kernel, mostly with the GIL


def _distribution_work(distribution: Distribution) -> float:
    return sum(
        _SEGMENT if isinstance(term, Segment) else _POLE if isinstance(term, Pole) else _MOMENT * len(term.moments)
        for term in distribution._terms()
    )


def _cohort_work(cell: CellSetup) -> Iterator[float]:
    """Yield the units of work that the start and each reset add to one time step."""
    if isinstance(cell.start, State):
        yield _distribution_work(cell.start.distribution)
    elif isinstance(cell.start, Mapping):
        yield from (_distribution_work(part) for part in cell.start.values() if isinstance(part, Distribution))
    else:
        yield _POLE
    for reset in resets_of(cell.events):
        yield _distribution_work(reset.distribution) * min(repeats_of(reset)[0], _UNMERGED)


def _measure_runs(spec: Spec) -> int:
    """Count the extra integrations for measures: one for each feature of a whole trajectory."""
    formulas = map(parse_measure, spec.tables.get("measures", {}).values())
    return len({each for formula in formulas for each in features_in(formula) if each.name not in ATTRACTOR_FEATURES})


def _matrix_work(field: VectorField) -> float:
    return _MATRIX_ENTRY * len(field.wiring.program.matrices) * field.wiring.node_count**2


def _step_seconds(field: VectorField) -> float:
    return _UNIT_STEP * (
        _POPULATION * field.populations + _VARIABLE * len(field.wiring.variables) + _matrix_work(field)
    )


def _cell_seconds(cell: CellSetup, field: VectorField, solver: Solver, measure_runs: int) -> float:
    taus, conventions = field.constants.taus, field.conventions
    probes = 1 + max(len(pulse._readout().probes) for pulse in field.constants.pulses)
    step = fixed_step(solver.dt, min(taus))
    if cell.network:
        neurons = sum(sizes_of(field, cell.network.neurons))
        return NEURON_STEP * neurons * probes * cell.network.end(cell.events, taus) / step + _TRIAL
    if with_method(solver, conventions.method).method == "adaptive":
        step = min(taus) / _ADAPTIVE_STEPS
    stimuli = sum(len(trains_of(event)) for event in cell.events if isinstance(event, Stimulus))
    further_work = _STIMULUS * stimuli + probes * sum(_cohort_work(cell))
    settling = conventions.usual_settling(field.constants) if conventions.usual_settling else _SETTLING
    steps = (end_of(cell.events) + settling * max(taus)) / step + sine_steps(cell.events)
    steps += measure_runs * _FINE_STEPS * (end_of(cell.events) + _FINE_SETTLING * max(taus)) / min(taus)
    return (_step_seconds(field) + _UNIT_STEP * further_work) * steps


def _cells_of_each(spec: Spec) -> int:
    return math.prod(len(values) for axis, values in spec.axes.items() if axis not in spec.experiment.model_axes)


def has_few_of_each(spec: Spec) -> bool:
    """Return whether the model's parameters vary over the map, with few cells for each model."""
    return bool(spec.experiment.model_axes) and _cells_of_each(spec) <= _FEW_CELLS


def costs_of(spec: Spec) -> Costs:
    """Estimate the costs at the largest value of every axis."""
    solver = spec.experiment.solver
    cell = spec.experiment.at({axis: values.item(np.argmax(values)) for axis, values in spec.axes.items()})
    field = lower(cell.model)
    seconds = _cell_seconds(cell, field, solver, _measure_runs(spec))
    has_no_list = is_local(solver, field.conventions.search)
    if has_no_list and field.wiring.node_count:
        search = _SEARCH_STEPS * _step_seconds(field)
        return Costs(seconds, search, math.ceil(_NETWORKS_TOGETHER / _cells_of_each(spec)), _LOCAL_SEARCH[2])
    if field.is_driven:
        search, together, python = _LOCAL_DRIVEN_SEARCH if has_no_list else _DRIVEN_SEARCH
        together = math.ceil(together / _cells_of_each(spec))
    elif has_no_list:
        search, together, python = _LOCAL_PLANAR_SEARCH if field.dimension == 2 else _LOCAL_SEARCH
        together = math.ceil(together / _cells_of_each(spec))  # the cells fill the lanes, and share their model's finds
        seconds += _CONFIRMING * field.dimension**3
    elif field.dimension == 2:
        search, together, python = _PLANAR_SEARCH
    else:
        search, together, python = _SEARCH_WITH_SOLVER if field.conventions.all_fixed_points else _SEARCH
    widening = max((solver.seeds or 0) / _USUAL_SEEDS, 1)
    size = field.populations * widening
    return Costs(seconds, search * size, together, python * size)
