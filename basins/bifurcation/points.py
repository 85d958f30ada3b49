"""`bifurcations` finds the values of one parameter at which fixed points or stable cycles change."""

import numpy as np

from basins.bifurcation.corrector import Corrector
from basins.bifurcation.cycle_ends import cycle_ends
from basins.bifurcation.diagram import Bifurcation
from basins.bifurcation.local import LocalBifurcation, local_bifurcations
from basins.bifurcation.scan_family import Family, varies_any_name
from basins.bifurcation.scanning import scan_range
from basins.dynamics.long_runs import showing_time
from basins.messages.errors import InputError, quote
from basins.vector_field.lowering import AnyModel

_SAME = 1e-8  # of the parameter's scale: a circuit's points of one kind that are closer are mirror images

# A model's range of tau_s from 0, where it has no variable, begins at these values, or shares of a range below 1.
_FASTEST_SYNAPSE = 1e-7  # for fixed points: the rounding error of its eigenvalue is then that of the others
_FASTEST_FOR_CYCLES = 1e-3  # a period then takes thousands of steps


def _range(family: Family, fastest_synapse: float) -> tuple[float, float]:
    low, high = family.values.tolist()
    if family.name in family.conventions.time_constants and low == 0:
        low = fastest_synapse * min(high, 1)
    return low, high


def _without_mirror_images(family: Family, local: list[LocalBifurcation]) -> list[LocalBifurcation]:
    kept: list[LocalBifurcation] = []
    for point in local:
        same = _SAME * family.scale(point.value) * family.may_miss_fixed_points
        if not any(point.kind == other.kind and abs(point.value - other.value) <= same for other in kept):
            kept.append(point)
    return kept


@varies_any_name
def bifurcations(model: AnyModel, **parameter: tuple[float, float]) -> list[Bifurcation]:
    """Return the bifurcations within a range of one parameter of a model, its pulse, or a circuit, in rising order.

    `model` is a `Model` or a `Circuit`, and `parameter` one keyword with the ends of its range, as in `g=(0.2, 0.45)`.

    They are those of all fixed points, and those at which a stable cycle ends or loses its stability. Each is
    confirmed by its eigenvalue or multiplier. The range is scanned on all its scales, and more closely wherever
    something changes fast. What exists only between two of the searched values, and grows out of nothing that was
    found, can still be missed: narrow the range to look closer.

    >>> from basins import Model
    >>> [(point.kind, round(point.value, 5)) for point in bifurcations(Model(), g=(0.2, 0.45))]
    [('hopf', 0.27042), ('homoclinic', 0.39014)]
    """
    family = Family(model, parameter)
    if len(family.values) != 2 or family.values[0] >= family.values[1]:
        raise InputError(f"{family.name} must be a range (lowest, highest), not {quote(family.given)}")
    if family.is_whole:
        raise InputError(f"{family.name} is a whole number, so nothing bifurcates along it. Use branches instead")
    with showing_time("bifurcations"), np.errstate(all="ignore"):  # what is not finite fails its tests
        scan = scan_range(family, np.array(_range(family, _FASTEST_SYNAPSE)))
        local = local_bifurcations(family, scan)
        ends = cycle_ends(Corrector(family, scan), *_range(family, _FASTEST_FOR_CYCLES), local)
    on_cycle = np.array([value for kind, value in ends if kind == "on_cycle"])
    found = [Bifurcation(kind, value) for kind, value in ends if kind != "on_cycle"]
    for kind, value, *_ in _without_mirror_images(family, local):
        ends_cycle = kind == "fold" and bool(np.any(np.abs(on_cycle - value) <= _SAME * family.scale(value)))
        found.append(Bifurcation(kind, value, on_cycle=ends_cycle))
    return sorted(found, key=lambda point: point.value)
