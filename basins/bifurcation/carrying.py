"""Carrying cycles to other values of the parameter, where they may have become unstable."""

from typing import Any, NamedTuple

import numpy as np

from basins.attractors.batches import join, length, take
from basins.attractors.cycles import in_pieces, trace_once_round, with_least_period
from basins.attractors.equilibria import Equilibria, solve
from basins.attractors.manifold import FAIR, Manifold
from basins.attractors.orbits import Guesses, polish
from basins.attractors.traces import extents, returns_to, trace
from basins.bifurcation.curves import Scan
from basins.bifurcation.family import Family

_TURNS = 4.0  # old periods that are traced: one to settle, then a start and a return, both of which may be late
_START = (1.0, 2.3)  # in old periods. It holds a whole turn, even if that has grown as much as a walk allows
_SPARE_STEPS = 64  # for cycles so plain that they take few
_ITERATIONS = 6  # for a fixed point from the scan, whose values are close wherever it moves fast
_SAME = 1e-4  # in the period, the mean and the multiplier: a hundred times their errors
_SAMPLES = 2048  # of a cycle, among which the nearest to a point is within 1e-5 of the plane through that


class Loop(NamedTuple):
    """A closed orbit at one value. Its `point` is its slowest, unless the search chose it."""

    value: float
    point: np.ndarray
    period: float
    scales: np.ndarray
    steps: int
    multiplier: complex  # the largest
    mean: np.ndarray

    @property
    def margin(self) -> float:
        """Above 0 if it is stable."""
        return 1 - abs(self.multiplier)

    def differences(self, other: "Loop") -> np.ndarray:
        """In the logarithm of the period, in the mean by the scales, and in the margin."""
        shift = length((other.mean - self.mean) / self.scales).item()
        return np.abs([np.log(other.period / self.period), shift, other.margin - self.margin])

    def is_same(self, other: "Loop") -> bool:
        return bool(np.all(self.differences(other) < _SAME))


def _guesses(loops: list[Loop]) -> Guesses:
    every = np.arange(len(loops))
    return Guesses(every, every, *(np.array([getattr(loop, key) for loop in loops]) for key in Guesses._fields[2:]))


def _after_settling(manifold: Manifold, old: Guesses) -> Guesses:
    """From the slowest point of a trajectory, the only good start beside a saddle, to the return nearest in period."""
    steps = int(_TURNS * old.steps.max()) + _SPARE_STEPS
    traces = trace(manifold, old.point, old.owner, steps, deadline=_TURNS * old.period, tolerance=FAIR)
    every, turns = np.arange(len(old.owner)), traces.time / old.period[:, None]
    speeds = length(traces.velocity / old.scales[:, None])
    base = np.where((turns >= _START[0]) & (turns <= _START[1]), speeds, np.inf).argmin(axis=1)
    distances, times = returns_to(traces, base, old.scales)
    periods = times - traces.time[every, base, None]
    misfits = distances / extents(traces, old.scales)[:, None] + np.abs(np.log(periods / old.period[:, None]))
    best = np.where(periods > 0, misfits, np.inf).argmin(axis=1)
    new = old._replace(point=traces.point[every, base], period=periods[every, best])
    return take(new, np.isfinite(misfits[every, best]))


class Carrier:
    def __init__(self, family: Family, scan: Scan) -> None:
        self.family = family
        self.scan = scan

    def fixed_points(self, manifold: Manifold, values: np.ndarray) -> Equilibria:
        """Their points are right at these values, and their eigenvalues those of the scan beside them."""
        beside = np.searchsorted((self.scan.values[1:] + self.scan.values[:-1]) / 2, values)
        rows = np.concatenate([self.scan.rows_at(index) for index in beside])
        near = take(self.scan.equilibria, rows)._replace(owner=np.arange(len(values)).repeat(self.scan.counts[beside]))
        points, converged = solve(manifold, near.point, near.owner, iterations=_ITERATIONS)
        return take(near._replace(point=points), converged)

    def fixed_points_at(self, value: float) -> Equilibria:
        values = np.array([value])
        return self.fixed_points(self.family.manifold(values), values)

    def _closed(self, manifold: Manifold, values: np.ndarray, guesses: Guesses) -> list[Loop | None]:
        """By value, the orbit to which Newton's method leads, with its least period."""
        found: list[Loop | None] = [None] * len(values)
        equilibria = self.fixed_points(manifold, values)
        orbits = with_least_period(manifold, polish(manifold, guesses, equilibria), equilibria)
        for part in in_pieces(manifold, orbits):
            for row, mean in enumerate(trace_once_round(manifold, part).mean):
                own: Any = take(part, row)
                parts = own.point, own.period, own.scales, own.steps, own.multipliers[0], mean
                found[own.owner] = Loop(values[own.owner], *parts)
        return found

    def carry(self, loops: list[Loop], values: np.ndarray) -> list[Loop | None]:
        """What each loop becomes at its new value."""
        manifold = self.family.manifold(values)
        guesses = join([_after_settling(manifold, part) for part in in_pieces(manifold, _guesses(loops))])
        return self._closed(manifold, values, guesses)

    def mirrored(self, loop: Loop, centre: Loop) -> Loop | None:
        """The orbit at the value of `loop` that lies as far beyond `centre` as `loop` lies before it."""
        values = np.array([loop.value])
        manifold, guess = self.family.manifold(values), _guesses([loop])
        points = trace_once_round(manifold, guess).at(np.linspace(0, loop.period, _SAMPLES, endpoint=False)[None])[0]
        nearest = points[length((points - centre.point) / centre.scales).argmin()]
        beyond = guess._replace(point=2 * centre.point[None] - nearest, period=2 * centre.period - guess.period)
        return self._closed(manifold, values, beyond)[0]
