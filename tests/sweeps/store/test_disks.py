"""Disks that are read-only, have no locks, or hold what others left there."""

import errno
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sweeps
from sweeps.cli.process import execute
from sweeps.files import writing
from sweeps.store import locking
from tests.platforms import posix_only
from tests.sweeps.processes import chunk_files, stamps, wait_for
from tests.tables import uniform_map

LEASE = Path(".map.zarr.basins-lease")


def failing(number):
    def fail(*_args, **_options):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("number", [errno.EROFS, errno.EACCES])
def test_a_read_only_disk_gives_a_finished_store_and_refuses_to_finish_one(number, monkeypatch):
    """Permissions do not bind the root user, so the disk is imitated."""
    expected, real_open = sweeps.run(uniform_map(), "map.zarr").load(), os.open

    def open_to_read(path, flags, *args, **options):
        is_refused = flags & (os.O_RDWR | os.O_WRONLY) and Path(os.fsdecode(path)).is_relative_to(Path.cwd())
        return (failing(number) if is_refused else real_open)(path, flags, *args, **options)

    monkeypatch.setattr(os, "open", open_to_read)
    before = stamps(".")
    assert sweeps.run(uniform_map(), "map.zarr").equals(expected)
    assert stamps(".") == before
    for spoil in (lambda: chunk_files("map.zarr", "switched")[0].write_text(""), chunk_files("map.zarr")[0].unlink):
        spoil()
        with pytest.raises(sweeps.RunError, match="cannot write"):
            sweeps.run(uniform_map(), "map.zarr")


@pytest.mark.parametrize("name", [".DS_Store", "Thumbs.db", "desktop.ini"])
def test_what_a_file_manager_leaves_does_not_fill_a_folder(name):
    Path("map.zarr").mkdir()
    Path("map.zarr", name).write_text("theirs")
    assert sweeps.run(uniform_map(), "map.zarr").equals(sweeps.run(uniform_map(), "map.zarr"))
    assert Path("map.zarr", name).read_text() == "theirs"


@pytest.fixture(params=["ENOSYS", "ENOLCK"])
def without_flock(request, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing(getattr(errno, request.param)))
    monkeypatch.setattr(locking, "_LEASE", 1.5)


@posix_only
def test_without_flock_a_dead_runs_lock_is_taken_over(without_flock, capsys):
    with locking.locked(Path("map.zarr").absolute()):
        record = LEASE.read_text()
    assert socket.gethostname() in record
    LEASE.write_text(record.replace(socket.gethostname(), "another-node"))
    Path(".map.zarr.basins-lock").write_text("4242\nanother-node\n")  # as earlier releases left it
    assert sweeps.run(uniform_map(), "map.zarr").attractor.all()
    assert (LEASE.name in capsys.readouterr().err, LEASE.exists()) == (True, False)


@posix_only
def test_without_flock_a_living_runs_lock_holds_and_is_named(without_flock, tmp_path):
    with locking.locked(tmp_path / "map.zarr"), pytest.raises(ValueError, match=f"another run.*{LEASE.name}"):
        sweeps.run(uniform_map(), "map.zarr")


@pytest.mark.parametrize(
    ("name", "words"),
    [("ENOSPC", "space"), ("EMFILE", "ulimit -n"), ("EACCES", "writable"), ("ENOENT", "in place"), ("EIO", "the disk")],
)
def test_the_advice_fits_the_error(name, words):
    with pytest.raises(sweeps.RunError, match=words) as caught, writing(Path("map.zarr")):
        failing(getattr(errno, name))()
    assert ("free some space" in str(caught.value)) == (name == "ENOSPC")


def test_a_killed_exports_draft_goes_with_the_next_and_a_living_ones_stays():
    def drafts():
        assert execute(["export", "map.zarr", "-o", "map.csv"]) == 0
        return list(Path().glob(".*draft*"))

    sweeps.run(uniform_map(), "map.zarr")
    script = (
        "import pathlib, sweeps.files as f\nwith f.drafting(pathlib.Path('map.csv')) as draft: draft.touch(); input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as process:
        wait_for(lambda: list(Path().glob(".*draft*")))
        assert len(drafts()) == 1
        process.kill()
    assert drafts() == []
    (of_another_machine := Path(".basins-draft-0123abcd-1-0123")).touch()
    assert drafts() == [of_another_machine]
    os.utime(of_another_machine, (time.time() - 7200,) * 2)
    assert drafts() == []
