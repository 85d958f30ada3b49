"""Measure the largest Lyapunov exponent across the flow of a delayed circuit, by a companion beside each run."""

from typing import NamedTuple

import numpy as np

from basins.dynamics.batches import join, overwrite, take
from basins.dynamics.results import ReturnCode
from basins.vector_field.field import VectorField
from basins.vector_field.states import States, drawn_near

_DISTANCE = 1e-5  # scaled. Its square, and the tolerance, are both small beside it
_GENTLE, _HARSH = 1.0, 3.0  # logarithms of the growth in a segment, after which the next is longer or shorter
_MOST_SEGMENT = 1 / 12  # of the steps, so that a run has a dozen segments at least
_ALIGNING = 1 / 3  # of a run's time, in which the companion turns to the leading direction


class Growth(NamedTuple):
    """Each run has its end, and the `logarithm` of its companion's growth over the last `time`, or else NaN."""

    end: States
    logarithm: np.ndarray
    time: np.ndarray


def growth_along(
    field: VectorField,
    states: States,
    scales: np.ndarray,
    rotations: np.ndarray,
    *,
    tolerance: float,
    steps: float,
    enough: float = np.inf,
) -> Growth:
    """Run for so many `steps`, or until the logarithm is `enough`. Segments are the `rotations` times powers of 2."""
    count = len(states.point)
    shifted = states.point + _DISTANCE * scales * np.random.default_rng(0).normal(size=field.dimension)
    companions, _ = drawn_near(field, states, states._replace(point=shifted), scales, _DISTANCE)
    active, lengths, used = np.arange(count), rotations.copy(), np.zeros(count)
    times, logarithms = [np.zeros(count)], [np.zeros(count)]
    while len(active):
        pairs = join([take(states, active), take(companions, active)])
        flow = pairs.flow(field, deadline=np.tile(lengths[active], 2), tolerance=tolerance, most_steps=steps)
        is_sound = (flow.code == ReturnCode.TIME_RAN_OUT).reshape(2, -1).all(axis=0)
        times.append(times[-1].copy())
        logarithms.append(logarithms[-1].copy())
        logarithms[-1][active[~is_sound]] = np.nan
        own, other = np.flatnonzero(is_sound), len(active) + np.flatnonzero(is_sound)
        if not len(active := active[is_sound]):
            break
        ends = pairs.after(flow)
        near, distances = drawn_near(field, take(ends, own), take(ends, other), scales[active], _DISTANCE)
        states, companions = overwrite(states, active, take(ends, own)), overwrite(companions, active, near)
        growth = np.log(distances / _DISTANCE)
        times[-1][active] += lengths[active]
        logarithms[-1][active] += growth
        used[active] += flow.steps[own]
        may_lengthen = (np.abs(growth) < _GENTLE) & (2 * flow.steps[own] < _MOST_SEGMENT * steps)
        lengths[active] *= np.select([may_lengthen, np.abs(growth) > _HARSH], [2, 0.5], 1)
        active = active[(used[active] < steps) & (np.abs(logarithms[-1][active]) < enough)]
    time, logarithm, every = np.array(times), np.array(logarithms), np.arange(count)
    aligned = np.count_nonzero(time <= _ALIGNING * time[-1], axis=0) - 1
    return Growth(states, logarithm[-1] - logarithm[aligned, every], time[-1] - time[aligned, every])
