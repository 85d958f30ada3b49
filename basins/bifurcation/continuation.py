"""`continuation` gives the bifurcation diagram over one or two parameters, and `bifurcations` its points alone."""

import numpy as np

from basins.bifurcation.arguments import checked_ranges, varies_any_name
from basins.bifurcation.curves import Curve
from basins.bifurcation.cycle_curves import cycle_curves
from basins.bifurcation.diagram import Bifurcation, Diagram
from basins.bifurcation.family import Family
from basins.bifurcation.fixed_point_curves import fixed_point_curves
from basins.bifurcation.reports import bifurcations_on, dataset_of, warn_of_lost
from basins.dynamics.long_runs import showing_time
from basins.vector_field.lowering import AnyModel


def _curves(family: Family, task: str) -> list[Curve]:
    with showing_time(task), np.errstate(all="ignore"):  # what is not finite fails its tests
        curves = fixed_point_curves(family)
        curves += cycle_curves(family.for_cycles, curves)
    warn_of_lost(curves)
    return curves


@varies_any_name
def continuation(model: AnyModel, **ranges: tuple[float, float]) -> Diagram:
    """Return the bifurcation diagram of a `Model` or a `Circuit` over the `ranges` of one or two parameters.

    >>> from basins import Model
    >>> diagram = continuation(Model(), i0=(-2, 0))
    >>> [point.kind for point in diagram.points]
    ['fold', 'fold']
    """
    family = Family(model, checked_ranges(model, ranges, 1))
    curves = _curves(family, "continuation")
    datasets = [dataset_of(curve) for curve in curves]
    return Diagram(family.ranges, datasets, bifurcations_on(family, curves), tuple(family.field.wiring.variables))


@varies_any_name
def bifurcations(model: AnyModel, **parameter: tuple[float, float]) -> list[Bifurcation]:
    """Return the bifurcations within a range of one parameter of a model, its pulse, or a circuit, in rising order.

    `model` is a `Model` or a `Circuit`, and `parameter` one keyword with the ends of its range, as in `g=(0.2, 0.45)`.
    They are the `points` of `continuation`: those of all fixed points and cycles, stable or not.

    >>> from basins import Model
    >>> [(point.kind, round(point.value, 5)) for point in bifurcations(Model(), g=(0.2, 0.45))]
    [('hopf', 0.27042), ('homoclinic', 0.39014)]
    """
    family = Family(model, checked_ranges(model, parameter, 1))
    return bifurcations_on(family, _curves(family, "bifurcations"))
