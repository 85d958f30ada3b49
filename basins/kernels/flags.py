"""Compile every kernel, and every piece of one, with the same Numba flags."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba

from basins.kernels.cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {
    "error_model": "numpy",  # dividing by zero gives infinity, not an exception
    "_nrt": False,  # kernels allocate nothing, so views need no reference counts
    "no_cfunc_wrapper": True,
}
_switching = threading.RLock()


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Lift NUMBA_DISABLE_JIT, which users set to debug their own code. SIMD lanes exist only in compiled code."""
    with _switching:
        disabled = numba.config.DISABLE_JIT
        numba.config.DISABLE_JIT = False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def _jit(function: Function, **flags: bool) -> Any:
    if not numba.config.DISABLE_JIT:
        return numba.njit(**flags, **_FLAGS)(function)
    with _jit_enabled():
        dispatcher = numba.njit(**flags, **_FLAGS)(function)
    dispatcher.compile = _jit_enabled()(dispatcher.compile)  # Numba builds its own `min`, `abs` and others with `njit`
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a piece of a kernel into its callers. LLVM does this, which is far quicker than Numba's own inliner."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls, always with the same types. It releases the GIL and is cached on disk."""
    dispatcher = _jit(function, nogil=True)
    keep_on_disk(dispatcher)
    return dispatcher
