"""Closed orbits, stable or not: a guess from a trajectory's returns, and Newton's method with the multipliers."""

from typing import NamedTuple

import numpy as np

from basins.attractors.batches import across, join, length, pieces, solve_each, take
from basins.attractors.equilibria import Equilibria, nearest
from basins.attractors.manifold import FAIR, FINE, Manifold
from basins.attractors.traces import Traces, extents, returns_to, scales_of
from basins.kernels.layout import TIME_RAN_OUT

# Distances of a return, as shares of the trajectory's extent.
_ONE_TURN = 0.5  # a crossing that is further off belongs to another part of the loop
_CLOSE = 0.02  # a guess of several turns is dear to try, and a torus or chaos offers many that are less close
_CLOSED = 1e-3  # interpolation cannot tell closer returns apart
_AS_CLOSE = 3.0  # an earlier return wins unless a later one is this many times closer
_AT_REST = 1e-7  # in the scales: a loop so small, or so near a fixed point, is that fixed point

_ITERATIONS, _PATIENCE = 40, 4  # of Newton's method, and of those in a row without progress
_PROGRESS = 0.9  # the share of the least miss so far that counts as progress
_NUDGE = 1e-4  # of the distance from the nearest fixed point, which is the length on which the flow bends
_LONGEST_STEP, _LONGEST_CHANGE = 0.6, 0.25  # as shares of that distance, and of the period
_NEARLY, _CONVERGED = 0.01, 1e-7  # steps of such a share call for the fine tolerance, and end the iteration
_NOISE = 2e-11  # a miss this small is the integration's own error, which a multiplier near 1 turns into longer steps
_SMALL = 0.05  # a loop within this distance of a fixed point always needs the fine tolerance
_PERIODS = (0.2, 5.0)  # the period may end within these multiples of its guess
_FINER_STEPS = 20  # a fine integration takes at most this many times the steps of the trace


class Guesses(NamedTuple):
    owner: np.ndarray
    source: np.ndarray  # the index of the trace
    point: np.ndarray
    period: np.ndarray
    scales: np.ndarray
    steps: np.ndarray  # that one period takes


class Orbits(NamedTuple):
    owner: np.ndarray
    source: np.ndarray
    point: np.ndarray
    period: np.ndarray
    scales: np.ndarray
    steps: np.ndarray
    multipliers: np.ndarray  # by falling size, with 0 for the trivial one

    @property
    def guesses(self) -> Guesses:
        return Guesses(*self[:-1])


def last_returns(traces: Traces, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A late step of each trace, and by (trace, step) the distances and times of its earlier returns.

    It is the slowest step: an orbit that passes a saddle depends smoothly on its start only if it starts there.
    Distances are shares of the extent.
    """
    steps = traces.time.shape[1]
    late = 2 * steps // 3
    base = late + np.nan_to_num(length(traces.velocity[:, late:] / scales[:, None])).argmin(axis=1)
    distances, times = returns_to(traces, base, scales)
    extent = extents(traces, scales)[:, None]
    distances = np.where((np.arange(steps) < base[:, None]) & (extent > _AT_REST), distances / extent, np.inf)
    return base, np.where(distances < _ONE_TURN, distances, np.inf), times


def latest(chosen: np.ndarray) -> np.ndarray:
    return chosen.shape[1] - 1 - chosen[:, ::-1].argmax(axis=1)


def guess_orbits(manifold: Manifold, traces: Traces, owner: np.ndarray) -> Guesses:
    """For each trace that comes back at all, the shortest loop that closes about as well as any."""
    scales = scales_of(manifold, traces, owner)
    base, distances, times = last_returns(traces, scales)
    closest = distances.min(axis=1, keepdims=True)
    good_enough = np.where(closest < _CLOSE, _AS_CLOSE * closest + _CLOSED, _ONE_TURN)
    step, every = latest(distances < good_enough), np.arange(len(owner))
    periods = traces.time[every, base] - times[every, step]
    guesses = Guesses(owner, every, traces.point[every, base], periods, scales, base - step)
    return take(guesses, np.isfinite(closest[:, 0]))


class _Shots(NamedTuple):
    """After one period, in the scales: the miss, the monodromy matrix, the velocity times the period, and the steps."""

    miss: np.ndarray
    monodromy: np.ndarray
    velocity: np.ndarray
    steps: np.ndarray


def _shoot(manifold: Manifold, guesses: Guesses, nudge: np.ndarray, is_fine: np.ndarray, most: np.ndarray) -> _Shots:
    """Fine shots give central differences. The others only aim Newton's method, for which one side will do."""
    count, n = guesses.point.shape
    scales = guesses.scales[:, None]
    nudges = nudge[:, None] * np.ones(n)
    nudges[:, manifold.x] = np.minimum(nudges[:, manifold.x], (guesses.point / guesses.scales)[:, manifold.x] / 2)
    points = guesses.point[:, None] + scales * nudges[:, None] * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    guess, shot = np.nonzero(is_fine[:, None] | (np.arange(2 * n + 1) <= n))
    limits = {"deadline": guesses.period, "tolerance": np.where(is_fine, FINE, FAIR), "most_steps": most}
    each = {name: values[guess] for name, values in limits.items()}
    results = manifold.follow(points[guess, shot], guesses.owner[guess], None, manifold.velocity_rows, **each)
    final = np.full((count, 2 * n + 1, 2 * n), np.nan)
    final[guess, shot] = np.where((results.verdicts == TIME_RAN_OUT)[:, None], results.final, np.nan)
    ends = (final[..., :n] - guesses.point[:, None]) / scales
    ahead, behind = ends[:, 1 : n + 1], ends[:, n + 1 :]
    changes = np.where(is_fine[:, None, None], (ahead - behind) / 2, ahead - ends[:, :1])
    velocity = final[:, 0, n:] / guesses.scales * guesses.period[:, None]
    return _Shots(ends[:, 0], changes.swapaxes(1, 2) / nudges[:, None], velocity, results.steps[shot == 0].astype(int))


def _newton_steps(shots: _Shots, away: np.ndarray) -> np.ndarray:
    """The change of the point across the flow, then the relative change of the period.

    A fixed point closes after any period, and would draw the iteration in near a Hopf point. Dividing the miss by the
    distance from it, which is the length of `away`, removes that root.
    """
    count, n = shots.miss.shape
    matrices = np.zeros((count, n + 1, n + 1))
    matrices[:, :n, :n] = shots.monodromy - np.eye(n) - shots.miss[:, :, None] * (away.T / length(away) ** 2).T[:, None]
    matrices[:, :n, n] = matrices[:, n, :n] = shots.velocity
    return solve_each(matrices, np.hstack([-shots.miss, np.zeros((count, 1))]))


def _multipliers(shots: _Shots) -> np.ndarray:
    values = np.linalg.eigvals(across(shots.monodromy.swapaxes(1, 2), shots.velocity[:, None])).astype(complex)
    return np.take_along_axis(values, np.argsort(-np.abs(values), axis=1, kind="stable"), 1)


def _polish(manifold: Manifold, guesses: Guesses, equilibria: Equilibria) -> Orbits:
    now = take(guesses, np.arange(len(guesses.owner)))
    multipliers = np.full(now.point.shape, np.nan, complex)
    change, least, stalled = np.ones(len(now.owner)), np.full(len(now.owner), np.inf), np.zeros(len(now.owner), int)
    active = np.arange(len(now.owner))
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        own = take(now, active)
        away = nearest(manifold, equilibria, own.point, own.owner, own.scales)
        size = np.minimum(length(away), 1)
        is_fine = (change[active] < _NEARLY) | (size < _SMALL)
        most_steps = _FINER_STEPS * (guesses.steps[active] + 100.0)
        shots = _shoot(manifold, own, _NUDGE * size, is_fine, most_steps)
        steps, miss = _newton_steps(shots, away), length(shots.miss)
        shift, stretch = length(steps[:, :-1]) / size, np.abs(steps[:, -1])
        change[active] = np.maximum(shift, stretch)
        steps /= np.maximum(1, np.maximum(shift / _LONGEST_STEP, stretch / _LONGEST_CHANGE))[:, None]
        moved = own.point + steps[:, :-1] * own.scales
        moved[:, manifold.x] = np.maximum(moved[:, manifold.x], own.point[:, manifold.x] / 2)
        now.point[active], now.period[active], now.steps[active] = moved, own.period * (1 + steps[:, -1]), shots.steps

        done = is_fine & ((change[active] < _CONVERGED) | ((miss < _NOISE) & (change[active] < _NEARLY)))
        done &= size > _AT_REST
        multipliers[active[done]] = _multipliers(take(shots, done))
        stalled[active] = np.where(miss / size < _PROGRESS * least[active], 0, stalled[active] + 1)
        least[active] = np.minimum(least[active], miss / size)
        ratio = now.period[active] / guesses.period[active]
        hopeful = (stalled[active] < _PATIENCE) & (size > _AT_REST) & (_PERIODS[0] < ratio) & (ratio < _PERIODS[1])
        active = active[hopeful & ~done]
    return take(Orbits(*now, multipliers), np.isfinite(multipliers[:, 0]))


def polish(manifold: Manifold, guesses: Guesses, equilibria: Equilibria) -> Orbits:
    """The orbits to which Newton's method converges. They may be unstable, or run round a shorter one."""
    parts = pieces(len(guesses.owner), 8 * manifold.dimension**2)
    return join([_polish(manifold, take(guesses, part), equilibria) for part in parts])


def _phase_gradients(manifold: Manifold, cycles: Guesses, bends: np.ndarray) -> np.ndarray:
    count, n = cycles.point.shape
    shots = _shoot(manifold, cycles, _NUDGE * bends, np.ones(count, bool), np.full(count, np.inf))
    matrices = np.zeros((count, n + 1, n + 1))
    matrices[:, :n, :n] = shots.monodromy.swapaxes(1, 2) - np.eye(n)
    matrices[:, :n, n] = matrices[:, n, :n] = shots.velocity
    return solve_each(matrices, np.tile(np.eye(n + 1)[n], (count, 1)))[:, :n] / cycles.scales


def phase_gradients(manifold: Manifold, cycles: Guesses, bends: np.ndarray) -> np.ndarray:
    """Of the asymptotic phase at each cycle's point, in turns: the monodromy's left eigenvector for the multiplier 1.

    `bends` are the lengths, in the scales, on which the flow bends there.
    """
    parts = pieces(len(cycles.owner), 8 * manifold.dimension**2)
    return np.concatenate([_phase_gradients(manifold, take(cycles, part), bends[part]) for part in parts])
