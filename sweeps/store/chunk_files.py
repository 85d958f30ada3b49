"""These functions find the files of a store's chunks, since zarr reads a missing one as blank cells in silence."""

import contextlib
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

_OWN_ENTRIES = 2  # of an array or a group: its folder and its metadata


def chunk_file(path: Path, name: str, index: Iterable[int]) -> Path:
    return Path(path, name, "c", *map(str, index))


def written_chunks(path: Path, array: Any) -> np.ndarray:
    """Return whether each chunk of an array has a file, sound or not."""
    written = np.zeros(array.cdata_shape if array.ndim else (), bool)
    for folder, _, files in os.walk(path / array.path):
        parents = Path(folder).relative_to(path / array.path).parts
        for first, *index in ((*parents, file) for file in files):
            if first == "c" and len(index) == written.ndim and all(map(str.isdecimal, index)):
                with contextlib.suppress(IndexError):
                    written[tuple(map(int, index))] = True
    return written


def count_entries(grid: Sequence[int], variables: int) -> int:
    """Count the files and folders of a finished store with `grid` chunks along its axes, which nest as folders."""

    def of_array(grid: Sequence[int]) -> int:
        return _OWN_ENTRIES + sum(math.prod(grid[:depth]) for depth in range(len(grid) + 1))

    return _OWN_ENTRIES + variables * of_array(grid) + len(grid) * of_array([1])
