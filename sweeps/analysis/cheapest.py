"""The cheapest point that reaches a goal, on each of some lines."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basins.messages.polling import Poll
from sweeps.analysis.costs import Cost
from sweeps.analysis.lines import Lines

_ACCURACY = 1e-8
_RESOLUTION = 1e-7  # of a line: about as far as that accuracy places a boundary
_WITHIN_GAP = np.array([0, 0.01, 0.5, 0.99, 1])  # where a gap's cost is read, so that a minimum inside it shows
_AROUND_HINT = np.outer([-1, 1], 4.0 ** -np.arange(4, 11)).ravel()  # shares of the line, from the scan's spacing down
_PARTS = 8  # of a gap. Few gaps are open at once, and a round costs as much as two hundred cells
_MOST_POINTS = 2048  # on a line. Beyond them no clue is followed, since a fractal boundary has no end of them


class Goal(NamedTuple):
    """To end on the attractor of this code, or for None on any but that of the start."""

    code: int | None

    def is_met(self, points: np.ndarray) -> np.ndarray:
        return points["switched"] if self.code is None else points["label"] == self.code


class Hits(NamedTuple):
    """Points that reach the goal."""

    line: np.ndarray
    at: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class LineSearch:
    lines: Lines
    cost: Cost
    goal: Goal
    ceilings: np.ndarray  # for each line: only what costs less is of interest
    hints: np.ndarray  # for each line: a place near which the answer is expected, or NaN

    def __call__(self, poll: Poll) -> Hits:
        """All hits on the way to each line's cheapest."""
        solver = self.lines.solver(_ACCURACY)
        line, at = self._places()
        if not len(line):
            return Hits(line, at, at)
        points = self.lines.probe(line, at, solver, poll)
        while len(gaps := self._promising(points)):
            points = self.lines.divided(points, gaps, solver, poll, 2 if self.lines.changes_model else _PARTS)
        return self._hits(points)

    def _costs(self, line: np.ndarray, at: np.ndarray) -> np.ndarray:
        return self.cost(self.lines.values(line, at))

    def _hits(self, points: np.ndarray) -> Hits:
        met = points[self.goal.is_met(points)]
        return Hits(met["line"], met["at"], self._costs(met["line"], met["at"]))

    def _least_within(self, line: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return self._costs(line, self.lines.ruler.between(low, high, _WITHIN_GAP[:, None])).min(axis=0)

    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """Even ones, and some that close in on the hint, as far as they border on a gap that is cheap enough."""
        ruler = self.lines.ruler
        count = len(self.hints)
        even = np.tile(ruler.at(np.linspace(0, 1, self.lines.effort.points + 1)), (count, 1))
        hinted = ruler.at(ruler.share(self.hints[:, None]) + _AROUND_HINT)
        places = np.sort(np.column_stack([even, hinted, self.hints]), axis=1)
        line, index = np.nonzero(np.diff(places, prepend=-np.inf) > 0)
        at = places[line, index]
        is_cheap = (self._least_within(line[1:], at[:-1], at[1:]) < self.ceilings[line[1:]]) & (np.diff(line) == 0)
        kept = np.append(is_cheap, False) | np.append(False, is_cheap) | (self._costs(line, at) < self.ceilings[line])
        return line[kept], at[kept]

    def _promising(self, points: np.ndarray) -> np.ndarray:
        """The gaps that may hold a hit which is cheaper than any so far."""
        line = points["line"]
        at = points["at"]
        ruler = self.lines.ruler
        label = points["label"]
        is_met = self.goal.is_met(points)
        is_inner = np.diff(line) == 0
        crossed = np.flatnonzero(is_inner & (np.diff(label) != 0) & (np.minimum(label[:-1], label[1:]) > 0))
        has_clue = self.lines.clues(points, crossed) & (np.bincount(line)[line[1:]] < _MOST_POINTS)
        is_open = is_inner & (np.diff(ruler.share(at)) > _RESOLUTION) & ruler.has_room(at[:-1], at[1:])
        gaps = np.flatnonzero(is_open & (is_met[:-1] | is_met[1:] | has_clue))
        hits = self._hits(points)
        best = self.ceilings.copy()
        np.minimum.at(best, hits.line, hits.cost)
        return gaps[self._least_within(line[gaps], at[gaps], at[gaps + 1]) < best[line[gaps]]]
