"""Refuse a starting attractor that none of a map's models has, before any work is done."""

import math
from collections.abc import Iterator

import numpy as np

from basins.attractors.attractor_set import AttractorSet
from basins.attractors.cache import attractors_of
from basins.checks import InputError
from basins.dynamics.batches import NO_ROW
from basins.labels.starts import OnAttractor
from basins.messages.progress import say
from basins.vector_field.faults import why_none
from basins.vector_field.lowering import lower, lower_cells
from sweeps.compute.costs import costs_of
from sweeps.spec.experiment import Spec, first_cell, is_circuit
from sweeps.spec.start_table import START

_SILENT_SECONDS, _MOST_SECONDS = 2.0, 20.0  # of searching: until the user is told, and until the sweep begins anyway
_MOST_MODELS = 4096
_GROWTH = 4  # of the batches. Most maps pass with the first model, and large batches cost least for each


def _attractor_sets(spec: Spec, models: np.ndarray) -> Iterator[AttractorSet]:
    """Yield the attractors of the models with these flat indices along the model's axes."""
    axes = spec.experiment.model_axes
    index = np.unravel_index(models, [len(spec.axes[axis]) for axis in axes]) if axes else ()
    values = first_cell(spec.axes)
    values |= {axis: spec.axes[axis][i] for axis, i in zip(axes, index, strict=True)}
    model = spec.experiment.at(values).model
    for _, field, _ in lower_cells(model, len(models)):
        yield attractors_of(field, spec.experiment.solver.seeds)


def _batches(spec: Spec, count: int, wanted: str) -> Iterator[np.ndarray]:
    """Yield growing batches of the `count` models, in a random order, for as long as searching them is quick."""
    seconds = costs_of(spec).search
    order = np.random.default_rng(0).choice(count, min(count, _MOST_MODELS, math.ceil(_MOST_SECONDS / seconds)), False)
    first = 0
    while first < len(order):
        last = min(_GROWTH * first + 1, len(order))
        if first * seconds <= _SILENT_SECONDS < last * seconds:
            say(f"Looking for the starting attractor {wanted} among the map's models; this may be slow.")
        yield order[first:last]
        first = last


def _remedy(spec: Spec, has_others: bool) -> str:
    change = "the circuit, or raise seeds in [solver]" if is_circuit(spec.tables) else "[model]"
    if has_others:
        return f"Start from that, or change {change}"
    cause = why_none(lower(spec.experiment.at(first_cell(spec.axes)).model))
    return f"In a trial run, {cause}" if cause else f"Change {change}"


def check_start(spec: Spec) -> None:
    """Refuse a map on which no listed start exists. One is enough, since the map shows where the others do."""
    start = spec.experiment.at(first_cell(spec.axes)).start
    if not isinstance(start, OnAttractor):
        return
    given = spec.tables[START]["attractor"]
    names = given if isinstance(given, list) else [given]
    wanted = " or ".join(map(repr, names))
    count = math.prod(len(spec.axes[axis]) for axis in spec.experiment.model_axes)
    seen: dict[str, None] = {}
    tried = 0
    for batch in _batches(spec, count, wanted):
        for found in _attractor_sets(spec, batch):
            if any(np.any(found.rows_named(name, np.arange(found.field.count)) != NO_ROW) for name in names):
                return
            seen |= dict.fromkeys(found.attractors.name.tolist())
        tried += len(batch)
    others = f"What does exist: {', '.join(seen)}" if seen else "No attractor at all was found"
    if tried == count:
        remedy = _remedy(spec, bool(seen))
        raise InputError(f"in [start], attractor {wanted} exists nowhere on this map. {others}. {remedy}")
    say(f"The starting attractor {wanted} exists in none of {tried:,} models tried, of {count:,}. {others}. Going on.")
