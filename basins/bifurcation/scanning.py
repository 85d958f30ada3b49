"""Scan a range of the parameter for fixed points, at values that crowd wherever something happens."""

import warnings

import numpy as np

from basins.attractors.equilibria import Equilibria, scaled_jacobians, search_equilibria
from basins.attractors.seeds import find_equilibria
from basins.bifurcation.scan_curves import NEAR_ZERO, Scan
from basins.bifurcation.scan_family import Family
from basins.dynamics.batches import Points, join, take
from basins.messages.errors import InputError
from basins.vector_field.field import VectorField

_MODEL_VALUES, _CIRCUIT_VALUES = 257, 65  # of the first scan. A circuit's search is a hundred times as expensive
_PARTS = 8  # into which a step is cut: a call costs as much for one value as for dozens
_CARRIED_VALUES = 24  # values to either side to which the end of a curve is carried at once
_SIDE_OFFSETS = (-0.3, -0.03, 0.03, 0.3)  # scaled: from there Newton's method finds a curve that is about to join
_RESOLUTION = 1e-11  # of the parameter's scale: no shorter step is cut
_BLURRED_RESOLUTION = 1e-7  # the same where a circuit's curves meet, and Newton's method begins to fail
_LINEAR_STEP = 1e-5  # of that scale: interpolation across such a step errs by its square
_FAST_RATIO = 1.5  # a real part that changes by this factor is near 0. Beside a cusp it changes by 2 at least
_LEVEL_RATIO = 1.001  # a dip of a real part is followed until its sides rise by less, and so its bottom is seen
_MOST_ROUNDS, _MOST_VALUES = 40, 20_000  # a dozen rounds reach the resolution, with some 300 values for each point
_MOST_PAIRS = 2e7  # of fixed points at neighbouring values, which take seconds to compare in each round

_UNRESOLVED = (
    "the fixed points could not be followed through the whole range, so some may be missing. That happens where a "
    "formula has very many roots. Narrow the range"
)
_NOT_ISOLATED = (
    "the circuit's fixed points are not isolated, so they form no branches: its formulas conserve a quantity, or a "
    "variable never changes. Replace one variable by a definition in terms of the others, or by a parameter"
)


def _dips(scan: Scan) -> np.ndarray:
    """Return the values at which a real part is nearer to 0 than on either side, and may come nearer still."""
    before, after = scan.links
    middle, arriving, leaving = np.intersect1d(after, before, return_indices=True)
    heights = np.abs(scan.spectra.real)
    bottom, sides = heights[middle], heights[np.stack([before[arriving], after[leaving]])]
    is_steep = sides.max(axis=0) > _LEVEL_RATIO * bottom + NEAR_ZERO * scan.usual
    return scan.equilibria.model_index[middle[(is_steep & (sides.min(axis=0) >= bottom)).any(axis=1)]]


def _eventful_steps(family: Family, scan: Scan) -> np.ndarray:
    """Return the steps in which a curve ends, or a real part changes its sign or changes fast, or might hide that."""
    before, after = scan.links
    steps = scan.equilibria.model_index[before]
    first, second = scan.spectra[before].real, scan.spectra[after].real
    larger, smaller = np.maximum(abs(first), abs(second)), np.minimum(abs(first), abs(second))
    is_fast = ((larger > NEAR_ZERO * scan.usual) & ((larger > _FAST_RATIO * smaller) | (first * second < 0))).any(
        axis=1
    )
    widths = np.diff(scan.values) / family.scale(scan.values[1:])
    # A real part that passes 0 twice within one step may be equal at its ends, but not in the steps beside it.
    eventful = [steps[is_fast] + shift for shift in (-1, 0, 1)]
    eventful += [(dips := _dips(scan)) - 1, dips]
    eventful.append(steps[(scan.unstable[before] != scan.unstable[after]) & (widths[steps] > _LINEAR_STEP)])
    rows, ending = scan.loose_ends()
    if family.may_miss_fixed_points:
        eventful.append(ending[(scan.singularity[rows] > NEAR_ZERO) | (widths[ending] > _BLURRED_RESOLUTION)])
    else:  # a pair of folds, however close, lies where a lone fixed point changes its side
        eventful += [ending, steps[scan.equilibria.family[before] != scan.equilibria.family[after]]]
    return np.intersect1d(np.concatenate(eventful), np.flatnonzero(widths > _RESOLUTION))


def _aside(field: VectorField, scan: Scan, known: Equilibria, rows: np.ndarray) -> Points:
    """Return points beside fixed points, along the direction in which each is least firmly held."""
    model_index, points = known.model_index[rows], known.point[rows]
    values, vectors = np.linalg.eig(np.nan_to_num(scaled_jacobians(field, points, model_index)))
    directions = vectors[np.arange(len(rows)), :, np.abs(values).argmin(axis=1)].real * scan.scales[rows]
    seeds = join([Points(points + distance * directions, model_index) for distance in _SIDE_OFFSETS])
    return take(seeds, (seeds.point[:, field.x] > 0).all(axis=1))


def _along(known: Equilibria, rows: np.ndarray, reach: int, allowed: np.ndarray) -> Points:
    """Return the same points at those `allowed` values that are within `reach`."""
    targets = known.model_index[rows, None] + np.arange(-reach, reach + 1)
    row, column = np.nonzero(np.isin(targets, allowed))
    return Points(known.point[rows[row]], targets[row, column])


def _is_crowded(scan: Scan) -> bool:
    return len(scan.values) * int(scan.counts.max()) ** 2 > _MOST_PAIRS


def _completed(field: VectorField, scan: Scan) -> Scan:
    """Continue the curves from their ends, to the values at which the search missed them."""
    for _ in range(_MOST_ROUNDS):
        if _is_crowded(scan) or not len(ends := scan.loose_ends()[0]):
            break
        points, model_index = _along(scan.equilibria, ends, _CARRIED_VALUES, np.arange(field.count))
        if not len((found := search_equilibria(field, points, model_index, scan.equilibria)).model_index):
            break
        scan = Scan(field, scan.values, join([scan.equilibria, found]), scan.usual)
    return scan


def _refined(family: Family, scan: Scan, steps: np.ndarray) -> Scan:
    """Return the scan with these steps cut into parts."""
    new = np.linspace(scan.values[steps], scan.values[steps + 1], _PARTS + 1)[1:-1].ravel()
    values = np.union1d(scan.values, new)
    field = family.field(values)
    known = scan.equilibria._replace(model_index=np.searchsorted(values, scan.values)[scan.equilibria.model_index])
    if not family.may_miss_fixed_points:
        found = find_equilibria(family.field(new))
        found = found._replace(model_index=np.searchsorted(values, new)[found.model_index])
        return Scan(field, values, join([known, found]), scan.usual)
    rows = np.flatnonzero(np.isin(scan.equilibria.model_index, [steps, steps + 1]))
    seeds = join([_along(known, rows, _PARTS, np.searchsorted(values, new)), _aside(field, scan, known, rows)])
    found = search_equilibria(field, seeds.point, seeds.model_index, known)
    return _completed(field, Scan(field, values, join([known, found]), scan.usual))


def _first_scan(family: Family, wanted: np.ndarray, known: Equilibria | None) -> Scan:
    count = _CIRCUIT_VALUES if family.may_miss_fixed_points else _MODEL_VALUES
    values = np.union1d(wanted, family.spread(wanted[0], wanted[-1], count)) if len(wanted) > 1 else wanted
    field = family.field(values)
    found = find_equilibria(field)
    if known is not None:
        model_index = np.searchsorted(values, wanted)[known.model_index]
        found = join([found, search_equilibria(field, known.point, model_index, found)])
    scan = Scan(field, values, found)
    if family.may_miss_fixed_points and len(values) > 1 and 2 * scan.is_neutral.sum() > len(found.model_index):
        raise InputError(_NOT_ISOLATED)
    return _completed(field, scan) if family.may_miss_fixed_points else scan


def scan_range(family: Family, wanted: np.ndarray, known: Equilibria | None = None) -> Scan:
    """Scan at the rising values `wanted`, at which some fixed points may be `known`, and between them."""
    scan = _first_scan(family, wanted, known)
    most = len(scan.values) + _MOST_VALUES
    for _ in range(_MOST_ROUNDS):
        if not len(steps := _eventful_steps(family, scan)):
            return scan
        if len(scan.values) + _PARTS * len(steps) > most or _is_crowded(scan):
            break
        scan = _refined(family, scan, steps)
    warnings.warn(_UNRESOLVED, RuntimeWarning, stacklevel=4)
    return scan
