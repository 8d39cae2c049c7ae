"""Strings of packed codes, and how much two of them share at either end."""

from typing import NamedTuple

from indexes.bits import read_bits
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import bit_length, trailing_zeros

# Whole codes of any width that one load reaches.
PIECE_BITS = 56


class Bits(NamedTuple):
    data: Span
    start: int
    end: int

    @kernel
    def size(self) -> int:
        return self.end - self.start


@kernel
def shared_prefix(left: Bits, right: Bits) -> int:
    limit = min(left.size(), right.size())
    for shared in range(0, limit, PIECE_BITS):
        ours = read_bits(left.data, left.start + shared, PIECE_BITS)
        differing = ours ^ read_bits(right.data, right.start + shared, PIECE_BITS)
        if differing:
            return min(shared + trailing_zeros(differing), limit)
    return limit


@kernel
def shared_suffix(left: Bits, right: Bits) -> int:
    limit = min(left.size(), right.size())
    for shared in range(0, limit, PIECE_BITS):
        width = min(limit - shared, PIECE_BITS)
        ours = read_bits(left.data, left.end - shared - width, width)
        differing = ours ^ read_bits(right.data, right.end - shared - width, width)
        if differing:
            return shared + width - bit_length(differing)
    return limit
