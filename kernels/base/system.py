"""The clock and the few system calls that kernels need.

A kernel calls each by a name of ours, which is bound on import to whatever this system has. So its code holds no
address and can be cached, and it is the same on Windows, which lacks the POSIX calls.
"""

import ctypes
import signal
import sys
import time
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT, _WORD = ir.IntType(32), ir.IntType(64)
_CLOCK_FILLS_A_WORD = sys.version_info >= (3, 13)  # before that, it returns the time
_THREAD_CLOCK = getattr(time, "CLOCK_THREAD_CPUTIME_ID", None)


def _bind_names() -> None:
    """Where there is no way to sleep for microseconds, a kernel only yields."""
    library = ctypes.CDLL("kernel32" if sys.platform == "win32" else None)
    yields = getattr(library, "sched_yield", None) or library.SwitchToThread
    clock = ctypes.pythonapi["PyTime_PerfCounterRaw" if _CLOCK_FILLS_A_WORD else "_PyTime_GetPerfCounter"]
    for name, function in {"clock": clock, "yield": yields, "sleep": getattr(library, "usleep", yields)}.items():
        binding.add_symbol(f"pdflow_{name}", ctypes.cast(function, ctypes.c_void_p).value)


_bind_names()


def _call(builder: Any, name: str, *arguments: Any, result: Any = _INT) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _procedure(name: str, *constants: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _call(builder, name, *constants, *arguments)
        return context.get_dummy_value()

    return generate


@intrinsic
def yield_core(_: Any) -> Any:
    """Let another thread or process run on this core."""
    return types.none(), _procedure("pdflow_yield")


@intrinsic
def sleep_microseconds(_: Any, duration: Any) -> Any:
    return types.none(types.int32), _procedure("pdflow_sleep")


@intrinsic
def kill_self(_: Any) -> Any:
    """End this process at once. Only the stress test does so."""
    return types.none(), _procedure("raise", _INT(int(getattr(signal, "SIGKILL", signal.SIGTERM))))


def _read_clock(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if not _CLOCK_FILLS_A_WORD:
        return _call(builder, "pdflow_clock", result=_WORD)
    word = cgutils.alloca_once(builder, _WORD)
    _call(builder, "pdflow_clock", word)
    return builder.load(word)


def _read_thread_clock(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    timespec = cgutils.alloca_once(builder, _WORD, size=2)
    _call(builder, "clock_gettime", _INT(_THREAD_CLOCK), timespec)
    seconds, rest = builder.load(timespec), builder.load(builder.gep(timespec, [_INT(1)]))
    return builder.add(builder.mul(seconds, _WORD(10**9)), rest)


@intrinsic
def nanoseconds(_: Any) -> Any:
    """`time.perf_counter_ns`, without the GIL."""
    return types.int64(), _read_clock


@intrinsic
def cpu_nanoseconds(_: Any) -> Any:
    """How long this thread has run, or `nanoseconds` if the system doesn't tell. It is much slower to read."""
    return types.int64(), _read_clock if _THREAD_CLOCK is None else _read_thread_clock
