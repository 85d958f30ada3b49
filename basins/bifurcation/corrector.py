"""Correct cycles onto other values of the parameter, where they may have become unstable."""

from typing import Any, NamedTuple

import numpy as np

from basins.attractors.cycles import in_pieces, over_one_period, with_least_period
from basins.attractors.equilibria import Equilibria, solve
from basins.attractors.orbits import PeriodicOrbits, correct
from basins.bifurcation.scan_curves import Scan
from basins.bifurcation.scan_family import Family
from basins.dynamics.batches import join, take
from basins.dynamics.linear_algebra import length
from basins.vector_field.field import FAIR, VectorField

_PERIODS = 4.0  # old periods that are recorded: one to settle, then a start and a return, both of which may be late
_START = (1.0, 2.3)  # in old periods. It holds a whole period, even if that has grown as much as a continuation allows
_SPARE_STEPS = 64  # for cycles so plain that they take few
_ITERATIONS = 6  # for a fixed point from the scan, whose values are close wherever it moves fast
_SAME_ORBIT = 1e-4  # in the period, the mean and the multiplier: a hundred times their errors
_SAMPLES = 2048  # of a cycle, among which the nearest to a point is within 1e-5 of the plane through that


class OrbitAt(NamedTuple):
    """This is one periodic orbit at one value. Its point is its slowest, unless the search chose it."""

    value: float
    orbit: Any  # a single row of `PeriodicOrbits`
    mean: np.ndarray

    @property
    def multiplier(self) -> complex:
        return self.orbit.multipliers[0]

    @property
    def margin(self) -> float:
        """Return the margin of stability, which is above 0 if the orbit is stable."""
        return 1 - abs(self.multiplier)

    def differences(self, other: "OrbitAt") -> np.ndarray:
        """Return the differences in the logarithm of the period, in the mean by the scales, and in the margin."""
        shift = length((other.mean - self.mean) / self.orbit.scales).item()
        return np.abs([np.log(other.orbit.period / self.orbit.period), shift, other.margin - self.margin])

    def is_same(self, other: "OrbitAt") -> bool:
        return bool(np.all(self.differences(other) < _SAME_ORBIT))


def _guesses(cycles: list[OrbitAt]) -> PeriodicOrbits:
    every = np.arange(len(cycles))
    orbits = PeriodicOrbits(*map(np.array, zip(*(cycle.orbit for cycle in cycles), strict=True)))
    return orbits._replace(model_index=every, origin=every)


def _after_settling(field: VectorField, old: PeriodicOrbits) -> PeriodicOrbits:
    """Guess from a run's slowest point, the only good start beside a saddle, to the return nearest in period."""
    steps = int(_PERIODS * old.steps.max()) + _SPARE_STEPS
    runs = field.trajectories(old.point, old.model_index, steps, deadline=_PERIODS * old.period, tolerance=FAIR)
    every, periods_gone = np.arange(len(old.model_index)), runs.time / old.period[:, None]
    speeds = length(runs.derivative / old.scales[:, None])
    base = np.where((periods_gone >= _START[0]) & (periods_gone <= _START[1]), speeds, np.inf).argmin(axis=1)
    distances, times = runs.returns_to(base, old.scales)
    periods = times - runs.time[every, base, None]
    misfits = distances / runs.extents(old.scales)[:, None] + np.abs(np.log(periods / old.period[:, None]))
    best = np.where(periods > 0, misfits, np.inf).argmin(axis=1)
    new = old._replace(point=runs.point[every, base], period=periods[every, best])
    return take(new, np.isfinite(misfits[every, best]))


class Corrector:
    def __init__(self, family: Family, scan: Scan) -> None:
        self.family = family
        self.scan = scan

    def fixed_points(self, field: VectorField, values: np.ndarray) -> Equilibria:
        """Return the fixed points at these values, with the eigenvalues of the scan beside them."""
        beside = np.searchsorted((self.scan.values[1:] + self.scan.values[:-1]) / 2, values)
        rows = np.concatenate([self.scan.rows_at(index) for index in beside])
        model_index = np.arange(len(values)).repeat(self.scan.counts[beside])
        near = take(self.scan.equilibria, rows)._replace(model_index=model_index)
        points, converged = solve(field, near.point, near.model_index, iterations=_ITERATIONS)
        return take(near._replace(point=points), converged)

    def fixed_points_at(self, value: float) -> Equilibria:
        values = np.array([value])
        return self.fixed_points(self.family.field(values), values)

    def _closed(self, field: VectorField, values: np.ndarray, guesses: PeriodicOrbits) -> list[OrbitAt | None]:
        """Return by value the orbit to which Newton's method leads, with its least period."""
        found: list[OrbitAt | None] = [None] * len(values)
        equilibria = self.fixed_points(field, values)
        orbits = with_least_period(field, correct(field, guesses, equilibria), equilibria)
        for part in in_pieces(field, orbits):
            for row, mean in enumerate(over_one_period(field, part).mean):
                orbit: Any = take(part, row)
                found[orbit.model_index] = OrbitAt(values[orbit.model_index], orbit, mean)
        return found

    def correct_at(self, cycles: list[OrbitAt], values: np.ndarray) -> list[OrbitAt | None]:
        """Return what each orbit becomes at its new value."""
        field = self.family.field(values)
        guesses = join([_after_settling(field, part) for part in in_pieces(field, _guesses(cycles))])
        return self._closed(field, values, guesses)

    def mirrored(self, cycle: OrbitAt, centre: OrbitAt) -> OrbitAt | None:
        """Return the orbit at the value of `cycle` that lies as far beyond `centre` as `cycle` lies before it."""
        values, middle = np.array([cycle.value]), centre.orbit
        field, guess = self.family.field(values), _guesses([cycle])
        points = over_one_period(field, guess).at(np.linspace(0, cycle.orbit.period, _SAMPLES, endpoint=False)[None])[0]
        nearest = points[length((points - middle.point) / middle.scales).argmin()]
        beyond = guess._replace(point=2 * middle.point[None] - nearest, period=2 * middle.period - guess.period)
        return self._closed(field, values, beyond)[0]
