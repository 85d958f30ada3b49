"""The one loop that integrates cells: a lane that finishes takes the next cell at once.

A cell's arithmetic depends on nothing but the cell, so results are the same whatever its lane and its neighbours.
"""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from basins.kernels.decide import trapped_label
from basins.kernels.events import count_cohorts, pass_events
from basins.kernels.flags import entry, inline
from basins.kernels.layout import BROKE_DOWN, RECORDED, STATE_ROWS, TIME_RAN_OUT, TRAP_ROWS, Job, Scheme, System
from basins.kernels.simd import align_stack, flags_of, get, put, where
from basins.kernels.step import step

_MOST_TINY_STEPS, _SHORTEST_STEP = 1e6, 1e-15


@inline
def _load(system: System, scheme: Scheme, job: Job, cell: int, j: int) -> None:
    lanes, rows = system.lanes[0], system.rows
    for r in range(len(job.fixed_rows)):
        rows[job.fixed_rows[r], j] = job.fixed_values[r]
    for r in range(len(job.varying_rows)):
        rows[job.varying_rows[r], j] = job.varying_values[r, cell]
    lanes.cell[j], lanes.stale[j] = cell, 1.0
    lanes.proposal[j] = lanes.ideal[j] = scheme.first_step
    lanes.time[j] = lanes.next_output[j] = lanes.tiny_steps[j] = lanes.verdict[j] = 0.0
    for c in range(len(system.cohorts)):
        for row in range(STATE_ROWS):
            system.cohorts[c].slopes[0, row, j] = 0.0  # the last cell may have left NaN
    for s in range(len(system.stimuli)):
        stimulus = system.stimuli[s]
        stimulus.next_knot[j], stimulus.level[j], stimulus.slope[j] = system.knot_bounds[s], 0.0, 0.0
    count_cohorts(system, j)
    if lanes.loaded_traps[j] != lanes.trap_set[j]:
        lanes.loaded_traps[j] = lanes.trap_set[j]
        first = len(rows) - len(system.traps) * TRAP_ROWS
        for r in range(len(system.traps) * TRAP_ROWS):
            rows[first + r, j] = job.trap_sets[int(lanes.trap_set[j]), r]


@inline
def _record(system: System, job: Job, j: int) -> float:
    """Record what is due in lane `j`, and return the time of the next output."""
    lanes = system.lanes[0]
    for i in range(int(lanes.next_output[j]), len(job.times)):
        time = job.times[i] * lanes.time_unit[j]
        if time > lanes.time[j] or lanes.stale[j]:
            return time
        for r in range(len(job.watched_rows)):
            job.recorded[int(lanes.cell[j]), i, r] = system.rows[job.watched_rows[r], j]
        lanes.next_output[j] = i + 1
    return math.inf


@inline
def _serve(system: System, job: Job, j: int) -> None:
    """Attend to a lane that has reached its stop, and set its next one."""
    lanes = system.lanes[0]
    event = pass_events(system, j)
    output = _record(system, job, j)
    lanes.armed[j] = 1.0 if event == math.inf else 0.0
    lanes.stop[j] = min(event, output, lanes.deadline[j])
    if len(job.times) and output == math.inf:
        lanes.verdict[j] = RECORDED
    elif lanes.time[j] >= lanes.deadline[j]:
        lanes.verdict[j] = TIME_RAN_OUT


@inline
def _attend(system: System, scheme: Scheme, job: Job, j: int) -> None:
    """Serve lane `j`, and hand it new cells until it has one to integrate or none is left."""
    lanes = system.lanes[0]
    while True:
        if lanes.cell[j] >= 0:
            if lanes.verdict[j] == 0:
                _serve(system, job, j)
            if lanes.verdict[j] == 0:
                return
            job.verdicts[int(lanes.cell[j])], job.end_times[int(lanes.cell[j])] = lanes.verdict[j], lanes.time[j]
            job.progress[1] += 1
        if job.progress[0] == len(job.verdicts):
            lanes.cell[j], lanes.stop[j] = -1.0, lanes.time[j]
            return
        _load(system, scheme, job, job.progress[0], j)
        job.progress[0] += 1


@entry
def drive(system: System, scheme: Scheme, job: Job, rounds: int) -> bool:
    """Work on the job for at most `rounds` strides, and return whether it is done. Call again to go on."""
    align_stack()
    lanes = system.lanes[0]
    for _ in range(rounds):
        due = flags_of((abs(get(lanes.verdict)) > 0) | (get(lanes.time) >= get(lanes.stop)))
        while due:
            _attend(system, scheme, job, trailing_zeros(due))
            due &= due - 1
        if job.progress[1] == len(job.verdicts):
            return True
        for _ in range(scheme.stride):
            step(system, scheme)
        broken = (get(lanes.tiny_steps) > _MOST_TINY_STEPS) | (get(lanes.proposal) < _SHORTEST_STEP)
        put(lanes.verdict, where(broken, BROKE_DOWN, trapped_label(system)))
    return False
