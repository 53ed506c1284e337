"""Numbers the distinct words of a column in the order in which they first come, by a hash table with linear probing.

Word `w` of a text is `text[ends[w]:ends[w + 1]]`, as in Arrow. The words are hashed first, so that each one's slot
can be fetched some words ahead. The time is linear, unless the words were chosen to collide.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdflow._arrays import Bytes, Indices, Words
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Word

_AHEAD = 16  # words. `python -m bench tables` measures it
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF, _BYTE = np.uint64(32), np.uint64(8)
_Unsigned: Any = np.uint64  # Numba tests every signed index for wrap-around


class Vocabulary(NamedTuple):
    slots: Indices  # a power of two of them, at most half in use: a word's number plus 1, or 0
    text: Bytes  # the words, one after another
    ends: Words
    size: int  # how many words it has


def new_vocabulary(words: int = 0, letters: int = 0) -> Vocabulary:
    """With room for so many."""
    slots = np.zeros(2 << words.bit_length(), np.uint32)
    return Vocabulary(
        slots=slots, text=np.empty(letters, np.uint8), ends=np.zeros(slots.size // 2 + 1, np.int64), size=0
    )


def add_words(vocabulary: Vocabulary, text: Bytes, ends: Indices) -> tuple[Vocabulary, Indices]:
    """Returns a vocabulary that has them all, and each word's number."""
    numbers = np.empty(ends.size - 1, np.int32)
    words, letters = vocabulary.size + numbers.size, int(vocabulary.ends[vocabulary.size] + ends[-1] - ends[0])
    if words >= vocabulary.ends.size or letters > vocabulary.text.size:
        vocabulary, _ = add_words(new_vocabulary(words, 2 * letters), *words_of(vocabulary))
    text = text.view()
    text.setflags(write=False)  # so that one compilation serves every text
    return vocabulary._replace(size=_number_words(vocabulary, text, ends.astype(np.int64), numbers)), numbers


def words_of(vocabulary: Vocabulary) -> tuple[Bytes, Words]:
    ends = vocabulary.ends[: vocabulary.size + 1]
    return vocabulary.text[: ends[-1]], ends


@intrinsic
def _eight_bytes(_: Any, text: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(context.make_array(text)(context, builder, arguments[0]).data, [arguments[1]])
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.uint64(text, types.intp), generate


@inline
def _last_bytes(text: Bytes, begin: int, end: int) -> Any:
    """Up to eight, as one integer. Nothing outside the word is read."""
    if end - begin >= 8:
        return _eight_bytes(text, end - 8)
    packed = np.uint64(0)
    for place in range(begin, end):
        packed = packed << _BYTE | np.uint64(text[_Unsigned(place)])
    return packed


@inline
def _mix(state: Any, more: Any) -> Any:
    product = (state ^ more) * _MULTIPLIER
    return product ^ product >> _HALF


@inline
def _hash(text: Bytes, begin: int, end: int) -> Any:
    state = np.uint64(end - begin)
    for place in range(begin, end - 8, 8):
        state = _mix(state, _eight_bytes(text, place))
    return _mix(_mix(state, _last_bytes(text, begin, end)), np.uint64(0))


@inline
def _is_word(vocabulary: Vocabulary, word: int, text: Bytes, begin: int, end: int) -> bool:
    own_begin, own_end = vocabulary.ends[_Unsigned(word)], vocabulary.ends[_Unsigned(word + 1)]
    if own_end - own_begin != end - begin:
        return False
    for step in range(0, end - begin - 8, 8):
        if _eight_bytes(vocabulary.text, own_begin + step) != _eight_bytes(text, begin + step):
            return False
    return _last_bytes(vocabulary.text, own_begin, own_end) == _last_bytes(text, begin, end)


@kernel
def _number_words(vocabulary: Vocabulary, text: Bytes, ends: Words, numbers: Indices) -> int:
    """The vocabulary must have room for them all. Returns its new size."""
    slots, size, last = vocabulary.slots, vocabulary.size, numbers.size - 1
    for word in range(numbers.size):  # until a word has its number, it has its first slot
        numbers[word] = _hash(text, ends[word], ends[word + 1]) & np.uint64(slots.size - 1)
    for word in range(numbers.size):
        prefetch(slots, numbers[min(word + 3 * _AHEAD, last)])
        prefetch(vocabulary.ends, slots[numbers[min(word + 2 * _AHEAD, last)]])
        prefetch(vocabulary.text, vocabulary.ends[max(Word(slots[numbers[min(word + _AHEAD, last)]]) - 1, 0)])
        slot, begin, end = Word(numbers[word]), ends[word], ends[word + 1]
        while slots[slot] and not _is_word(vocabulary, Word(slots[slot]) - 1, text, begin, end):
            slot = (slot + 1) & (slots.size - 1)
        if not slots[slot]:
            for step in range(end - begin):
                vocabulary.text[vocabulary.ends[size] + step] = text[begin + step]
            size += 1
            vocabulary.ends[size], slots[slot] = vocabulary.ends[size - 1] + end - begin, size
        numbers[word] = Word(slots[slot]) - 1
    return size
