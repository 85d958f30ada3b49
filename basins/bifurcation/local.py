"""Find the bifurcations of fixed points that a scan shows: folds, branch points and Hopf points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basins.bifurcation.scan_curves import NEAR_ZERO, Scan
from basins.bifurcation.scan_family import Family

_ON_AXIS = 100 * NEAR_ZERO  # an eigenvalue that is further off has jumped, as at a formula's kink, or is not the cause
_SAME_PLACE = 0.05  # a scaled distance: the curves that meet in one point are this near while they are blurred
_MOST_LOST = 8  # values in a row at which Newton's method may fail beside a branch point
_DISTANCE_RATIO = 3.0  # curves that meet in a point are about equally far from it, to within this factor


class LocalBifurcation(NamedTuple):
    """A bifurcation of a fixed point lies at a `value` of the parameter."""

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
    """Yield two linked equilibria, and an eigenvalue that passes through the imaginary axis between them."""
    links = np.transpose(scan.links)
    for before, after in links[scan.unstable[links[:, 0]] != scan.unstable[links[:, 1]]].tolist():
        for k in range(*sorted(scan.unstable[[before, after]])):
            if np.abs(scan.spectra[[before, after], k].real).max() < _ON_AXIS:
                yield before, after, k


def _hopf_points(scan: Scan) -> Iterator[LocalBifurcation]:
    for before, after, k in _crossings(scan):
        if scan.spectra[before, k].imag > NEAR_ZERO * scan.usual and scan.spectra[after, k].imag != 0:
            period = 2 * np.pi / scan.equilibria.eigenvalues[before, k].imag
            yield LocalBifurcation("hopf", _crossing(scan, before, after, k), scan.equilibria.point[before], period)


def _counted_folds(scan: Scan) -> Iterator[LocalBifurcation]:
    """Yield a fold wherever the number of fixed points changes, as it must be if their list is complete."""
    for step in np.flatnonzero(np.diff(scan.counts)).tolist():
        rows = np.r_[scan.rows_at(step), scan.rows_at(step + 1)]
        point = scan.equilibria.point[rows[scan.singularity[rows].argmin()]]
        yield LocalBifurcation("fold", float(scan.values[step : step + 2].mean()), point)


def _singular_groups(scan: Scan) -> list[list[int]]:
    """Return the equilibria with an eigenvalue of about 0, in groups that lie together."""
    model_index, ends = scan.equilibria.model_index, scan.loose_ends()[0]
    singular = np.union1d(np.flatnonzero(scan.singularity < NEAR_ZERO), ends[scan.singularity[ends] < _ON_AXIS])
    groups: list[list[int]] = []
    for row in singular.tolist():
        recent = (group for group in groups if model_index[row] - model_index[group[-1]] <= _MOST_LOST)
        if nearby := next((group for group in recent if scan.distances(row, group[-1]) < _SAME_PLACE), None):
            nearby.append(row)
        else:
            groups.append([row])
    return groups


def _curves_into(scan: Scan, centre: int, sides: list[int]) -> list[np.ndarray]:
    """Return at each of two values the rows of the curves that run into the row `centre`."""
    rows = [scan.rows_at(side) for side in sides]
    distances = [scan.distances(side_rows, centre) for side_rows in rows]
    second_nearest = min(np.sort(np.r_[side_rows, np.inf, np.inf])[1] for side_rows in distances)
    reach = min(_DISTANCE_RATIO * second_nearest, _SAME_PLACE)
    return [side_rows[apart <= reach] for side_rows, apart in zip(rows, distances, strict=True)]


def _classify(scan: Scan, group: list[int]) -> Iterator[LocalBifurcation]:
    """Classify singular equilibria: a fold if branches lie on one side of their value, a branch point if on both."""
    first, last = scan.equilibria.model_index[[group[0], group[-1]]]
    if first == 0 or last == len(scan.values) - 1:
        return
    centre = group[scan.singularity[group].argmin()]
    left, right = _curves_into(scan, centre, [first - 1, last + 1])
    curves, point = np.r_[left, right], scan.equilibria.point[centre]
    if len(set(scan.unstable[curves])) < 2 or scan.singularity[curves].min() < NEAR_ZERO:
        return
    if len(left) and len(right):
        through = (crossing for crossing in _crossings(scan) if crossing[0] in group or crossing[1] in group)
        value = next((_crossing(scan, *each) for each in through), scan.values[scan.equilibria.model_index[centre]])
        yield LocalBifurcation("branch_point", float(value), point)
    else:
        step = last if len(left) else first - 1
        yield LocalBifurcation("fold", float(scan.values[step : step + 2].mean()), point)


def local_bifurcations(family: Family, scan: Scan) -> list[LocalBifurcation]:
    """Return them all. A complete list of fixed points shows folds by its count, and has no branch points."""
    if not family.may_miss_fixed_points:
        return [*_counted_folds(scan), *_hopf_points(scan)]
    return [*(each for group in _singular_groups(scan) for each in _classify(scan, group)), *_hopf_points(scan)]
