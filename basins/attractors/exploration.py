"""Following points until each has come to an attractor, and finding those attractors on the way.

In each round all open points run on, and those that enter a trap are done. A few of each model's others are examined
for a fixed point, a cycle, and in later rounds a torus or chaos. What is found gets its traps, which take in the rest
of its basin. Rounds are counted in steps, not in time, so they follow any model's own time scales.
"""

from typing import NamedTuple

import numpy as np

from basins.attractors.aperiodic import examine_aperiodic
from basins.attractors.atlas import Atlas
from basins.attractors.batches import by_owner, join, length, pieces, ranks, take
from basins.attractors.cycles import describe_cycles, find_orbits, is_stable
from basins.attractors.equilibria import nearest, search_equilibria
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT
from basins.attractors.manifold import FAIR
from basins.attractors.orbits import guess_orbits
from basins.attractors.seeds import Seeds, beside_unstable, jittered
from basins.attractors.traces import trace
from basins.checks import LARGEST
from basins.dynamics.backend.workspace import Traps
from basins.kernels.layout import STEPS_RAN_OUT

OPEN, LOST, STUCK = -1, -2, -3  # fates: still moving, failed or run off to infinity, at rest on no attractor


class _Round(NamedTuple):
    steps: int  # that all open points take; a turn takes some 25
    examined: int  # points of each model
    traced: int  # steps of those, at the finer tolerance
    aperiodic: bool = False
    patience: int = 1  # times the steps after a find. Following points into its traps costs less than finding it again


ROUNDS = (
    _Round(192, 1, 256, patience=4),
    _Round(512, 2, 768),
    _Round(2048, 3, 2048, aperiodic=True),
    _Round(8192, 4, 8192, aperiodic=True),
    _Round(32768, 2, 65536, aperiodic=True),  # for bursts of a thousand turns
)
_LAST_LOOK = _Round(2048, 16, 768)
_WINDOW_STEPS = 8192  # to trace a cycle within chaos, which may take dozens of turns to close
_MOST_FINDS = 40  # in one round of one model. More mean a continuum, as where a formula conserves a quantity
_RESTING = 1e-5  # in the scales, from a fixed point: the rough steps hover at about a tenth of that
_ON_CYCLE = 1e-3  # in the scales: a point from which Newton's method moved less is on its cycle, trap or no trap
# Near a bifurcation of a cycle, points drift so slowly beside it that they would pass for a torus.
_BESIDE_CYCLE, _WEAK = 0.2, 0.01  # a distance in the scales, and that of its multiplier's size from 1


class Exploration:
    """With `strays`, points just beyond each new trap and beside each new saddle join in."""

    def __init__(self, atlas: Atlas, seeds: Seeds, strays: bool) -> None:
        self.atlas, self.manifold = atlas, atlas.manifold
        self.seeds = take(seeds, np.arange(len(seeds.owner)))
        self.fates = np.full(len(seeds.owner), OPEN)
        self.tries = np.zeros(len(seeds.owner), int)
        self._strays = strays

    def open_in(self, models: np.ndarray) -> np.ndarray:
        return np.flatnonzero((self.fates == OPEN) & models[self.seeds.owner])

    def _welcome(self, new: Seeds) -> None:
        if self._strays:
            self.seeds = join([self.seeds, jittered(self.manifold, new)])
            self.fates = np.append(self.fates, np.full(len(new.owner), OPEN))
            self.tries = np.append(self.tries, np.zeros(len(new.owner), int))

    def advance(self, index: np.ndarray, steps: int) -> None:
        owner, points = take(self.seeds, index)
        results = self.manifold.follow(points, owner, Traps(self.atlas.trap_sets(), owner), most_steps=steps)
        moving = (results.verdicts == STEPS_RAN_OUT) & (np.abs(results.final) < LARGEST).all(axis=1)
        self.fates[index] = np.select([results.verdicts > 0, moving], [results.verdicts - 1, OPEN], LOST)
        self.seeds.point[index] = results.final
        owner, points = take(self.seeds, index[moving])
        away = nearest(self.manifold, self.atlas.equilibria, points, owner, self.manifold.scales(points, owner))
        resting = index[moving][length(away) < _RESTING]
        self.fates[resting] = self._resting_places(take(self.seeds, resting))

    def _resting_places(self, seeds: Seeds) -> np.ndarray:
        """The stable fixed point at which each rests, which may have no trap, or else `STUCK`."""
        sets, fixed = self.atlas.sets, np.flatnonzero(self.atlas.sets.kind == FIXED_POINT)
        if not len(fixed):
            return np.full(len(seeds.owner), STUCK)
        rows = by_owner(fixed, sets.owner[fixed], self.manifold.count, STUCK)[seeds.owner]
        own = np.maximum(rows, 0)
        is_there = length((sets.point[own] - seeds.point[:, None]) / sets.scales[own]) < 2 * _RESTING
        return np.where(is_there, rows, STUCK).max(axis=1)

    def choose(self, index: np.ndarray, count: int) -> np.ndarray:
        """So many of each model's points, the least tried first."""
        index = index[np.argsort(self.tries[index], kind="stable")]
        chosen = index[ranks(self.seeds.owner[index]) < count]
        self.tries[chosen] += 1
        return chosen

    def look_for_fixed_points(self, index: np.ndarray) -> None:
        if not self.manifold.is_model:  # whose fixed points are all known
            new = search_equilibria(
                self.manifold, self.seeds.point[index], self.seeds.owner[index], self.atlas.equilibria
            )
            self._welcome(join([self.atlas.add_equilibria(new), beside_unstable(new)]))

    def look_for_cycles(self, points: np.ndarray, index: np.ndarray, steps: int) -> np.ndarray:
        """From `points`, which stand for the open points `index`. Returns those that linger beside a weak orbit."""
        manifold, owner, parts = self.manifold, self.seeds.owner[index], []
        for part in pieces(len(index), 8 * steps * manifold.dimension):
            own = guess_orbits(manifold, trace(manifold, points[part], owner[part], steps, tolerance=FAIR), owner[part])
            parts.append(own._replace(source=own.source + part.start))
        guesses = join(parts)
        orbits = find_orbits(manifold, guesses, self.atlas.equilibria)
        moved = length((orbits.point - guesses.point[np.searchsorted(guesses.source, orbits.source)]) / orbits.scales)
        stable, multiplier = is_stable(orbits), orbits.multipliers[:, 0]
        rows, strays = self.atlas.add_cycles(describe_cycles(manifold, take(orbits, stable)))
        arrived = moved[stable] < _ON_CYCLE
        self.fates[index[orbits.source[stable][arrived]]] = rows[arrived]
        self._welcome(strays)
        is_weak = (np.abs(np.abs(multiplier) - 1) < _WEAK) & (stable | (multiplier.imag == 0))
        return index[orbits.source[is_weak & (moved < _BESIDE_CYCLE)]]

    def _leads_to_cycle(self, point: np.ndarray, index: int) -> bool:
        known = len(self.atlas.sets.owner)
        self.look_for_cycles(point[None], np.array([index]), _WINDOW_STEPS)
        return self.fates[index] != OPEN or len(self.atlas.sets.owner) > known

    def look_for_aperiodic(self, index: int, steps: int) -> None:
        owner, point = take(self.seeds, index)
        found, trap, ends, suspects = examine_aperiodic(self.manifold, point, int(owner), self.atlas.trap_sets())
        if trap > 0 and self._strays and self.atlas.sets.kind[trap - 1] > CYCLE:  # a copy's end is no cell's label
            self.fates[index] = trap - 1
        elif found is not None:
            if not any(self._leads_to_cycle(suspect, index) for suspect in suspects):
                self.fates[index] = self.atlas.add_aperiodic(found)
        elif trap == 0:  # it has run long, and may have closed meanwhile
            self.look_for_cycles(ends[:1], np.array([index]), steps)

    def finds(self) -> np.ndarray:
        return np.bincount(self.atlas.sets.owner, minlength=self.manifold.count)

    def run_round(self, plan: _Round) -> None:
        """A model goes through it again for as long as that finds something."""
        models = np.ones(self.manifold.count, bool)
        for again in range(_MOST_FINDS):
            self.advance(self.open_in(models), plan.steps * (plan.patience if again else 1))
            before = self.finds()
            if not len(chosen := self.choose(self.open_in(models), plan.examined)):
                return
            self.look_for_fixed_points(chosen)
            lingering = self.look_for_cycles(self.seeds.point[chosen], chosen, plan.traced)
            chosen = chosen[~np.isin(chosen, lingering)]
            unexplained = chosen[(self.fates[chosen] == OPEN) & (self.finds() == before)[self.seeds.owner[chosen]]]
            for index in unexplained[ranks(self.seeds.owner[unexplained]) == 0] if plan.aperiodic else ():
                self.look_for_aperiodic(index, plan.traced)
            models = self.finds() > before

    def examine_the_rest(self) -> None:
        """Look once at every open point, so that those which never settle keep no other from being looked at."""
        every, count = np.ones(self.manifold.count, bool), _LAST_LOOK.examined
        while len(untried := self.open_in(every)[self.tries[self.open_in(every)] == 0]):
            chosen, before = self.choose(untried, count), self.finds()
            self.look_for_fixed_points(chosen)
            self.look_for_cycles(self.seeds.point[chosen], chosen, _LAST_LOOK.traced)
            self.advance(self.open_in(self.finds() > before), _LAST_LOOK.steps)
            count *= 4

    def run(self, rounds: tuple[_Round, ...]) -> "Exploration":
        for plan in rounds:
            if np.any(self.fates == OPEN):
                self.run_round(plan)
        return self


def explore(atlas: Atlas, seeds: Seeds) -> np.ndarray:
    """Add the attractors that the seeds lead to, and return each seed's attractor or other fate."""
    exploration = Exploration(atlas, seeds, strays=False).run(ROUNDS)
    exploration.examine_the_rest()
    return exploration.fates
