"""Find all curves of cycles along one parameter, with their folds, doublings, tori and ends."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np

from basins.bifurcation.arclength import follow
from basins.bifurcation.crossings import crossings, with_dips_resolved
from basins.bifurcation.curves import Curve, Mark, both_ways, marked
from basins.bifurcation.cycle_ends import end_of_cycles, fold_on, shrinks_into
from basins.bifurcation.cycle_search import SEARCHED_VALUES, search_cycles
from basins.bifurcation.cycle_starts import born_at, branching_from, through
from basins.bifurcation.family import Family
from basins.bifurcation.steps import Step
from basins.bifurcation.systems import Point, Sample

_REAL = 1e-4  # a multiplier's angle that is nearer to 0 or π is the error of a double real one
_GENERATIONS = 3  # of curves that branch from one another. They show the first four doublings of a cascade
_BRANCHINGS = ("period_doubling", "branch_point")
_MARKED_ENDS = ("homoclinic", *_BRANCHINGS)


def _marks_in(step: Step) -> Iterator[Mark]:
    for crossing in crossings(step):
        angle = abs(crossing.critical.imag)
        if angle < _REAL:
            kind = "cycle_fold" if crossing.turns else "branch_point"
        else:
            kind = "period_doubling" if angle > np.pi - _REAL else "torus"
        yield Mark(kind, crossing.point, crossing.point.sample._replace(stable=crossing.has_stable_side), 1j * angle)


class CycleCurves:
    """This gathers the `curves` of a family's cycles, none twice, given the curves of its fixed points."""

    def __init__(self, family: Family, fixed_points: list[Curve]) -> None:
        self.family, self._fixed_points = family, fixed_points
        self._marks = [mark for curve in fixed_points for mark in curve.marks]
        self._hopf_points = [mark for mark in self._marks if mark.kind == "hopf"]
        self._ending = partial(end_of_cycles, self._marks)
        self._reached: list[Mark] = []  # the Hopf points at which a curve ends
        self._branchings: list[tuple[int, Curve, Mark]] = []  # each with its generation
        self.curves: list[Curve] = []

    def _close(self, curve: Curve, side: int, point: Point) -> None:
        """Mark the first (0) or last (−1) end of a curve, whose outermost `point` heads out."""
        reason = curve.ends[side]
        if reason == "hopf" and (hopf := shrinks_into(point, self._hopf_points)):
            self._reached.append(hopf)
            curve.extend(side, hopf.sample._replace(stable=point.is_stable))
        elif reason == "fold" and (fold := fold_on(point, self._marks)):
            for each in self._fixed_points:
                each.marks = [mark._replace(on_cycle=True) if mark.point is fold.point else mark for mark in each.marks]
        elif reason in _MARKED_ENDS:
            curve.marks.append(Mark(reason, point, point.sample, is_end=True))

    def _add(self, steps: list[Step], ends: tuple[str, str], generation: int, origin: Sample | None = None) -> None:
        """Add the curve of some steps, which may have begun just beside an `origin`."""
        if not steps:
            return
        curve = marked(with_dips_resolved(steps), ends, _marks_in)
        if generation < _GENERATIONS:
            self._branchings += [(generation + 1, curve, mark) for mark in curve.marks if mark.kind in _BRANCHINGS]
        if origin:
            curve.extend(0, origin._replace(stable=curve.samples[0].stable))
        else:
            self._close(curve, 0, steps[0].first.reversed())
        self._close(curve, -1, steps[-1].last)
        self.curves.append(curve)

    def _leave(self, start: Point, kind: str, origin: Sample, generation: int) -> None:
        steps, end = follow(start, self._ending)
        self._add(steps, (kind, end), generation, origin)

    def add_born_at(self, hopf: Mark) -> None:
        is_new = not any(hopf.point is mark.point for mark in self._reached)
        if is_new and (start := born_at(self.family, hopf.sample)):
            self._leave(start, "hopf", hopf.sample, 0)

    def add_branches(self) -> None:
        """Add the curves that cross or double those that are known."""
        while self._branchings:
            generation, parent, mark = self._branchings.pop(0)
            origin = mark.sample._replace(period=mark.sample.period * (2 if mark.kind == "period_doubling" else 1))
            for start in branching_from(mark):
                if not any(curve.holds(start.sample) for curve in self.curves if curve is not parent):
                    self._leave(start, mark.kind, origin, generation)

    def add_searched(self, count: int) -> None:
        """Add the curves through the stable cycles at `count` values, and at some between the fixed points' marks."""
        for orbit, sample in search_cycles(self.family, [mark.sample.values[0] for mark in self._marks], count):
            is_known = any(curve.holds(sample) for curve in self.curves)
            if not is_known and (start := through(self.family, orbit, sample.values[0])):
                self._add(*both_ways(start, self._ending), 0)
                self.add_branches()


def cycle_curves(family: Family, fixed_points: list[Curve], count: int = SEARCHED_VALUES) -> list[Curve]:
    """Return the curves that grow out of Hopf points or hold a cycle of the search, and those that branch from them."""
    hopf_points = [[mark for mark in curve.marks if mark.kind == "hopf"] for curve in fixed_points]
    # The cycles between two Hopf points would otherwise form a hairpin, in a range that is far wider.
    pairs = (pair for marks in hopf_points for pair in pairwise(mark.sample.values[0] for mark in marks))
    found = CycleCurves(family.focused(pairs), fixed_points)
    for mark in chain(*hopf_points):
        if family.low <= mark.sample.values:
            found.add_born_at(mark)
    found.add_branches()
    found.add_searched(count)
    return found.curves
