"""Measure how many cores one client can keep busy."""

import itertools
import math
import time
from dataclasses import dataclass

from benchmarks.setting import benchmark_map
from sweeps.compute.chunk_sizes import chunk_shape
from sweeps.compute.chunk_tasks import StoreChunk, StoreTasks
from sweeps.compute.cluster import connected
from sweeps.compute.task_queue import results_of
from sweeps.spec.reader import read_spec
from sweeps.store.writing import open_for_writing

TASKS_A_CORE = 4


@dataclass(frozen=True)
class Idle:
    """This task is sent like the one that it holds, but computes nothing."""

    task: StoreChunk

    def __call__(self, _poll):
        return None


def cores(setting):
    """Measure what the tasks of a default RK4 map of 1e10 cells cost the client, and how long they are."""
    spec, count = read_spec(benchmark_map(setting.side(100_000, 64))), setting.side(1000, 4)
    chunks = chunk_shape(spec)
    with open_for_writing(setting.new_store(), spec, chunks) as store, connected(None, 1) as client:
        written = store.written()
        idle = map(Idle, itertools.islice(StoreTasks(spec, store, written), count))
        began = time.process_time()
        done = sum(1 for _ in results_of(client, idle))
        cost = (time.process_time() - began) / done
        lengths = []
        for fraction in (0.1, 0.6):  # a chunk in each basin
            task = next(itertools.islice(StoreTasks(spec, store, written), int(fraction * written.size), None))
            began = time.perf_counter()
            task(lambda: None)
            lengths.append(time.perf_counter() - began)
    yield "milliseconds a task, the scheduler's and worker's too", f"{cost * 1e3:.1f}"
    yield "seconds that two tasks compute", " and ".join(f"{length:.1f}" for length in lengths)
    yield "chunks, and cells in each", f"{written.size:,} and {math.prod(chunks):,}"
    yield "cores fed, with four tasks each", f"{min(min(lengths) / cost, written.size / TASKS_A_CORE):,.0f}"
