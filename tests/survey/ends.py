"""Long independent runs, and what they end on."""

from typing import NamedTuple

import numpy as np

from tests.survey.flow import MATRIX, advance

TOLERANCE = 1e-10
WINDOWS = (50, 50, 100, 200, 400, 800, 1600, 3200, 6400)  # one after another, in units of τ
APERIODIC_FROM = 1600  # the shortest window that may be called a torus or chaos
STRIDE = 25.0  # between looks at the reset cohort, or at a neighbouring run
LONGEST_MERGE = 400  # strides
MERGED = 100  # tolerances: the two forms of one cohort differ by their errors of integration
AT_REST = 1e-5  # the most that a fixed point strays in a window
CLOSED = 1e-6  # of its extent, the most that a cycle drifts in a whole window
NEARLY_CLOSED = 2e-2  # a run that drifts less, or is smaller, may still spiral in: it is no torus yet
FEWEST_LAPS = 3
ON_TIME = 0.25  # of the mean time between crossings, how early or late a lap may end
LONG_LAP = 32  # crossings. Any torus nearly closes after enough of them
DISTINCT = 1000  # a shorter lap must miss by this many drifts: a spiral that flips closes first at twice its period
STEADY_MEANS = 1e-5  # smoothly weighted means converge faster than any power on a torus, but drift on a spiral
NUDGE = 1e-6  # between a run and its neighbour: far above the tolerance, and still linear
GROWTH_SHARE = 0.25  # of a window, for which a neighbour is followed
CHAOTIC_GROWTH = 15  # e-folds in that time. Shear on a torus gives the logarithm of the time, about 7
SAME = {"fixed_point": 1e-3, "cycle": 2e-3, "torus": 2e-2, "chaos": 6e-2}  # relative, in the period and the rates


class End(NamedTuple):
    kind: str
    period: float = 0.0  # of a cycle
    rates: tuple = ()  # each population's mean
    point: tuple = ()  # the run's last, in the hard families: mirror images have the same period and rates

    def matches(self, other):
        if self.kind != other.kind or self.kind not in SAME:
            return False
        return np.allclose([self.period, *self.rates], [other.period, *other.rates], rtol=SAME[self.kind], atol=0)

    def __str__(self):
        period = f" of period {self.period:.7g}" if self.period else ""
        rates = f" with mean R {' '.join(f'{rate:.6g}' for rate in self.rates)}" if self.rates else ""
        return self.kind + period + rates


UNSETTLED = End("unsettled")


def state_of(system, point):
    """A point is each V, each πτR and the variables."""
    return np.concatenate([np.zeros(1 + 2 * len(system.tau)), point])


def point_of(system, state):
    return state[..., 1 + 2 * len(system.tau) :]


def follow(system, point, duration, tolerance=TOLERANCE):
    return point_of(system, advance(system, state_of(system, point), float(duration), tolerance)[0])


def with_reset(system, point, population, shape, v0, half_width, epsilon):
    """The system and its point just after a reset."""
    matrix = np.array([half_width, v0, 0, 1] if shape == "Uniform" else [0, v0 + 1j * half_width, 0, 1], complex)
    matrix /= np.linalg.norm(matrix)
    return system._replace(population=population, epsilon=epsilon), np.append(point, matrix.view(float))


def merge(system, point, tolerance):
    """Run until the reset cohort has shrunk onto the rest of its population, and go on without it."""
    for _ in range(LONGEST_MERGE):
        point = follow(system, point, STRIDE, tolerance)
        if not np.isfinite(point).all():
            break
        a, b, c, d = point[-MATRIX:].view(complex)
        rest = complex(point[system.population], point[len(system.tau) + system.population])
        if abs(a - rest * c) + abs(b - rest * d) < MERGED * tolerance:
            return point[:-MATRIX]
    return np.full(len(point) - MATRIX, np.nan)


def _laps(times, drifts, window, limit, longest=np.inf):
    """The indices of the returns of the shortest lap after which the run is back at its start, all through a window.

    Laps are matched by time, not by counting: a step may skip a pair of crossings where the run grazes the plane.
    """
    close = np.flatnonzero(drifts < limit)
    for first in close[(close < longest) & (times[close] < window / FEWEST_LAPS)]:
        period = times[first]
        slack = ON_TIME * period / (first + 1)
        laps = [first]
        for index in close[close > first]:
            lateness = times[index] - times[laps[-1]] - period
            if lateness > slack:
                break
            if lateness > -slack:
                laps.append(index)
        if times[laps[-1]] + period + slack > window:
            return laps
    return None


def _period_and_rates(system, returns, drifts, window):
    """Of the cycle that a run is on, or None."""
    times = returns[:, 0]
    laps = _laps(times, drifts, window, CLOSED)
    if not laps or _laps(times, drifts, window, DISTINCT * drifts[laps].max(), longest=laps[0]):
        return None
    last = returns[laps[-1]]
    return float(last[0] / len(laps)), tuple((last[1 : 1 + len(system.tau)] / last[0]).tolist())


def _growth(system, point, duration, tolerance):
    """By how many e-folds a neighbouring run departs."""
    offset = np.full(len(point), NUDGE / np.sqrt(len(point)))
    total = 0.0
    for _ in range(int(duration / STRIDE)):
        neighbour = follow(system, point + offset, STRIDE, tolerance)
        point = follow(system, point, STRIDE, tolerance)
        stretch = np.linalg.norm(neighbour - point) / NUDGE
        offset = (neighbour - point) / stretch
        total += np.log(stretch)
    return total


def settle(system, point, tolerance=TOLERANCE, windows=WINDOWS):
    """The end of the run from a point, and its last point."""
    n = len(system.tau)
    earlier = np.zeros(n)
    for window in windows:
        if not np.isfinite(point).all():
            break
        start = point
        state, extent, returns = advance(system, state_of(system, start), float(window), tolerance)
        point = point_of(system, state)
        rates = state[1 + n : 1 + 2 * n] / window
        if extent < AT_REST:
            return End("fixed_point", 0.0, tuple(rates.tolist())), point
        drifts = np.abs(point_of(system, returns) - start).max(axis=1) / extent
        if cycle := _period_and_rates(system, returns, drifts, window):
            return End("cycle", *cycle), point
        if window >= APERIODIC_FROM and np.allclose(rates, earlier, rtol=SAME["chaos"], atol=0):
            if _growth(system, point, GROWTH_SHARE * window, tolerance) > CHAOTIC_GROWTH:
                return End("chaos", 0.0, tuple((state[1 : 1 + n] / window).tolist())), point
            may_spiral_in = extent < NEARLY_CLOSED or _laps(returns[:, 0], drifts, window, NEARLY_CLOSED, LONG_LAP)
            if not may_spiral_in and np.allclose(rates, earlier, rtol=STEADY_MEANS, atol=0):
                return End("torus", 0.0, tuple(rates.tolist())), point
        earlier = rates
    return UNSETTLED, point
