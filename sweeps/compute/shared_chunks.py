"""Share each chunk of a refined map among all workers, where there are too few chunks to keep them busy.

Smaller chunks would multiply the work, since each computes its faces in full. So the client refines such a chunk
itself, in a thread, and sends the workers each round's cells in batches. The labels are the same either way.
"""

import itertools
import math
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from basins.labels.classification import Labels
from basins.messages.polling import Poll
from sweeps.compute.chunk import Chunk
from sweeps.compute.chunk_tasks import ComputeChunk, StoreChunk
from sweeps.compute.task_queue import Cancelled, ThreadCount, results_of

if TYPE_CHECKING:
    from distributed import Client

_LONGEST_SILENCE = 5.0  # seconds. It is also the longest wait for Ctrl-C on Windows, where a wait hears no signal


@dataclass(frozen=True)
class LabelCells:
    """This task labels one batch of a chunk's cells."""

    chunk: Chunk
    cells: np.ndarray

    def __call__(self, poll: Poll) -> Labels:
        return self.chunk.label(self.cells, poll)


def deal(chunk: Chunk, cells: np.ndarray, threads: int, fewest: int) -> list[np.ndarray]:
    """Split cells into batches, equally many for each thread unless one would be under `fewest` cells.

    Neighbours cost alike, and are quickest in one batch. But with a single batch for each thread the slowest counts, so
    then they are dealt out like cards. A model's cells stay together where they can, to share its search.
    """
    count = threads * math.ceil(len(cells) / (threads * chunk.batch))
    count = max(min(count, len(cells) // fewest), math.ceil(len(cells) / chunk.batch))
    models, model_of_cell = np.unique(chunk.model_indices(cells), return_inverse=True)
    if count > threads:
        return np.array_split(cells[np.argsort(model_of_cell, kind="stable")], count)
    turns = model_of_cell if len(models) >= count else np.arange(len(cells))
    batches = [cells[turns % count == turn] for turn in range(count)]
    return [part for batch in batches for part in np.array_split(batch, math.ceil(len(batch) / chunk.batch))]


class _Sharing:
    """This holds the chunks that the client is refining, and has their cells labelled on the cluster."""

    def __init__(self, client: "Client", expected_threads: int, fewest: int) -> None:
        self.client = client
        self.expected_threads = expected_threads
        self.fewest = fewest
        self.threads = ThreadCount(client)
        self.running: dict[Future, ComputeChunk | StoreChunk] = {}
        self.stopped = threading.Event()

    def poll(self) -> None:
        if self.stopped.is_set():
            raise Cancelled

    def label(self, chunk: Chunk, cells: np.ndarray, poll: Poll) -> Iterator[tuple[np.ndarray, Labels]]:
        if not len(cells):
            return
        threads = max(self.threads(), self.expected_threads)
        for_each_chunk = math.ceil(threads / max(len(self.running), 1))
        tasks = [LabelCells(chunk, batch) for batch in deal(chunk, cells, for_each_chunk, self.fewest)]
        with closing(results_of(self.client, tasks, poll, self.threads)) as results:
            yield from ((task.cells, labels) for task, labels in results)


def shared_results_of(
    client: "Client", tasks: Iterable[ComputeChunk | StoreChunk], threads: int, fewest: int, still_working: Poll
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task with its result, like `results_of`, but send the workers batches of `fewest` cells or more.

    `threads` is the number that the cluster is expected to have. `still_working` is called while no result comes.
    """
    sharing = _Sharing(client, threads, fewest)
    waiting = iter(tasks)
    with ThreadPoolExecutor(threads, thread_name_prefix="refine") as pool:
        try:
            while True:
                for task in itertools.islice(waiting, threads - len(sharing.running)):
                    sharing.running[pool.submit(task, sharing.poll, sharing.label)] = task
                if not sharing.running:
                    return
                if not (done := wait(sharing.running, _LONGEST_SILENCE, FIRST_COMPLETED).done):
                    still_working()
                for future in done:
                    yield sharing.running.pop(future), future.result()
        finally:
            sharing.stopped.set()
