"""Karp-Rabin fingerprints of bit strings, modulo the prime 2^61 - 1, and exact comparison.

Two different strings of at most k pieces share a fingerprint for at most k + 1 of the bases.
"""

from indexes.bits import read_bits
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low, shift_right

PRIME = 2**61 - 1
PIECE_BITS = 56


@kernel
def _times(value: int, base: int) -> int:
    """A number just above 2^61 at most that is congruent to the product."""
    low, high = multiply_low(value, base), multiply_high(value, base)
    folded = (low & PRIME) + (shift_right(low, 61) | high << 3)
    return (folded & PRIME) + (folded >> 61)


@kernel
def fingerprint(data: Span, start: int, end: int, base: int) -> int:
    """Of bits [start, end)."""
    value = _times(end - start + 1, base)
    for at in range(start, end, PIECE_BITS):
        value = _times(value + read_bits(data, at, min(end - at, PIECE_BITS)), base)
    return value


@kernel
def equal_bits(left: Span, left_at: int, right: Span, right_at: int, length: int) -> bool:
    differences = 0
    for at in range(0, length, PIECE_BITS):
        width = min(length - at, PIECE_BITS)
        differences |= read_bits(left, left_at + at, width) ^ read_bits(right, right_at + at, width)
    return differences == 0


@kernel
def home_slot(hashed: int, slots: int) -> int:
    """Where a fingerprint belongs in a table of any size."""
    return multiply_high(hashed << 3, slots)
