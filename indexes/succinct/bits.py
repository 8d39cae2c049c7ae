"""Bit strings in byte arrays, least significant bit first, and arrays of fixed-width integers."""

import numpy as np

from indexes.arguments import all_within, checked, within
from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import choose, load_word, prefetch, shift_right, store_word

# One unaligned load reaches this many bits from any bit position.
WINDOW_BITS = 57


def zero_bits(length: int) -> Span:
    """Room for `length` bits, padded so that a word can be loaded at any of them and at the end."""
    return np.zeros((length // 64 + 2) * 8, np.uint8)


@kernel
def low_mask(width: int) -> int:
    return ~(-1 << width)


@kernel
def read_window(data: Span, at: int) -> int:
    """At least WINDOW_BITS bits from bit `at` on, then zeros."""
    return shift_right(load_word(data, at >> 3), at & 7)


@kernel
def read_bits(data: Span, at: int, width: int) -> int:
    return read_window(data, at) & low_mask(width)


@kernel
def write_bits(data: Span, at: int, value: int) -> None:
    """Set the bits of `value`, which has at most WINDOW_BITS, in a range that is still zero."""
    store_word(data, at >> 3, load_word(data, at >> 3) | value << (at & 7))


@kernel
def write_column(data: Span, at: int, stride: int, width: int, values: Span) -> None:
    """Write the low `width` bits of each value, `stride` bits apart."""
    for index in range(len(values)):
        write_bits(data, at + index * stride, values[index] & low_mask(width))


@kernel
def _read_column(data: Span, width: int, values: Span) -> None:
    for index in range(len(values)):
        values[index] = read_bits(data, index * width, width)


@outlined_kernel
def _load_words(data: Span, words: Span) -> None:
    """Replace byte offsets by the words there, in so short a loop that all its misses overlap.

    Out of line, it is not compiled to vector gathers, which keep fewer misses in flight.
    """
    for number in range(len(words)):
        words[number] = load_word(data, words[number])


@outlined_kernel
def gather_bits(data: Span, stride: int, width: int, indices: Span, values: Span) -> None:
    """The `width` bits from bit `stride` * index on, for a few dozen indices, in another array."""
    for number in range(len(indices)):
        values[number] = indices[number] * stride >> 3
    _load_words(data, values[: len(indices)])
    for number in range(len(indices)):
        values[number] = shift_right(values[number], indices[number] * stride & 7) & low_mask(width)


def as_words(values: object) -> Span:
    return np.ascontiguousarray(values, np.int64)


def descends(values: Span) -> bool:
    return bool((values[1:] < values[:-1]).any())


class PackedInts(Structure):
    """`count` integers of `width` bits each."""

    count: int
    width: int
    data: Span

    @staticmethod
    def build(values: Span, width: int | None = None) -> "PackedInts":
        """With a `width`, keeps only that many low bits of each value."""
        if width is None:
            width = int(all_within("values", values).max(initial=0)).bit_length()
        within("the bits of packed integers", width, 0, WINDOW_BITS)
        data = zero_bits(len(values) * width)
        write_column(data, 0, width, width, as_words(values))
        return PackedInts(len(values), width, data)

    @checked(lambda self, index: within("index", index, 0, self.count - 1))
    @kernel
    def get(self, index: int) -> int:
        return read_bits(self.data, index * self.width, self.width)

    @kernel
    def gather(self, indices: Span, values: Span) -> None:
        gather_bits(self.data, self.width, self.width, indices, values)

    @kernel
    def prefetch(self, index: int) -> None:
        prefetch(self.data, index * self.width >> 3)

    @checked(lambda self, key, low, high: all_within("low and high", [low, high], 0, self.count))
    @kernel
    def count_below(self, key: int, low: int, high: int) -> int:
        """The first index from `low` to `high` whose value is at least `key`; values ascend."""
        while low < high:
            middle = (low + high) >> 1
            below = self.get(middle) < key
            low = choose(below, middle + 1, low)
            high = choose(below, high, middle)
        return low

    def to_array(self) -> Span:
        values = np.empty(self.count, np.int64)
        _read_column(self.data, self.width, values)
        return values
