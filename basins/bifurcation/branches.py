"""`branches` gives the fixed points and the ranges of the other attractors at given values of one parameter."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from basins.arguments.per_cell import per_cell
from basins.attractors.attractor_set import AttractorSet
from basins.attractors.cache import attractors_of
from basins.attractors.equilibria import Equilibria
from basins.attractors.features import feature_values
from basins.attractors.found import UNFINISHED
from basins.attractors.table import CYCLE, FIXED_POINT
from basins.bifurcation.scan_curves import NEAR_ZERO
from basins.bifurcation.scan_family import Family, varies_any_name
from basins.bifurcation.scanning import scan_range
from basins.dynamics.batches import take
from basins.dynamics.long_runs import showing_time
from basins.formulas.syntax import parse
from basins.formulas.tree import Feature
from basins.messages.errors import InputError, quote
from basins.vector_field.field import VectorField
from basins.vector_field.lowering import AnyModel, check_noisy, lower, lower_cells

if TYPE_CHECKING:
    import xarray as xr

_Arrays = dict[str, np.ndarray]  # by the dataset's names, each with the parameter first and any population last


def _groups(family: Family, values: np.ndarray) -> Iterator[tuple[np.ndarray, VectorField]]:
    """Yield the rising values in groups whose equations have the same form. A whole number may change the form."""
    if family.is_whole:
        yield from ((values[[index]], lower(family.at(value))) for index, value in enumerate(values.tolist()))
    else:
        yield from ((values[cells], field) for cells, field, _ in lower_cells(family.at(per_cell(values)), len(values)))


def _curves(family: Family, values: np.ndarray, known: Equilibria) -> Equilibria:
    """Link the fixed points at rising values into branches, the curves between folds, which count by rising rate."""
    scan = scan_range(family, values, known)
    model_index, wanted = scan.equilibria.model_index, np.searchsorted(scan.values, values)
    clear = np.setdiff1d(np.arange(len(scan.values)), model_index[scan.singularity < NEAR_ZERO])
    curve = np.arange(len(model_index))
    for before, after in zip(*scan.links_among(np.union1d(clear, wanted)), strict=True):
        curve[after] = curve[before]
    rows = np.isin(model_index, wanted)
    found = take(scan.equilibria, rows)
    curve = np.unique(curve[rows], return_inverse=True)[1]
    mean_rates = np.bincount(curve, found.point[:, 0]) / np.bincount(curve)
    rank = np.argsort(np.argsort(mean_rates, kind="stable"))
    return found._replace(model_index=np.searchsorted(wanted, found.model_index), branch=rank[curve])


def _fixed_points(field: VectorField, found: Equilibria) -> _Arrays:
    shape = (field.count, found.branch.max(initial=0) + 1)
    rate, voltage = np.full((2, *shape, field.populations), np.nan)
    rate[found.model_index, found.branch] = found.point[:, field.x] / (np.pi * field.taus[found.model_index])
    voltage[found.model_index, found.branch] = -found.point[:, field.y]
    stable = np.zeros(shape, bool)
    stable[found.model_index, found.branch] = found.stable
    return {"R": rate, "V": voltage, "stable": stable}


def _oscillations(found: AttractorSet) -> _Arrays:
    field, attractors = found.field, found.attractors
    rates = [parse(f"R_{population}") for population in field.circuit.populations]
    features = {f"R_{end}": [Feature(end, rate) for rate in rates] for end in ("min", "max")}
    measured = feature_values(field, attractors, [feature for wanted in features.values() for feature in wanted])
    columns = {key: np.stack([measured[feature] for feature in wanted], axis=1) for key, wanted in features.items()}
    columns["period"] = attractors.period

    def absent(key: str) -> np.ndarray:
        return np.full((field.count, *columns[key].shape[1:]), np.nan)

    arrays = {f"cycle_{key}": absent(key) for key in columns}
    names = attractors.name
    for row in np.flatnonzero(attractors.kind != FIXED_POINT):
        for key in columns if attractors.kind[row] == CYCLE else features:
            arrays.setdefault(f"{names[row]}_{key}", absent(key))[attractors.model_index[row]] = columns[key][row]
    return arrays


def _is_at_hopf_point(equilibria: Equilibria, count: int) -> np.ndarray:
    """Tell which models are at one. No search can finish there, and a diagram loses only what is too small to draw."""
    is_neutral = np.abs(equilibria.eigenvalues.real) < NEAR_ZERO * np.abs(equilibria.eigenvalues.imag)
    return np.isin(np.arange(count), equilibria.model_index[is_neutral.any(axis=1)])


def _dataset(family: Family, values: np.ndarray, field: VectorField) -> "xr.Dataset":
    import xarray as xr

    found = attractors_of(field)
    known = found.equilibria
    if np.any(found.is_unfinished & ~_is_at_hopf_point(known, field.count)):
        warnings.warn(UNFINISHED, RuntimeWarning, stacklevel=2)
    equilibria = _curves(family, values, known) if family.may_miss_fixed_points else known
    points, others = _fixed_points(field, equilibria), _oscillations(found)
    if family.name in ("branch", *points, *others):
        raise InputError(f"the result has its own {quote(family.name)}. Give the parameter another name")
    variables = {key: ((family.name, "branch", "population")[: array.ndim], array) for key, array in points.items()}
    variables |= {key: ((family.name, "population")[: array.ndim], array) for key, array in others.items()}
    return xr.Dataset(variables, {family.name: values, "population": list(field.circuit.populations)})


def _merged(parts: list["xr.Dataset"], name: str) -> "xr.Dataset":
    """Join datasets along the parameter, though their branches and attractors differ."""
    import xarray as xr

    numbered = [part.assign_coords(branch=np.arange(part.sizes["branch"])) for part in parts]
    whole = xr.concat(numbered, name, join="outer")
    return whole.assign(stable=whole.stable == 1).drop_vars("branch")


@varies_any_name
def branches(model: AnyModel, **parameter: ArrayLike) -> "xr.Dataset":
    """Return fixed points and other attractors at given values of one parameter of a model, its pulse, or a circuit.

    `model` is a `Model` or a `Circuit`, and `parameter` one keyword with its values, as in `g=[0.2, 0.3]`. If a
    pulse's field has the name of one of the model's, it is `**{"pulse.g": ...}`.

    `R`, `V` and `stable` lie on the parameter and `branch`, for stable and unstable fixed points. A branch is a curve
    between folds, and `R` is NaN where it is absent. A model's `branch` counts the folds below it, and a circuit's
    are in the order of the first population's mean rate.

    Each stable cycle, torus or chaos has `NAME_R_min` and `NAME_R_max` on the parameter, by its name in
    `find_attractors`, and a cycle has `NAME_period`. They are NaN where there is none of that name. `cycle_R_min`,
    `cycle_R_max` and `cycle_period` are always there.

    In a circuit, all rates and voltages have `population` for their last dimension, even if there is only one.

    >>> from basins import Model
    >>> found = branches(Model(), g=[0.0, 0.35])
    >>> found.stable.values.tolist(), found.cycle_period.round(3).values.tolist()
    ([[True, False, True], [True, False, False]], [nan, 4.372])
    """
    family = Family(model, parameter)
    values = np.unique(family.values)
    with showing_time("branches"), np.errstate(all="ignore"):  # what is not finite fails its tests
        parts = [_dataset(family, part_values, check_noisy(field)) for part_values, field in _groups(family, values)]
    found = _merged(parts, family.name).sel({family.name: family.values})
    if family.conventions.names_populations:  # its own names let plots colour the attractors as in a map
        return found.assign_attrs(own_names=" ".join(lower(model).circuit.attractors))
    return found.squeeze("population", drop=True)
