"""Users' files: their paths, and their text however it was saved."""

import codecs
import contextlib
import os
import re
from pathlib import Path

from basins.messages.errors import InputError, instance

PathLike = str | os.PathLike[str]

HEAD = 200  # bytes, among which UTF-16 or a binary file shows a zero
_LONGEST_SHOWN = 1000  # characters of a path
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def show(path: PathLike) -> str:
    """A path for a message, with any control characters spelled out."""
    text = os.fspath(path)
    return text if text.isprintable() and len(text) < _LONGEST_SHOWN else repr(text[:_LONGEST_SHOWN])


def local_path(name: str, path: PathLike, folder: Path | None = None) -> Path:
    """An absolute path. Only a leading `~` is special, and only if it names a home folder."""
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
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows' Western code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in (head := content[:HEAD]):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for attempt in (encoding, "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            if "\0" not in (text := content.decode(attempt)):
                return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise InputError(f"{show(path)} is not a text file. Save it as plain text in UTF-8")
