"""Open what is explored: a stored map, a spec, or as a rule both."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from basins.arguments.automatic import AUTO
from basins.checks import InputError, instance
from basins.documents.text_files import local_path
from sweeps.analysis.provenance import check_coordinates
from sweeps.explorer.parameter_control import ParameterControl
from sweeps.explorer.spec_controls import Tables, controls_of, with_values
from sweeps.spec.experiment import Spec
from sweeps.spec.reader import read_spec
from sweeps.store.netcdf import is_netcdf
from sweeps.store.reading import open_map
from sweeps.store.schema import variables_of
from sweeps.store.selection import axes_of, check_unstacked, coordinates, drawable, in_rising_order, labels_of
from sweeps.store.stored_specs import stored_spec

LABELS = "attractor"


@dataclass(frozen=True)
class Source:
    """A source has a `stored` map with rising axes, or a spec's `tables`, or both. `obstacle` says why no tables."""

    title: str
    controls: dict[str, ParameterControl]
    variables: dict[str, dict[str, Any]]  # the attributes of each, the labels first
    stored: xr.Dataset | None = None
    tables: Tables | None = None
    obstacle: str = ""


def _tables(spec: Spec) -> Tables:
    """Return a spec's tables, with an automatic time limit written out as such."""
    return with_values(spec.tables, {("solver", "max_time"): AUTO} if spec.has_automatic_time else {})


def _of_spec(title: str, spec: Spec) -> Source:
    tables = _tables(spec)
    known = variables_of(spec)
    variables = {name: known[name].attributes for name in (LABELS, *known)}
    return Source(title, controls_of(tables, spec.axes), variables, tables=tables)


def _with_all_axes(result: xr.Dataset, spec: Spec) -> xr.Dataset:
    """Give a selection a dimension for each axis of its spec, of length 1 where it has dropped one."""
    check_coordinates(result[LABELS], spec)
    own = coordinates(result[LABELS], spec)
    if any(coordinate.dims not in ((), (axis,)) for axis, coordinate in own.items()):
        raise InputError("this selection is no grid of the spec's axes. Select along one axis at a time")
    result = result.squeeze([dimension for dimension in result[LABELS].dims if dimension not in own])
    return result.expand_dims([axis for axis in own if axis not in result.dims]).transpose(*own)


def _rising(result: xr.Dataset) -> xr.Dataset:
    indexed = result.assign_coords({axis: result[axis].values for axis in result.dims})
    return in_rising_order(indexed, axes_of(indexed[LABELS]))


def _of_map(title: str, result: xr.Dataset) -> Source:
    labels = labels_of(result)
    check_unstacked(labels, axes_of(labels))
    drawn = drawable(result)
    variables = {name: result[name].attrs for name in (LABELS, *drawn)}
    stored = _rising(result[drawn])
    try:
        spec = stored_spec(result.attrs)
        stored = _with_all_axes(stored, spec)
    except InputError as error:
        controls = {axis: ParameterControl.of_axis(axis, stored[axis].values) for axis in axes_of(labels)}
        return Source(title, controls, variables, stored, obstacle=str(error))
    tables = _tables(spec)
    controls = controls_of(tables, {axis: stored[axis].values for axis in spec.axes})
    narrowed = [axis for axis, values in spec.axes.items() if controls[axis].keys and stored.sizes[axis] != len(values)]
    tables = with_values(tables, {controls[axis].keys: stored[axis].values.tolist() for axis in narrowed})
    return Source(title, controls, variables, stored, tables)


def open_source(given: Any) -> Source:
    """Open a result, the path of a store or a netCDF file, or anything that `sweeps.run` takes for a spec."""
    if isinstance(given, xr.Dataset):
        return _of_map("map", given)
    instance(
        "result", given, Mapping | str | os.PathLike, "a map from sweeps.run or sweeps.open_map, a store or a spec"
    )
    if isinstance(given, Mapping):
        return _of_spec("spec", read_spec(given))
    path = local_path("store", given)
    is_map = False
    with contextlib.suppress(OSError):  # the spec's reader says what is wrong with the path
        is_map = path.is_dir() or is_netcdf(path) or (path.suffix == ".zarr" and not path.exists())
    return _of_map(path.name, open_map(given)) if is_map else _of_spec(path.name, read_spec(given))
