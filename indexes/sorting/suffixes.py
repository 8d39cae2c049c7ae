"""Suffix arrays: libdivsufsort for bytes, and induced sorting for large alphabets.

The induced sorter is SA-IS (Nong, Zhang and Chan) without a type array: beyond the text and the
result it keeps two counters a symbol.
"""

import contextlib

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import prefetch

MAX_INTEGERS = 2**31 - 1
_EMPTY = -1
_LOOKAHEAD = 48


def sort_byte_suffixes(text: Span, threads: int = 1) -> Span:
    """The suffix array of a writable uint8 or uint16 array."""
    from pydivsufsort import divsufsort, dll

    # OpenMP would take every core; a build of the library without it lacks the function.
    with contextlib.suppress(AttributeError):
        dll.libdivsufsort.omp_set_num_threads(threads)
    return np.ascontiguousarray(divsufsort(text))


@kernel
def _find_buckets(text: Span, ends: Span) -> None:
    for position in range(len(text)):
        ends[text[position]] += 1
    for symbol in range(1, len(ends)):
        ends[symbol] += ends[symbol - 1]


@kernel
def _induce_l_type(text: Span, suffixes: Span, cursors: Span, keep: bool) -> None:
    """A suffix that follows an S-type one is stored inverted, so each pass skips the other's."""
    last = len(text) - 1
    for row in range(len(text)):
        prefetch(text, max(suffixes[min(row + _LOOKAHEAD, last)] - 2, 0))
        prefetch(cursors, text[max(suffixes[min(row + _LOOKAHEAD // 2, last)] - 1, 0)])
        position = suffixes[row] - 1
        if position >= 0:
            symbol, suffixes[row] = text[position], keep * (position + 1)
            inverted = text[max(position - 1, 0)] < symbol
            suffixes[cursors[symbol]] = position ^ -int(inverted)
            cursors[symbol] += 1


@kernel
def _induce_s_type(text: Span, suffixes: Span, cursors: Span, keep: bool) -> None:
    for row in range(len(text) - 1, 0, -1):
        prefetch(text, max(~suffixes[max(row - _LOOKAHEAD, 0)] - 2, 0))
        prefetch(cursors, text[max(~suffixes[max(row - _LOOKAHEAD // 2, 0)] - 1, 0)])
        position = ~suffixes[row] - 1
        if position >= 0:
            symbol, suffixes[row] = text[position], keep * (position + 1)
            inverted = (position > 0) & (text[max(position - 1, 0)] <= symbol)
            cursors[symbol] -= 1
            suffixes[cursors[symbol]] = position ^ -int(inverted)


def _induce(text: Span, suffixes: Span, ends: Span, cursors: Span, *, keep: bool) -> None:
    """Sort all suffixes from the leftmost S-type ones, which stand at the ends of their buckets.

    Other rows hold 0. Without `keep`, so do all rows afterwards but for those of that kind.
    """
    cursors[0], cursors[1:] = 0, ends[:-1]
    _induce_l_type(text, suffixes, cursors, keep)
    cursors[:] = ends
    _induce_s_type(text, suffixes, cursors, keep)
    suffixes[0] = len(text) - 1


@kernel
def _previous_valley(text: Span, valley: int) -> int:
    """The leftmost S-type position before this one, or 0 if there is none."""
    position = valley - 1
    while position > 0 and text[position - 1] >= text[position]:
        position -= 1
    while position > 0 and text[position - 1] <= text[position]:
        position -= 1
    return position


@kernel
def _seed_unsorted(text: Span, suffixes: Span, cursors: Span) -> None:
    valley = len(text) - 1
    while valley > 0:
        cursors[text[valley]] -= 1
        suffixes[cursors[text[valley]]] = valley
        valley = _previous_valley(text, valley)


@kernel
def _name_valleys(text: Span, suffixes: Span) -> tuple[int, int]:
    """Write the reduced text at the end of `suffixes`. Returns its length and alphabet size."""
    rows, count = len(text), 0
    for row in range(rows):
        position = suffixes[count] = suffixes[row]
        count += position > 0

    # Valleys lie at least two apart, so half of a position is a slot of its own.
    slots = suffixes[count:]
    for slot in range(len(slots)):
        slots[slot] = _EMPTY
    valley = following = rows - 1
    while valley > 0:
        slots[valley >> 1] = following - valley + 1
        following, valley = valley, _previous_valley(text, valley)

    name, previous, previous_length = -1, 0, 0
    for row in range(count):
        upcoming = suffixes[min(row + _LOOKAHEAD, count - 1)]
        prefetch(text, upcoming)
        prefetch(slots, upcoming >> 1)
        valley = suffixes[row]
        length, shared = slots[valley >> 1], 0
        if length == previous_length:
            while shared < length and text[valley + shared] == text[previous + shared]:
                shared += 1
        name += shared < length
        slots[valley >> 1], previous, previous_length = name, valley, length

    end = len(slots)
    for slot in range(len(slots) - 1, -1, -1):
        moved = slots[end - 1] = slots[slot]
        end -= moved != _EMPTY
    return count, name + 1


@kernel
def _seed_sorted(text: Span, suffixes: Span, count: int, cursors: Span) -> None:
    """Turn the reduced text's suffix array into valleys at the ends of their buckets."""
    valleys, valley = suffixes[len(text) - count :], len(text) - 1
    for index in range(count - 1, -1, -1):
        valleys[index] = valley
        valley = _previous_valley(text, valley)
    for row in range(count):
        suffixes[row] = valleys[suffixes[row]]
    for row in range(count, len(text)):
        suffixes[row] = 0
    for row in range(count - 1, -1, -1):
        prefetch(text, suffixes[max(row - _LOOKAHEAD, 0)])
        valley, suffixes[row] = suffixes[row], 0
        cursors[text[valley]] -= 1
        suffixes[cursors[text[valley]]] = valley


def _sort_into(text: Span, alphabet_size: int, suffixes: Span) -> None:
    if alphabet_size == len(text) and len(np.unique(text)) == len(text):
        suffixes[text] = np.arange(len(text), dtype=np.int32)
        return
    ends = np.zeros(alphabet_size, np.int32)
    _find_buckets(text, ends)
    cursors = ends.copy()
    suffixes[:] = 0
    _seed_unsorted(text, suffixes, cursors)
    _induce(text, suffixes, ends, cursors, keep=False)
    count, names = _name_valleys(text, suffixes)
    _sort_into(suffixes[len(text) - count :], names, suffixes[:count])
    _seed_sorted(text, suffixes, count, ends.copy())
    _induce(text, suffixes, ends, cursors, keep=True)


def sort_integer_suffixes(text: Span, alphabet_size: int) -> Span:
    """The suffix array of an int32 array of at most MAX_INTEGERS that ends in its only 0."""
    suffixes = np.zeros(len(text), np.int32)
    if len(text) > 1:
        _sort_into(text, alphabet_size, suffixes)
    return suffixes
