"""The Numba flags of every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from basins.kernels.cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {
    "error_model": "numpy",  # dividing by zero gives infinity, not an exception
    "_nrt": False,  # kernels allocate nothing, so views need no reference counts
    "no_cfunc_wrapper": True,
}


def inline(function: Function) -> Function:
    """Compile a piece of a kernel into its callers. LLVM does this, which is far quicker than Numba's own inliner."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls, always with the same types. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_FLAGS)(function)
    keep_on_disk(dispatcher)
    return dispatcher
