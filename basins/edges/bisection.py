"""Tell on which attractor runs end, and narrow down where that changes along a line of runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.circuits.state import Values
from basins.dynamics.solver import Solver
from basins.events import Event
from basins.labels.classification import Labels, label_cells
from basins.vector_field.field import VectorField
from basins.vector_field.lowering import AnyModel

UNKNOWN = ""  # in place of an end, for a run that is undecided or has failed
_TOLERANCE = 1e-10  # of the labels, at most: the nearer a pair of runs starts to the boundary, the longer it stays
_SECTIONS = 31  # of a bracket in each round. Its middle, which a symmetry may put on the boundary, is then never tried


class Ends:
    """This labels runs of one model finely enough to follow a boundary. An end is the name of an attractor."""

    def __init__(self, model: AnyModel, field: VectorField, solver: Solver) -> None:
        self.model, self.field = model, field
        self.solver = replace(solver, method="adaptive", tolerance=min(solver.tolerance, _TOLERANCE))
        self._names = {code: name for name, code in field.codes.items() if code > 0}

    def of_cells(self, start: Values, events: Sequence[Event], count: int) -> tuple[np.ndarray, Labels]:
        """Return the end of each of `count` cells, and their labels."""
        labels = label_cells(self.model, start, events, self.solver, count)
        return np.array([self._names.get(code, UNKNOWN) for code in labels.attractor.tolist()]), labels

    def of_points(self, points: np.ndarray) -> np.ndarray:
        """Return the end of the run from each point of the manifold."""
        return self.of_cells(self.field.start_at(list(per_cell(points.T))), (), len(points))[0]


class Bracket(NamedTuple):
    """The runs at two places of a line have different ends."""

    places: np.ndarray
    ends: tuple[str, str]

    @property
    def width(self) -> float:
        return float(np.ptp(self.places))


def change_among(places: np.ndarray, ends: np.ndarray, wanted: tuple[str, str]) -> Bracket | None:
    """Return the neighbours nearest to 0 that have the `wanted` ends, or else the first of those and another."""
    places, ends = places[ends != UNKNOWN], ends[ends != UNKNOWN]
    leaves_first = (ends[:-1] == wanted[0]) & (ends[1:] != wanted[0])
    for is_change in (leaves_first & (ends[1:] == wanted[1]), leaves_first):
        if len(changes := np.flatnonzero(is_change)):
            before = changes[np.abs(places[changes]).argmin()]
            return Bracket(places[before : before + 2], (str(ends[before]), str(ends[before + 1])))
    return None


def narrowed(ends_at: Callable[[np.ndarray], np.ndarray], bracket: Bracket, width: float) -> list[Bracket]:
    """Return ever narrower brackets, from the given one down to a `width`, or as far as the runs can be labelled."""
    brackets = [bracket]
    while bracket.width > width:
        places = np.linspace(bracket.places[0], bracket.places[1], _SECTIONS + 1)
        ends = np.array([bracket.ends[0], *ends_at(places[1:-1]), bracket.ends[1]])
        narrower = change_among(places, ends, bracket.ends)
        if narrower is None or narrower.width > bracket.width / 2:
            break
        bracket = narrower
        brackets.append(bracket)
    return brackets
