"""This module builds a spec's objects in many cells, so that a bad value is met before any work is done."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.circuits.circuit import Circuit
from basins.circuits.constants import Constants
from basins.circuits.targets import check_targets
from basins.messages.errors import refusal, under
from basins.tables.recipes import axes_in, build
from basins.vector_field.lowering import LEAST_GAMMA, WHY_NOISE, check_gamma

_MOST_CELLS = 300_000  # built in some hundredths of a second
_MOST_CIRCUIT_CELLS = 2000  # a circuit may have tens of thousands of constants in each
_NOISELESS = (
    f"must be above 0 (at least {LEAST_GAMMA:g}) in a map: {WHY_NOISE}. Only basins.simulate_network takes gamma = 0"
)

Axes = Mapping[str, np.ndarray]


def _batches(names: list[str], axes: Axes, most: int) -> Iterator[dict[str, Any]]:
    """Yield all cells of these axes, or if they are too many, every value of each at the extremes of the others."""
    if math.prod(len(axes[name]) for name in names) <= most:
        grids = np.meshgrid(*(axes[name] for name in names))
        yield {name: per_cell(grid.ravel()) for name, grid in zip(names, grids, strict=True)}
        return
    for extreme in (np.argmin, np.argmax):
        corner = {name: axes[name].item(extreme(axes[name])) for name in names}
        yield from (corner | {name: per_cell(axes[name])} for name in names)


def check_cells_of(recipe: Any, axes: Axes, *, has_gamma: bool = False) -> None:
    for values in _batches(axes_in(recipe), axes, _MOST_CELLS):
        built = build(recipe, values)
        if has_gamma:
            check_gamma(built.gamma)


def _thinned(values: np.ndarray) -> np.ndarray:
    """Return some of the values, among them the extremes and the one nearest to 0."""
    step = math.ceil(len(values) / _MOST_CIRCUIT_CELLS)
    return np.union1d(values[::step], [values.min(), values.max(), values[np.abs(values).argmin()]])


def sampled_circuits(recipe: Any, axes: Axes) -> Iterator[Circuit]:
    """Yield batches of a map's circuits, among which are those at the extremes of its axes."""
    names = axes_in(recipe)
    for values in _batches(names, {name: _thinned(axes[name]) for name in names}, _MOST_CIRCUIT_CELLS):
        yield build(recipe, values)


def check_circuit_cells(recipe: Any, axes: Axes) -> None:
    for circuit in sampled_circuits(recipe, axes):
        for population, gamma in Constants(circuit).widths().items():
            if np.any(gamma < LEAST_GAMMA):
                with under("populations", population):
                    raise refusal("gamma", _NOISELESS)


def check_events_at_nodes(model: Any, events: Mapping[tuple[str, int], Any], axes: Axes) -> None:
    """Check each event's nodes and profile against the network, where the axes have their least and greatest values."""
    for extreme in (np.argmin, np.argmax):
        corner = {name: values.item(extreme(values)) for name, values in axes.items()}
        constants = Constants(build(model, corner))
        for keys, event in events.items():
            with under(*keys):
                check_targets(constants, build(event, corner))
