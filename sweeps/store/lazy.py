"""A lazy array is read from disk when it is used, a few million cells at a time."""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from basins.documents.text_files import show
from sweeps.files import RunError
from sweeps.store.windows import BLOCK

Key = tuple[slice | int, ...]

_CELLS_IN_TASK = BLOCK // 4  # enough that dask's own cost does not matter


def replaced(path: Path) -> RunError:
    return RunError(
        f"{show(path)} was deleted, moved or replaced after this map was opened. "
        "Open it again; .load() keeps a map in memory"
    )


@dataclass(frozen=True)
class _Source:
    """This gives a reading function the shape, type and indexing that dask needs of an array."""

    read: Callable[[Key], Any]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        return np.asarray(self.read(key + (slice(None),) * (self.ndim - len(key))))


def lazy_array(read: Callable[[Key], Any], shape: tuple[int, ...], dtype: np.dtype, chunks: tuple[int, ...]) -> Any:
    """Return a dask array, each of whose tasks reads whole `chunks`."""
    from dask.array import from_array

    factor = max(1, int((_CELLS_IN_TASK / math.prod(chunks)) ** (1 / max(len(chunks), 1))))
    return from_array(
        _Source(read, shape, dtype),
        tuple(factor * size for size in chunks),
        name=f"basins-map-{uuid.uuid4().hex}",
        fancy=False,
        meta=np.empty((0,) * len(shape), dtype),
    )
