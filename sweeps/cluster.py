"""Running tasks on dask: on the user's cluster, or on a local one that stays on loopback."""

import contextlib
import logging
import queue
import tempfile
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import basins
from basins.checks import InputError, instance, quote, whole
from basins.progress import say
from basins.workspace import Poll
from sweeps.files import RunError

if TYPE_CHECKING:
    from distributed import Client

Task = Callable[[Poll], Any]

_LOOK_EVERY = 0.5  # seconds between two counts of the workers
_RESUBMISSIONS = 10  # of a task that dask has given up, each time after four deaths of its worker


@contextlib.contextmanager
def _local_client(threads: int) -> Iterator["Client"]:
    """Threads, since the kernel releases the GIL: they start at once, and a script needs no `__main__` guard."""
    import dask
    from distributed import Client, LocalCluster

    quiet = {"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.gil.enabled": False}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        dask.config.set(quiet | {"temporary-directory": scratch}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            host="127.0.0.1",  # these three keep every socket on loopback
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def check_workers(workers: int | None, own_cluster: bool) -> None:
    if workers is not None:
        whole("workers", workers, at_least=1, at_most=4096)
        if own_cluster:
            raise InputError("workers sizes the local cluster, so it cannot go with a cluster of your own. Give one")


def check_cluster_choice(client: "Client | None", workers: int | None) -> None:
    check_workers(workers, own_cluster=client is not None)
    if client is not None:
        from distributed import Client

        instance("client", client, Client, "a dask.distributed Client")


@contextlib.contextmanager
def connected(client: "Client | None", workers: int | None) -> Iterator["Client"]:
    """The user's client once its workers prove to run this version, or else that of a local cluster, closed after."""
    from dask.system import CPU_COUNT

    if client is None:
        with _local_client(int(workers or CPU_COUNT)) as local:
            yield local
        return

    def version() -> str:  # local, so that it travels by value to a worker that lacks the package
        try:
            return __import__("basins").__version__
        except (ImportError, AttributeError):
            return "none"

    for address, theirs in on_every_worker(client, version).items():
        _check_version(address, theirs, basins.__version__)
    yield client


@contextlib.contextmanager
def scheduler_client(address: str | None) -> Iterator["Client | None"]:
    if address is None:
        yield None
        return
    from distributed import Client

    try:
        client = Client(address, timeout=20, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{quote(address)} is no scheduler's address, such as tcp://127.0.0.1:8786: {error}") from None
    except OSError:
        raise RunError(f"no dask scheduler answers at {quote(address)}. Check the address, and that it runs") from None
    with client:
        yield client


def on_every_worker(client: "Client", function: Callable[[], Any]) -> dict[str, Any]:
    """Results by address. A worker that leaves meanwhile is no error: every task checks its own worker again."""
    results = client.run(function, on_error="return")
    for address, result in results.items():
        if isinstance(result, RunError):
            raise RunError(f"{address}: {result}")
    return {address: result for address, result in results.items() if not isinstance(result, Exception)}


def _check_version(address: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise RunError(
            f"the worker {address} has qif-basins version {theirs}, not {ours}. Install {ours} on all workers"
        )


class _Cancelled(Exception):
    """Ends a task whose result nobody waits for."""


class _OnWorker:
    """A task that checks its worker's version, and stops soon after it is cancelled, which dask does not see to."""

    def __init__(self, task: Task) -> None:
        self.task, self.version = task, basins.__version__

    def __call__(self) -> tuple[Any, Exception | None]:
        from distributed import get_worker

        worker = get_worker()
        key = worker.get_current_task()

        def poll() -> None:
            state = getattr(worker.state.tasks.get(key), "state", None)
            if state in (None, "cancelled") or worker.status.name in ("closing", "closed"):
                raise _Cancelled

        try:
            _check_version(worker.address, basins.__version__, self.version)
            return self.task(poll), None
        except (_Cancelled, RunError, InputError) as error:  # returned, or the worker would log a traceback
            return None, error


class _Flight:
    """The tasks that are submitted and not yet collected."""

    def __init__(self, client: "Client") -> None:
        self.client, self.tasks = client, dict[Any, tuple[Task, int]]()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(self, task: Task, attempt: int = 0) -> None:
        future = self.client.submit(_OnWorker(task), key=f"basins-{uuid.uuid4().hex}", pure=False)
        self.tasks[future] = task, attempt
        future.add_done_callback(self._done.put)

    def collect(self) -> Iterator[tuple[Task, Any]]:
        """The next result, if one comes soon. Its future is released, or a worker's death would run it again."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            future = self._done.get(timeout=_LOOK_EVERY)
        except queue.Empty:
            return
        try:
            result, error = future.result(timeout=10)
        except TimeoutError:  # its worker has died since
            future.add_done_callback(self._done.put)
            return
        except (KilledWorker, CancelledError) as lost:
            result, error = None, _Cancelled(str(lost))
        except ImportError as missing:
            raise RunError(
                f"the cluster cannot run the task ({missing}). Install qif-basins on its scheduler and workers"
            ) from None
        task, attempt = self.tasks.pop(future)
        future.release()
        if error is None:
            yield task, result
        elif not isinstance(error, _Cancelled):
            raise error
        elif attempt < _RESUBMISSIONS and self.client.status == "running":
            self.submit(task, attempt + 1)
        else:
            raise RunError(
                f"the cluster keeps losing a task. Look at its logs, then run the same command again. {error}"
            )


def _threads(client: "Client") -> int:
    with contextlib.suppress(OSError, RuntimeError):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise RunError("the connection to the scheduler is lost. Finished work is kept: run the same command again")


def results_of(client: "Client", tasks: Iterable[Task]) -> Generator[tuple[Any, Any], None, None]:
    """Each task with its result, as they finish. Only a few for each thread are in flight; closing cancels those."""
    flight, waiting, threads, looked = _Flight(client), iter(tasks), -1, -float("inf")
    try:
        while True:
            if time.monotonic() - looked > _LOOK_EVERY:
                before, threads, looked = threads, _threads(client), time.monotonic()
                if threads == 0 and before != 0:
                    say("Waiting for workers: the cluster has none at present.")
            # Enough that an adaptive cluster sees work to grow for.
            while len(flight.tasks) < 3 * threads + 16 and (task := next(waiting, None)) is not None:
                flight.submit(task)
            if not flight.tasks:
                return
            yield from flight.collect()
    finally:
        for future in flight.tasks:
            future.release()
