"""Check that a worker runs the same Python and the same source of qif-basins as the client."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import basins
from sweeps.files import RunError

# This travels as text. A function would travel by its name, which a worker of another release does not know, or as
# bytecode, which crashes another Python. Unpickling a task can end such a worker too, so that comes last.
_ON_WORKER = """
import pickle, sys
version = digest = result = None
try:
    from basins import __version__ as version
    import sweeps.compute.chunk
    from sweeps.compute.builds import source_digest
    digest = source_digest()
except ImportError as error:
    version = f"{version or 'none'} ({error})"
build = sys.version_info[:2], version, digest
if call and build == wanted:
    function, argument = pickle.loads(call)
    result = function(argument)
"""


class Build(NamedTuple):
    """A build is all that must agree between the client and its workers."""

    python: tuple[int, ...]
    version: str
    digest: str | None


@cache
def source_digest() -> str:
    """Return a hash of all modules of both packages, whatever their folder and their line endings."""
    digest = hashlib.sha256()
    for package in (Path(basins.__file__).parent, Path(__file__).parent.parent):
        modules = {path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")}
        for name, path in sorted(modules.items()):
            if all(map(str.isidentifier, name)):  # the others are editors' copies
                digest.update(repr((name, path.read_text("utf-8"))).encode())
    return digest.hexdigest()


def _our_build() -> Build:
    return Build(sys.version_info[:2], basins.__version__, source_digest())


def checked_call(call: bytes = b"") -> Callable[[], tuple[Any, Any]]:
    """Return a function for a worker of any Python, which gives that worker's build and the result of `call`.

    `call` is a pickled function with its argument. It is made only if the build is ours.
    """
    names = {"source": _ON_WORKER, "wanted": tuple(_our_build()), "call": call}
    return partial(eval, "exec(source) or (build, result)", names)


def check_build(reported: tuple[Any, ...]) -> None:
    """Raise `RunError` unless the build that a worker has reported is ours."""
    theirs = Build(*reported)
    ours = _our_build()
    if theirs.python != ours.python:
        found, wanted = ("Python {}.{}".format(*build.python) for build in (theirs, ours))
        raise RunError(f"a worker runs {found}, and this program {wanted}. Start all workers with {wanted}")
    if theirs.version != ours.version:
        raise RunError(
            f"a worker has qif-basins version {theirs.version}. Install version {ours.version} on all workers"
        )
    if theirs.digest != ours.digest:
        raise RunError(
            f"a worker has another build of qif-basins {ours.version}: its source differs from this program's. "
            "Install the same one everywhere, then start the workers and this program again"
        )
