"""Where a thin band may hide between two points that agree.

Points are in order, by line and then by place. Each function marks gaps: entry i is that between points i and i + 1.
"""

import numpy as np

_PROMINENT = 0.005  # of its delay. A smooth maximum soon stands out by less, as the points close in on it
_POINTS_IN_BAND = 4  # among bands of some width, points are so many times nearer than that


def _shifted(points: np.ndarray, values: np.ndarray, by: int, beyond: np.ndarray | float) -> np.ndarray:
    """The value `by` points further on, or `beyond` past the end of the line."""
    index = np.arange(len(points)) + by
    own = index.clip(0, len(points) - 1)
    return np.where((own == index) & (points["line"][own] == points["line"]), values[own], beyond)


def beside_late_decisions(points: np.ndarray) -> np.ndarray:
    """The gaps on both sides of a point that is decided later than those around it, which agree with each other.

    Near a boundary a run lingers by a saddle, for a time that grows as the logarithm of the distance. Such a peak
    stands out on both sides however closely one looks, until the band appears. A smooth maximum or a jump does not.
    """
    label = points["label"]
    delay = np.nan_to_num(points["delay"], nan=np.inf)
    before, after = (_shifted(points, label, by, label) for by in (-1, 1))
    is_calm = (before == after) & (before > 0) & ((label == before) | (label < 0))
    near, far = (np.maximum(*(_shifted(points, delay, by, 0.0) for by in (-reach, reach))) for reach in (1, 2))
    is_peak = is_calm & (delay >= near) & ((1 - _PROMINENT) * delay > far)
    return is_peak[:-1] | is_peak[1:]


def near_crossings(lines: np.ndarray, shares: np.ndarray, crossed: np.ndarray, finest_by_one: float) -> np.ndarray:
    """The gaps that are wide for their distance from the second nearest crossing. `crossed` lists the gaps with one.

    Thin bands come in families, as where a trajectory winds once more round a focus for each. A family may also hide
    beside a lone crossing, so the nearest one counts for gaps that are wider than the share `finest_by_one`.
    """
    if not len(crossed):
        return np.zeros(len(lines) - 1, bool)
    middles = (shares[:-1] + shares[1:]) / 2
    widths = np.diff(shares)
    following = np.cumsum(np.bincount(crossed, minlength=len(middles)))
    distances = []
    for rank in (following - 2, following - 1, following, following + 1):
        gap = crossed[rank.clip(0, len(crossed) - 1)]
        exists = (rank >= 0) & (rank < len(crossed)) & (lines[gap] == lines[:-1])
        distances.append(np.where(exists, np.abs(middles[gap] - middles), np.inf))
    second_before, before, after, second_after = distances
    second_nearest = np.minimum(np.maximum(before, after), np.minimum(second_before, second_after))
    return _POINTS_IN_BAND * widths > np.where(widths > finest_by_one, np.minimum(before, after), second_nearest)
