"""The cheapest point that reaches a goal, within a box of axes.

Lines along one axis cross the box in a lattice, and each is searched for its cheapest hit. The best local minima of the
lattice then move across the other axes by a pattern search, which needs no smoothness: it follows a band to its tip.
The same is done along each axis in turn, since a band that is thin one way may be wide another.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from basins.attractors.batches import join, ranks, take
from basins.dynamics.solver import Solver
from basins.messages.polling import Poll
from sweeps.analysis.cheapest import Goal, LineSearch
from sweeps.analysis.costs import Cost
from sweeps.analysis.lines import Lines
from sweeps.analysis.probes import finer_solver, model_at, probe
from sweeps.analysis.rulers import Ruler
from sweeps.spec.experiment import Experiment

_MOST_LINES = 300  # of a lattice: 17 by 17 across two axes
_LINES_PER_POINTS = 0.25  # across one axis, lines are so much sparser than a scan's points would be
_STARTS = 4  # local minima that are followed
_DEARER = 0.5  # a line whose hits cost this share more than the cheapest so far is no start
_LAST_STEP = 2e-6  # of an axis's range
_LEAST_GAIN = 1e-5  # of the cost: after a move that gains less, the step is halved too
_MOST_ROUNDS = 60  # some fifteen halve the step, and the others move
_MOST_DIAGONAL = 2  # across more axes than this, a move changes one of them at a time
_PRECISE = 1e-11  # the accuracy at which an answer counts as true
_FIRST_TRIED = 32  # hits that are checked at once, which fill the kernel's lanes


class Points(NamedTuple):
    owner: np.ndarray  # the box, or the line
    place: np.ndarray  # by (point, axis of the box)
    cost: np.ndarray


def _cheapest(points: Points, most: int = 1) -> Points:
    """Of each owner, by rising cost."""
    ordered = take(points, np.lexsort([points.cost, points.owner]))
    return take(ordered, ranks(ordered.owner) < most)


def _moves(across: list[int], axes: int) -> np.ndarray:
    if len(across) <= _MOST_DIAGONAL:
        own = np.array([move for move in itertools.product((-1, 0, 1), repeat=len(across)) if any(move)])
    else:
        own = np.vstack([-np.eye(len(across)), np.eye(len(across))])
    return own @ np.eye(axes)[across]


@dataclass(frozen=True)
class Descent:
    """The task of searching some boxes, which differ in the map's other axes."""

    experiment: Experiment
    rulers: dict[str, Ruler]  # the sides of the box
    others: dict[str, np.ndarray]  # for each box
    cost: Cost
    goal: Goal
    known: np.ndarray  # by (box, axis): the cheapest cell of the map that reaches the goal, or NaN
    indices: np.ndarray  # of the boxes, flat in the result

    def __call__(self, poll: Poll) -> Points:
        """The answer of each box that has one."""
        boxes = np.flatnonzero(np.isfinite(self.known).all(axis=1))
        found = [Points(boxes, self.known[boxes], self.cost(self._values(boxes, self.known[boxes])))]
        for along in self._directions():
            found += self._search_along(along, _cheapest(join(found)), poll)
        return self._confirmed(join(found), poll)

    def _values(self, boxes: np.ndarray, places: np.ndarray) -> dict[str, np.ndarray]:
        fixed = {axis: values[boxes] for axis, values in self.others.items()}
        return fixed | dict(zip(self.rulers, places.T, strict=True))

    def _directions(self) -> list[int]:
        """Those along which points are cheapest to label and lie densest."""
        drawbacks = [
            (ruler.low == ruler.high, axis in self.experiment.model_axes, ruler.is_whole)
            for axis, ruler in self.rulers.items()
        ]
        return [index for index, own in enumerate(drawbacks) if own == min(drawbacks)]

    def _lines(self, along: int, through: Points) -> Lines:
        axis = list(self.rulers)[along]
        return Lines(self.experiment, axis, self.rulers[axis], self._values(through.owner, through.place))

    def _hits(self, along: int, through: Points, poll: Poll) -> Points:
        """On lines through some points, which also give the hints and the costs to beat. A hit's owner is its line."""
        search = LineSearch(self._lines(along, through), self.cost, self.goal, through.cost, through.place[:, along])
        hits = search(poll)
        places = through.place[hits.line]
        places[:, along] = hits.at
        return Points(hits.line, places, hits.cost)

    def _sides(self, along: int) -> list[np.ndarray]:
        """The values of each axis in the lattice."""
        most = round(_MOST_LINES ** (1 / max(len(self.rulers) - 1, 1)))
        first = Points(np.zeros(1, int), np.array([[ruler.low for ruler in self.rulers.values()]]), np.zeros(1))
        sides = []
        for index, ruler in enumerate(self.rulers.values()):
            count = min(most, int(_LINES_PER_POINTS * self._lines(index, first).effort.points) + 1)
            sides.append(np.array([np.nan]) if index == along else np.unique(ruler.at(np.linspace(0, 1, count))))
        return sides

    def _search_along(self, along: int, best: Points, poll: Poll) -> list[Points]:
        """All hits on the way. `best` are the cheapest so far, which are followed too."""
        sides = self._sides(along)
        count = len(self.indices)
        places = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, len(sides))
        boxes = np.arange(count).repeat(len(places))
        ceilings = np.full(count, np.inf)
        ceilings[best.owner] = best.cost + _DEARER * np.abs(best.cost)
        lattice = Points(boxes, np.tile(places, (count, 1)), ceilings[boxes])
        through = join([lattice, best])
        hits = self._hits(along, through, poll)
        own = _cheapest(hits)
        better = take(own, own.cost < through.cost[own.owner])
        through.place[better.owner] = better.place
        through.cost[better.owner] = better.cost
        costs = through.cost[: len(boxes)].reshape(count, *map(len, sides))
        is_minimum = costs == minimum_filter(costs, (1, *[3] * len(sides)), mode="nearest")
        is_minimum = is_minimum.ravel() & (costs.ravel() < lattice.cost)
        minima = _cheapest(take(through, np.flatnonzero(is_minimum)), _STARTS)
        starts = join([minima, take(through, slice(len(boxes), None))])
        spacing = np.array([1 / (len(side) - 1) if len(side) > 1 else 0 for side in sides])
        return [hits._replace(owner=through.owner[hits.owner]), *self._descend(along, starts, spacing, poll)]

    def _neighbours(self, places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The places moved by shares of the axes. A whole number moves by 1 at least."""
        moved = places.copy()
        for index, ruler in enumerate(self.rulers.values()):
            own = places[:, index]
            offset = offsets[:, index]
            new = ruler.at(ruler.share(own) + offset)
            least = np.clip(own + ruler.is_whole * np.sign(offset), ruler.low, ruler.high)
            moved[:, index] = np.where((offset == 0) | (new == own), least, new)
        return moved

    def _descend(self, along: int, current: Points, spacing: np.ndarray, poll: Poll) -> list[Points]:
        """Move each point to the cheapest hit on the lines around its own, or else halve its step."""
        if not spacing.any():
            return []
        moves = _moves(np.flatnonzero(spacing).tolist(), len(spacing)) * spacing
        steps = np.full(len(current.owner), 0.5)
        found = []
        for _ in range(_MOST_ROUNDS):
            if not len(moving := np.flatnonzero(steps * spacing.max() > _LAST_STEP)):
                break
            origin = moving.repeat(len(moves))
            places = self._neighbours(current.place[origin], steps[origin, None] * np.tile(moves, (len(moving), 1)))
            hits = self._hits(along, take(current, origin)._replace(place=places), poll)
            hits = hits._replace(owner=origin[hits.owner])
            found.append(hits._replace(owner=current.owner[hits.owner]))
            better = _cheapest(take(hits, hits.cost < current.cost[hits.owner]))
            has_gained = current.cost[better.owner] - better.cost > _LEAST_GAIN * np.abs(better.cost)
            current.place[better.owner] = better.place
            current.cost[better.owner] = better.cost
            steps[np.setdiff1d(moving, better.owner[has_gained])] /= 2
        return found

    def _holds(self, hits: Points, poll: Poll) -> np.ndarray:
        """The indices of those that reach the goal with the default solver, and with a precise one."""
        own = self.experiment.solver
        kept = np.arange(len(hits.owner))
        model = model_at(self.experiment, self._values(hits.owner, hits.place))
        precise = finer_solver(own, model, _PRECISE)
        for solver in (Solver(seeds=own.seeds), precise):
            if len(kept):
                points = probe(self.experiment, self._values(hits.owner[kept], hits.place[kept]), solver, poll)
                kept = kept[self.goal.is_met(points)]
        return kept

    def _confirmed(self, hits: Points, poll: Poll) -> Points:
        """The cheapest hit of each box that holds. The very cheapest lie so near the boundary that solvers disagree."""
        hits = _cheapest(take(hits, hits.cost < np.inf), len(hits.owner))
        answers = [take(hits, slice(0))]
        count = _FIRST_TRIED
        while len(hits.owner):
            is_tried = ranks(hits.owner) < count
            tried = take(hits, is_tried)
            answers.append(_cheapest(take(tried, self._holds(tried, poll))))
            hits = take(hits, ~is_tried & ~np.isin(hits.owner, answers[-1].owner))
            count *= 2
        return join(answers)
