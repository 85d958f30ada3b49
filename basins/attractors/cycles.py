"""Stable cycles, with their least period and their point of phase 0.

A trajectory only proposes one. Newton's method and the Floquet multipliers confirm it, so that a slow transient is
never taken for a cycle.
"""

import numpy as np

from basins.attractors.batches import Rows, join, pieces, take
from basins.attractors.equilibria import Equilibria
from basins.attractors.invariant_sets import CYCLE, OUTLINE, Sets
from basins.attractors.manifold import FINE, Manifold
from basins.attractors.orbits import Guesses, Orbits, polish
from basins.attractors.traces import Traces, extents, returns_to, scales_of, trace

_STABLE = 1 - 1e-6  # a multiplier nearer to 1 is within its error of a neutral family's
_REPEATS = 1e-4  # a loop that returns within this share of its extent runs round a shorter one
_STILL = 1e-7  # a coordinate whose range is less, in its scale, has no trough
_LEAST_MULTIPLIER = 1e-3  # smaller ones are lost in the errors of the differences, and act at once anyway
_SPARE_SHARE, _SPARE_STEPS = 1.1, 16  # for a trace that begins a little off where Newton's method last shot from


def _by_length(orbits: Rows) -> Rows:
    return take(orbits, np.argsort(orbits.steps, kind="stable"))


def as_guesses(sets: Sets, rows: np.ndarray) -> Guesses:
    """Known cycles, with their rows as their sources."""
    own = take(sets, rows)
    return Guesses(own.owner, rows, own.point, own.turn, own.scales, own.steps)


def trace_once_round(manifold: Manifold, orbits: Orbits | Guesses) -> Traces:
    steps = int(_SPARE_SHARE * orbits.steps.max(initial=0)) + _SPARE_STEPS
    return trace(manifold, orbits.point, orbits.owner, steps, deadline=orbits.period, tolerance=FINE)


def in_pieces(manifold: Manifold, orbits: Rows) -> list[Rows]:
    """In their order. Traces are as long as the longest of their piece, so neighbours of unlike lengths are parted."""
    octaves = np.log2(orbits.steps + _SPARE_STEPS).astype(int)
    found = []
    for alike in np.split(np.arange(len(octaves)), np.flatnonzero(np.diff(octaves)) + 1):
        numbers = 2 ** int(octaves[alike].max(initial=0) + 1) * max(4 * manifold.dimension, OUTLINE)
        found += [take(orbits, alike[part]) for part in pieces(len(alike), numbers)]
    return found


def known_in_pieces(manifold: Manifold, sets: Sets, rows: np.ndarray) -> list[Guesses]:
    """Known cycles in few pieces, and so in another order: only their `source` tells their rows."""
    return in_pieces(manifold, _by_length(as_guesses(sets, rows)))


def _rounds(manifold: Manifold, orbits: Orbits) -> np.ndarray:
    """How many times each orbit runs round its least period."""
    traces = trace_once_round(manifold, orbits)
    distances, times = returns_to(traces, np.zeros(len(orbits.owner), int), orbits.scales)
    closes = distances < _REPEATS * extents(traces, orbits.scales)[:, None]
    first = np.where(closes, times, np.inf).min(axis=1)
    return np.maximum(np.round(orbits.period / first), 1).astype(int)


def with_least_period(manifold: Manifold, orbits: Orbits, equilibria: Equilibria) -> Orbits:
    if not len(orbits.owner):
        return orbits
    orbits = _by_length(orbits)
    rounds = np.concatenate([_rounds(manifold, part) for part in in_pieces(manifold, orbits)])
    shorter = orbits.guesses._replace(period=orbits.period / rounds, steps=orbits.steps // rounds)
    return join([take(orbits, rounds == 1), polish(manifold, take(shorter, rounds > 1), equilibria)])


def _trough_times(manifold: Manifold, traces: Traces, scales: np.ndarray) -> np.ndarray:
    """Of the deepest trough of the first rate that varies, or else of the first variable that does."""
    order = np.r_[manifold.x, manifold.variables]
    varies = (traces.high - traces.low)[:, order] > _STILL * scales[:, order]
    every, coordinate = np.arange(len(scales)), order[varies.argmax(axis=1)]
    values, slopes = traces.point[every, :, coordinate], traces.velocity[every, :, coordinate]
    # On each step, Hermite's cubic is values + b s + c s² + d s³, for s from 0 to 1.
    span, rise = np.diff(traces.time), np.diff(values)
    b, arriving = span * slopes[:, :-1], span * slopes[:, 1:]
    c, d = 3 * rise - 2 * b - arriving, b + arriving - 2 * rise
    share = np.clip(np.nan_to_num(-b / (c + np.sqrt(c * c - 3 * b * d))), 0, 1)
    step = (values[:, :-1] + share * (b + share * (c + share * d))).argmin(axis=1)
    return traces.time_between(every, step, share[every, step])


def _describe(manifold: Manifold, orbits: Orbits) -> Sets:
    traces = trace_once_round(manifold, orbits)
    scales = scales_of(manifold, traces, orbits.owner)
    period = orbits.period[:, None]
    times = _trough_times(manifold, traces, scales)[:, None] + period * np.arange(OUTLINE) / OUTLINE
    return Sets(
        owner=orbits.owner,
        kind=np.full(len(scales), CYCLE),
        outline=traces.at(times % period),
        scales=scales,
        mean=traces.mean,
        turn=orbits.period,
        steps=orbits.steps,
        exponent=np.log(np.maximum(np.abs(orbits.multipliers[:, 0]), _LEAST_MULTIPLIER)) / orbits.period,
        spectrum=orbits.multipliers,
    )


def find_orbits(manifold: Manifold, guesses: Guesses, equilibria: Equilibria) -> Orbits:
    """Those that the guesses lead to, with their least periods, and some perhaps more than once."""
    orbits = with_least_period(manifold, polish(manifold, guesses, equilibria), equilibria)
    # Beside an orbit that has lost its stability by doubling, there is often one of twice its period.
    doubled = take(orbits, (orbits.multipliers[:, 0].real < -1) & (orbits.multipliers[:, 0].imag == 0))
    again = take(guesses, np.searchsorted(guesses.source, doubled.source))
    is_untried = np.round(again.period / doubled.period) == 1
    again = take(again._replace(period=2 * doubled.period, steps=doubled.steps), is_untried)
    return _by_length(join([orbits, with_least_period(manifold, polish(manifold, again, equilibria), equilibria)]))


def is_stable(orbits: Orbits) -> np.ndarray:
    return np.abs(orbits.multipliers[:, 0]) < _STABLE


def describe_cycles(manifold: Manifold, orbits: Orbits) -> Sets:
    return join([_describe(manifold, part) for part in in_pieces(manifold, orbits)])
