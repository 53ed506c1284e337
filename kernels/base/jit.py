"""How kernels are compiled: without the GIL or reference counts, and cached on disk.

A kernel cannot allocate, so its scratch arrays are passed in.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pdflow.kernels.base.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, _nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)
    if compiled is not function:  # it is, when NUMBA_DISABLE_JIT is set
        try:
            compiled._cache = KernelCache(function)
        except Exception:  # a source can't be read, as in a frozen application, so each process compiles for itself
            KernelCache.has_dropped = True
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python may call."""
    return _compile(function, nogil=True)


def step(function: Function) -> Function:
    """Compile a function that only other kernels call. It has no Python wrapper, so it compiles sooner."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small step into each of its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)
