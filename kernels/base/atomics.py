"""Atomic operations, and prefetching.

An operation names its word as `holder, key`: an array of integers and an index, or a record and the name of a field.
LLVM treats a plain access that races as undefined, so every word that races is read and written here. The relaxed
forms order nothing else, and compile to plain moves.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pdflow.kernels.base.jit import inline

CACHE_LINE = 8  # in words
_INT = ir.IntType(32)
_EVERY_LEVEL, _DATA_CACHE = _INT(3), _INT(1)  # arguments of llvm.prefetch


def _address(context: Any, builder: Any, signature: Any, arguments: Any, checked: bool) -> Any:
    holder, key = signature.args[:2]
    if isinstance(holder, types.Record):
        field = context.get_data_type(holder.typeof(key.literal_value))
        return cgutils.get_record_member(builder, arguments[0], holder.offset(key.literal_value), field)
    array = context.make_array(holder)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, holder, array, [arguments[1]], boundscheck=checked)


def _operation(holder: Any, key: Any, operands: int, result: Any, emit: Callable[..., Any]) -> Any:
    """The signature and the code of an operation on one word. With None for `result`, it returns such a word."""
    if isinstance(holder, types.Record):
        if not isinstance(key, types.StringLiteral):
            return None  # Numba then asks again, with the literal
        word = holder.typeof(key.literal_value)
    else:
        word, key = holder.dtype, types.intp

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, context.enable_boundscheck)
        values = [context.cast(builder, value, types.int64, word) for value in arguments[2:]]
        return emit(builder, address, word.bitwidth // 8, *values) or context.get_dummy_value()

    return (word if result is None else result)(holder, key, *[types.int64] * operands), generate


def _loader(ordering: str) -> Callable[..., Any]:
    return lambda builder, address, size: builder.load_atomic(address, ordering, size)


def _storer(ordering: str) -> Callable[..., Any]:
    def emit(builder: Any, address: Any, size: int, value: Any) -> None:
        builder.store_atomic(value, address, ordering, size)

    return emit


@intrinsic
def load(_: Any, holder: Any, key: Any) -> Any:
    """Read the word, and see all that its writer wrote before it. The compiler never moves this out of a loop."""
    return _operation(holder, key, 0, None, _loader("acquire"))


@intrinsic
def store(_: Any, holder: Any, key: Any, value: Any) -> Any:
    """Write the word, after all that this thread has written so far."""
    return _operation(holder, key, 1, types.none, _storer("release"))


@intrinsic
def load_relaxed(_: Any, holder: Any, key: Any) -> Any:
    return _operation(holder, key, 0, None, _loader("monotonic"))


@intrinsic
def store_relaxed(_: Any, holder: Any, key: Any, value: Any) -> Any:
    return _operation(holder, key, 1, types.none, _storer("monotonic"))


@intrinsic
def fetch_add(_: Any, holder: Any, key: Any, amount: Any) -> Any:
    """Add `amount` to the word, and return its old value."""

    def emit(builder: Any, address: Any, _: int, amount: Any) -> Any:
        return builder.atomic_rmw("add", address, amount, "seq_cst")

    return _operation(holder, key, 1, None, emit)


@intrinsic
def compare_and_swap(_: Any, holder: Any, key: Any, expected: Any, wanted: Any) -> Any:
    """Store `wanted` if the word is `expected`, and say whether it was."""

    def emit(builder: Any, address: Any, _: int, expected: Any, wanted: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(address, expected, wanted, "seq_cst"), 1)

    return _operation(holder, key, 2, types.boolean, emit)


@inline
def add(words: Any, index: Any, amount: Any, racing: bool) -> Any:
    """`fetch_add` if other threads may be `racing` for the word. Otherwise a plain addition, which is much faster."""
    if racing:
        return fetch_add(words, index, amount)
    old = load_relaxed(words, index)
    store_relaxed(words, index, old + amount)
    return old


def _prefetcher(array: Any, writing: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments, checked=False), cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], prototype)
        builder.call(function, [address, _INT(int(writing)), _EVERY_LEVEL, _DATA_CACHE])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Begin to bring an element into the cache. An index beyond the array does no harm."""
    return _prefetcher(array, writing=False)


@intrinsic
def prefetch_to_write(_: Any, array: Any, index: Any) -> Any:
    """As `prefetch`, and take the line from any other core that holds it."""
    return _prefetcher(array, writing=True)
