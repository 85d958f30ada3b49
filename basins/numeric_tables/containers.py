"""These functions list the arrays in a file of NumPy, MATLAB, HDF5 or netCDF. Nothing is ever unpickled."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from basins.messages.errors import InputError

LARGEST_UNPACKED = 2_000_000_000  # bytes; ten times the largest file
REAL = "iuf"  # NumPy's kinds
_FILL_KEYS = {"_FillValue", "missing_value"}
_CF_KEYS = {*_FILL_KEYS, "scale_factor", "add_offset", "_Unsigned"}
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class NamedArray(NamedTuple):
    """A file holds this array of real numbers, or, if there is no way to `load` it, this object."""

    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], np.ndarray] | None = None


def _arrays_within(name: str, value: object) -> Iterator[NamedArray]:
    """Yield the real arrays in `value`. In MATLAB's structs and cells they are named like `data.x` and `trials{2}`."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _arrays_within(f"{name}.{key}" if name else key, member)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        for i, member in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _arrays_within(f"{name}{{{i}}}", member)
    elif isinstance(value, np.ndarray | float | int) and (array := np.asarray(value)).dtype.kind in REAL:
        yield NamedArray(name, array.shape, lambda: array)
    elif type(value) not in (np.ndarray, str, bool, complex):
        yield NamedArray(name)


def npz_arrays(content: bytes) -> Iterator[NamedArray]:
    archive = np.load(io.BytesIO(content), allow_pickle=False)
    for name in archive.files:
        try:
            yield from _arrays_within(name, archive[name])
        except ValueError:  # a pickle, perhaps of settings, beside the numbers
            yield NamedArray(name)


def matlab_arrays(content: bytes) -> Iterator[NamedArray]:
    """Yield the arrays of a MATLAB file of a format up to v7."""
    from scipy.io.matlab import loadmat, varmats_from_mat

    with warnings.catch_warnings(action="ignore"):  # about objects, which hold no array that could be read
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
        small = [name for name, value in variables.items() if getattr(value, "dtype", None) == np.uint8]
        variables |= loadmat(io.BytesIO(content), variable_names=small, mat_dtype=True, squeeze_me=True)  # or masks
        if variables.pop("None", None) is not None:  # SciPy's name for every object, whose own is its first field
            parts = [part for name, part in varmats_from_mat(io.BytesIO(content)) if name == "None"]
            variables |= dict.fromkeys(loadmat(part)["None"][0][0].decode() for part in parts)
    return _arrays_within("", {name: value for name, value in variables.items() if name[0] != "_"})


def _decoded(raw: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Unpack an array and mask its missing values, if it has such attributes of the CF conventions."""
    if not (packing := {key: np.squeeze(attributes[key])[()] for key in _CF_KEYS if key in attributes}):
        return raw
    import xarray as xr

    with warnings.catch_warnings(action="ignore"):  # about several fill values, which are all masked
        variable = xr.Variable([f"axis_{i}" for i in range(raw.ndim)], raw, packing)
        values = xr.decode_cf(xr.Dataset({"values": variable}))["values"].values
    return np.ma.masked_where(np.isnan(values), values, copy=False) if packing.keys() & _FILL_KEYS else values


def classic_netcdf_arrays(content: bytes) -> Iterator[NamedArray]:
    import xarray as xr

    for name, variable in xr.load_dataset(io.BytesIO(content), engine="scipy", decode_cf=False).variables.items():
        if variable.dtype.kind in REAL:
            yield NamedArray(str(name), variable.shape, partial(_decoded, variable.values, variable.attrs))


def _text_attribute(item: Any, key: str) -> str:
    value = item.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _hdf5_arrays_within(name: str, item: Any, seen: set[object]) -> Iterator[NamedArray]:
    """Yield the real arrays in a group or dataset. MATLAB transposes them, and stores text and masks as numbers."""
    import h5py

    kind = _text_attribute(item, "MATLAB_class")
    if item.id in seen or kind in ("char", "logical") or "MATLAB_empty" in item.attrs:
        return
    seen.add(item.id)
    is_plain = kind in ("", "double", "single", "struct", "cell") or kind.startswith(("int", "uint"))
    if not is_plain or "MATLAB_sparse" in item.attrs:
        yield NamedArray(name)
    elif isinstance(item, h5py.Group):
        for key in item:
            if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                yield from _hdf5_arrays_within(f"{name}.{key}" if name else key, item[key], seen)
    elif not isinstance(item, h5py.Dataset) or not item.shape or item.external or item.is_virtual:
        return
    elif item.file.userblock_size and h5py.check_ref_dtype(item.dtype) is h5py.Reference:  # MATLAB's cells
        for i, reference in enumerate(_load_hdf5(item, is_transposed=False).flat, 1):
            if reference:
                yield from _hdf5_arrays_within(f"{name}{{{i}}}" if item.size > 1 else name, item.file[reference], seen)
    elif item.dtype.kind in REAL and not _text_attribute(item, "NAME").startswith(_BARE_DIMENSION):
        yield NamedArray(name, item.shape[::-1] if kind else item.shape, partial(_load_hdf5, item, bool(kind)))


def hdf5_arrays(content: bytes) -> Iterator[NamedArray]:
    """Yield the arrays of an HDF5 file, as netCDF-4 and MATLAB's v7.3 are too. No link to another file is followed."""
    import h5py

    return _hdf5_arrays_within("", h5py.File(io.BytesIO(content))["/"], set())


def _load_hdf5(dataset: Any, is_transposed: bool) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    return dataset[()].T if is_transposed else _decoded(dataset[()], dataset.attrs)


def check_unpacked(size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"it unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB. Use a smaller file")
