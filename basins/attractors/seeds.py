"""Where the search begins. Every model gets the same random numbers, so that its seeds depend on it alone."""

import math
from typing import Any, NamedTuple

import numpy as np

from basins.attractors.batches import by_owner, join, ranks, take
from basins.attractors.equilibria import Equilibria, search_equilibria, solve
from basins.attractors.manifold import Manifold
from basins.attractors.rate_curve import model_equilibria
from basins.dynamics.backend.workspace import Traps
from basins.kernels.layout import STEPS_RAN_OUT

# In the plane every cycle surrounds a fixed point, and is met from there. Elsewhere a basin may hold 1% of the seeds.
_PLANAR_SEEDS, _SEEDS = 16, 128
_NEWTON_SEEDS = 0.75  # for each seed and population. An unstable fixed point draws no trajectory, only Newton's method
_MOST_NEWTON_POPULATIONS = 5  # that count for this
_RATES = (3e-3, 20.0)  # of x = πτR. Newton's method goes on from there to any other
_BELOW, _ABOVE = 4, 8  # trajectories begin at rates this many times beyond those of the fixed points
_LEAST_EFFECT = 1.0  # of a unit of an undriven variable. A weaker one may be flat at 0 only, so it keeps the size 1
_FLUNG = 5.0  # some have variables up to this many times larger or smaller than usual
_RESTING_ITERATIONS = 6  # variables mostly enter linearly, and then need one or two
_PROBES, _PROBING_STEPS = 9, (16, 48)  # runs of a third of a turn and of a whole, which show how large variables get
_BESIDE = 0.02  # the distance from an unstable fixed point, in its scales: near, but quick to leave
_JITTER = 1e-3  # in the scales. It takes a seed off any surface that symmetry would never let it leave
_GENERATIONS, _LIFE = 8, 96  # of offspring, and the steps of each: about three turns
_MOST_COPIES = 12  # of one survivor
_MUTATIONS = np.array([0.15, 0.05, 0.015])  # the distances of its copies, in the scales


class Seeds(NamedTuple):
    owner: np.ndarray
    point: np.ndarray


def default_count(manifold: Manifold) -> int:
    return _PLANAR_SEEDS if manifold.dimension == 2 else _SEEDS


def _shares(count: int, columns: int) -> np.ndarray:
    """A Latin hypercube: in each column, one number from each of `count` equal parts of 0 to 1."""
    random = np.random.default_rng(count)
    return (
        random.permuted(np.tile(np.arange(count), (columns, 1)), axis=1).T + random.random((count, columns))
    ) / count


def _at_rest(manifold: Manifold, lowest: np.ndarray, highest: np.ndarray, count: int) -> Seeds:
    """Points whose x lie between bounds by (model, population), with y and the variables at rest for those."""
    owner = np.arange(manifold.count).repeat(count)
    points = np.zeros((len(owner), manifold.dimension))
    shares = np.tile(_shares(count, manifold.populations), (manifold.count, 1))
    points[:, manifold.x] = lowest[owner] * (highest / lowest)[owner] ** shares
    points[:, manifold.y] = 1.0
    points[:, manifold.variables] = manifold.starts[owner]
    return Seeds(owner, solve(manifold, points, owner, hold_rates=True, iterations=_RESTING_ITERATIONS)[0])


def _bounds(manifold: Manifold, lowest: float, highest: float) -> tuple[np.ndarray, np.ndarray]:
    ones = np.ones((manifold.count, manifold.populations))
    return lowest * ones, highest * ones


def measure_variables(manifold: Manifold) -> None:
    """Set the usual size of each variable: the median, over rates near 1/πτ, of where it rests or how far it swings."""
    count = manifold.sizes.shape[1]
    if not count or manifold.is_model:  # S is a mean pulse, whose usual size is 1
        return
    owner, resting = _at_rest(manifold, *_bounds(manifold, 0.3, 3.0), _PROBES)
    points = resting.copy()
    points[:, manifold.variables] = manifold.starts[owner]
    manifold.sizes = np.zeros_like(manifold.starts)
    size_rows = [manifold.equations.row("variables", "size", v) for v in range(count)]
    early, late = (manifold.follow(points, owner, None, size_rows, most_steps=n).final for n in _PROBING_STEPS)
    has_turned = np.abs(late[:, manifold.variables]) < late[:, -count:]  # or else it may be running away
    swings = np.where(has_turned, late[:, -count:], early[:, -count:])
    reached = np.fmax(swings, np.abs(resting[:, manifold.variables]))
    sizes = np.median(reached.reshape(manifold.count, _PROBES, count), axis=1)
    manifold.sizes = np.where(sizes > 0, sizes, 1.0)
    if not sizes.all():  # one that nothing drives counts by its effect: how much of it moves a voltage by 1 in τ
        effects = manifold.jacobians(resting[::_PROBES], owner[::_PROBES], manifold.variables)[
            :, : 2 * manifold.populations
        ]
        effects = np.abs(effects * manifold.taus.repeat(2, axis=1)[..., None]).max(axis=1)
        manifold.sizes = np.where((sizes > 0) | ~(effects > _LEAST_EFFECT), manifold.sizes, 1 / effects)


def find_equilibria(manifold: Manifold, count: int | None = None) -> Equilibria:
    """All of a `Model`'s, and those of a circuit that Newton's method finds. They are sorted by model, then by x."""
    if manifold.is_model:
        return model_equilibria(manifold)
    each = _NEWTON_SEEDS * min(manifold.populations, _MOST_NEWTON_POPULATIONS)
    owner, points = _at_rest(manifold, *_bounds(manifold, *_RATES), math.ceil(each * (count or _SEEDS)))
    return search_equilibria(manifold, points, owner)


def jittered(manifold: Manifold, seeds: Seeds, size: Any = _JITTER) -> Seeds:
    rank = ranks(seeds.owner)
    noise = np.random.default_rng(0).normal(size=(rank.max(initial=0) + 1, manifold.dimension))[rank]
    points = seeds.point + size * noise * manifold.scales(seeds.point, seeds.owner)
    points[:, manifold.x] = np.abs(points[:, manifold.x])
    return Seeds(seeds.owner, points)


def _between(manifold: Manifold, equilibria: Equilibria, points: np.ndarray) -> np.ndarray:
    """In place of points by (model, any), ones on the lines between the model's fixed points, if it has any."""
    known = by_owner(equilibria.point, equilibria.owner, manifold.count, np.nan)
    counts = np.bincount(equilibria.owner, minlength=manifold.count)[:, None]
    *choices, share = _shares(points.shape[1], 3).T
    first, second = (known[np.arange(manifold.count)[:, None], (choice * counts).astype(int)] for choice in choices)
    return np.where(counts[..., None] > 0, first + share[:, None] * (second - first), points)


def _far_flung(manifold: Manifold, values: np.ndarray) -> np.ndarray:
    """Variables by (model, any) of any likely size. Each keeps its sign, as a conductance must, unless it is 0."""
    shares, signs = np.split(_shares(values.shape[1], 2 * values.shape[2]), 2, axis=1)
    sizes = manifold.sizes[:, None]
    signs = np.where(np.abs(values) > _JITTER * sizes, np.sign(values), np.sign(signs - 0.5))
    return signs * sizes * _FLUNG ** (2 * shares - 1)


def _scattered(manifold: Manifold, equilibria: Equilibria, count: int) -> Seeds:
    """Their variables are at rest, as at the start, between the fixed points', as for other rates, or anywhere."""
    rates = by_owner(equilibria.point[:, manifold.x], equilibria.owner, manifold.count, np.nan)
    lowest, highest = np.fmin.reduce(rates, axis=1) / _BELOW, np.fmax.reduce(rates, axis=1) * _ABOVE
    owner, points = _at_rest(
        manifold, np.nan_to_num(lowest, nan=_RATES[0]), np.nan_to_num(highest, nan=_RATES[1]), count
    )
    grid = points.reshape(manifold.count, count, -1)
    grid[:, 1::4, manifold.variables] = manifold.starts[:, None]
    grid[:, 3::4, manifold.variables] = grid[:, :-3:4, manifold.variables]
    grid[:, 2::4, manifold.variables] = _between(manifold, equilibria, grid[:, 2::4])[..., manifold.variables]
    grid[:, 3::8, manifold.variables] = _far_flung(manifold, grid[:, 3::8, manifold.variables])
    # On its nullcline a rate is at a trough or a peak. Every other seed is on its way up or down instead.
    turns = np.tan(np.pi * (_shares(count + 1, manifold.populations)[1:count:2] - 0.5) / 2)
    grid[:, 1::2, manifold.y] += turns * manifold.moduli(grid[:, 1::2])
    return Seeds(owner, points)


def beside_unstable(equilibria: Equilibria) -> Seeds:
    """On both sides of each unstable fixed point, along its leading directions that lead away."""
    parts = []
    for k in range(2):
        own = take(equilibria, (equilibria.eigenvalues[:, k].real > 0) & (equilibria.eigenvalues[:, k].imag >= 0))
        parts += [Seeds(own.owner, own.point + side * _BESIDE * own.directions[:, k]) for side in (-1, 1)]
    return join(parts)


def first_seeds(manifold: Manifold, equilibria: Equilibria, count: int | None) -> Seeds:
    """Those that come first are examined first. One beside a weak focus would long be far from the cycle round it."""
    scattered = _scattered(manifold, equilibria, count or default_count(manifold))
    return jittered(manifold, join([scattered, beside_unstable(equilibria)]))


def offspring(manifold: Manifold, seeds: Seeds, traps: np.ndarray) -> Seeds:
    """Points that stay out of the traps for long. In each generation, copies of the others replace those caught.

    An attractor with a tiny basin is mostly ringed by long transients, which lead the way to it.
    """
    counts = np.bincount(seeds.owner, minlength=manifold.count)
    for _ in range(_GENERATIONS):
        results = manifold.follow(seeds.point, seeds.owner, Traps(traps, seeds.owner), most_steps=_LIFE)
        free = take(Seeds(seeds.owner, results.final), results.verdicts == STEPS_RAN_OUT)
        survivors = np.bincount(free.owner, minlength=manifold.count)[free.owner]
        copies = np.minimum((counts[free.owner] - 1 - ranks(free.owner)) // survivors, _MOST_COPIES)
        parents = take(free, np.arange(len(copies)).repeat(copies))
        seeds = join([free, jittered(manifold, parents, _MUTATIONS[ranks(parents.owner) % len(_MUTATIONS), None])])
    return seeds
