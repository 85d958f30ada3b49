"""Keep as many jobs submitted as a sweep can use, and tell the user what becomes of them.

dask's adaptive clusters hear only of workers that have connected. This asks the batch system, and so also notices a job
that is refused, stays pending or dies early.
"""

import contextlib
import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

from basins.messages.progress import say
from sweeps.compute.batch_systems import BatchSystem
from sweeps.files import RunError

_SOONEST_LISTING, _LATEST_LISTING = 1.0, 30.0  # seconds. The pause doubles while nothing changes, to spare SLURM
_IDLE_SECONDS = 60.0  # with cores to spare, after which the jobs without a task are cancelled
_FURTHER_FAILURES = 3  # in a row, beyond one for each job, after which a sweep that has no worker gives up
_LOG_LINES = 5


class Load(NamedTuple):
    """The load of a cluster is its number of unfinished tasks and of threads, and whether each named worker is busy."""

    tasks: int
    threads: int
    is_busy: dict[str, bool]


class JobPool:
    """This keeps one job submitted, and all of the `most` allowed while the workers have no core to spare.

    A sweep shows only its next few tasks. Growing by those would mean one wait in the queue after another.
    """

    def __init__(self, system: BatchSystem, script_of: Callable[[str], str], most: int) -> None:
        self._system = system
        self._script_of = script_of
        self._most = most
        self._new_names = (f"basins-{number}" for number in itertools.count(1))
        self._workers: dict[str, str] = {}  # the name of each submitted job's worker
        self._have_connected: set[str] = set()
        self._present: set[str] = set()
        self._failures = 0  # since a worker last connected
        self._said: set[str] = set()  # since then too
        self._last_full = self._last_listing = time.monotonic()
        self._pause = _SOONEST_LISTING

    @property
    def _keeps_failing(self) -> bool:
        return self._failures >= self._most + _FURTHER_FAILURES

    def submit(self) -> None:
        name = next(self._new_names)
        self._workers[self._system.submit(self._script_of(name))] = name
        if not self._keeps_failing:
            self._pause = _SOONEST_LISTING

    def update(self, load: Load) -> None:
        """Act on the cluster's present load. Raise `RunError` if no job can be got to work."""
        now = time.monotonic()
        self._note_workers(set(load.is_busy))
        if load.tasks >= max(load.threads, 1):
            self._last_full = now
        if now < self._last_listing + self._pause:
            return
        was_full = self._last_full > self._last_listing
        self._last_listing = now
        self._pause = min(2 * self._pause, _LATEST_LISTING)
        try:
            listed = self._system.jobs()
            self._report_pending(listed)
            if now > self._last_full + _IDLE_SECONDS:
                self._cancel_idle(load)
        except RunError as error:  # a controller may be away for a while, and the jobs go on without it
            self._say_once(f"{error}\nTrying again.")
            return
        for job in sorted(self._workers.keys() - listed.keys()):
            self._forget(job)
        self._fill_up(self._most if was_full else 1)

    def _note_workers(self, present: set[str]) -> None:
        if present != self._present:
            self._pause = _SOONEST_LISTING
        if present - self._have_connected:
            self._failures = 0
            self._said.clear()
        self._have_connected |= present
        self._present = present

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)

    def _report_pending(self, listed: dict[str, str | None]) -> None:
        for reason in sorted({reason for reason in listed.values() if reason and reason != "None"}):
            jobs = [job for job in listed if listed[job] == reason]
            subject = f"Job {jobs[0]} is" if len(jobs) == 1 else f"{len(jobs)} jobs are"
            self._say_once(f"{subject} pending. SLURM's reason: {reason}")

    def _cancel_idle(self, load: Load) -> None:
        """Cancel the jobs without a task, those that have not connected first, but keep one job."""
        idle = [job for job, name in self._workers.items() if not load.is_busy.get(name)]
        idle.sort(key=lambda job: self._workers[job] in self._present)
        if spare := idle[: len(self._workers) - 1]:
            self._system.cancel(spare)
        for job in spare:
            del self._workers[job]

    def _forget(self, job: str) -> None:
        """Drop a job that has ended. That is a failure if it never connected, and usual at its wall time."""
        if self._workers.pop(job) in self._have_connected:
            return
        log = self._system.log_of(job)
        ending = ""
        with contextlib.suppress(OSError):
            lines = log.read_text("utf-8", "replace").splitlines()[-_LOG_LINES:]
            ending = "\n  ".join([f"\nIts log, {log}, ends:", *lines]) if lines else ""
        self._count_failure(f"job {job} ended before its worker connected.{ending}")
        say(f"Job {job} ended before its worker connected, and will be replaced.{ending}")

    def _fill_up(self, count: int) -> None:
        try:
            while len(self._workers) < count:
                self.submit()
        except RunError as error:  # as at a limit on a user's jobs, which leaves the others working
            if not self._workers:
                self._count_failure(str(error))
            self._say_once(f"{error}\nTrying again later.")

    def _count_failure(self, reason: str) -> None:
        self._failures += 1
        if self._keeps_failing and not self._present:
            raise RunError(
                f"{self._failures} jobs in a row failed to start a worker. Check that the nodes can run this Python, "
                f"and reach this machine on --interface. Finished work is kept. Last, {reason}"
            )
