"""`branches`: the fixed points, and the ranges of the other attractors, at given values of one parameter."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from basins.arguments.per_cell import per_cell
from basins.attractors.batches import take
from basins.attractors.equilibria import Equilibria
from basins.attractors.features import feature_values
from basins.attractors.found import UNFINISHED
from basins.attractors.invariant_sets import CYCLE, FIXED_POINT
from basins.attractors.landscape import Landscapes
from basins.attractors.manifold import Manifold
from basins.attractors.recent import landscapes_of
from basins.bifurcation.curves import BLURRED
from basins.bifurcation.family import Family, varies_any_name
from basins.bifurcation.scanning import scan_range
from basins.circuits.any_model import AnyModel, alike
from basins.circuits.circuit import Circuit
from basins.dynamics.long_runs import showing_time
from basins.formulas.syntax import parse
from basins.formulas.tree import Feature
from basins.messages.errors import InputError, quote

if TYPE_CHECKING:
    import xarray as xr

_Arrays = dict[str, np.ndarray]  # by the dataset's names, each with the parameter first and any population last


def _manifolds(family: Family, values: np.ndarray) -> Iterator[tuple[np.ndarray, Manifold]]:
    """The values in groups whose equations have the same form."""
    if not family.is_circuit and family.name == "m":
        for index, value in enumerate(values.tolist()):
            yield np.array([index]), Manifold(family.at(value))
    else:
        for cells in alike(family.at(per_cell(values)), len(values)):
            yield cells, Manifold(family.at(per_cell(values[cells])), len(cells))


def _curves(family: Family, values: np.ndarray, known: Equilibria) -> Equilibria:
    """A circuit's fixed points at rising values. A `branch` is a curve between folds; they count by rising rate."""
    scan = scan_range(family, values, known)
    owner, wanted = scan.equilibria.owner, np.searchsorted(scan.values, values)
    clear = np.setdiff1d(np.arange(len(scan.values)), owner[scan.singularity < BLURRED])
    curve = np.arange(len(owner))
    for before, after in zip(*scan.links_among(np.union1d(clear, wanted)), strict=True):
        curve[after] = curve[before]
    rows = np.isin(owner, wanted)
    found = take(scan.equilibria, rows)
    curve = np.unique(curve[rows], return_inverse=True)[1]
    mean_rates = np.bincount(curve, found.point[:, 0]) / np.bincount(curve)
    rank = np.argsort(np.argsort(mean_rates, kind="stable"))
    return found._replace(owner=np.searchsorted(wanted, found.owner), branch=rank[curve])


def _fixed_points(manifold: Manifold, found: Equilibria) -> _Arrays:
    shape = (manifold.count, found.branch.max(initial=0) + 1)
    rate, voltage = np.full((2, *shape, manifold.populations), np.nan)
    rate[found.owner, found.branch] = found.point[:, manifold.x] / (np.pi * manifold.taus[found.owner])
    voltage[found.owner, found.branch] = -found.point[:, manifold.y]
    stable = np.zeros(shape, bool)
    stable[found.owner, found.branch] = found.stable
    return {"R": rate, "V": voltage, "stable": stable}


def _oscillations(manifold: Manifold, landscapes: Landscapes) -> _Arrays:
    manifold.sizes = landscapes.traits.sizes
    sets = landscapes.sets
    rates = [parse(f"R_{population}") for population in manifold.circuit.populations]
    features = {f"R_{end}": [Feature(end, rate) for rate in rates] for end in ("min", "max")}
    measured = feature_values(manifold, sets, [feature for own in features.values() for feature in own])
    columns = {key: np.stack([measured[feature] for feature in own], axis=1) for key, own in features.items()}
    columns["period"] = sets.turn

    def absent(key: str) -> np.ndarray:
        return np.full((manifold.count, *columns[key].shape[1:]), np.nan)

    arrays = {f"cycle_{key}": absent(key) for key in columns}
    names = landscapes.names.name
    for row in np.flatnonzero(sets.kind != FIXED_POINT):
        for key in columns if sets.kind[row] == CYCLE else features:
            arrays.setdefault(f"{names[row]}_{key}", absent(key))[sets.owner[row]] = columns[key][row]
    return arrays


def _is_at_hopf_point(equilibria: Equilibria, count: int) -> np.ndarray:
    """Of each model. No search can finish there, and a diagram loses only what is too small to draw."""
    is_neutral = np.abs(equilibria.eigenvalues.real) < BLURRED * np.abs(equilibria.eigenvalues.imag)
    return np.isin(np.arange(count), equilibria.owner[is_neutral.any(axis=1)])


def _dataset(family: Family, values: np.ndarray, manifold: Manifold) -> "xr.Dataset":
    import xarray as xr

    landscapes = landscapes_of(manifold)
    known = landscapes.equilibria
    if np.any(landscapes.traits.is_unfinished & ~_is_at_hopf_point(known, manifold.count)):
        warnings.warn(UNFINISHED, RuntimeWarning, stacklevel=2)
    equilibria = _curves(family, values, known) if family.is_circuit else known
    points, others = _fixed_points(manifold, equilibria), _oscillations(manifold, landscapes)
    if family.name in ("branch", *points, *others):
        raise InputError(f"the result has its own {quote(family.name)}. Give the parameter another name")
    variables = {key: ((family.name, "branch", "population")[: own.ndim], own) for key, own in points.items()}
    variables |= {key: ((family.name, "population")[: own.ndim], own) for key, own in others.items()}
    return xr.Dataset(variables, {family.name: values, "population": list(manifold.circuit.populations)})


def _merged(parts: list["xr.Dataset"], name: str) -> "xr.Dataset":
    """Along the parameter, though their branches and attractors differ."""
    import xarray as xr

    numbered = [part.assign_coords(branch=np.arange(part.sizes["branch"])) for part in parts]
    whole = xr.concat(numbered, name, join="outer")
    return whole.assign(stable=whole.stable == 1).drop_vars("branch")


@varies_any_name
def branches(model: AnyModel, **parameter: ArrayLike) -> "xr.Dataset":
    """Fixed points and other attractors at the given values of one parameter of a model, its pulse, or a circuit.

    `model` is a `Model` or a `Circuit`, and `parameter` one keyword with its values, as in `g=[0.2, 0.3]`.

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
        parts = [_dataset(family, values[cells], manifold) for cells, manifold in _manifolds(family, values)]
    found = _merged(parts, family.name).sel({family.name: family.values})
    if isinstance(model, Circuit):
        return found.assign_attrs(own_names=" ".join(model.attractors))  # so that plots colour them as in a map
    return found.squeeze("population", drop=True)
