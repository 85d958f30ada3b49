"""How many jobs are kept submitted, on a batch system and a clock that the test controls."""

from pathlib import Path
from types import SimpleNamespace

import pytest

import sweeps
from sweeps.compute import job_pool
from sweeps.compute.job_pool import JobPool, Load


class Site:
    def __init__(self, monkeypatch, most):
        self.now = 0.0
        self.queue = {}  # the worker of each job
        self.submitted = self.listings = 0
        self.limit = most
        self.is_down = self.kills_new_jobs = False
        monkeypatch.setattr(job_pool, "time", SimpleNamespace(monotonic=lambda: self.now))
        self.pool = JobPool(self, lambda worker: worker, most)
        self.pool.submit()

    def submit(self, script):
        if len(self.queue) >= self.limit:
            raise sweeps.RunError("QOSMaxSubmitJobPerUserLimit")
        self.submitted += 1
        if not self.kills_new_jobs:
            self.queue[str(self.submitted)] = script
        return str(self.submitted)

    def jobs(self):
        self.listings += 1
        if self.is_down:
            raise sweeps.RunError("Socket timed out")
        return dict.fromkeys(self.queue)

    def cancel(self, jobs):
        for job in jobs:
            del self.queue[job]

    def log_of(self, job):
        return Path(job)

    def run(self, seconds, tasks, busy=(), idle=()):
        """Each worker has one thread."""
        is_busy = {self.queue[job]: job in busy for job in (*busy, *idle)}
        for _ in range(seconds):
            self.now += 1
            self.pool.update(Load(tasks, len(is_busy), is_busy))


def test_all_jobs_are_submitted_at_once_and_a_long_wait_seldom_asks(monkeypatch):
    site = Site(monkeypatch, 3)
    site.run(2, tasks=16)
    assert len(site.queue) == 3
    site.run(3600, tasks=16)
    assert site.submitted == 3
    assert site.listings < 130


def test_jobs_that_reach_their_wall_time_are_replaced_without_a_word(monkeypatch, capsys):
    site = Site(monkeypatch, 1)
    for _ in range(20):
        site.run(100, tasks=16, busy=list(site.queue))
        site.queue.clear()
        site.run(2, tasks=16)
    assert (site.submitted, capsys.readouterr().err) == (21, "")


def test_jobs_without_a_task_are_cancelled_after_a_minute(monkeypatch):
    site = Site(monkeypatch, 4)
    site.run(5, tasks=16)
    site.run(50, tasks=1, busy=["2"], idle=["1"])
    assert len(site.queue) == 4
    site.run(50, tasks=1, busy=["2"], idle=["1"])
    assert list(site.queue) == ["2"]


def test_neither_a_limit_on_jobs_nor_a_silent_controller_ends_a_working_sweep(monkeypatch, capsys):
    site = Site(monkeypatch, 3)
    site.limit = 1
    site.run(600, tasks=16, busy=["1"])
    site.is_down = True
    site.run(600, tasks=16, busy=["1"])
    words = capsys.readouterr().err
    assert (words.count("QOSMaxSubmitJobPerUserLimit"), words.count("Socket timed out"), site.submitted) == (1, 1, 1)


def test_jobs_that_keep_dying_end_the_sweep_only_once_it_has_no_worker(monkeypatch):
    site = Site(monkeypatch, 2)
    site.kills_new_jobs = True
    site.run(600, tasks=16, busy=["1"])
    assert 5 < site.submitted < 40
    site.queue.clear()
    with pytest.raises(sweeps.RunError, match="jobs in a row failed to start a worker"):
        site.run(60, tasks=16)
