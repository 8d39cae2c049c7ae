"""Strings of packed codes: their hashes, and how two of them compare from either end."""

from typing import NamedTuple

from indexes.jit import Span, kernel, outlined_kernel
from indexes.jit.intrinsics import (
    BLOCK_BITS,
    bit_length,
    differing_bytes,
    hash_block,
    multiply_high,
    multiply_low,
    shift_right,
    trailing_zeros,
)
from indexes.succinct.bits import WINDOW_BITS, low_mask, read_bits, read_window

_MIXER = 0x2545_F491_4F6C_DD1D
_HASH_BITS = 61
# A buffer of patterns' bases is its own reverse complement, but for so many bytes at its end.
MIRROR_PADDING = 64
PRIME = 2**61 - 1
PIECE_BITS = 56


class Bits(NamedTuple):
    data: Span
    start: int
    end: int

    @kernel
    def size(self) -> int:
        return self.end - self.start


class Comparison(NamedTuple):
    """Of a phrase with a string that it may hold at one end."""

    shared: int  # The bits of the codes that they share there.
    below: bool  # If the phrase sorts first, and does not hold all of the string.


@kernel
def mirror_of(string: Bits) -> Bits:
    """The reverse complement of part of a pattern, if it was packed for a mirrored dictionary."""
    end = 8 * (len(string.data) - MIRROR_PADDING)
    return Bits(string.data, end - string.end, end - string.start)


@kernel
def quick_hash(string: Bits) -> int:
    """For tables whose hits are verified: unlike a fingerprint, it has no proven bound."""
    hashed, at = string.size(), string.start
    while True:
        block = hash_block(string.data, at, min(string.end - at, BLOCK_BITS))
        hashed = multiply_low(hashed ^ block ^ shift_right(block, 32), _MIXER)
        at += BLOCK_BITS
        if at >= string.end:
            return shift_right(hashed, 64 - _HASH_BITS) ^ shift_right(hashed, 35)


@kernel
def equal(left: Bits, right: Bits) -> bool:
    size, at = left.size(), 0
    same = size == right.size()
    while same and at < size:
        width = min(size - at, BLOCK_BITS)
        same = not differing_bytes(left.data, left.start + at, right.data, right.start + at, width)
        at += BLOCK_BITS
    return same


@kernel
def _compared(phrase: Bits, string: Bits, shared: int, ours: int, theirs: int) -> Comparison:
    below = (shared < string.size()) & ((shared == phrase.size()) | (ours < theirs))
    return Comparison(shared, below)


@kernel
def compare_prefix(phrase: Bits, suffix: Bits, code_bits: int) -> Comparison:
    limit, done = min(phrase.size(), suffix.size()), 0
    while True:
        width = min(limit - done, BLOCK_BITS)
        differing = differing_bytes(
            phrase.data, phrase.start + done, suffix.data, suffix.start + done, width
        )
        if (differing != 0) | (done + width == limit):
            break
        done += width
    done += min(8 * trailing_zeros(differing), width)
    ours = read_bits(phrase.data, phrase.start + done, 8)
    theirs = read_bits(suffix.data, suffix.start + done, 8)
    within = trailing_zeros(ours ^ theirs | 1 << 8) & -code_bits
    code = ~(-1 << code_bits) << within
    return _compared(phrase, suffix, min(done + within, limit), ours & code, theirs & code)


@kernel
def compare_suffix(phrase: Bits, prefix: Bits, code_bits: int, as_mirrors: bool) -> Comparison:
    """With `as_mirrors` they are ordered as their reverse complements are."""
    limit, done = min(phrase.size(), prefix.size()), 0
    while True:
        width = min(limit - done, BLOCK_BITS)
        done += width
        differing = differing_bytes(
            phrase.data, phrase.end - done, prefix.data, prefix.end - done, width
        )
        if (differing != 0) | (done == limit):
            break
    unshared = 8 * max(bit_length(differing) - 1, 0)
    done, width = done - unshared, min(width - unshared, 8)
    # The last code that differs is the highest, so it decides which of these is the less.
    ours = read_bits(phrase.data, phrase.end - done, width)
    theirs = read_bits(prefix.data, prefix.end - done, width)
    shared, flip = (done - bit_length(ours ^ theirs)) & -code_bits, -1 if as_mirrors else 0
    return _compared(phrase, prefix, shared, ours ^ flip, theirs ^ flip)


@outlined_kernel
def _precedes_further_on(left: Bits, right: Bits) -> bool:
    return compare_prefix(left, right, 2).below


@kernel
def precedes(left: Bits, right: Bits) -> bool:
    """Of two strings of as many bases. Their first words nearly always decide."""
    ours, theirs = read_window(left.data, left.start), read_window(right.data, right.start)
    differing = (ours ^ theirs) & low_mask(min(left.size(), WINDOW_BITS - 1))
    if not differing:
        return _precedes_further_on(left, right)
    base = 3 << (trailing_zeros(differing) & -2)
    return ours & base < theirs & base


@kernel
def _times(value: int, base: int) -> int:
    """A number just above 2^61 at most that is congruent to the product."""
    low, high = multiply_low(value, base), multiply_high(value, base)
    folded = (low & PRIME) + (shift_right(low, 61) | high << 3)
    return (folded & PRIME) + (folded >> 61)


@kernel
def fingerprint(data: Span, start: int, end: int, base: int) -> int:
    """Karp and Rabin's, of bits [start, end), modulo PRIME.

    Two different strings of at most k pieces share one for at most k + 1 of the bases.
    """
    value = _times(end - start + 1, base)
    for at in range(start, end, PIECE_BITS):
        value = _times(value + read_bits(data, at, min(end - at, PIECE_BITS)), base)
    return value


@kernel
def home_slot(hashed: int, slots: int) -> int:
    """Where a fingerprint belongs in a table of any size."""
    return multiply_high(hashed << 3, slots)
