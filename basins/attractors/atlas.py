"""What is known so far of the attractors of many models, and their traps."""

import numpy as np

from basins.attractors.aperiodic import DRIFT, alike_statistics, grow_aperiodic, meets_its_traps
from basins.attractors.batches import by_owner, join, length, take
from basins.attractors.cycles import known_in_pieces, trace_once_round
from basins.attractors.ellipsoids import Ellipsoids, kernel_rows, shapes_of, trap_sets
from basins.attractors.equilibria import Equilibria
from basins.attractors.invariant_sets import CYCLE, Sets, stable_points
from basins.attractors.manifold import Manifold
from basins.attractors.seeds import Seeds
from basins.attractors.traps import grow, widest

# Two cycles are one if their periods agree, and their means, and one passes through the other's point of phase 0.
_SAME = 1e-4  # of the period and of the extent. Two that differ by less are within 1e-8 of their bifurcation
_SAME_IF_WEAK, _WEAK = 0.02, 0.999  # Newton's method leaves this much play beyond such a multiplier
_PASSES_THROUGH = 0.02  # of the extent, which is more than the gap between the samples of a trough
_INTRUDED = 0.5  # a trap that turns out to hold a point of another attractor shrinks to this share of its distance


class Atlas:
    """An attractor is known by its row in `sets`, and its traps have that number plus 1 for a label."""

    def __init__(self, manifold: Manifold, equilibria: Equilibria, sets: Sets, traps: Ellipsoids) -> None:
        self.manifold = manifold
        self.equilibria = equilibria
        self.sets = sets
        self.traps = traps

    @classmethod
    def empty(cls, manifold: Manifold, like: Equilibria) -> "Atlas":
        nothing = take(like, slice(0))
        sets = stable_points(manifold, nothing)
        return cls(manifold, nothing, sets, shapes_of(manifold, sets, nothing.owner))

    def trap_sets(self) -> np.ndarray:
        return trap_sets(kernel_rows(self.traps, self.traps.attractor + 1), self.traps.owner, self.manifold.count)

    def add_equilibria(self, new: Equilibria) -> Seeds:
        self.equilibria = join([self.equilibria, new])
        return self._add(stable_points(self.manifold, new))

    def _add(self, new: Sets) -> Seeds:
        """Enter attractors and grow their traps. Returns seeds from just beyond those."""
        manifold, index = self.manifold, len(self.sets.owner) + np.arange(len(new.owner))
        if not len(index):
            return Seeds(new.owner, new.point)
        self.sets = join([self.sets, new])
        self._keep_clear_of(new)
        shapes = shapes_of(manifold, self.sets, index)
        shapes = shapes._replace(radius=widest(manifold, shapes, self.sets, self.equilibria))
        if new.kind[0] > CYCLE:
            grown, strays = grow_aperiodic(manifold, new, shapes, self.trap_sets()), Seeds(new.owner[:0], new.point[:0])
        else:
            grown, strays = grow(manifold, self.sets, shapes)
        self.traps = join([self.traps, grown])
        return strays

    def _keep_clear_of(self, new: Sets) -> None:
        outlines = by_owner(new.outline, new.owner, self.manifold.count, np.nan)
        points = outlines.reshape(self.manifold.count, -1, self.manifold.dimension)[self.traps.owner]
        distances = np.fmin.reduce(self.traps.distances(points), axis=1, initial=np.inf)
        radius = np.where(distances < self.traps.radius, _INTRUDED * distances, self.traps.radius)
        self.traps = self.traps._replace(radius=radius)

    def _known_as(self, cycles: Sets) -> np.ndarray:
        """The row of each cycle, or −1."""
        known = np.flatnonzero(self.sets.kind == CYCLE)
        if not len(known):
            return np.full(len(cycles.owner), -1)
        rows = by_owner(known, self.sets.owner[known], self.manifold.count, -1)[cycles.owner]
        which, rank = np.nonzero(rows >= 0)
        same = _same_cycles(self.manifold, take(cycles, which), take(self.sets, rows[which, rank]))
        found = np.full(len(cycles.owner), -1)
        found[which[same]] = rows[which, rank][same]
        return found

    def add_cycles(self, cycles: Sets) -> tuple[np.ndarray, Seeds]:
        """Enter those that are new. Returns the row of each, and seeds."""
        strays = [Seeds(cycles.owner[:0], cycles.point[:0])]
        rows = self._known_as(cycles)
        while len(new := np.flatnonzero(rows < 0)):
            first = new[np.unique(cycles.owner[new], return_index=True)[1]]
            rows[first] = len(self.sets.owner) + np.arange(len(first))
            strays.append(self._add(take(cycles, first)))
            rows[rows < 0] = self._known_as(take(cycles, rows < 0))
        return rows, join(strays)

    def add_aperiodic(self, new: Sets) -> int:
        """Enter one torus or chaos, unless it may be a known one whose traps it has missed. Returns its row."""
        statistics = np.array([new.mean[0], new.spectrum[0].real])
        for row in np.flatnonzero((self.sets.owner == new.owner[0]) & (self.sets.kind == new.kind[0])).tolist():
            known = np.array([self.sets.mean[row], self.sets.spectrum[row].real])
            is_alike = alike_statistics(known, statistics, new.scales[0], DRIFT[new.kind[0]])
            if is_alike and not meets_its_traps(self.manifold, take(self.sets, [row]), self.trap_sets()):
                return row
        self._add(new)
        return len(self.sets.owner) - 1


def _same_cycles(manifold: Manifold, new: Sets, known: Sets) -> np.ndarray:
    """Of each pair. Mirror images can share their period and their means, and one cycle's troughs their depth."""
    extent = length(np.ptp(new.outline, axis=1) / new.scales)
    play = np.where(np.abs(new.spectrum[:, 0]) > _WEAK, _SAME_IF_WEAK, _SAME) * extent
    same = (np.abs(known.turn / new.turn - 1) < _SAME) & (length((known.mean - new.mean) / new.scales) < play)
    elsewhere = np.flatnonzero(same & (length((known.point - new.point) / new.scales) > _PASSES_THROUGH * extent))
    for part in known_in_pieces(manifold, new, elsewhere) if len(elsewhere) else ():
        offsets = trace_once_round(manifold, part).samples()[1] - known.point[part.source, None]
        same[part.source] = length(offsets / part.scales[:, None]).min(axis=1) < _PASSES_THROUGH * extent[part.source]
    return same
