"""These functions check the path of a user's file, and read its bytes and its text."""

import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

from basins.messages.errors import InputError, instance

PathLike = str | os.PathLike[str]

_LONGEST_SHOWN = 1000  # characters of a path
# The decoder's arguments. It ranks by likeness to prose, and would take a short table of digits for UTF-16.
# Only UTF-16 and UTF-32 hold zero bytes. Among the others, an empty sample leaves the first that decodes.
_WIDE: dict[str, Any] = {"cp_isolation": ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]}
_NARROW: dict[str, Any] = {"cp_isolation": ["utf_8", "cp1252"], "steps": 1, "chunk_size": 0}


def show(path: PathLike) -> str:
    """Return a path for a message, with any control characters spelled out."""
    text = os.fspath(path)
    return text if text.isprintable() and len(text) < _LONGEST_SHOWN else repr(text[:_LONGEST_SHOWN])


def local_path(name: str, path: PathLike, folder: Path | None = None) -> Path:
    """Return an absolute path. Only a leading `~` is special, and only if it names a home folder."""
    instance(name, path, str | os.PathLike, "a path")
    try:
        if not os.fspath(path):
            raise ValueError("it is empty")
        if re.match(r"\w{2,}://", os.fspath(path)):
            raise ValueError("it is a URL, and only local files will do")
        resolved = Path(os.path.realpath(Path(folder or "", os.path.expanduser(path))))
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            resolved.stat()
    except (ValueError, OSError) as error:
        raise InputError(f"{name} {show(path)!r} is not a usable path: {getattr(error, 'strerror', error)}") from None
    return resolved


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {show(path)}: {error.strerror}. Check the path") from None
    if len(content) > limit:
        raise InputError(f"{show(path)} is larger than the limit of {limit / 1e6:g} MB. Use a smaller file")
    return content


def decode(content: bytes, path: Path) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with Unix line ends."""
    from charset_normalizer import from_bytes

    candidates = _WIDE if b"\0" in content else _NARROW
    match = from_bytes(content, threshold=math.inf, preemptive_behaviour=False, **candidates).best()
    if match is None or "\0" in (text := str(match)):
        raise InputError(f"{show(path)} is not a text file. Save it as plain text in UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
