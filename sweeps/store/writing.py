"""A `Store` takes a sweep's finished chunks, and keeps checkpoints of unfinished ones."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from basins.documents.text_files import show
from basins.names.outcomes import PENDING
from sweeps.files import RunError, writing
from sweeps.spec.experiment import Spec
from sweeps.store.chunk_files import chunk_file, written_chunks
from sweeps.store.creation import check_target, create, mend
from sweeps.store.locking import locked
from sweeps.store.metadata import identity_of, open_arrays
from sweeps.store.outcomes import Outcomes
from sweeps.store.schema import VERDICT, Arrays
from sweeps.store.verdicts import count_verdicts, save_verdicts
from sweeps.store.windows import Window


@lru_cache(maxsize=4)
def _variables(path: Path, _identity: str | None) -> dict[str, Any]:
    """Return the open arrays, kept between tasks. They write even a blank chunk, so a missing file means damage."""
    import zarr

    variables, _ = open_arrays(path, read_only=False)
    config: Any = {"write_empty_chunks": True}
    return {name: zarr.Array(zarr.AsyncArray(a.metadata, a.store_path, config)) for name, a in variables.items()}


@dataclass(frozen=True)
class Store:
    """This is a store that a run is filling. It travels to the workers."""

    path: Path
    identity: str | None

    @property
    def _arrays(self) -> dict[str, Any]:
        return _variables(self.path, self.identity)

    @property
    def chunks(self) -> tuple[int, ...]:
        return self._arrays["attractor"].chunks

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes.of(self._arrays["attractor"])

    def check(self) -> None:
        """Raise if the store was deleted or replaced by another map, since zarr would still write into it."""
        if identity_of(self.path) != self.identity:
            raise RunError(
                f"a worker does not see the store {show(self.path)}. "
                "Keep it in place, on a file system that all workers share"
            )

    def _file(self, name: str, window: Window) -> Path:
        index = [side.start // n for side, n in zip(window, self.chunks, strict=True)]
        return chunk_file(self.path, name, index + [0] * (self._arrays[name].ndim - len(index)))  # all nodes in one

    def written(self) -> np.ndarray:
        return written_chunks(self.path, self._arrays["attractor"])

    def finished_values(self, window: Window) -> Arrays | None:
        """Return the variables of a chunk, if all are there and sound."""
        if not all(os.path.isfile(self._file(name, window)) for name in reversed(self._arrays)):
            return None
        try:
            values = {name: array[window] for name, array in self._arrays.items()}
        except Exception:  # each codec has errors of its own
            return None
        return None if np.any(values["attractor"] == PENDING) else values

    def write(self, window: Window, values: Arrays) -> None:
        """Write those of the `values` that the store has variables for, and the counts of any verdicts."""
        self.check()
        with writing(self.path):
            for name in reversed(self._arrays):  # zarr would decode a damaged chunk at the edge before replacing it
                self._file(name, window).unlink(missing_ok=True)
            save_verdicts(self._file("attractor", window), count_verdicts(values.get(VERDICT, np.zeros(0))))
            for name, array in self._arrays.items():
                array[window] = values[name]

    def _checkpoint(self, window: Window) -> Path:
        return self._file("attractor", window).with_suffix(".checkpoint")

    def save_checkpoint(self, window: Window, values: Arrays) -> None:
        """Keep an unfinished chunk in a file of its own, which no reader of the map looks at."""
        self.check()
        file = self._checkpoint(window)
        draft = file.with_suffix(f".{uuid.uuid4().hex}.partial")
        with writing(self.path):
            file.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as output:
                np.savez_compressed(output, *values.values(), names=list(values))
            draft.replace(file)

    def load_checkpoint(self, window: Window) -> Arrays:
        """Return an unfinished chunk's variables, or none if its checkpoint is missing or fails its checksums."""
        with contextlib.suppress(Exception), self._checkpoint(window).open("rb") as file, np.load(file) as saved:
            return {name: saved[f"arr_{i}"] for i, name in enumerate(saved["names"].tolist())}
        return {}

    def drop_checkpoint(self, window: Window) -> None:
        with contextlib.suppress(OSError):
            self._checkpoint(window).unlink()


@contextlib.contextmanager
def open_for_writing(path: Path, spec: Spec, chunks: tuple[int, ...]) -> Iterator[Store]:
    """Yield the store, made or repaired if need be, and locked against other writers. A new one takes the `chunks`."""
    with locked(path):
        with writing(path):
            if check_target(path, spec):
                mend(path, spec)
            else:
                create(path, spec, chunks)
        yield Store(path, identity_of(path))
