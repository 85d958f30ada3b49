"""Continue stable cycles along the parameter, all at once, until each meets a known one, loses stability or ends."""

from dataclasses import dataclass

import numpy as np

from basins.bifurcation.corrector import Corrector, OrbitAt
from basins.bifurcation.local import LocalBifurcation
from basins.dynamics.linear_algebra import length

_TRIALS = 5  # values ahead that a continuation tries in one round
_MOST_ROUNDS = 150  # a continuation into a homoclinic point takes some 20
_RESOLUTION = 1e-8  # of the parameter's scale: a continuation that cannot take such a step has ended

# How much a cycle may change in one step. So steps shorten where it changes fast, or its stability is in question.
_PERIOD_CHANGE = 0.25  # in the logarithm
_MEAN_CHANGE = 0.15  # a scaled distance
_MARGIN_SHARE, _MARGIN_CHANGE = 0.5, 0.03  # of the lesser margin of stability, and in any case

_BRACKET, _BRACKET_MARGIN = 1e-4, 1e-3  # of the scale, and in the margin. Interpolation errs by their product
_SAME_SLOPE = 0.2  # a margin passes 0 in a straight line. By a jump to the other side of a fold, its slope doubles
# A scaled distance, and as a fraction of the period: a cycle has all but reached a Hopf point or a fold.
_AT_POINT = 0.015
_AT_FOLD = 1e-5  # of the parameter's scale. The passage by the fold then takes hundreds of periods


@dataclass
class Continuation:
    """A continuation's `path` holds its stable orbits. It ends `beyond` the last one, or at a `local` bifurcation."""

    path: list[OrbitAt]
    stops: list[float]  # the searched values ahead, the nearest first
    reach: float = np.inf  # of the next round
    beyond: OrbitAt | None = None
    local: LocalBifurcation | None = None
    is_stuck: bool = False

    @property
    def last(self) -> OrbitAt:
        return self.path[-1]

    @property
    def goes_on(self) -> bool:
        return bool(self.stops) and not (self.beyond or self.local or self.is_stuck)

    def trials(self) -> np.ndarray:
        left = self.stops[0] - self.last.value
        goal = self.stops[0] if self.reach >= abs(left) else self.last.value + np.sign(left) * self.reach
        return np.linspace(self.last.value, goal, _TRIALS + 1)[1:]


def _continues(old: OrbitAt, new: OrbitAt) -> bool:
    margin_change = max(_MARGIN_SHARE * min(old.margin, new.margin), _MARGIN_CHANGE)
    return bool(np.all(old.differences(new) < [_PERIOD_CHANGE, _MEAN_CHANGE, margin_change]))


def _has_crossed(path: list[OrbitAt], unstable: OrbitAt, scale: float) -> bool:
    if len(path) < 2:
        return False
    values, margins = np.transpose([(cycle.value, cycle.margin) for cycle in (*path[-2:], unstable)])
    earlier, latest = np.diff(margins) / np.diff(values)
    is_narrow = abs(values[2] - values[1]) < _BRACKET * scale and margins[1] - margins[2] < _BRACKET_MARGIN
    return bool(is_narrow and abs(latest / earlier - 1) < _SAME_SLOPE)


def _has_reached(continuation: Continuation, local: LocalBifurcation, scale: float) -> bool:
    cycle = continuation.last
    ahead = (local.value - cycle.value) * np.sign(continuation.stops[0] - cycle.value)
    if ahead < 0 or length((cycle.orbit.point - local.point) / cycle.orbit.scales) > _AT_POINT:
        return False
    if local.kind == "hopf":
        return abs(cycle.orbit.period / local.period - 1) < _AT_POINT and cycle.margin < _AT_POINT
    return local.kind == "fold" and ahead < _AT_FOLD * scale


def _advance(continuation: Continuation, values: np.ndarray, found: list[OrbitAt | None], scale: float) -> None:
    """Take the trials for as long as each continues the last. The next round cuts the step that failed."""
    step = abs(values[1] - values[0])
    for cycle in found:
        is_next = cycle is not None and _continues(continuation.last, cycle)
        if cycle is not None and is_next and cycle.margin > 0:
            continuation.path.append(cycle)
            continue
        if cycle is not None and is_next and _has_crossed(continuation.path, cycle, scale):
            continuation.beyond = cycle
        continuation.reach = step
        continuation.is_stuck = continuation.beyond is None and step < _RESOLUTION * scale
        return
    continuation.reach = 2 * _TRIALS * step


def _arrive(continuation: Continuation, known: dict[float, list[OrbitAt]]) -> None:
    """Arrive at a searched value. A cycle that is known there has its own continuation; any other goes on."""
    others = known[continuation.stops.pop(0)]
    if any(other.is_same(continuation.last) for other in others):
        continuation.stops.clear()
    continuation.reach = np.inf


def continue_all(
    corrector: Corrector,
    continuations: list[Continuation],
    known: dict[float, list[OrbitAt]],
    local: list[LocalBifurcation],
) -> None:
    """Take all continuations to their ends. `known` holds the cycles that the search found, by value."""
    for _ in range(_MOST_ROUNDS):
        if not (active := [continuation for continuation in continuations if continuation.goes_on]):
            return
        values = np.array([continuation.trials() for continuation in active])
        found = corrector.correct_at([each.last for each in active for _ in range(_TRIALS)], values.ravel())
        for index, continuation in enumerate(active):
            scale = corrector.family.scale(continuation.last.value)
            _advance(continuation, values[index], found[index * _TRIALS : (index + 1) * _TRIALS], scale)
            if continuation.last.value == continuation.stops[0]:
                _arrive(continuation, known)
            elif continuation.beyond is None:
                continuation.local = next((each for each in local if _has_reached(continuation, each, scale)), None)
    for continuation in continuations:
        continuation.is_stuck |= continuation.goes_on
