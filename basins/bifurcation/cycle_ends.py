"""Find where stable cycles end or lose their stability, and why."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from basins.bifurcation.corrector import Corrector, OrbitAt
from basins.bifurcation.cycle_search import search_cycles
from basins.bifurcation.local import LocalBifurcation
from basins.bifurcation.scan_continuation import Continuation, continue_all
from basins.dynamics.linear_algebra import length

_SEARCHES = 33  # values across the range at which attractors are sought afresh
_SEARCHES_BETWEEN = 3  # further ones between two bifurcations of fixed points, however close those are
_BIRTH_OFFSET = 2e-3  # of the parameter's scale: a cycle that is born at a bifurcation is sought this far from it
_GENERATIONS = 3  # of searches beside what the last found. Later doublings lie closer than `_BIRTH_OFFSET`

_WEAK_MARGIN = 0.01  # a margin of stability below this is a multiplier's arrival at 1
_CLEAR_FACTOR = 4.0  # times the last margin, and at least `_WEAK_MARGIN`: there the two cycles of a fold are well apart
_AT_SADDLE = 0.02  # a scaled distance. A continuation into a homoclinic point ends a hundred times nearer
_NEGLIGIBLE_IMAGINARY = 1e-4  # a lesser imaginary part is the error of a double multiplier
_SAME_VALUE = 1e-6  # of the parameter's scale: ends of one kind that are closer are one, met twice or by mirror images

_LOST = (
    "a stable cycle could not be followed beyond {name} = {values}, and no bifurcation could be confirmed there. "
    "That happens where a cycle changes abruptly, as when a burst gains a spike. Look there with branches"
)

End = tuple[str, float]


def _loss_of_stability(last: OrbitAt, beyond: OrbitAt) -> End:
    value = last.value + (beyond.value - last.value) * last.margin / (last.margin - beyond.margin)
    if abs(beyond.multiplier.imag) > _NEGLIGIBLE_IMAGINARY:
        return "torus", value
    return "period_doubling" if beyond.multiplier.real < 0 else "branch_point", value


def _is_fold(corrector: Corrector, path: list[OrbitAt]) -> bool:
    """Tell whether an unstable cycle runs into the end from its other side. None does at a cycle's birth."""
    clear = max(_CLEAR_FACTOR * path[-1].margin, _WEAK_MARGIN)
    earlier = next((cycle for cycle in path[::-1] if cycle.margin > clear), path[0])
    partner = corrector.mirrored(earlier, path[-1])
    return partner is not None and partner.multiplier.real > 1 and 1 / 2 < -partner.margin / earlier.margin < 2


def _touches_saddle(corrector: Corrector, cycle: OrbitAt) -> bool:
    """Tell whether the cycle all but passes through a saddle that contracts, as one must for a stable cycle to end."""
    points = corrector.fixed_points_at(cycle.value)
    saddles = points.point[(points.unstable_dimension == 1) & (points.eigenvalues[:, :2].real.sum(axis=1) < 0)]
    return bool(np.any(length((saddles - cycle.orbit.point) / cycle.orbit.scales) < _AT_SADDLE))


def _ends_of(corrector: Corrector, continuation: Continuation) -> Iterator[End]:
    last = continuation.last
    if continuation.beyond:
        yield _loss_of_stability(last, continuation.beyond)
    elif continuation.local and continuation.local.kind == "fold":
        yield "on_cycle", continuation.local.value
    elif continuation.is_stuck and last.margin < _WEAK_MARGIN:
        if last.multiplier.real > 0 and _is_fold(corrector, continuation.path):
            yield "cycle_fold", last.value
    elif continuation.is_stuck:
        yield "homoclinic" if _touches_saddle(corrector, last) else "lost", last.value


def _continuations_from(new: dict[float, list[OrbitAt]], searched: list[float]) -> Iterator[Continuation]:
    for value, cycles in new.items():
        index = searched.index(value)
        for cycle in cycles:
            yield Continuation([cycle], searched[index + 1 :])
            yield Continuation([cycle], searched[:index][::-1])


def _beside(corrector: Corrector, values: list[float]) -> list[float]:
    return [value + side * _BIRTH_OFFSET * corrector.family.scale(value) for value in values for side in (-1, 1)]


def cycle_ends(corrector: Corrector, low: float, high: float, local: list[LocalBifurcation]) -> list[End]:
    """Return each end's kind and value. "on_cycle" stands for a fold of fixed points at which a cycle ends."""
    marks = sorted({bifurcation.value for bifurcation in local})
    between = [value for ends in pairwise(marks) for value in np.linspace(*ends, _SEARCHES_BETWEEN + 2)[1:-1]]
    family = corrector.family
    wanted = [*family.spread(low, high, _SEARCHES), family.own_value, *between, *_beside(corrector, marks)]
    known: dict[float, list[OrbitAt]] = {}
    ends: list[End] = []
    for _ in range(_GENERATIONS):
        if not len(values := np.setdiff1d(np.clip(wanted, low, high), list(known))):
            break
        new = search_cycles(corrector, values)
        known |= new
        continuations = list(_continuations_from(new, sorted(known)))
        continue_all(corrector, continuations, known, local)
        fresh: list[End] = []
        for kind, value in (end for continuation in continuations for end in _ends_of(corrector, continuation)):
            same = _SAME_VALUE * family.scale(value)
            if not any(kind == other and abs(value - at) < same for other, at in ends + fresh):
                fresh.append((kind, float(value)))
        ends += fresh
        wanted = _beside(corrector, [value for kind, value in fresh if kind not in ("on_cycle", "lost")])
    if lost := [f"{value:.6g}" for kind, value in ends if kind == "lost"]:
        warnings.warn(_LOST.format(name=family.name, values=", ".join(lost)), RuntimeWarning, stacklevel=4)
    return [end for end in ends if end[0] != "lost"]
