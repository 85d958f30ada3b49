"""Users' files are written whole or not at all, and a disk's failure becomes a plain message."""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import socket
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from basins.documents.text_files import show

DRAFT = ".basins-draft-"
_drafts: set[Path] = set()
_ABANDONED_AFTER = 3600  # seconds without a change, for a draft whose process is on another machine
_REMEDIES = {
    ("ENOSPC",): "free some space",
    ("EDQUOT",): "free some space or files, or have your quota raised",
    ("EFBIG",): "raise the limit on a file's size (ulimit -f), or use a disk that takes larger files",
    ("EACCES", "EPERM"): "make the folder writable",
    ("EROFS",): "use a disk that can be written",
    ("EMFILE", "ENFILE"): "raise the limit on open files (ulimit -n), or use fewer workers",
    ("ENOENT", "ESTALE"): "see that the folder stays in place and mounted",
    ("ENOTDIR", "EISDIR", "EEXIST", "ENOTEMPTY"): "move away the file or folder that is in the way",
    ("ENAMETOOLONG",): "shorten the path",
}


class RunError(OSError):
    """The input was fine, but the disk or the cluster failed. The message says how to go on.

    >>> issubclass(RunError, OSError)
    True
    """


class WriteError(RunError):
    """The disk refused to take something."""


def reason_of(error: OSError) -> str:
    """Return an error's reason in the system's words, without what a library has added."""
    return os.strerror(error.errno) if error.errno else str(error)


def _remedy(number: int | None) -> str:
    name = errno.errorcode.get(number or 0, "")
    return next((remedy for names, remedy in _REMEDIES.items() if name in names), "check the disk and the path")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a plain message."""
    try:
        yield
    except RunError:
        raise
    except OSError as error:
        raise WriteError(
            f"cannot write {show(path)}: {reason_of(error)}. Finished work is kept: {_remedy(error.errno)}, "
            "then run the same command again"
        ) from None


def discard_drafts(drafts: Iterable[Path] = _drafts) -> None:
    """Remove the given drafts, or all that this process is writing."""
    for draft in tuple(drafts):
        shutil.rmtree(draft, ignore_errors=True)
        with contextlib.suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def _is_abandoned(draft: Path) -> bool:
    """Return whether a draft's writer was killed. The draft's name tells the machine and the process."""
    import psutil

    with contextlib.suppress(OSError, psutil.AccessDenied):
        if not (match := re.fullmatch(rf"{DRAFT}{_machine()}-(\d{{1,9}})-\w+", draft.name)):
            return time.time() - draft.stat().st_mtime > _ABANDONED_AFTER
        try:
            return psutil.Process(int(match[1])).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True
    return False


@contextlib.contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """Yield a new path in `folder`, and remove it after the block. Drafts that killed runs left there go too."""
    discard_drafts(filter(_is_abandoned, folder.glob(f"{DRAFT}*")))
    draft = folder / f"{DRAFT}{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}"
    _drafts.add(draft)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield draft
    finally:
        discard_drafts([draft])


@contextlib.contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield a new path beside `path`, which takes its place if the block succeeds."""
    with writing(path), draft_in(path.parent) as draft:
        yield draft
        draft.replace(path)
