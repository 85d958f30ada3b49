"""What the search reads off recorded trajectories.

`records` are by (trace, step, column), and the columns are the time, the point and the velocity.
"""

import math

from basins.kernels.flags import entry, inline
from basins.kernels.layout import Array

_CORRECTIONS = 3  # that move the chord's root towards the cubic's


@inline
def _repeat_last(trace: Array) -> None:
    for step in range(1, len(trace)):
        if not math.isfinite(trace[step, 0]):
            for column in range(trace.shape[1]):
                trace[step, column] = trace[step - 1, column]


@entry
def complete(records: Array, means: Array, lows: Array, highs: Array) -> None:
    """Let a trace that ended early repeat its last point. Fill in each coordinate's time average and its bounds."""
    dimension = means.shape[1]
    for t in range(len(records)):
        trace = records[t]
        _repeat_last(trace)
        for c in range(dimension):
            value, slope = 1 + c, 1 + dimension + c
            area, low, high = 0.0, trace[0, value], trace[0, value]
            for step in range(1, len(trace)):
                before, after = trace[step - 1], trace[step]
                span = after[0] - before[0]
                area += span * (after[value] + before[value]) / 2 - span * span * (after[slope] - before[slope]) / 12
                low, high = min(low, after[value]), max(high, after[value])
            means[t, c], lows[t, c], highs[t, c] = area / trace[-1, 0], low, high


@inline
def _offset(trace: Array, step: int, share: float, base: int, c: int) -> float:
    """Of a coordinate from its value at the step `base`, at a share of the way to the next step by Hermite's cubic."""
    value, slope = 1 + c, 1 + trace.shape[1] // 2 + c
    span, rise = trace[step + 1, 0] - trace[step, 0], trace[step + 1, value] - trace[step, value]
    bend = (1 - 2 * share) * rise + (share - 1) * span * trace[step, slope] + share * span * trace[step + 1, slope]
    return trace[step, value] - trace[base, value] + share * rise + share * (share - 1) * bend


@inline
def _side(trace: Array, step: int, base: int, normal: Array) -> float:
    total = 0.0
    for c in range(len(normal)):
        total += (trace[step, 1 + c] - trace[base, 1 + c]) * normal[c]
    return total


@inline
def _side_between(trace: Array, step: int, share: float, base: int, normal: Array) -> float:
    total = 0.0
    for c in range(len(normal)):
        total += _offset(trace, step, share, base, c) * normal[c]
    return total


@inline
def _distance_across(trace: Array, step: int, share: float, base: int, normal: Array, scales: Array) -> float:
    """In the scales, without the part along the flow."""
    squared_speed = squared_distance = 0.0
    for c in range(len(normal)):
        squared_speed += (normal[c] * scales[c]) ** 2
    along = _side_between(trace, step, share, base, normal) / squared_speed
    for c in range(len(normal)):
        squared_distance += (_offset(trace, step, share, base, c) / scales[c] - along * normal[c] * scales[c]) ** 2
    return math.sqrt(squared_distance)


@entry
def find_returns(records: Array, bases: Array, normals: Array, scales: Array, distances: Array, times: Array) -> None:
    """Where a trace crosses the section through its base during a step, note by (trace, step) how far off, and when."""
    for t in range(len(records)):
        trace, base, normal = records[t], bases[t], normals[t]
        after = _side(trace, 0, base, normal)
        for step in range(len(trace) - 1):
            before, after = after, _side(trace, step + 1, base, normal)
            if before < 0 <= after and step + 1 != base:
                share = before / (before - after)
                for _ in range(_CORRECTIONS):
                    share -= _side_between(trace, step, share, base, normal) / (after - before)
                    share = min(max(share, 0.0), 1.0)
                distances[t, step] = _distance_across(trace, step, share, base, normal, scales[t])
                times[t, step] = trace[step, 0] + share * (trace[step + 1, 0] - trace[step, 0])
