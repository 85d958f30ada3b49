"""These functions read an array of NumPy, MATLAB or HDF5 as a table. Nothing is ever unpickled."""

import contextlib
import io
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from basins.messages.errors import InputError, quote
from basins.numeric_tables.selection import Options, Table, read_part

LARGEST_UNPACKED = 2_000_000_000  # bytes; ten times the largest file
_REAL = "iuf"  # NumPy's kinds
_MOST_LISTED = 20  # arrays in a message


class NamedArray(NamedTuple):
    """A file holds this array of real numbers, which may not have been loaded yet."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


def _arrays_within(name: str, value: object) -> Iterator[NamedArray]:
    """Yield the real arrays in `value`. In MATLAB's structs and cells they are named like `data.x` and `trials{2}`."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _arrays_within(f"{name}.{key}" if name else key, member)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        for i, member in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _arrays_within(f"{name}{{{i}}}", member)
    elif isinstance(value, np.ndarray | float | int) and (array := np.asarray(value)).dtype.kind in _REAL:
        yield NamedArray(name, array.shape, lambda: array)


def npz_arrays(content: bytes) -> Iterator[NamedArray]:
    archive = np.load(io.BytesIO(content), allow_pickle=False)
    for name in archive.files:
        with contextlib.suppress(ValueError):  # a pickle, perhaps of settings, beside the numbers
            yield from _arrays_within(name, archive[name])


def matlab_arrays(content: bytes) -> Iterator[NamedArray]:
    """Yield the arrays of a MATLAB file of a format up to v7."""
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(action="ignore"):  # about objects, which hold no array that could be read
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    masks = {name for name, _, kind in whosmat(io.BytesIO(content)) if kind == "logical"}
    return _arrays_within("", {key: value for key, value in variables.items() if key[0] != "_" and key not in masks})


def hdf5_arrays(content: bytes) -> Iterator[NamedArray]:
    """Yield the arrays of an HDF5 file. MATLAB's v7.3 stores them transposed, and text and masks as numbers."""
    import h5py

    file = h5py.File(io.BytesIO(content))
    paths: list[str] = []
    file.visit(paths.append)  # it follows no links
    for path in paths:
        item = file[path]
        if path.startswith("#") or not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            continue
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        is_numeric = kind in ("", "double", "single") or kind.startswith(("int", "uint"))
        if is_numeric and item.dtype.kind in _REAL and item.shape and "MATLAB_empty" not in item.attrs:
            shape = item.shape[::-1] if kind else item.shape
            yield NamedArray(path.replace("/", "."), shape, partial(_load_hdf5, item, is_transposed=bool(kind)))


def _load_hdf5(dataset: Any, *, is_transposed: bool) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    return dataset[()].T if is_transposed else dataset[()]


def check_unpacked(size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"it unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB. Use a smaller file")


def read_one_of(found: Iterator[NamedArray], options: Options) -> Table:
    """Read the array that `options` names, or else the only one, or the one with the quantity's usual name."""
    arrays = [array for array in found if math.prod(array.shape)]
    if not arrays:
        raise InputError("it holds no array of real numbers. Save them as a plain array, not as an object")
    if options.array is None:
        series = [array for array in arrays if math.prod(array.shape) > 1]  # no settings, such as dt
        names = [array.name.split(".")[-1] for array in series]
        is_alone = len(series) == 1 and not options.quantity.other_names.fullmatch(names[0])
        matches = series if is_alone else [series[i] for i in options.matching(names)]
        problem = f"it is unclear which array holds the {options.quantity.noun}"
    else:
        matches = [arrays[i] for i in options.matching([array.name for array in arrays], options.array)]
        problem = f"there is no array {quote(options.array)} of real numbers"
    if len(matches) != 1:
        listed = ", ".join(f"{quote(array.name)} {array.shape}" for array in arrays[:_MOST_LISTED])
        raise InputError(f"{problem}. Beside file, set array to one of: {listed}")
    return read_part(f"array {quote(matches[0].name)}", lambda: read_array(matches[0].load(), options))


def read_array(array: np.ndarray, options: Options) -> Table:
    """Read an array whose last axis holds the columns, or with `transpose` its first. A record array names them."""
    source = []
    if names := array.dtype.names or ():
        names = names if options.column == "all" else (names[options.choose(names, range(len(names)))],)
        source = [f"column {quote(names[0])}"] if len(names) == 1 else []
        array = np.column_stack([array[name].ravel() for name in names])
    if array.dtype.kind not in _REAL or array.size == 0:
        raise InputError("it holds no array of real numbers. Write it with numpy.save")
    array = array.T if options.transpose and options.column != "all" else array
    is_table = array.squeeze().ndim > 1
    table = array.reshape(-1, array.shape[-1] if is_table else 1)
    if is_table and options.column != "all":
        options.check_orientation(len(table), table[0])
        index = options.choose([], range(table.shape[1]))
        table = table[:, [index]]
        source = [f"{'row' if options.transpose else 'column'} {index + 1}"]
    if len(bad := np.flatnonzero(~np.isfinite(table))):
        raise InputError(f"value {bad[0] + 1} is {table.flat[bad[0]]}. Remove all that are not finite")
    return Table(np.require(table, float, "W"), source, column_labels=names)
