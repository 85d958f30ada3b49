"""Keeping a second writer out of a store, with a lock that does not outlive its process."""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from basins.checks import InputError
from basins.documents.text_files import show
from basins.messages.progress import say
from sweeps.files import writing

_LONGEST_NAME = 60  # characters of up to four bytes, in a file name of at most 255
_BEAT = 1.0  # seconds between two signs of life from the holder of a marker
_MISSED_BEATS = 15  # until it counts as dead: a busy file server may stall for some seconds


def _busy(store: Path, file: Path) -> InputError:
    return InputError(
        f"another run is writing {show(store)}, and holds {show(file)}. Wait for it to end, or give another path"
    )


def _has_locks(folder: Path) -> bool:
    """Some clusters mount their file systems without."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextlib.contextmanager
def _system_lock(store: Path, file: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(file, timeout=0)
    with contextlib.suppress(filelock.Timeout):
        lock.acquire()
    if not lock.is_locked:
        raise _busy(store, file)
    try:
        yield
    finally:
        lock.release()


def _content(file: Path) -> bytes | None:
    with contextlib.suppress(FileNotFoundError):
        return file.read_bytes()
    return None


def _clear_if_dead(store: Path, file: Path) -> None:
    """Watch a marker for a change. That needs neither the holder's process nor its clock."""
    if (first := _content(file)) is None:
        return
    say(f"Waiting up to {_MISSED_BEATS * _BEAT:g} s to see whether the run that left {show(file)} is alive.")
    for _ in range(_MISSED_BEATS):
        time.sleep(_BEAT)
        if (now := _content(file)) is None:
            return
        if now != first:
            raise _busy(store, file)
    file.unlink(missing_ok=True)


@contextlib.contextmanager
def _marker(store: Path, file: Path) -> Iterator[None]:
    """A file that its holder keeps changing."""
    _clear_if_dead(store, file)
    try:
        marker = file.open("xb", buffering=0)
    except FileExistsError:
        raise _busy(store, file) from None
    owner = uuid.uuid4().hex.encode()
    done = threading.Event()

    def beat() -> None:
        with contextlib.suppress(OSError):
            marker.seek(0)
            marker.write(owner + uuid.uuid4().hex.encode())
            os.fsync(marker.fileno())

    def keep_beating() -> None:
        while not done.wait(_BEAT):
            beat()

    heart = threading.Thread(target=keep_beating, name="store lock", daemon=True)
    with marker:
        beat()
        heart.start()
        try:
            yield
        finally:
            done.set()
            heart.join()
            with contextlib.suppress(OSError):
                if file.read_bytes().startswith(owner):  # a run that was suspended may have lost it
                    file.unlink()


@contextlib.contextmanager
def locked(store: Path) -> Iterator[None]:
    """The lock's file lies beside the store, since zarr warns of one inside."""
    name = store.name if len(store.name) < _LONGEST_NAME else hashlib.sha256(os.fsencode(store.name)).hexdigest()
    file = store.with_name(f".{name}.basins-lock")
    with contextlib.ExitStack() as stack:
        with writing(store):
            store.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context((_system_lock if _has_locks(store.parent) else _marker)(store, file))
        yield
