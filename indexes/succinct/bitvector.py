"""A plain bitvector with rank and select in constant time, in O(length) bits.

Select follows Clark and Munro: ones come in blocks; a block that is spread out lists its positions,
and any other keeps a 16-bit offset for every few ones, from which one word nearly always suffices.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import drop_ones, load_word, popcount, prefetch, trailing_zeros
from indexes.succinct.bits import (
    WINDOW_BITS,
    as_words,
    low_mask,
    read_window,
    write_bits,
    zero_bits,
)

_BLOCK_BITS = 8
_BLOCK_ONES = 1 << _BLOCK_BITS
# Listing a block's positions then takes no more bits than the block spans.
_SPREAD_OUT = 64 * _BLOCK_ONES
_BITS_BETWEEN_OFFSETS = WINDOW_BITS
_MAX_STRIDE_BITS = 4
# A rank within 2^16 bits fits 16 bits.
_SUPERBLOCK_BITS = 16


@kernel
def _set_bits(data: Span, positions: Span) -> None:
    for index in range(len(positions)):
        write_bits(data, positions[index], 1)


def _rank_directory(data: Span) -> tuple[Span, Span]:
    counts = np.bitwise_count(data.view(np.uint64))
    before = np.cumsum(counts, dtype=np.int64) - counts
    words = 1 << (_SUPERBLOCK_BITS - 6)
    superblocks = before[::words].copy()
    before -= np.repeat(superblocks, words)[: len(before)]
    return superblocks, before.astype(np.uint16)


def _select_directory(positions: Span, length: int) -> tuple[int, Span, Span, Span]:
    ones_between = _BITS_BETWEEN_OFFSETS * len(positions) // max(length, 1)
    stride_bits = min(max(ones_between.bit_length() - 1, 0), _MAX_STRIDE_BITS)
    firsts = np.arange(0, len(positions), _BLOCK_ONES)
    starts = positions[firsts]
    sampled = positions[:: 1 << stride_bits]
    offsets = sampled - np.repeat(starts, _BLOCK_ONES >> stride_bits)[: len(sampled)]

    spread = positions[np.minimum(firsts + _BLOCK_ONES, len(positions)) - 1] - starts >= _SPREAD_OUT
    listed = positions[np.repeat(spread, _BLOCK_ONES)[: len(positions)]]
    starts[spread] = ~(np.arange(np.count_nonzero(spread)) * _BLOCK_ONES)
    return stride_bits, starts, offsets.astype(np.uint16), listed


class BitVector(Structure):
    length: int
    ones: int
    data: Span
    superblock_ranks: Span
    word_ranks: Span
    stride_bits: int
    block_starts: Span  # Negative for a spread-out block: the complement of its place in `listed`.
    offsets: Span
    listed: Span

    @staticmethod
    def build(positions: Span, length: int, *, rank: bool, select: bool) -> "BitVector":
        """From the ascending positions of its ones, with the directories that are asked for."""
        positions = as_words(positions)
        data = zero_bits(length)
        _set_bits(data, positions)
        superblock_ranks, word_ranks = _rank_directory(data if rank else data[:0])
        selects = _select_directory(positions if select else positions[:0], length)
        return BitVector(length, len(positions), data, superblock_ranks, word_ranks, *selects)

    @kernel
    def get(self, position: int) -> int:
        return self.data[position >> 3] >> (position & 7) & 1

    @kernel
    def rank(self, position: int) -> int:
        """The number of ones before `position`, which may be `length`."""
        word = position >> 6
        within = popcount(load_word(self.data, word << 3) & low_mask(position & 63))
        return self.superblock_ranks[position >> _SUPERBLOCK_BITS] + self.word_ranks[word] + within

    @kernel
    def _ones_from(self, index: int) -> tuple[int, int]:
        """A position and the word there, whose first one is number `index`; or the word 0."""
        start = self.block_starts[index >> _BLOCK_BITS]
        if start < 0:
            return 0, 0
        at = start + self.offsets[index >> self.stride_bits]
        return at, drop_ones(read_window(self.data, at), index & low_mask(self.stride_bits))

    @kernel
    def prefetch_select(self, index: int) -> None:
        start = self.block_starts[index >> _BLOCK_BITS]
        prefetch(self.data, start + self.offsets[index >> self.stride_bits] >> 3)

    @outlined_kernel
    def _select_far(self, index: int) -> int:
        start = self.block_starts[index >> _BLOCK_BITS]
        if start < 0:
            return self.listed[~start + (index & (_BLOCK_ONES - 1))]
        at = start + self.offsets[index >> self.stride_bits]
        skipped = index & low_mask(self.stride_bits)
        word = read_window(self.data, at)
        while popcount(word) <= skipped:
            skipped -= popcount(word)
            at = (at & -8) + 64
            word = load_word(self.data, at >> 3)
        return at + trailing_zeros(drop_ones(word, skipped))

    @kernel
    def select(self, index: int) -> int:
        """The position of one number `index`, counting from 0."""
        at, word = self._ones_from(index)
        return at + trailing_zeros(word) if word else self._select_far(index)

    @kernel
    def select_pair(self, index: int) -> tuple[int, int]:
        """The positions of ones number `index` and `index + 1`."""
        at, word = self._ones_from(index)
        rest = word & (word - 1)
        if rest:
            return at + trailing_zeros(word), at + trailing_zeros(rest)
        return self._select_far(index), self._select_far(index + 1)

    def to_array(self) -> Span:
        return np.unpackbits(self.data, count=self.length, bitorder="little")
