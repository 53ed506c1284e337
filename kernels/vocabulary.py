"""Numbers the distinct words of a column, by a hash table with linear probing.

Word `w` of a text is `text[ends[w]:ends[w + 1]]`, as in Arrow. One pass hashes the words, one looks the hashes up, and
one compares the letters, so that each can fetch ahead. The time is linear, unless the words were chosen to collide.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdflow._arrays import Bytes, Indices, Words
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Word

_AHEAD = 16  # words. `python -m bench tables` measures it
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF, _BYTE = np.uint64(32), np.uint64(8)
_LOW_HALF = 2**32 - 1
_Unsigned: Any = np.uint64  # Numba tests every signed index for wrap-around


class Vocabulary(NamedTuple):
    slots: Words  # a power of two of them, at most half in use: a word's hash above its number plus 1, or 0
    text: Bytes  # the words, one after another
    ends: Words
    size: int  # how many words it has


def new_vocabulary(words: int = 0, letters: int = 0) -> Vocabulary:
    """With room for so many."""
    slots = np.zeros(2 << words.bit_length(), np.int64)
    return Vocabulary(
        slots=slots, text=np.empty(letters, np.uint8), ends=np.zeros(slots.size // 2 + 1, np.int64), size=0
    )


def add_words(vocabulary: Vocabulary, text: Bytes, ends: Indices) -> tuple[Vocabulary, Indices]:
    """Returns a vocabulary that has them all, and each word's number."""
    numbers = np.empty(ends.size - 1, np.int32)
    words, letters = vocabulary.size + numbers.size, int(vocabulary.ends[vocabulary.size] + ends[-1] - ends[0])
    if words >= vocabulary.ends.size or letters > vocabulary.text.size:
        vocabulary = _enlarged(vocabulary, words, 2 * letters)
    text = text.view()
    text.setflags(write=False)  # so that one compilation serves every text
    return vocabulary._replace(size=_number_words(vocabulary, text, ends.astype(np.int64), numbers)), numbers


def _enlarged(vocabulary: Vocabulary, words: int, letters: int) -> Vocabulary:
    larger, (text, ends) = new_vocabulary(words, letters), words_of(vocabulary)
    larger.text[: text.size], larger.ends[: ends.size] = text, ends
    _move_slots(vocabulary.slots, larger.slots)
    return larger._replace(size=vocabulary.size)


@kernel
def _move_slots(old: Words, new: Words) -> None:
    for held in old:
        slot = (held >> 32) & (new.size - 1)
        while held and new[slot]:
            slot = (slot + 1) & (new.size - 1)
        new[slot] |= held


def words_of(vocabulary: Vocabulary) -> tuple[Bytes, Words]:
    ends = vocabulary.ends[: vocabulary.size + 1]
    return vocabulary.text[: ends[-1]], ends


class Order:
    """Numbers a vocabulary's words again, in the order in which `renumber` meets them."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._met = vocabulary, 0
        self._new_number, self._word = np.full((2, vocabulary.size), -1, np.int32)

    def renumber(self, codes: Indices, word_of_code: Indices) -> None:
        self._met = _renumber(codes, word_of_code, self._new_number, self._word, self._met)

    def text(self, separator: bytes) -> bytes:
        """The words in the new order, each followed by this one byte. All must have been met."""
        text, ends = words_of(self._vocabulary)
        _spell_out(self._vocabulary, self._word, spelt := np.full(text.size + ends.size - 1, separator[0], np.uint8))
        return spelt.tobytes()


@kernel
def _renumber(codes: Indices, word_of_code: Indices, new_number: Indices, words: Indices, met: int) -> int:
    for row in range(codes.size):
        word = Index(word_of_code[Index(codes[row])])
        if new_number[word] < 0:
            new_number[word], words[met] = met, word
            met += 1
        codes[row] = new_number[word]
    return met


@kernel
def _spell_out(vocabulary: Vocabulary, words: Indices, spelt: Bytes) -> None:
    """It leaves a byte after each word."""
    place = 0
    for word in words:
        for letter in range(vocabulary.ends[word], vocabulary.ends[word + 1]):
            spelt[_Unsigned(place)] = vocabulary.text[_Unsigned(letter)]
            place += 1
        place += 1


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
def _hash(text: Bytes, begin: int, end: int) -> int:
    """It has 31 bits."""
    state = np.uint64(end - begin)
    for place in range(begin, end - 8, 8):
        state = _mix(state, _eight_bytes(text, place))
    return Word(_mix(state, _last_bytes(text, begin, end)) * _MULTIPLIER >> _HALF) >> 1


@inline
def _is_word(vocabulary: Vocabulary, word: int, text: Bytes, begin: int, end: int) -> bool:
    own_begin, own_end = vocabulary.ends[_Unsigned(word)], vocabulary.ends[_Unsigned(word + 1)]
    if own_end - own_begin != end - begin:
        return False
    for step in range(0, end - begin - 8, 8):
        if _eight_bytes(vocabulary.text, own_begin + step) != _eight_bytes(text, begin + step):
            return False
    return _last_bytes(vocabulary.text, own_begin, own_end) == _last_bytes(text, begin, end)


@inline
def _find(vocabulary: Vocabulary, size: int, code: int, text: Bytes, begin: int, end: int, is_sure: bool) -> int:
    """The number of a word with this hash `code`, which is this word's if it `is_sure`. A new word gets `size`."""
    slots, last = vocabulary.slots, vocabulary.slots.size - 1
    slot = code & last
    while slots[_Unsigned(slot)]:
        held = slots[_Unsigned(slot)]
        number = (held & _LOW_HALF) - 1
        if held >> 32 == code and (not is_sure or _is_word(vocabulary, number, text, begin, end)):
            return number
        slot = (slot + 1) & last
    for step in range(end - begin):
        vocabulary.text[_Unsigned(vocabulary.ends[size] + step)] = text[_Unsigned(begin + step)]
    vocabulary.ends[size + 1], slots[slot] = vocabulary.ends[size] + end - begin, (code << 32) | (size + 1)
    return size


@kernel
def _number_words(vocabulary: Vocabulary, text: Bytes, ends: Words, numbers: Indices) -> int:
    """The vocabulary must have room for them all. Returns its new size."""
    size, last = vocabulary.size, numbers.size - 1
    for word in range(_Unsigned(numbers.size)):
        numbers[word] = _hash(text, ends[word], ends[Word(word) + 1])
    for word in range(numbers.size):
        prefetch(vocabulary.slots, numbers[_Unsigned(min(word + _AHEAD, last))] & (vocabulary.slots.size - 1))
        numbers[word] = _find(vocabulary, size, Word(numbers[word]), text, ends[word], ends[word + 1], False)
        size += numbers[word] == size
    for word in range(numbers.size):
        prefetch(vocabulary.ends, numbers[_Unsigned(min(word + 2 * _AHEAD, last))])
        prefetch(vocabulary.text, vocabulary.ends[_Unsigned(numbers[_Unsigned(min(word + _AHEAD, last))])])
        begin, end = ends[_Unsigned(word)], ends[_Unsigned(word + 1)]
        if not _is_word(vocabulary, numbers[_Unsigned(word)], text, begin, end):
            numbers[word] = _find(vocabulary, size, _hash(text, begin, end), text, begin, end, True)
            size += numbers[word] == size
    return size
