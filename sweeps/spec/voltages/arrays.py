"""The voltages in an array of NumPy's or MATLAB's. Nothing is ever unpickled."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from basins.checks import InputError, quote
from sweeps.spec.voltages.columns import check_upright, choose, is_time_name, matching
from sweeps.spec.voltages.options import Options, Reading

LARGEST_UNPACKED = 2_000_000_000  # bytes; ten times the largest file
_REAL = "iuf"  # NumPy's kinds
_MOST_LISTED = 20  # arrays in a message


class Stored(NamedTuple):
    """An array of real numbers in a file, which may not have been loaded yet."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


def _in_memory(name: str, value: Any) -> Iterator[Stored]:
    """The real arrays in `value`. Those within MATLAB's structs and cells are named as in `data.Vm` and `trials{2}`."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _in_memory(f"{name}.{key}" if name else key, member)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        for i, member in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _in_memory(f"{name}{{{i}}}", member)
    elif isinstance(value, np.ndarray | float | int):
        array = np.asarray(value)
        if array.dtype.kind in _REAL:
            yield Stored(name, array.shape, lambda: array)


def npz_arrays(content: bytes) -> Iterator[Stored]:
    archive = np.load(io.BytesIO(content), allow_pickle=False)
    for name in archive.files:
        try:
            yield from _in_memory(name, archive[name])
        except ValueError:  # a pickle, perhaps of settings, beside the numbers
            continue


def matlab_arrays(content: bytes) -> Iterator[Stored]:
    """Of the formats up to v7."""
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which hold no array that could be read
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    masks = {name for name, _, kind in whosmat(io.BytesIO(content)) if kind == "logical"}
    return _in_memory("", {name: value for name, value in variables.items() if name[0] != "_" and name not in masks})


def hdf5_arrays(content: bytes) -> Iterator[Stored]:
    """Of MATLAB's v7.3, which stores arrays transposed, and text, masks and objects as numbers."""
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
            yield Stored(path.replace("/", "."), shape, partial(_from_hdf5, item, is_transposed=bool(kind)))


def _from_hdf5(dataset: Any, *, is_transposed: bool) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    return dataset[()].T if is_transposed else dataset[()]


def check_unpacked(size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"it unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB. Use a smaller file")


def read_one_of(found: Iterator[Stored], options: Options) -> Reading:
    """From the array that `options` names, or the only one, or the one with a voltage's name."""
    arrays = [stored for stored in found if math.prod(stored.shape)]
    if not arrays:
        raise InputError("it holds no array of real numbers. Save the voltages as a plain array, not as an object")
    matches = [arrays[i] for i in matching([stored.name for stored in arrays], options.array)]
    if options.array is None:
        series = [stored for stored in arrays if math.prod(stored.shape) > 1]  # no settings, such as dt
        names = [stored.name.split(".")[-1] for stored in series]
        matches = [series[i] for i in matching(names, None)]
        if len(series) == 1 and not is_time_name(names[0]):
            matches = series
    if len(matches) != 1:
        problem = "it is unclear which array holds the voltages"
        if options.array is not None:
            problem = f"there is no array {quote(options.array)} of real numbers"
        listed = ", ".join(f"{quote(stored.name)} {stored.shape}" for stored in arrays[:_MOST_LISTED])
        raise InputError(f"{problem}. Beside file, set array to one of: {listed}")
    name = f"array {quote(matches[0].name)}"
    try:
        values, source = read_array(matches[0].load(), options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Reading(values, [name, *source])


def read_array(array: np.ndarray, options: Options) -> Reading:
    """The last axis holds the columns, or with `transpose` the first. Those of a record array have names."""
    source = []
    if names := array.dtype.names:
        fields = [names[i] for i in choose(names, range(len(names)), options.column)]
        source = [f"column {quote(fields[0])}"] if len(fields) == 1 else []
        array = np.concatenate([array[field].ravel() for field in fields])
    if array.dtype.kind not in _REAL or array.size == 0:
        raise InputError("it holds no array of real numbers. Write it with numpy.save")
    if np.squeeze(array).ndim > 1 and options.column != "all":
        array = array.T if options.transpose else array
        table = array.reshape(-1, array.shape[-1])
        check_upright(len(table), table[0], options)
        (place,) = choose([], range(table.shape[1]), options.column)
        array = table[:, place]
        source = [f"{'row' if options.transpose else 'column'} {place + 1}"]
    if len(bad := np.flatnonzero(~np.isfinite(array))):
        raise InputError(f"value {bad[0] + 1} is {array.flat[bad[0]]}. Remove all that are not finite")
    return Reading(np.require(array.ravel(), float, "W"), source)
