"""Random delayed circuits, and independent runs of them: RK4 with fixed steps, of which every delay is a multiple.

The starts and resets are Cauchy distributions, so each population is two cohorts with a W of their own.
"""

import json
from typing import NamedTuple

import numba
import numpy as np

from tests.survey.cases import Case, Cell
from tests.survey.ends import CHAOTIC_GROWTH, UNSETTLED, End
from tests.survey.families import UNITS, log_uniform

GRID = 0.02  # of the delays
TRIALS = ((5, 0.0), (3, -1e-4), (3, 1e-4))  # steps in one unit of the grid, and the change of ε
WINDOWS = (100, 100, 100, 200, 400, 800, 1600, 3200)  # one after another
APERIODIC_FROM = 1600
CELLS, SCOUTS, DRAWS = 8, 6, 12
DISTINCT = 100  # times as far must every shorter lap miss: a spiral closes first after several turns
AT_REST, CLOSED, MOST_LAPS, NUDGE, STEADY_MEANS = 1e-5, 2e-5, 16, 1e-11, 1e-5


class DelayedWiring(NamedTuple):
    """Population i has the current eta[i] + Σ J[i][j] u[j](t − D[i][j]). u is a rate, filtered if it has a lag."""

    gamma: list
    eta: list
    lag: list
    J: list
    D: list
    unit: float

    @property
    def taus(self):
        return dict.fromkeys("ab"[: len(self.gamma)], 1.0)


@numba.njit(cache=True)
def _slopes(state, inputs, gamma, shares, lag, slopes):
    """A row of the state is the two cohorts' W, and the filter."""
    for i in range(len(state)):
        for c in range(2):
            slopes[i, c] = 1j * state[i, c] ** 2 - 1j * inputs[i] + gamma[i]
        rate = (shares[i] * state[i, 1] + (1 - shares[i]) * state[i, 0]).real / np.pi
        slopes[i, 2] = (rate - state[i, 2]) / lag[i] if lag[i] else 0


@numba.njit(cache=True)
def _output(row, share, lag):
    return row[2].real if lag else (share * row[1] + (1 - share) * row[0]).real / np.pi


@numba.njit(cache=True)
def _advance(state, ring, first, count, dt, gamma, eta, lag, coupling, delays, shares):
    """Take steps, and return the rates after each. The ring has each step's outputs at its start, middle and end."""
    n = len(state)
    rates, inputs = np.empty((count, n)), np.empty((3, n))
    k, trial = np.empty((5, n, 3), np.complex128), state.copy()
    for step in range(first, first + count):
        for part in range(3):
            for i in range(n):
                inputs[part, i] = eta[i]
                for j in range(n):
                    inputs[part, i] += coupling[i, j] * ring[(step - delays[i, j]) % len(ring), part, j]
        _slopes(state, inputs[0], gamma, shares, lag, k[0])
        for stage in range(1, 5):
            for i in range(n):
                for c in range(3):
                    mean = (
                        (k[0, i, c] + 2 * k[1, i, c] + 2 * k[2, i, c] + k[3, i, c]) / 6
                        if stage == 4
                        else k[stage - 1, i, c]
                    )
                    trial[i, c] = state[i, c] + (dt / 2 if stage < 3 else dt) * mean
            _slopes(trial, inputs[1 if stage < 3 else 2], gamma, shares, lag, k[stage])
        for i in range(n):
            before, after = _output(state[i], shares[i], lag[i]), _output(trial[i], shares[i], lag[i])
            bend = _output(k[0, i], shares[i], lag[i]) - _output(k[4, i], shares[i], lag[i])
            slot = ring[step % len(ring)]
            slot[0, i], slot[1, i], slot[2, i] = before, (before + after) / 2 + dt * bend / 8, after
            rates[step - first, i] = _output(trial[i], shares[i], 0.0)
            for c in range(3):
                state[i, c] = trial[i, c]
    return rates


class _Run:
    def __init__(self, wiring, point, reset, fineness):
        population, _, v0, half_width, epsilon = reset
        n, self.dt, self.step = len(wiring.gamma), GRID / fineness, 0
        means = np.array(point[n:]) - 1j * np.array(point[:n])
        self.state = np.column_stack([means, means, means.real / np.pi])
        self.state[population, 1] = half_width - 1j * v0
        delays = np.rint(np.array(wiring.D) / self.dt).astype(int)
        self.ring = np.tile(means.real / np.pi, (delays.max() + 1, 3, 1))
        numbers = (np.array(each, float) for each in (wiring.gamma, wiring.eta, wiring.lag, wiring.J))
        self.numbers = (self.dt, *numbers, delays, epsilon * (np.arange(n) == population))

    def window(self, duration):
        count = round(duration / self.dt)
        self.step += count
        return _advance(self.state, self.ring, self.step - count, count, *self.numbers)

    def growth(self, duration):
        """The e-folds by which a neighbour parts from the run, which goes on meanwhile."""
        state, ring, step = self.state * (1 + NUDGE), self.ring.copy(), self.step
        own = self.window(duration)
        return np.log(np.abs(_advance(state, ring, step, len(own), *self.numbers) - own).max() / NUDGE)


def _smooth_means(rates):
    fraction = (np.arange(len(rates)) + 0.5) / len(rates)
    weights = np.exp(-1 / (fraction * (1 - fraction)))
    return weights @ rates / weights.sum()


def _period(rates, dt):
    """The time of the fewest laps after which the times and the slopes of the first rate's crossings repeat."""
    series = np.log(rates[:, 0])
    series = series - (series.min() + series.max()) / 2
    at = 1 + np.flatnonzero((series[1:-3] < 0) & (series[2:-2] >= 0))
    cubic = np.linalg.solve(np.vander(np.arange(-1.0, 3)), series[at + np.arange(-1, 3)[:, None]])
    fractions = series[at] / (series[at] - series[at + 1])
    for _ in range(3):
        slopes = np.polyval(cubic[:3] * [[3], [2], [1]], fractions)
        fractions -= np.polyval(cubic, fractions) / slopes
    times = (at + fractions) * dt
    least_miss = np.inf
    for laps in range(1, min(MOST_LAPS, len(times) // 4) + 1):
        periods = times[laps:] - times[:-laps]
        miss = max(np.ptp(periods) / np.diff(times).mean(), np.ptp(slopes[::laps]) / slopes[0] / 100)
        if miss < CLOSED:
            return periods.mean() if least_miss > DISTINCT * CLOSED else None
        least_miss = min(least_miss, miss)
    return None


def _end(wiring, point, reset, fineness, longest=WINDOWS[-1]):
    return end_of_run(_Run(wiring, point, reset, fineness), longest)


def end_of_run(run, longest):
    for duration in (window for window in WINDOWS if window <= longest):
        rates = run.window(duration)
        if not (rates > 0).all():
            break
        if np.ptp(rates, axis=0).max() < AT_REST:
            return End("fixed_point", 0.0, tuple(rates[-1]))
        if period := _period(rates, run.dt):
            return End("cycle", period, tuple(_smooth_means(rates)))
        if duration >= APERIODIC_FROM:
            means = _smooth_means(rates)
            if run.growth(duration) > CHAOTIC_GROWTH and not _period(run.window(200), run.dt):
                return End("chaos", 0.0, tuple(means))
            later = run.window(duration)
            is_steady = np.allclose(_smooth_means(later), means, rtol=STEADY_MEANS, atol=0)
            if is_steady and np.ptp(later[:, 0]) > 0.1 * means[0] and not _period(later[len(later) // 2 :], run.dt):
                return End("torus", 0.0, tuple(means))
    return UNSETTLED


def _wiring(random, seed):
    """Delayed excitation, inhibition or bistability in one population, or a pair with four delays."""
    family, lag, delays = seed // 2 % 4, [float(random.choice([0, log_uniform(random, 0.1, 1)]))], (0.3, 4)
    if family == 0:
        numbers = [random.uniform(0.1, 0.2)], [random.uniform(0.7, 1.3)], [0.0], [[random.uniform(1.5, 3.5)]]
        delays = (1.5, 4)
    elif family == 1:
        numbers = [random.uniform(0.1, 0.4)], [random.uniform(0.7, 2)], lag, [[-random.uniform(1.5, 6)]]
    elif family == 2:
        numbers = [1.0], [random.uniform(-5.5, -3.5)], lag, [[random.uniform(13, 16)]]
        delays = (0.05, 2)
    else:
        couplings = random.uniform(0.5, 4, (2, 2)) * [1, -1]
        numbers = (
            random.uniform(0.12, 0.3, 2).tolist(),
            random.uniform(0.5, 2, 2).tolist(),
            [0.0, *lag],
            couplings.tolist(),
        )
    grid = [[GRID * round(log_uniform(random, *delays) / GRID) for _ in row] for row in numbers[3]]
    return DelayedWiring(*numbers, grid, float(random.choice(UNITS)))


def random_cell(random, wiring):
    n = len(wiring.taus)
    point = [*random.uniform(-1, 1, n), *(log_uniform(random, 0.1, 4) for _ in range(n))]
    return point, (
        int(random.integers(n)),
        "Cauchy",
        random.uniform(-3, 3),
        log_uniform(random, 0.2, 1),
        random.random(),
    )


def distinct(ends):
    ends = [end for end in ends if end != UNSETTLED]
    return [end for i, end in enumerate(ends) if not any(end.matches(other) for other in ends[:i])]


def _case(seed):
    """Three seeds in four look for several attractors, for a few draws."""
    random = np.random.default_rng([seed, 26])
    for _ in range(DRAWS):
        wiring = _wiring(random, seed)
        given = [random_cell(random, wiring) for _ in range(CELLS)]
        if seed % 4 == 3 or len(distinct([_end(wiring, *cell, 2, 200) for cell in given[:SCOUTS]])) > 1:
            break
    cells = []
    for point, reset in given:
        ends = [_end(wiring, point, (*reset[:4], reset[4] + shift), fineness) for fineness, shift in TRIALS]
        cells.append((point, reset, ends))
    return wiring, cells


def saved_cells(path, make):
    """The numbers of a wiring and its cells, which are made unless the file has them."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(make()))
    wiring, saved = json.loads(path.read_text())
    cells = [
        Cell(point, tuple(reset), [End(kind, period, tuple(rates)) for kind, period, rates, _ in ends])
        for point, reset, ends in saved
    ]
    return wiring, cells


def delayed_case(seed, folder):
    wiring, cells = saved_cells(folder / f"delayed_{seed}.json", lambda: _case(seed))
    return Case(DelayedWiring(*wiring), None, distinct([cell.end for cell in cells]), cells)
