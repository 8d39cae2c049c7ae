"""Ψ′ in fixed-width integers, and its inverse, which spares most searches: O(r log σ) bits.

A block's key is its symbol over its run, so keys ascend. As in an Elias-Fano code, their high bits
pick a bucket, and a BlockTable holds the low ones. A bucket is one symbol's list, so a search takes
O(log r_a) time. But a small alphabet has several buckets for each symbol, to keep keys short, and
one with more symbols than there are runs has several symbols in a bucket.

The inverse is each run's place in its bucket. Most often the run at the end of an interval, or else
the next one inwards, holds the symbol of the step, and one look at that place in Ψ′ shows it.
"""

import numpy as np

from indexes.bwt.block_table import BlockTable
from indexes.bwt.runs import Runs, prefix_sums
from indexes.jit import Span, Structure, kernel, outlined_kernel, stack_array
from indexes.succinct.bits import PackedInts, low_mask
from indexes.succinct.ends import MAX_ENDS, Bisection, Ends, halve, inwards, list_zeros

# A small alphabet's buckets hold about 2^this keys.
_BUCKET_BITS = 6
# Searching this many keys is quicker than trying a neighbour.
_SHORT_BUCKET = 4


def keys_of(runs: Runs) -> tuple[Span, int]:
    """The blocks' keys, and how many of their low bits the table must hold."""
    run_bits, symbol_bits = runs.count.bit_length(), (runs.alphabet_size - 1).bit_length()
    keys = runs.symbols[runs.by_symbol].astype(np.int64) << run_bits | runs.by_symbol
    return keys, min(max(run_bits, symbol_bits), symbol_bits + _BUCKET_BITS)


class PackedPsi(Structure):
    """A search gives a run's block if it holds the symbol, and else the symbol's next block."""

    run_bits: int
    bucket_starts: PackedInts
    places: PackedInts

    @staticmethod
    def build(runs: Runs, keys: Span, key_bits: int) -> "PackedPsi":
        run_bits, buckets = runs.count.bit_length(), keys >> key_bits
        last_bucket = ((runs.alphabet_size << run_bits) - 1) >> key_bits
        starts = prefix_sums(np.bincount(buckets, minlength=last_bucket + 1))
        places = np.empty(runs.count, np.int64)
        places[runs.by_symbol] = np.arange(runs.count) - starts[buckets]
        return PackedPsi(run_bits, PackedInts.build(starts), PackedInts.build(places))

    @kernel
    def _bucket(self, blocks: BlockTable, symbol: int, run: int) -> tuple[int, int, int]:
        """The low bits of a key, and the blocks [start, end) of its bucket."""
        key = symbol << self.run_bits | run
        bucket = key >> blocks.key_bits
        start, end = self.bucket_starts.get(bucket), self.bucket_starts.get(bucket + 1)
        return key & low_mask(blocks.key_bits), start, end

    @kernel
    def _look_up(self, blocks: BlockTable, symbol: int, run: int) -> tuple[int, bool]:
        key, start, end = self._bucket(blocks, symbol, run)
        block = min(start + self.places.get(run), end)
        return block, (block < end) & (blocks.key(block) == key)

    @kernel
    def _try_neighbour(
        self, blocks: BlockTable, symbol: int, run: int, side: int
    ) -> tuple[int, bool]:
        """For a run without `symbol`: the next block with it, if the neighbour shows which."""
        neighbour = max(min(run + side, self.places.count - 1), 0)
        block, found = self._look_up(blocks, symbol, neighbour)
        return block + (side < 0), found

    @outlined_kernel
    def _next_block(self, blocks: BlockTable, symbol: int, run: int, side: int) -> int:
        key, low, high = self._bucket(blocks, symbol, run)
        if high - low > _SHORT_BUCKET:
            block, known = self._try_neighbour(blocks, symbol, run, side)
            if known:
                return block
        while low < high:
            low, high = halve(blocks.records, blocks.key_bits, key, low, high)
        return low

    @kernel
    def _search_end(self, blocks: BlockTable, symbol: int, run: int, side: int) -> tuple[int, bool]:
        """`side` is 1 at the first end of an interval, and -1 at the last."""
        block, found = self._look_up(blocks, symbol, run)
        return (block if found else self._next_block(blocks, symbol, run, side)), found

    @kernel
    def _only_block(self, blocks: BlockTable, symbol: int) -> tuple[int, bool]:
        """The block of a symbol with one run, and whether it is such a symbol.

        This needs no cursor, so it can load while the step before still waits.
        """
        if self.run_bits != blocks.key_bits:
            return 0, False
        start = self.bucket_starts.get(symbol)
        blocks.prefetch(start)
        return start, self.bucket_starts.get(symbol + 1) == start + 1

    @kernel
    def block_of(self, blocks: BlockTable, symbol: int, run: int) -> tuple[int, bool]:
        """A run's block and True if it holds `symbol`, with no search; else any block and False."""
        block, only = self._only_block(blocks, symbol)
        return (block, blocks.key(block) == run) if only else self._look_up(blocks, symbol, run)

    @kernel
    def search(
        self, blocks: BlockTable, symbol: int, low: int, high: int
    ) -> tuple[int, bool, int, bool]:
        """For the run `low`, then `high`: the block, and whether the run holds `symbol`."""
        block, only = self._only_block(blocks, symbol)
        if only:
            run = blocks.key(block)
            return block + (run < low), run == low, block + (run < high), run == high
        return self._search_end(blocks, symbol, low, 1) + self._search_end(blocks, symbol, high, -1)

    @kernel
    def _blocks_of_interleaved(self, blocks: BlockTable, ends: Ends) -> None:
        count, key_mask = len(ends.runs), low_mask(blocks.key_bits)
        keys, buckets = stack_array(MAX_ENDS), stack_array(MAX_ENDS)[:count]
        starts, stops, read = stack_array(MAX_ENDS), stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        for end in range(count):
            keys[end] = ends.symbols[end] << self.run_bits | ends.runs[end]
            buckets[end] = keys[end] >> blocks.key_bits
        self.bucket_starts.gather(buckets, starts)
        self.places.gather(ends.runs, read)
        for end in range(count):
            buckets[end] += 1
        self.bucket_starts.gather(buckets, stops)
        for end in range(count):
            ends.blocks[end] = min(starts[end] + read[end], stops[end])
        blocks.records.gather(ends.blocks, read)
        for end in range(count):
            matches = (read[end] ^ keys[end]) & key_mask == 0
            ends.found[end] = (ends.blocks[end] < stops[end]) & matches

    @kernel
    def search_interleaved(self, blocks: BlockTable, ends: Ends) -> None:
        """Each stage lists the ends that need the next, so no branch depends on the data."""
        self._blocks_of_interleaved(blocks, ends)
        waiting, unknown = list_zeros(ends.found, stack_array(MAX_ENDS)), 0
        for index in range(len(waiting)):
            end = waiting[index]
            symbol, run = ends.symbols[end], ends.runs[end]
            ends.blocks[end], known = self._try_neighbour(blocks, symbol, run, inwards(end))
            waiting[unknown] = end
            unknown += not known
        search = Bisection(stack_array(MAX_ENDS), ends.blocks, stack_array(MAX_ENDS))
        for index in range(unknown):
            end = waiting[index]
            bucket = self._bucket(blocks, ends.symbols[end], ends.runs[end])
            search.keys[end], search.lows[end], search.highs[end] = bucket
        search.run(blocks.records, blocks.key_bits, waiting[:unknown])

    def symbols(self, blocks: BlockTable) -> Span:
        """Each block's symbol."""
        sizes = np.diff(self.bucket_starts.to_array())
        lows = blocks.records.to_array()[:-1] & (2**blocks.key_bits - 1)
        return (np.repeat(np.arange(len(sizes)), sizes) << blocks.key_bits | lows) >> self.run_bits
