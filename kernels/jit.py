"""How kernels are compiled: without the GIL or reference counts, and cached on disk.

A kernel cannot allocate, so its scratch arrays are passed in.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_IMPORT = re.compile(rb"^from pdflow\.(\w+)\.(\w+) import", re.MULTILINE)
_PACKAGE = Path(__file__).absolute().parent.parent


@functools.cache
def _digest(source: Path) -> str:
    """A hash of a module and of every kernel module that it imports, directly or not."""
    text = source.read_bytes()
    imported = (_PACKAGE / folder.decode() / f"{name.decode()}.py" for folder, name in _KERNEL_IMPORT.findall(text))
    return hashlib.sha256(text + "".join(map(_digest, imported)).encode()).hexdigest()


class _Cache(FunctionCache):
    """Numba's own key misses a changed callee in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = _digest(Path(function.__code__.co_filename))  # now: they may be edited before we compile

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), self._sources)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own would first import everything that compiling needs, SciPy included."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next run time, nothing more
            super().save_overload(signature, data)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, _nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)
    if compiled is not function:  # it is, when NUMBA_DISABLE_JIT is set
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
            compiled._cache = _Cache(function)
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
