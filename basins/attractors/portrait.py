"""A model's attractors and unstable fixed points as rates and voltages, for drawing."""

from typing import NamedTuple

import numpy as np

from basins.attractors.cycles import as_guesses, trace_once_round
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT, KIND_NAMES, Sets
from basins.attractors.manifold import FAIR, Manifold
from basins.attractors.recent import landscape_of
from basins.attractors.traces import Traces, trace
from basins.circuits.any_model import AnyModel

_APERIODIC_STEPS = 3000  # some sixty turns, which show the shape of a torus or chaos without filling it in
_POINTS_IN_STEP = 4  # the steps shorten where a path bends, so this many make it look smooth


class Shape(NamedTuple):
    """Points in the order of time, by (point, population)."""

    kind: str  # such as an attractor's, or "saddle", "unstable focus" or "unstable node"
    R: np.ndarray
    V: np.ndarray


class Portrait(NamedTuple):
    attractors: dict[str, Shape]
    unstable: list[Shape]


def _along(traces: Traces) -> np.ndarray:
    steps = np.arange(traces.time.shape[1] - 1)[:, None]
    points = traces.between(0, steps, np.arange(_POINTS_IN_STEP)[None] / _POINTS_IN_STEP)
    return np.vstack([*points, traces.point[0, -1]])


def _points_on(manifold: Manifold, sets: Sets, row: int) -> np.ndarray:
    if sets.kind[row] == FIXED_POINT:
        return sets.point[[row]]
    if sets.kind[row] == CYCLE:
        return _along(trace_once_round(manifold, as_guesses(sets, np.array([row]))))
    return _along(trace(manifold, sets.point[[row]], sets.owner[[row]], _APERIODIC_STEPS, tolerance=FAIR))


def _kind_of_unstable(eigenvalues: np.ndarray) -> str:
    """The eigenvalues come by falling real part."""
    if eigenvalues[0].imag:
        return "unstable focus"
    return "saddle" if eigenvalues[-1].real < 0 else "unstable node"


def portrait_of(model: AnyModel, seeds: int | None = None) -> Portrait:
    landscape = landscape_of(model, seeds)
    manifold = Manifold(model)
    manifold.sizes = landscape.traits.sizes

    def shape(kind: str, points: np.ndarray) -> Shape:
        return Shape(kind, points[:, manifold.x] / (np.pi * manifold.taus[0]), -points[:, manifold.y])

    sets, equilibria = landscape.sets, landscape.equilibria
    attractors = {
        name: shape(KIND_NAMES[sets.kind[row]], _points_on(manifold, sets, row)) for name, row in landscape.rows.items()
    }
    unstable = [
        shape(_kind_of_unstable(equilibria.eigenvalues[row]), equilibria.point[[row]])
        for row in np.flatnonzero(~equilibria.stable)
    ]
    return Portrait(attractors, unstable)
