"""Keep compiled kernels on disk, in a cache whose failures can only ever cost time.

Numba's own cache misses edits to callees in other files, shares one index between racing processes, and raises or
crashes on damaged files. This one keeps a single checksummed file for each key, and the key covers every kernel source
and Numba's options. It leans on Numba's internals, and touches each only where a failure means compiling again.
"""

import contextlib
import hashlib
import pickle
import uuid
from functools import cache
from pathlib import Path
from typing import Any

import numba

from basins.kernels.layout import LANES

_DIGEST_SIZE = hashlib.sha256().digest_size
# These differ between the nodes and jobs of a cluster, which should still share one cache.
_NO_EFFECT_ON_CODE = ("NUMBA_NUM_THREADS", "NUMBA_DEFAULT_NUM_THREADS", "CACHE_DIR", "DISABLE_JIT", "DEBUG_CACHE")


@cache
def source_digest() -> str:
    """Return a hash of all kernel sources. A test checks that they import nothing from outside this folder."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _options() -> list[tuple[str, str]]:
    """Return Numba's settings, many of which change the machine code, from the environment or its own file."""
    settings = vars(numba.config).items()
    return sorted((name, repr(value)) for name, value in settings if name.isupper() and name not in _NO_EFFECT_ON_CODE)


class _CheckedFiles:
    """These files stand in for Numba's index and data files."""

    def __init__(self, folder: str, stem: str) -> None:
        self._folder, self._stem = Path(folder), stem

    def _path(self, key: tuple[Any, ...]) -> Path:
        # Each entry point has one signature, which its source fixes; the rest of the key names the processor.
        identity = repr((key[1:], numba.__version__, _options(), LANES, source_digest()))
        return self._folder / f"{self._stem}.{hashlib.sha256(identity.encode()).hexdigest()[:24]}.nbc"

    def load(self, key: tuple[Any, ...]) -> Any:
        content = self._path(key).read_bytes()
        digest, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if hashlib.sha256(payload).digest() != digest:
            return None
        signature, compiled = pickle.loads(payload)
        return compiled if signature == key[0] else None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        from numba.core.serialize import dumps

        path = self._path(key)
        payload = dumps((key[0], compiled))
        partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class _ForgivingCache:
    """This stands in for a dispatcher's cache. Any failure to load or to save is a miss."""

    def __init__(self, dispatcher: Any) -> None:
        from numba.core.caching import FunctionCache

        self._no_cache = dispatcher._cache
        self._cache = FunctionCache(dispatcher.py_func)
        del self._cache._cache_file  # raises if it has moved, when Numba would go on with its own, stale files
        self._cache._cache_file = _CheckedFiles(self._cache.cache_path, self._cache._impl.filename_base)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._cache.load_overload(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks is answered as for a function without a cache."""
        return getattr(self._no_cache, name)


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a Numba function on disk, if there is any folder to write to and Numba's internals are as expected."""
    with contextlib.suppress(Exception):
        dispatcher._cache = _ForgivingCache(dispatcher)
