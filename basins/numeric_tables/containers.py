"""These functions list the arrays in a file of NumPy, MATLAB, HDF5 or netCDF. Nothing is ever unpickled."""

import contextlib
import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from basins.messages.errors import InputError

LARGEST_UNPACKED = 2_000_000_000  # bytes; ten times the largest file
REAL = "iuf"  # NumPy's kinds
_FILL_KEYS = {"_FillValue", "missing_value"}
_CF_KEYS = {*_FILL_KEYS, "scale_factor", "add_offset", "_Unsigned"}
_SPARSE_MEMBERS = {"format", "shape", "data"}
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class NamedArray(NamedTuple):
    """A file holds this array of real numbers, or, if there is no way to `load` it, this object."""

    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], np.ndarray] | None = None
    kind: Literal["numbers", "truths", "texts"] = "numbers"  # only a grid has a use for the latter two


def _dense(matrix: Any) -> np.ndarray:
    check_unpacked(math.prod(matrix.shape) * matrix.dtype.itemsize)
    return np.asarray(matrix.tocoo().toarray())  # only this format checks its indices


def _left_packed() -> np.ndarray:
    raise InputError("it has too many values to be read. Use a smaller array")


def _arrays_within(name: str, value: Any) -> Iterator[NamedArray]:
    """Yield the real arrays in `value`. In MATLAB's structs and cells they are named like `data.x` and `trials{2}`."""
    from scipy.sparse import issparse

    if isinstance(value, np.ndarray) and value.ndim == 1 and all(isinstance(member, str) for member in value):
        yield NamedArray(name, value.shape, value.copy, "texts")
    elif isinstance(value, np.ndarray) and value.dtype == bool:
        yield NamedArray(name, value.shape, value.copy, "truths")
    elif issparse(value):
        yield NamedArray(name, np.shape(value), partial(_dense, value))
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from _arrays_within(f"{name}.{key}" if name else key, member)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        for i, member in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _arrays_within(f"{name}{{{i}}}", member)
    elif isinstance(value, np.ndarray | float | int) and (array := np.asarray(value)).dtype.kind in REAL:
        yield NamedArray(name, array.shape, lambda: array)
    elif type(value) not in (np.ndarray, str, bool, complex):
        yield NamedArray(name)


def _npy_shape(archive: Any, name: str) -> tuple[int, ...]:
    with archive.zip.open(name if name in archive.zip.namelist() else f"{name}.npy") as member:
        is_first_version = np.lib.format.read_magic(member) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        return read_header(member)[0]


def npz_arrays(content: bytes, most_values: int | None) -> Iterator[NamedArray]:
    """Yield the arrays of an .npz file, or the matrix of `scipy.sparse.save_npz`. Larger ones are only listed."""
    from scipy.sparse import load_npz

    archive = np.load(io.BytesIO(content), allow_pickle=False)
    if set(archive.files) >= _SPARSE_MEMBERS:
        yield from _arrays_within("data", load_npz(io.BytesIO(content)))
        return
    for name in archive.files:
        try:
            if most_values and math.prod(shape := _npy_shape(archive, name)) > most_values:
                yield NamedArray(name, shape, _left_packed)
            else:
                yield from _arrays_within(name, archive[name])
        except ValueError:  # a pickle, perhaps of settings, beside the numbers
            yield NamedArray(name)


def matlab_arrays(content: bytes, most_values: int | None) -> Iterator[NamedArray]:
    """Yield the arrays of a MATLAB file of a format up to v7. Those with more than `most_values` are only listed."""
    from scipy.io.matlab import loadmat, varmats_from_mat, whosmat

    wanted = None
    if most_values:
        with contextlib.suppress(TypeError):  # SciPy cannot list a file that holds an object
            shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(content))}
            wanted = [name for name, shape in shapes.items() if math.prod(shape) <= most_values]
            yield from (NamedArray(name, shape, _left_packed) for name, shape in shapes.items() if name not in wanted)
    with warnings.catch_warnings(action="ignore"):  # about objects, which hold no array that could be read
        variables = loadmat(io.BytesIO(content), variable_names=wanted, simplify_cells=True)
        small = [name for name, value in variables.items() if getattr(value, "dtype", None) == np.uint8]
        variables |= loadmat(io.BytesIO(content), variable_names=small, mat_dtype=True, squeeze_me=True)  # or masks
        if variables.pop("None", None) is not None:  # SciPy's name for every object, whose own is its first field
            parts = [part for name, part in varmats_from_mat(io.BytesIO(content)) if name == "None"]
            variables |= dict.fromkeys(loadmat(part)["None"][0][0].decode() for part in parts)
    yield from _arrays_within("", {name: value for name, value in variables.items() if name[0] != "_"})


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
    if item.id in seen or kind == "char" or "MATLAB_empty" in item.attrs:
        return
    seen.add(item.id)
    is_plain = kind in ("", "double", "single", "logical", "struct", "cell") or kind.startswith(("int", "uint"))
    if not is_plain:
        yield NamedArray(name)
    elif "MATLAB_sparse" in item.attrs:
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        yield NamedArray(name, shape, partial(_load_sparse_hdf5, item, shape))
    elif isinstance(item, h5py.Group):
        for key in item:
            if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                yield from _hdf5_arrays_within(f"{name}.{key}" if name else key, item[key], seen)
    elif not isinstance(item, h5py.Dataset) or not item.shape or item.external or item.is_virtual:
        return
    elif item.file.userblock_size and h5py.check_ref_dtype(item.dtype) is h5py.Reference:  # MATLAB's cells
        references = enumerate(_load_hdf5(item, is_transposed=False).flat, 1)
        cells = {i: item.file[reference] for i, reference in references if reference}
        if all(_text_attribute(cell, "MATLAB_class") == "char" for cell in cells.values()):
            yield NamedArray(name, (len(cells),), partial(_load_matlab_texts, list(cells.values())), "texts")
        for i, cell in cells.items():
            yield from _hdf5_arrays_within(f"{name}{{{i}}}" if item.size > 1 else name, cell, seen)
    elif h5py.check_string_dtype(item.dtype):
        yield NamedArray(name, item.shape, partial(_load_hdf5_texts, item), "texts")
    elif item.dtype.kind in REAL + "b" and not _text_attribute(item, "NAME").startswith(_BARE_DIMENSION):
        is_truths = kind == "logical" or item.dtype.kind == "b"
        load = partial(_load_hdf5, item, bool(kind))
        yield NamedArray(name, item.shape[::-1] if kind else item.shape, load, "truths" if is_truths else "numbers")


def hdf5_arrays(content: bytes) -> Iterator[NamedArray]:
    """Yield the arrays of an HDF5 file, as netCDF-4 and MATLAB's v7.3 are too. No link to another file is followed."""
    import h5py

    return _hdf5_arrays_within("", h5py.File(io.BytesIO(content))["/"], set())


def _load_hdf5(dataset: Any, is_transposed: bool) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    return dataset[()].T if is_transposed else _decoded(dataset[()], dataset.attrs)


def _load_hdf5_texts(dataset: Any) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    return np.asarray(dataset.asstr("utf-8", "replace")[()])


def _load_matlab_texts(cells: list[Any]) -> np.ndarray:
    """Load the texts in a cell array of MATLAB's v7.3, each of which is an array of UTF-16 codes."""
    check_unpacked(sum(cell.nbytes for cell in cells))
    codes = (() if "MATLAB_empty" in cell.attrs or cell.external or cell.is_virtual else cell[()] for cell in cells)
    return np.array([np.asarray(text, "<u2").tobytes().decode("utf-16-le", "replace") for text in codes], object)


def _load_sparse_hdf5(group: Any, shape: tuple[int, int]) -> np.ndarray:
    """Load a sparse matrix of MATLAB's v7.3, which has no values and no indices of rows if it is all zeros."""
    from scipy.sparse import csc_array

    members = [member for key in group for member in _hdf5_arrays_within(key, group[key], set())]
    parts = {member.name: member.load() for member in members if member.load}
    return _dense(csc_array((parts.get("data", []), parts.get("ir", []), parts["jc"]), shape))


def check_unpacked(size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"it unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB. Use a smaller file")
