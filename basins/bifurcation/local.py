"""Find the bifurcations of fixed points that a scan shows: folds, branch points and Hopf points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basins.bifurcation.curves import BLURRED, Scan
from basins.bifurcation.family import Family

_ON_AXIS = 100 * BLURRED  # an eigenvalue that is further off has jumped, as at a formula's kink, or is not the cause
_SAME_PLACE = 0.05  # in the scales: the curves that meet in one point are this near while they are blurred
_MOST_LOST = 8  # values in a row at which Newton's method may fail beside a branch point
_ALIKE = 3.0  # curves that meet in a point are about equally far from it, to within this factor


class Local(NamedTuple):
    kind: str
    value: float
    point: np.ndarray
    period: float = np.inf  # of the cycles that are born at a Hopf point


def _crossing(scan: Scan, before: int, after: int, k: int) -> float:
    """Return the value at which the real part of eigenvalue k is 0."""
    first, second = scan.equilibria.eigenvalues[[before, after], k].real
    low, high = scan.values[scan.equilibria.model_index[[before, after]]]
    return float(low + (high - low) * first / (first - second))


def _crossings(scan: Scan) -> Iterator[tuple[int, int, int]]:
    """Yield two linked rows, and an eigenvalue that passes through the imaginary axis between them."""
    links = np.transpose(scan.links)
    for before, after in links[scan.unstable[links[:, 0]] != scan.unstable[links[:, 1]]].tolist():
        for k in range(*sorted(scan.unstable[[before, after]])):
            if np.abs(scan.spectra[[before, after], k].real).max() < _ON_AXIS:
                yield before, after, k


def _hopf_points(scan: Scan) -> Iterator[Local]:
    for before, after, k in _crossings(scan):
        if scan.spectra[before, k].imag > BLURRED * scan.usual and scan.spectra[after, k].imag != 0:
            period = 2 * np.pi / scan.equilibria.eigenvalues[before, k].imag
            yield Local("hopf", _crossing(scan, before, after, k), scan.equilibria.point[before], period)


def _counted_folds(scan: Scan) -> Iterator[Local]:
    """Yield a fold wherever the number of fixed points changes, as it must be if their list is complete."""
    for step in np.flatnonzero(np.diff(scan.counts)).tolist():
        rows = np.r_[scan.rows_at(step), scan.rows_at(step + 1)]
        point = scan.equilibria.point[rows[scan.singularity[rows].argmin()]]
        yield Local("fold", float(scan.values[step : step + 2].mean()), point)


def _singular_groups(scan: Scan) -> list[list[int]]:
    """Return the rows with an eigenvalue of about 0, in groups that lie together."""
    model_index, ends = scan.equilibria.model_index, scan.loose_ends()[0]
    singular = np.union1d(np.flatnonzero(scan.singularity < BLURRED), ends[scan.singularity[ends] < _ON_AXIS])
    groups: list[list[int]] = []
    for row in singular.tolist():
        recent = (group for group in groups if model_index[row] - model_index[group[-1]] <= _MOST_LOST)
        if own := next((group for group in recent if scan.distances(row, group[-1]) < _SAME_PLACE), None):
            own.append(row)
        else:
            groups.append([row])
    return groups


def _curves_into(scan: Scan, centre: int, sides: list[int]) -> list[np.ndarray]:
    """Return at each of two values the rows of the curves that run into the row `centre`."""
    rows = [scan.rows_at(side) for side in sides]
    distances = [scan.distances(own, centre) for own in rows]
    second_nearest = min(np.sort(np.r_[own, np.inf, np.inf])[1] for own in distances)
    reach = min(_ALIKE * second_nearest, _SAME_PLACE)
    return [own[apart <= reach] for own, apart in zip(rows, distances, strict=True)]


def _classify(scan: Scan, group: list[int]) -> Iterator[Local]:
    """Classify singular equilibria: a fold if branches lie on one side of their value, a branch point if on both."""
    first, last = scan.equilibria.model_index[[group[0], group[-1]]]
    if first == 0 or last == len(scan.values) - 1:
        return
    centre = group[scan.singularity[group].argmin()]
    left, right = _curves_into(scan, centre, [first - 1, last + 1])
    curves, point = np.r_[left, right], scan.equilibria.point[centre]
    if len(set(scan.unstable[curves])) < 2 or scan.singularity[curves].min() < BLURRED:
        return
    if len(left) and len(right):
        through = (own for own in _crossings(scan) if own[0] in group or own[1] in group)
        value = next((_crossing(scan, *own) for own in through), scan.values[scan.equilibria.model_index[centre]])
        yield Local("branch_point", float(value), point)
    else:
        step = last if len(left) else first - 1
        yield Local("fold", float(scan.values[step : step + 2].mean()), point)


def local_bifurcations(family: Family, scan: Scan) -> list[Local]:
    if not family.is_searched:
        return [*_counted_folds(scan), *_hopf_points(scan)]
    return [*(own for group in _singular_groups(scan) for own in _classify(scan, group)), *_hopf_points(scan)]
