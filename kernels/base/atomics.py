"""Atomic operations on the words of an int64 array, and the few libc calls that workers need.

libc is called by symbol, because a ctypes function would stop Numba from caching its callers.
"""

import signal
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT, _WORD = ir.IntType(32), ir.IntType(64)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(words.data, [arguments[1]])


def _call_libc(builder: Any, name: str, *arguments: Any) -> None:
    prototype = ir.FunctionType(_INT, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


@intrinsic
def load(_: Any, words: Any, index: Any) -> Any:
    """Read a word that others may be writing. The compiler never moves this read out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(words, types.intp), generate


@intrinsic
def fetch_add(_: Any, words: Any, index: Any, amount: Any) -> Any:
    """Add `amount` to the word, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, signature, arguments), arguments[2], "seq_cst")

    return types.int64(words, types.intp, types.int64), generate


@intrinsic
def compare_and_swap(_: Any, words: Any, index: Any, expected: Any, wanted: Any) -> Any:
    """Store `wanted` if the word is `expected`, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(address, arguments[2], arguments[3], "seq_cst"), 1)

    return types.boolean(words, types.intp, types.int64, types.int64), generate


@intrinsic
def yield_core(_: Any) -> Any:
    """Let another thread or process run on this core."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _call_libc(builder, "sched_yield")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def sleep_microseconds(_: Any, duration: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _call_libc(builder, "usleep", arguments[0])
        return context.get_dummy_value()

    return types.none(types.int32), generate


@intrinsic
def kill_self(_: Any) -> Any:
    """Send SIGKILL to this process. Only the stress test does so."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _call_libc(builder, "raise", _INT(int(signal.SIGKILL)))
        return context.get_dummy_value()

    return types.none(), generate


def _clock_reader(clock: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        timespec = cgutils.alloca_once(builder, _WORD, size=2)
        _call_libc(builder, "clock_gettime", _INT(clock), timespec)
        seconds, rest = builder.load(timespec), builder.load(builder.gep(timespec, [_INT(1)]))
        return builder.add(builder.mul(seconds, _WORD(10**9)), rest)

    return types.int64(), generate


@intrinsic
def nanoseconds(_: Any) -> Any:
    """The time by the monotonic clock."""
    return _clock_reader(time.CLOCK_MONOTONIC)


@intrinsic
def cpu_nanoseconds(_: Any) -> Any:
    """How long this thread has run. Much slower to read than `nanoseconds`."""
    return _clock_reader(time.CLOCK_THREAD_CPUTIME_ID)
