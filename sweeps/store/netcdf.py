"""A map as a netCDF file: writing it a block at a time, and opening it again."""

import contextlib
import io
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from basins.checks import InputError
from basins.documents.text_files import show
from sweeps.files import HDF5_SIGNATURE, RunError
from sweeps.store.lazy import Key, lazy_array, replaced
from sweeps.store.metadata import check_format, is_ours
from sweeps.store.schema import is_text
from sweeps.store.selection import axes_of, blocks
from sweeps.store.stored_specs import stored_tables

if TYPE_CHECKING:
    import xarray as xr

_CONVENTIONS = "CF-1.11"
_MEANINGS = {
    "epsilon": "share of the neurons that is reset",
    "v0": "centre of the voltages",
    "half_width": "half-width of the voltages",
    "time": "time of the reset",
    "phase": "phase on the starting cycle",
    "start": "starting attractor",
    "amplitude": "amplitude of the stimulus",
    "duration": "duration of the stimulus",
    "frequency": "frequency of the stimulus",
    "onset": "onset of the stimulus",
    "gamma": "half-width of the noise and heterogeneity",
    "i0": "mean input current",
    "kappa": "strength of the chemical coupling",
    "g": "strength of the electrical coupling",
    "tau_s": "synaptic time constant",
    "neurons": "number of neurons",
    "trial": "trial of the network",
}


class _PatientFile(io.FileIO):
    """Keeps a failure to write for later, since HDF5 crashes on one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        content = memoryview(data).cast("B")
        rest = content
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def _long_name(axis: str, tables: Mapping[str, Any]) -> str:
    if axis in tables.get("parameters", ()):
        return f"parameter {axis}"
    key = re.sub(r"^start_|_\d+$", "", axis)  # as in start_v0 and epsilon_2
    return f"{_MEANINGS[key]} ({axis})" if key in _MEANINGS else axis


def _set_attributes(target: Any, attributes: Mapping[Any, Any]) -> None:
    """Text gets a fixed length, which makes it NC_CHAR: MATLAB and older Fortran cannot read NC_STRING."""
    import h5py

    for key, value in attributes.items():
        if isinstance(value, str):
            text = value.encode()
            value = np.array(text, h5py.string_dtype("utf-8", len(text))) if not value.isascii() else np.bytes_(text)
        target.attrs[key] = value


def _write_axis(file: Any, axis: str, values: np.ndarray, long_name: str) -> None:
    import h5py

    if is_text(values):
        variable = file.create_variable(axis, (axis,), h5py.string_dtype(), data=values.astype(object))
    else:
        variable = file.create_variable(axis, (axis,), data=values)
    _set_attributes(variable, {"long_name": long_name})


def _create_variable(file: Any, array: "xr.DataArray") -> Any:
    kind = array.dtype
    attributes = dict(array.attrs)
    options = {}
    if kind.kind == "b":
        kind = np.dtype(np.int8)
        attributes["dtype"] = "bool"  # netCDF has no such type; this is how xarray marks one
    if "flag_values" in attributes:
        attributes["flag_values"] = np.array(attributes["flag_values"], kind)
    if array.ndim:
        options = {"compression": "gzip", "compression_opts": 1, "chunks": tuple(map(max, array.chunks or ()))}
    variable = file.create_variable(array.name, array.dims, kind, **options)
    _set_attributes(variable, attributes)
    return variable


def write_netcdf(result: "xr.Dataset", path: Path) -> None:
    import h5netcdf

    tables = stored_tables(result.attrs)
    with _PatientFile(path, "w+") as raw, h5netcdf.File(raw, "w") as file:
        _set_attributes(file, result.attrs | {"Conventions": _CONVENTIONS})
        file.dimensions = dict(result.sizes)
        for axis in axes_of(result.attractor):
            _write_axis(file, axis, result[axis].values, _long_name(axis, tables))
        for array in result.values():
            variable = _create_variable(file, array)
            for window, values in blocks(array):
                raw.check()
                variable[window] = values.astype(variable.dtype)
    raw.check()


def is_netcdf(path: Path) -> bool:
    if path.is_file():
        with contextlib.suppress(OSError), path.open("rb") as file:
            return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    return False


def _stamp(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


def _open(path: Path) -> "xr.Dataset":
    import xarray as xr

    return xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)


def _unreadable(path: Path) -> RunError:
    return RunError(f"{show(path)} is damaged, or cannot be read. Export the map again")


def _read(path: Path, stamp: tuple[int, int] | None, name: str, key: Key) -> np.ndarray:
    """The file is open only meanwhile, so that it can be replaced."""
    values = None
    with contextlib.suppress(Exception), _open(path) as file:
        values = file.variables[name][key].values
    if _stamp(path) != stamp:
        raise replaced(path)
    if values is None:
        raise _unreadable(path)
    return values


def open_netcdf(path: Path) -> "xr.Dataset":
    stamp = _stamp(path)
    try:
        with _open(path) as result:
            result.coords.update(result.coords.to_dataset().load())
    except Exception:  # HDF5 has many errors for a file that it cannot read
        raise _unreadable(path) from None
    if not is_ours(result.attrs) or "attractor" not in result:
        raise InputError(f"{show(path)} is not a map of qif-basins. Give a store, or what basins export wrote")
    check_format(path, result.attrs)
    arrays = {}
    for name, array in result.items():
        chunks = array.encoding.get("chunksizes") or array.shape
        arrays[name] = lazy_array(partial(_read, path, stamp, str(name)), array.shape, array.dtype, chunks)
        if array.dtype.kind == "f":
            array.encoding["fill_value"] = np.nan  # for a copy by `to_zarr`, which older xarrays would fill with 0
    return result.copy(data=arrays)
