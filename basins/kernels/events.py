"""What happens to one lane at a reset, or at an edge of a stimulus."""

import math

from basins.kernels.flags import inline
from basins.kernels.layout import System


@inline
def count_cohorts(system: System, j: int) -> None:
    """Add the shares of the parts up to those of their cohorts."""
    for c in range(len(system.cohorts)):
        system.cohorts[c].share[j] = 0.0
    for p in range(len(system.parts)):
        system.cohorts[system.part_cohort[p]].share[j] += system.parts[p].share[j]


@inline
def _pass_resets(system: System, j: int) -> float:
    lanes, upcoming = system.lanes[0], math.inf
    for p in range(1, len(system.parts)):
        part = system.parts[p]
        if part.pending[j] and part.time[j] > lanes.time[j]:
            upcoming = min(upcoming, part.time[j])
        elif part.pending[j]:
            for other in range(len(system.parts)):
                system.parts[other].share[j] *= 1 - part.epsilon[j]
            part.share[j], part.pending[j], lanes.stale[j] = part.epsilon[j], 0.0, 1.0
            count_cohorts(system, j)
    return upcoming


@inline
def _pass_knots(system: System, s: int, j: int) -> float:
    lanes, stimulus, end = system.lanes[0], system.stimuli[s], system.knot_bounds[s + 1]
    for k in range(int(stimulus.next_knot[j]), end):
        knot = system.knots[k]
        time = stimulus.onset[j] + stimulus.stretch[j] * knot.time
        if time > lanes.time[j]:
            return time
        stimulus.next_knot[j], stimulus.since[j], lanes.stale[j] = k + 1, time, 1.0
        stimulus.level[j] = stimulus.slope[j] = 0.0
        if k + 1 < end:
            following = system.knots[k + 1]
            length = stimulus.stretch[j] * (following.time - knot.time)
            stimulus.level[j] = stimulus.amplitude[j] * knot.value
            stimulus.slope[j] = stimulus.amplitude[j] * (following.value - knot.value) / length
    return math.inf


@inline
def pass_events(system: System, j: int) -> float:
    """Carry out the events that are due in lane `j`, and return the time of the next one."""
    upcoming = _pass_resets(system, j)
    for s in range(len(system.stimuli)):
        upcoming = min(upcoming, _pass_knots(system, s, j))
    return upcoming
