"""LF in two loads from small arrays, for walks that are long enough to pay for making them."""

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import popcount, prefetch
from indexes.succinct.bits import PackedInts, low_mask

_BLOCK_BITS = 5


class UnpackedLf(Structure):
    blocks: Span  # For every 32 rows: how many runs start earlier, over a mask of starts here.
    runs: Span  # For each run: how far LF moves it, over its symbol.

    @staticmethod
    def build(runs: ColexRuns, by_colex: PackedInts, symbol_rows: Span) -> "UnpackedLf":
        """`symbol_rows` has the least row that starts with each symbol, and n. It is used up."""
        blocks = np.zeros((symbol_rows[-1] >> _BLOCK_BITS) + 1, np.int64)
        lf = UnpackedLf(blocks, np.empty(runs.count, np.int64))
        lf._fill(runs, by_colex, symbol_rows)
        return lf

    @kernel
    def _fill(self, runs: ColexRuns, by_colex: PackedInts, next_rows: Span) -> None:
        row = earlier = 0
        for run in range(len(self.runs)):
            symbol, length = by_colex.get(runs.colex(run)), runs.starts.length(run)
            self.blocks[row >> _BLOCK_BITS] |= 1 << (row & low_mask(_BLOCK_BITS))
            self.runs[run] = (next_rows[symbol] - row) << 32 | symbol
            next_rows[symbol] += length
            row += length
        for block in range(len(self.blocks)):
            mask = self.blocks[block]
            self.blocks[block] = earlier << 32 | mask
            earlier += popcount(mask)

    @kernel
    def run_of(self, row: int) -> int:
        """It prefetches what `step` reads."""
        block = self.blocks[row >> _BLOCK_BITS]
        run = (block >> 32) + popcount(block & low_mask((row & low_mask(_BLOCK_BITS)) + 1)) - 1
        prefetch(self.runs, run)
        return run

    @kernel
    def step(self, row: int, run: int) -> tuple[int, int]:
        """A row's symbol, and its LF. It prefetches what `run_of` reads for that."""
        image = row + (self.runs[run] >> 32)
        prefetch(self.blocks, image >> _BLOCK_BITS)
        return self.runs[run] & low_mask(32), image
