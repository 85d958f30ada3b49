"""A map on disk: creating it, opening it, and reading and writing its chunks."""

import contextlib
import hashlib
import json
import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from basins.checks import InputError, quote
from basins.outcomes import PENDING
from sweeps.files import PathLike, RunError, drafting, local_path, show, writing
from sweeps.grid import Window, chunk_shape
from sweeps.schema import FORMAT_VERSION, VARIABLES, Arrays, attributes_of
from sweeps.spec import Spec, differences, read_spec

if TYPE_CHECKING:
    import xarray as xr

BLOCK = 2**22  # cells to hold in memory at a time
_ROOT = "zarr.json"


def _local(path: Path, read_only: bool = False) -> Any:
    """zarr reads a plain path as a URL, in which # ? ; and :: mean something else."""
    from zarr.storage import LocalStore

    return LocalStore(path, read_only=read_only)


def _read_root(path: Path) -> dict[str, Any]:
    """The metadata of one of our stores. Anything else is refused."""
    if not path.exists():
        raise InputError(f"there is no store {show(path)}. Check the path, or make one with basins sweep")
    try:
        root = json.loads((path / _ROOT).read_bytes())
        version, _, _ = (root["attributes"][key] for key in ("format_version", "spec", "package_version"))
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{show(path)} is not a store of qif-basins, or its {_ROOT} cannot be read. "
            "It was left alone: give another path"
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{show(path)} has format_version {quote(version)}, and this qif-basins reads up to {FORMAT_VERSION}. "
            f"Upgrade to {quote(root['attributes']['package_version'])}, which wrote it, or later"
        )
    return root


def stored_spec(attributes: dict[Any, Any]) -> Spec:
    try:
        tables = dict(json.loads(attributes["spec"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "the map has no readable spec among its attributes. Use what run or open_map returned"
        ) from None
    return read_spec(tables)


def _create_array(group: Any, name: str, dimensions: tuple[str, ...], **options: Any) -> Any:
    from zarr.codecs import Crc32cCodec, ZstdCodec

    codecs = [ZstdCodec(level=1, checksum=True), Crc32cCodec()]  # the second keeps damage from the decompressor
    return group.create_array(name, dimension_names=dimensions, compressors=codecs, **options)


def _create(path: Path, spec: Spec) -> None:
    """The store appears at once and whole, so that it opens whenever the run is killed."""
    import zarr

    with drafting(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")  # without it, every reader warns
        group, chunks = (
            zarr.create_group(_local(draft), zarr_format=3, attributes=attributes_of(spec)),
            chunk_shape(spec),
        )
        for axis, values in spec.axes.items():
            array = _create_array(group, axis, (axis,), shape=values.shape, chunks=values.shape, dtype=values.dtype)
            array[:] = values
        for name, (dtype, fill, attributes) in VARIABLES.items():
            layout = {"shape": spec.shape, "chunks": chunks, "dtype": dtype, "fill_value": fill}
            _create_array(group, name, tuple(spec.axes), attributes=attributes, **layout)
        zarr.consolidate_metadata(group.store)


def _identity(path: Path) -> str:
    return hashlib.sha256((path / _ROOT).read_bytes()).hexdigest()


@lru_cache(maxsize=4)
def _arrays(path: Path, _identity: str) -> dict[str, Any]:
    """Open arrays, kept between tasks. A chunk is written even if blank, so that a missing file always means damage."""
    import zarr

    arrays = zarr.open_group(_local(path), mode="r+", zarr_format=3).arrays()
    keep_blanks = zarr.core.array_spec.ArrayConfig(order="C", write_empty_chunks=True)
    return {name: zarr.Array(zarr.AsyncArray(a.metadata, a.store_path, keep_blanks)) for name, a in arrays}


@dataclass(frozen=True)
class Store:
    """A store that a run is filling. It travels to the workers."""

    path: Path
    identity: str
    chunks: tuple[int, ...]

    def check(self) -> None:
        """zarr would write into a store that was deleted, or replaced by another map."""
        with contextlib.suppress(OSError):
            if _identity(self.path) == self.identity:
                return
        raise RunError(
            f"a worker does not see the store {show(self.path)}. "
            "Keep it in place, on a file system that all workers share"
        )

    def _file(self, name: str, window: Window) -> str:
        return os.path.join(
            self.path, name, "c", *(str(s.start // n) for s, n in zip(window, self.chunks, strict=True))
        )

    def written(self) -> np.ndarray:
        """Which chunks have a label's file, sound or not. Removes what killed writers left half done."""
        shape = _arrays(self.path, self.identity)["attractor"].cdata_shape if self.chunks else ()
        written = np.zeros(shape, bool)
        for name in VARIABLES:
            for folder, _, files in os.walk(self.path / name):
                for file in files:
                    if file.endswith(".partial"):
                        with contextlib.suppress(OSError):
                            os.unlink(os.path.join(folder, file))
                    elif name == "attractor":
                        first, *index = Path(folder, file).relative_to(self.path / name).parts
                        with contextlib.suppress(ValueError, IndexError):
                            if first == "c" and len(index) == len(shape):
                                written[tuple(map(int, index))] = True
        return written

    def finished_labels(self, window: Window) -> np.ndarray | None:
        """The labels of a chunk, if all its variables are there and sound."""
        if not all(os.path.isfile(self._file(name, window)) for name in reversed(VARIABLES)):
            return None
        try:
            values = {name: _arrays(self.path, self.identity)[name][window] for name in VARIABLES}
        except Exception:  # each codec has errors of its own
            return None
        return None if np.any(values["attractor"] == PENDING) else values["attractor"]

    def write(self, window: Window, values: Arrays) -> None:
        self.check()
        with writing(self.path):
            for name in VARIABLES:
                if os.path.lexists(file := self._file(name, window)):
                    os.unlink(file)  # zarr would decode a damaged chunk at the map's edge before replacing it
                _arrays(self.path, self.identity)[name][window] = values[name]

    def mend_axes(self, spec: Spec) -> None:
        for axis, values in spec.axes.items():
            array = _arrays(self.path, self.identity)[axis]
            with contextlib.suppress(Exception):
                if np.array_equal(array[:], values):
                    continue
            with writing(self.path):
                array[:] = values


def check_target(path: Path, spec: Spec) -> bool:
    """Whether the store exists already. Refuses all but our own with the same spec, and an empty folder."""
    with writing(path):
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            return False
    if changed := differences(stored_spec(_read_root(path)["attributes"]), spec):
        raise InputError(
            f"{show(path)} holds another map: {'; '.join(changed[:12])}. Restore the spec, or give a new path"
        )
    return True


@contextlib.contextmanager
def open_for_writing(path: Path, spec: Spec) -> Iterator[Store]:
    """The store, made if need be, and locked against other writers."""
    import filelock

    lock = filelock.FileLock(path.with_name(f".{path.name[:100]}.basins-lock"), timeout=0)  # zarr warns of one inside
    try:
        with writing(path), contextlib.suppress(filelock.Timeout):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        if not lock.is_locked:
            raise InputError(f"another run is writing {show(path)}. Wait for it to end, or give another path")
        if not (resumed := check_target(path, spec)):
            _create(path, spec)
        identity = _identity(path)
        store = Store(path, identity, _arrays(path, identity)["attractor"].chunks)
        if resumed:
            store.mend_axes(spec)
        yield store
    finally:
        lock.release()


def damaged(what: str, error: Exception) -> RunError:
    return RunError(f"cannot read {what}: {str(error)[:200]}. If it is damaged, run its sweep again, which mends it")


def open_map(store: PathLike) -> "xr.Dataset":
    """A stored map, finished or not, as a lazy `xarray.Dataset`.

    >>> import sweeps
    >>> _ = sweeps.run({"reset": {"distribution": "delta", "v0": 2, "epsilon": [0, 0.3]}}, "delta.zarr")
    >>> open_map("delta.zarr").switched.values
    array([0., 1.], dtype=float32)
    """
    import xarray as xr

    path = local_path("store", store)
    _read_root(path)
    try:
        result = xr.open_zarr(_local(path, read_only=True), chunks=None, zarr_format=3)  # type: ignore[arg-type]
        chunks = result.attractor.encoding["chunks"]
    except Exception as error:
        raise damaged(show(path), error) from None
    # Whole chunks of the store, but enough of them at once that dask's own cost does not matter.
    factor = max(1, int((BLOCK / 4 / math.prod(chunks)) ** (1 / max(len(chunks), 1))))
    sizes = {axis: factor * size for axis, size in zip(result.attractor.dims, chunks, strict=True)}
    return result[sorted(VARIABLES)].chunk(sizes, token=os.urandom(8).hex())
