"""Add worker processes to the local cluster, for work that holds the GIL.

Each is a new Python that runs this module, so a user's script needs no `__main__` guard. It ends with its parent.
"""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sweeps.compute.local_cluster import default_settings, local_client, quiet_logs, server_options

if TYPE_CHECKING:
    from distributed import Client

_MOST_PROCESSES = 32  # one client hands out too few tasks for more
_BYTES_EACH = 10**9  # of the machine's memory. A process takes about a third of that


def threads_by_process(threads: int) -> list[int]:
    """Divide threads among as many processes as the cores and the memory allow."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    can_start = Path(sys.executable or "").name.lower().startswith("python")  # not so if another program embeds Python
    count = max(1, min(threads, CPU_COUNT, MEMORY_LIMIT // _BYTES_EACH, _MOST_PROCESSES)) if can_start else 1
    return [len(range(first, threads, count)) for first in range(count)]


@contextlib.contextmanager
def _worker_process(address: str, threads: int, scratch: str) -> Iterator[None]:
    command = [sys.executable, "-P", "-m", __name__, address, str(threads), scratch]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as process:
        try:
            yield
        finally:
            process.kill()


@contextlib.contextmanager
def client_with_processes(threads: int) -> Iterator["Client"]:
    """Yield the client of a local cluster whose first worker is in this process, and begins while the others start."""
    own_threads, *others = threads_by_process(threads)
    with local_client(own_threads) as client, contextlib.ExitStack() as stack:
        scratch = client.cluster.scheduler.local_directory
        for count in others:
            stack.enter_context(_worker_process(client.scheduler.address, count, scratch))
        yield client


async def _work(address: str, threads: int, scratch: str) -> None:
    from distributed import Worker

    with default_settings(), quiet_logs():
        worker = await Worker(address, nthreads=threads, memory_limit=0, dashboard=False, **server_options(scratch))
        await worker.finished()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # nothing is ever sent, so this returns when the pipe closes
    os._exit(0)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_work(sys.argv[1], int(sys.argv[2]), sys.argv[3]))
