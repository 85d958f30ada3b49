"""Find where the multiples of a waveform begin to switch, and the normal of the basin's boundary there."""

from collections.abc import Sequence

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.control.sensitivities import Response
from basins.dynamics.batches import NO_ROW
from basins.edges.bisection import Labeller, change_among, narrowed
from basins.edges.tracking import ONE_MODEL, gaps_between
from basins.events import Event, end_of

_STAYS, _SWITCHES = 0, 1
# Logarithms of factors on a waveform. The first are tried first: an optimiser's waveforms lie ever nearer the boundary.
_OFFSETS = np.geomspace(1e-5, 1.5, 16)
_NEARBY = np.concatenate([-_OFFSETS[::-1], _OFFSETS])
_DENSE = np.linspace(-1.5, 1.5, 128)  # for a thin band between the outer ones of those
_WIDTH = 3e-7  # of the last bracket
_STRADDLE = np.array([-1e-6, 1e-6])  # about the threshold, for two runs that follow the boundary on either side
_PARTED = 1e-2  # a scaled distance between those. The unstable direction has then outgrown the others 10,000 times
_LOOKS = 256  # at that distance


class Boundary:
    """A run switches if it ends on the attractor in the row `goal`, or without one on another than it would have."""

    def __init__(self, labeller: Labeller, response: Response, goal: int | None) -> None:
        self.labeller, self.response, self.window, self._goal = labeller, response, response.window, goal
        self._latest_decision = 0.0
        self.usual_end = int(self._ends([], 1)[0])

    def _ends(self, stimuli: Sequence[Event], count: int) -> np.ndarray:
        """Return the row of the attractor on which each of `count` cells ends under some stimuli."""
        problem = self.response.problem
        ends = self.labeller.settle(problem.start, [*problem.events, *stimuli], count)
        self._latest_decision = float(np.nan_to_num(ends.time).max())
        return ends.row

    def _sides(self, stimuli: Sequence[Event], count: int) -> np.ndarray:
        ends = self._ends(stimuli, count)
        has_switched = ends != self.usual_end if self._goal is None else ends == self._goal
        return np.where(ends == NO_ROW, NO_ROW, np.where(has_switched, _SWITCHES, _STAYS))

    def switches(self, shapes: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        """Tell by (shape, amplitude) whether that waveform switches."""
        by_cell = np.kron(np.eye(len(shapes)), amplitudes)
        stimuli = [self.window.waveform(shape, per_cell(own)) for shape, own in zip(shapes, by_cell, strict=True)]
        return self._sides(stimuli, by_cell.shape[1]).reshape(len(shapes), -1) == _SWITCHES

    def strength(self, values: np.ndarray) -> tuple[float, np.ndarray] | None:
        """Return how many times its nearest threshold a waveform is, with the gradient, or None if none is near."""

        def sides_at(places: np.ndarray) -> np.ndarray:
            return self._sides([self.window.waveform(values, per_cell(np.exp(places)))], len(places))

        bracket = change_among(_NEARBY, sides_at(_NEARBY), (_STAYS, _SWITCHES))
        bracket = bracket or change_among(_DENSE, sides_at(_DENSE), (_STAYS, _SWITCHES))
        if bracket is None:
            return None
        strength = float(np.exp(-narrowed(sides_at, bracket, _WIDTH)[-1].places.mean()))
        normal = self._normal(values / strength)
        gradient = strength * normal / (normal @ values)
        return (strength, gradient) if np.isfinite(gradient).all() else None

    def _normal(self, values: np.ndarray) -> np.ndarray:
        """Return the gradient of the distance from the edge state's stable manifold, but for a factor.

        A run on the boundary lingers at the edge state. There any change of its waveform has grown along the unstable
        direction alone, which is that between two runs on either side. So the edge state need not be known.
        """
        field, pair = self.labeller.field, self.window.waveform(values, per_cell(np.exp(_STRADDLE)))
        first = max(self.window.duration, end_of(self.response.problem.events))
        times = np.linspace(first, max(self._latest_decision, first + self.window.spacing), _LOOKS)[1:]
        below, above = self.response.points([pair], 2, times)
        last = np.flatnonzero(gaps_between(field, below, above) < _PARTED).max(initial=0)
        unstable = (above[last] - below[last]) / field.scales(below[[last]], ONE_MODEL)[0] ** 2
        return unstable @ self.response.sensitivities(values, times[last])
