"""Karp-Rabin fingerprints of bit strings, modulo the prime 2^61 - 1.

Two different strings of at most k pieces share a fingerprint for at most k + 1 of the bases.
"""

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low, shift_right
from indexes.succinct.bits import read_bits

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
def home_slot(hashed: int, slots: int) -> int:
    """Where a fingerprint belongs in a table of any size."""
    return multiply_high(hashed << 3, slots)
