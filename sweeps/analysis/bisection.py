"""Finding the crossings on lines through a map, all lines together.

Each line is scanned. Then gaps are halved, round by round: those that hold a crossing, and those with a clue of one.
That is done twice, first with a quick solver and then with one that is fine enough for the tolerance.
"""

from dataclasses import dataclass

import numpy as np

from basins.attractors.batches import ranks
from basins.dynamics.solver import Solver
from basins.messages.polling import Poll
from basins.names.outcomes import FAILED, PENDING, UNDECIDED
from sweeps.analysis.identity import could_be_motion, differ
from sweeps.analysis.lines import Lines
from sweeps.analysis.probes import in_order

# A crossing lies between `low` and `high`. Its `misses` count the points within it that got no label.
BRACKET = np.dtype(
    [("line", np.int64), ("low", float), ("high", float), ("below", np.int8), ("above", np.int8), ("misses", np.int64)]
)
MOST_CROSSINGS = 64  # of a line. Clues are followed only below so many, since a fractal boundary has no end of them

_QUICK_ACCURACY = 1e-7  # a third of the work of 1e-10, with steps still short enough to time a decision
_QUICK_SHARE = 1e-4  # of the line: the width of a bracket that the quick solver can be trusted with
# A threshold's error is some ten times a step's, and more where the boundary runs nearly along the axis.
_ACCURACY_PER_TOLERANCE, _LEAST_ACCURACY = 1e-4, 1e-8
_USUAL_SIZE = 10.0  # of an axis's values. On larger ones the same error of a step moves a threshold further


def _is_bridged(labels: np.ndarray) -> np.ndarray:
    return (labels == UNDECIDED) | (labels == FAILED)


@dataclass(frozen=True)
class Bisection:
    """The task of searching some lines of a map."""

    lines: Lines
    values: np.ndarray  # rising
    labels: np.ndarray  # by (line, value)
    indices: np.ndarray  # of the lines, flat in the map
    tolerance: float

    def __call__(self, poll: Poll) -> np.ndarray:
        """Brackets no wider than the tolerance, but for those that could not be narrowed."""
        size = max(np.abs(self.values).max() / _USUAL_SIZE, 1.0)
        quick = self.lines.solver(_QUICK_ACCURACY)
        fine = self.lines.solver(min(_ACCURACY_PER_TOLERANCE * self.tolerance / size, _LEAST_ACCURACY))
        if len(self.values) < 2 or not len(points := self._scan(quick, poll)):
            return np.zeros(0, BRACKET)
        points = self._refined(points, quick, _QUICK_SHARE, poll)
        points = self._refined(points, fine, 0.0, poll)
        left, right = self._crossings(points)
        brackets = np.zeros(len(left), BRACKET)
        brackets["line"] = self.indices[points["line"][left]]
        brackets["low"] = points["at"][left]
        brackets["high"] = points["at"][right]
        brackets["below"] = points["label"][left]
        brackets["above"] = points["label"][right]
        brackets["misses"] = right - left - 1
        return brackets

    def _places(self) -> np.ndarray:
        """Both ends, and at least one point between any two values that the map has computed throughout."""
        ruler = self.lines.ruler
        edges = np.union1d(self.values[:: self.lines.experiment.refine], self.values[-1])
        counts = np.ceil(self.lines.effort.points * np.diff(ruler.share(edges))).astype(int)
        gap = np.arange(len(counts)).repeat(counts)
        return np.union1d(ruler.between(edges[gap], edges[gap + 1], (ranks(gap) + 0.5) / counts[gap]), edges[[0, -1]])

    def _scan(self, solver: Solver, poll: Poll) -> np.ndarray:
        """Points between the map's cells, and those cells that tell more. Nothing is sought beside a pending cell."""
        places = self._places()
        cell = np.searchsorted(self.values, places).clip(1, len(self.values) - 1)
        line, place = np.nonzero((self.labels[:, cell - 1] != PENDING) & (self.labels[:, cell] != PENDING))
        if not len(line):
            return line
        scanned = self.lines.probe(line, places[place], solver, poll)
        line, cell = np.nonzero(~_is_bridged(self.labels) & (~np.isin(self.values, places) | (self.labels == PENDING)))
        stored = np.zeros(len(line), scanned.dtype)
        stored["line"] = line
        stored["at"] = self.values[cell]
        stored["label"] = self.labels[line, cell]
        stored["accuracy"] = np.inf
        points = in_order(scanned, stored)
        changes = (np.diff(points["label"]) != 0) & (np.diff(points["line"]) == 0)
        points = points[np.isfinite(points["accuracy"]) | np.append(changes, False) | np.append(False, changes)]
        self._confirm(points, np.flatnonzero(points["label"] > 0), solver, poll)
        return points

    def _confirm(self, points: np.ndarray, index: np.ndarray, solver: Solver, poll: Poll) -> bool:
        """Label again those of some points that a coarser solver has labelled. Returns whether there were any."""
        if len(index := index[points["accuracy"][index] > solver.tolerance]):
            points[index] = self.lines.probe(points["line"][index], points["at"][index], solver, poll)
        return bool(len(index))

    def _crossings(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices of labelled neighbours that end on different attractors."""
        label = points["label"]
        line = points["line"]
        kept = np.flatnonzero(~_is_bridged(label))
        left, right = kept[:-1], kept[1:]
        is_pair = (line[left] == line[right]) & (label[left] > 0) & (label[right] > 0)
        left, right = left[is_pair], right[is_pair]
        differs = differ(points[left], points[right]) if self.lines.changes_model else label[left] != label[right]
        return left[differs], right[differs]

    def _to_narrow(self, points: np.ndarray, left: np.ndarray, right: np.ndarray, least_share: float) -> np.ndarray:
        """The gaps that narrow the brackets. Points without a label are closed in on while that gains much."""
        at = points["at"]
        ruler = self.lines.ruler
        share = ruler.share(at[right]) - ruler.share(at[left])
        is_open = at[right] - at[left] > self.tolerance
        if self.lines.changes_model:
            is_open |= could_be_motion(points[left], points[right], share)
        left, right = (side[is_open & (share > least_share)] for side in (left, right))
        unlabelled = np.maximum(at[right - 1] - at[left + 1], 0)
        return np.concatenate([gap[at[gap + 1] - at[gap] > unlabelled / 2] for gap in (left, right - 1)])

    def _with_clues(self, points: np.ndarray, crossed: np.ndarray, least_share: float) -> np.ndarray:
        line = points["line"]
        shares = self.lines.ruler.share(points["at"])
        is_wide = (np.diff(points["at"]) > self.tolerance) & (np.diff(shares) > least_share)
        has_label = (points["label"][:-1] > 0) | (points["label"][1:] > 0)
        is_known = (points["label"][:-1] != PENDING) & (points["label"][1:] != PENDING)
        gaps = np.flatnonzero(self.lines.clues(points, crossed) & is_wide & has_label & is_known)
        crossings_below = np.searchsorted(crossed, gaps) - np.searchsorted(line[crossed], line[gaps])
        return gaps[crossings_below < MOST_CROSSINGS]

    def _refined(self, points: np.ndarray, solver: Solver, least_share: float, poll: Poll) -> np.ndarray:
        """Halve gaps until none is left that is worth it and wider than this share of the line."""
        finished = []
        while len(points):
            left, right = self._crossings(points)
            if self._confirm(points, np.union1d(left, right), solver, poll):
                continue  # a point right beside a boundary may have changed sides
            gaps = np.union1d(
                self._to_narrow(points, left, right, least_share), self._with_clues(points, left, least_share)
            )
            gaps = gaps[self.lines.ruler.has_room(points["at"][gaps], points["at"][gaps + 1])]
            busy = points["line"][gaps]
            if len(gaps):
                points = self.lines.divided(points, gaps, solver, poll)
            is_busy = np.isin(points["line"], busy)
            if not is_busy.all():
                finished.append(points[~is_busy])
                points = points[is_busy]
        return in_order(*finished)
