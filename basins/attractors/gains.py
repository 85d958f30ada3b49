"""How far the neurons' own spread can still move a population that is near an attractor.

Off the manifold, W obeys the Ott-Antonsen equations up to a force of the order of the variance of the neurons' Riccati
solutions, which turns and decays as λ² does. The response to it is measured: one population at a time is split into two
halves on either side of its W, and followed by the full equations beside an undisturbed run.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from basins.arguments.per_cell import select
from basins.attractors.batches import across, length, pieces, take
from basins.attractors.ellipsoids import Ellipsoids
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT, Sets
from basins.attractors.manifold import Manifold
from basins.distributions import Distribution
from basins.dynamics.backend.equations import Equations
from basins.dynamics.solver import Solver
from basins.terms import Pole, Term

_SPLIT = 0.1  # of x: the force is then 1% of x², far above the integration's error and still nearly linear
_TURNS = np.exp([0, 0.25j * np.pi])  # of the split, which make the variance real and imaginary
_SOLVER = Solver("adaptive", tolerance=1e-7)
_LOOKS = np.unique(np.round(np.sqrt(2) ** np.arange(41)))  # in periods of a cycle, or else in eighths of a turn
_LIFETIMES = 2.5  # of the variance, after which 92% of its force has acted
_MOST_STEPS = 20_000  # a run cut short counts as if its displacement had gone on growing
_SAFETY = 2.0  # on the measured displacement, since a cell lies at its trap's rim and not at the centre
_SLOWEST_DECAY = 1e-12  # in units of 1/τ, which keeps a lifetime finite
_LINEAR = 4.0  # the variance describes the neurons only once it is this many times smaller than |W|²


@dataclass(frozen=True)
class _Halves(Distribution):
    """Two Cauchy distributions, whose W lie at `mean` ± `offset`."""

    mean: Any
    offset: Any

    def _terms(self) -> list[Term]:
        return [Pole(0.5, (1 - w) / (1 + w)) for w in (self.mean + self.offset, self.mean - self.offset)]


def lifetimes(manifold: Manifold, sets: Sets) -> np.ndarray:
    """Of the variance at each attractor, in the population that keeps it longest. It decays at the rate 2Γ/τx."""
    ratios = np.empty((len(sets.owner), manifold.populations))
    is_fixed = sets.kind == FIXED_POINT
    for rows, points in ((is_fixed, sets.outline[is_fixed, :1]), (~is_fixed, sets.outline[~is_fixed])):
        count, each, dimension = points.shape
        if count:
            gammas = manifold.read(points.reshape(-1, dimension), sets.owner[rows].repeat(each), manifold.gamma_rows)
            ratios[rows] = np.cumsum(gammas.reshape(count, each, -1) / points[..., manifold.x], axis=1)[:, -1] / each
    return (manifold.taus[sets.owner] / np.maximum(2 * ratios, _SLOWEST_DECAY)).max(axis=1)


def _split_runs(manifold: Manifold, traps: Ellipsoids, unit: np.ndarray, duration: np.ndarray) -> Any:
    """The undisturbed run from each centre, then one for each population and turn of the split."""
    circuit, populations = manifold.circuit, manifold.populations
    splits = np.vstack([np.zeros(populations), np.kron(np.eye(populations), _TURNS[:, None])])
    owner, centre = traps.owner.repeat(len(splits)), traps.centre.repeat(len(splits), axis=0)
    offsets = _SPLIT * centre[:, manifold.x] * np.tile(splits, (len(traps.owner), 1))
    means = centre[:, manifold.x] + 1j * centre[:, manifold.y]
    start: dict[str, Any] = {name: _Halves(means[:, p], offsets[:, p]) for p, name in enumerate(circuit.populations)}
    start |= dict(zip(circuit.variables, centre[:, manifold.variables].T, strict=True))
    equations = Equations(select(circuit, owner), start)
    equations.expect_sizes(manifold.sizes[owner])
    limits = {"time_unit": unit.repeat(len(splits)), "deadline": duration.repeat(len(splits))}
    looks = _LOOKS[: np.searchsorted(_LOOKS, (duration / unit).max(), "right")]
    return equations.record(_SOLVER, len(owner), looks, equations.point_rows(), most_steps=_MOST_STEPS, **limits)


def _gains(manifold: Manifold, traps: Ellipsoids, own: Sets, lifetime: np.ndarray) -> np.ndarray:
    count, populations, dimension = len(traps.owner), manifold.populations, manifold.dimension
    unit = np.where(own.kind == CYCLE, own.turn, np.minimum(own.turn, 2 * lifetime) / 8)
    duration = np.minimum(_LIFETIMES * lifetime + 2 * unit, _LOOKS[-1] * unit)
    results = _split_runs(manifold, traps, unit, duration)
    runs = results.recorded.reshape(count, 1 + 2 * populations, -1, dimension)
    moved = (runs[:, 1:] - runs[:, :1]) @ traps.matrix.swapaxes(1, 2)[:, None]
    if len(moving := np.flatnonzero(own.kind != FIXED_POINT)):  # a shift along an orbit changes no label
        places = np.where(np.isfinite(runs[moving, 0]), runs[moving, 0], traps.centre[moving, None])
        headings = manifold.velocity(places.reshape(-1, dimension), traps.owner[moving].repeat(runs.shape[2]))
        headings = headings.reshape(places.shape) @ traps.matrix[moving].swapaxes(1, 2)
        moved[moving] = across(moved[moving], headings[:, None])
    farthest = np.fmax.reduce(length(moved), axis=2, initial=0).reshape(count, populations, len(_TURNS))
    reached = results.end_times.reshape(count, -1).min(axis=1)
    cut_short = np.where(results.steps.reshape(count, -1).max(axis=1) < _MOST_STEPS, 1, duration / reached)
    measured = length(farthest) * cut_short[:, None] / (_SPLIT * traps.centre[:, manifold.x]) ** 2
    return np.maximum(_SAFETY * measured, _LINEAR * traps.radius[:, None] / manifold.moduli(traps.centre) ** 2)


def with_gains(manifold: Manifold, traps: Ellipsoids, sets: Sets, lifetime: np.ndarray) -> Ellipsoids:
    """`lifetime` is that of each of the sets."""
    if not len(traps.owner):
        return traps
    parts = [take(traps, part) for part in pieces(len(traps.owner), 4 * len(_LOOKS) * manifold.dimension**2)]
    gains = [_gains(manifold, part, take(sets, part.attractor), lifetime[part.attractor]) for part in parts]
    return traps._replace(gains=np.concatenate(gains))
