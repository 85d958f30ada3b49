"""A lock keeps a second writer out of a store, and ends with its process, or as a lease soon after."""

import contextlib
import errno
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from basins.checks import InputError
from basins.documents.text_files import show
from basins.messages.progress import say
from sweeps.files import writing

_LONGEST_NAME = 60  # characters of up to four bytes, in a file name of at most 255
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)  # some clusters mount their disks without
_LEASE = 15.0  # seconds without renewal until a holder counts as dead: a busy file server may stall for some
_RENEWALS = 15  # in that time


def _acquire(file: Path) -> contextlib.AbstractContextManager[object]:
    """Take the system's lock on `file`, or where there is none a lease, which a thread keeps renewing."""
    from filelock import FileLock, SoftFileLease

    try:
        return FileLock(file, fallback_to_soft=False).acquire(timeout=0)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    file = file.with_suffix(".basins-lease")
    if file.exists():
        say(f"Waiting about {_LEASE:g} s to see whether the run that left {show(file)} is alive.")
    pause = _LEASE / _RENEWALS
    return SoftFileLease(file, lease_duration=_LEASE, heartbeat_interval=pause).acquire(timeout=_LEASE + 2 * pause)


@contextlib.contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold a store's lock during the block. Its file lies beside the store, since zarr warns of one inside."""
    from filelock import Timeout

    name = store.name if len(store.name) < _LONGEST_NAME else hashlib.sha256(os.fsencode(store.name)).hexdigest()
    with writing(store):
        store.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock = _acquire(store.with_name(f".{name}.basins-lock"))
        except Timeout as error:
            held = f"another run is writing {show(store)}, and holds {show(error.lock_file)}"
            raise InputError(f"{held}. Wait for it to end, or give another path") from None
    with lock:
        yield
