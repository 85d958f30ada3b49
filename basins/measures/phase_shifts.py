"""How far a cell ends ahead of an undisturbed run on its cycle.

A run goes on until it passes very close to the cycle's point of phase 0. The gradient of the asymptotic phase there
accounts for the distance that is left, so the error is of second order in it however weakly the cycle attracts.
"""

import numpy as np

from basins.arguments.per_cell import per_cell
from basins.attractors.batches import dot, length, take
from basins.attractors.cycles import as_guesses
from basins.attractors.gains import lifetimes
from basins.attractors.invariant_sets import CYCLE
from basins.attractors.landscape import TIME_CONSTANTS
from basins.attractors.orbits import phase_gradients
from basins.attractors.survey import points_at
from basins.measures.cells import TOLERANCE, Settled

# As shares of the length on which the flow bends.
_ARRIVED = 1e-4  # the error of the phase is its square
_DISPLACED = 1e-6  # how far the integration's errors may move the cycle, which a weak one amplifies

_FINEST = 1e-13  # of the tolerances; rounding errors take over here
_ON_CYCLE = 1e-3  # in the scales. A start that is further off has no starting cycle
_MOST_TURNS = 200_000  # which take one cell about a minute
_TURNS_FROM_CYCLE = 2.5  # a start on the cycle may pass phase 0 once before the kernel has taken aim


def _phases_at_start(cells: Settled) -> np.ndarray:
    """In turns: the phase at time 0 of the run on the cycle to which each cell converges, or NaN if it does not."""
    rows, which = np.unique(cells.rows, return_inverse=True)
    cycles = take(cells.sets, rows)
    bends = cells.bends(rows)
    attraction = 1 - np.abs(cycles.spectrum[:, 0])
    tolerances = np.clip(_DISPLACED * bends * attraction, _FINEST, TOLERANCE)
    results = cells.run(cells.close_traps(_ARRIVED), tolerances[which])
    gradients = phase_gradients(cells.manifold, as_guesses(cells.sets, rows), bends)
    at_end = dot(gradients[which], results.final - cycles.point[which])
    return np.where(results.verdicts > 0, at_end - results.end_times / cycles.turn[which], np.nan)


def _starting_phases(cells: Settled) -> np.ndarray:
    """In turns, or NaN where the start does not lie on the cycle that the cell reaches."""
    turns = cells.sets.turn[cells.rows]
    undisturbed = cells._replace(events=(), deadline=per_cell(_TURNS_FROM_CYCLE * turns))
    phases = _phases_at_start(undisturbed)
    if len(near := np.flatnonzero(np.isfinite(phases))):
        equations = undisturbed.only(near).equations()
        rows = cells.rows[near]
        starts = equations.evaluate(len(near), equations.point_rows())
        offsets = starts - points_at(cells.manifold, cells.sets, rows, 2 * np.pi * phases[near])
        distances = length(offsets / cells.manifold.scales(starts, cells.sets.owner[rows]))
        phases[near[distances > _ON_CYCLE]] = np.nan
    return phases


def _with_time_to_return(cells: Settled) -> Settled:
    """The label has shown that they return, so `max_time` is no reason to stop."""
    rows, which = np.unique(cells.rows, return_inverse=True)
    cycles = take(cells.sets, rows)
    slowest = np.maximum(1 / np.abs(cycles.exponent), lifetimes(cells.manifold, cycles))
    needed = np.minimum(TIME_CONSTANTS * slowest, _MOST_TURNS * cycles.turn)
    return cells._replace(deadline=per_cell(cells.deadline + needed[which]))


def phase_shifts(cells: Settled) -> np.ndarray:
    """In radians from −π to π, and NaN unless a cell returns to the cycle on which it started."""
    before = np.full(len(cells.rows), np.nan)
    after = before.copy()
    if len(on_cycle := np.flatnonzero(cells.sets.kind[cells.rows] == CYCLE)):
        before[on_cycle] = _starting_phases(cells.only(on_cycle))
    if len(returning := np.flatnonzero(np.isfinite(before))):
        after[returning] = _phases_at_start(_with_time_to_return(cells.only(returning)))
    return 2 * np.pi * (after - before - np.round(after - before))
