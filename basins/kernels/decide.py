"""Whether a lane's label is settled."""

import math

from basins.kernels.elementary import at_least, at_most, conjugate, norm
from basins.kernels.field import unpack
from basins.kernels.flags import inline
from basins.kernels.layout import ESCAPED, FENCE, LABEL, PHI, RADIUS, SIDE, SKEW, TRAP_HEAD, Array, System
from basins.kernels.simd import Real, flags_of, get, get_complex, lanes_of, put, sqrt, where

# A lane heads for a trap if it is within this many radii, and this many times its distance from the section.
_NEAR_RADII, _CONE = 2.0, 3.0
# It may then cover this share of its way to the section before the next look, or else this share of the radius.
_APPROACH, _LAST_APPROACH = 0.6, 0.6


@inline
def _spread(system: System, p: int) -> Real:
    """Roughly the squared distance from W within which the Riccati solutions of all neurons lie.

    Whatever its distribution, those of a cohort lie in the disc of centre Φ + λσ*/(1 − |σ|²) and radius |λ|/(1 − |σ|²).
    """
    index, mean = system.population_index[p], get_complex(system.populations[p].mean)
    spread = lanes_of(0.0)
    for i in range(index.first_live, index.end_live):
        c = system.live[i]
        cohort = system.cohorts[c]
        if system.cohort_index[c].plain:
            own = norm(get_complex(cohort.state[PHI]) - mean)
        else:
            phi, lam, sigma = unpack(cohort.state)
            reach = lam / at_least(1 - norm(sigma), 1e-30)
            own = norm(reach) + norm(phi + reach * conjugate(sigma) - mean)
        spread = at_least(where(get(cohort.share) > 0, own, 0.0), spread)
    return spread


@inline
def _margin(system: System, gains: Array) -> Real:
    """How far the spread can still move a lane. The disc swells as Re W does, so it is scaled to the trap's rate."""
    count, margin = len(system.populations), lanes_of(0.0)
    for p in range(count):
        population = system.populations[p]
        swell = at_least(get(gains[count + p]) / at_least(get(population.mean), 1e-100), 1.0)
        margin += get(gains[p]) * get(population.spread) * swell * swell
    return margin


@inline
def _set_offsets(system: System, centre: Array) -> None:
    count = len(system.populations)
    for p in range(count):
        put(system.offsets[2 * p], get_complex(system.populations[p].mean) - get_complex(centre[2 * p]))
    for v in range(len(system.variables)):
        put(system.offsets[2 * count + v], get(system.variables[v].state) - get(centre[2 * count + v]))


@inline
def _along(row: Array, offsets: Array, first: int) -> Real:
    total = get(row[0]) * get(offsets[first])
    for i in range(1, len(offsets) - first):
        total += get(row[i]) * get(offsets[first + i])
    return total


@inline
def _distance(matrix: Array, offsets: Array, is_skew: bool) -> Real:
    total, row = lanes_of(0.0), 0
    for first in range(len(offsets)):
        part = _along(matrix[row:], offsets, first) if is_skew else get(matrix[row]) * get(offsets[first])
        total += part * part
        row += len(offsets) - first
    return sqrt(total)


@inline
def _aim(system: System, trap: Array, distance: Real, margin: Real) -> None:
    """Pause a lane that heads for a trap on an orbit, so that no step carries it across unseen."""
    lanes, radius = system.lanes[0], get(trap[RADIUS])
    side, last = _along(trap[TRAP_HEAD + len(system.offsets) :], system.offsets, 0), get(trap[SIDE])
    heading = (side < 0) & (side > last) & (distance < _NEAR_RADII * radius - _CONE * side) & (margin < radius)
    fresh = (get(lanes.armed) * get(lanes.accepted) > 0) & (get(lanes.time) > get(lanes.last_look))
    put(trap[SIDE], where(fresh, side, last))
    if flags_of(heading & fresh):
        slowness = (get(lanes.time) - get(lanes.last_look)) / (side - last)
        pause = get(lanes.time) + slowness * at_least(-_APPROACH * side, _LAST_APPROACH * radius)
        put(lanes.pause, where(heading & fresh, at_most(get(lanes.pause), pause), get(lanes.pause)))


@inline
def look_at_traps(system: System) -> None:
    """Give a lane the label of a trap that holds it by more than its spread can still move it.

    W obeys the Ott-Antonsen equations up to a force of the order of the spread. A trap's gains turn that force into a
    displacement.
    """
    lanes, dimension = system.lanes[0], len(system.offsets)
    ready = get(lanes.armed) * get(lanes.accepted) > 0
    if not flags_of(ready):
        return
    for p in range(len(system.populations)):
        put(system.populations[p].spread, _spread(system, p))
    put(lanes.pause, where(ready, math.inf, get(lanes.pause)))
    for t in range(len(system.traps)):
        trap = system.traps[t]
        gains = trap[TRAP_HEAD + 2 * dimension :]
        _set_offsets(system, trap[TRAP_HEAD:])
        distance = _distance(gains[2 * len(system.populations) :], system.offsets, flags_of(get(trap[SKEW]) > 0) > 0)
        margin = _margin(system, gains)
        outside = where(distance > get(trap[FENCE]), ESCAPED, 0.0)
        verdict = where(distance + margin < get(trap[RADIUS]), get(trap[LABEL]), outside)
        put(lanes.verdict, where(ready & (get(lanes.verdict) == 0), verdict, get(lanes.verdict)))
        if flags_of(get(trap[SIDE]) > -math.inf):  # a trap without a section has NaN here
            _aim(system, trap, distance, margin)
    put(lanes.last_look, where(ready, get(lanes.time), get(lanes.last_look)))
