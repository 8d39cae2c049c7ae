"""The RLCSA without rank queries (Theorem 7), laid out exactly as the paper says.

It takes O(r log(n/r) + r log σ + σ) bits, and a step takes O(log r_a) time. Runs are split so that
few start inside any block of F, and B_FL says which those are.
"""

from typing import Self

import numpy as np

from indexes.backends.literal_rlcsa import NO_ROWS, LiteralRlcsa, RunCursor
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import DEFAULT_D, split_runs
from indexes.jit import Span, kernel
from indexes.succinct.bitvector import BitVector
from indexes.succinct.elias_fano import EliasFano


def interleave(starts: Span, image_starts: Span) -> BitVector:
    """B_FL: in order of position, a 0 for each start and a 1 for each image start; the 0 first."""
    ones = np.searchsorted(starts, image_starts, side="right") + np.arange(len(image_starts))
    return BitVector.build(ones, len(starts) + len(image_starts), rank=False, select=True)


@kernel
def interval_at(
    interleaving: BitVector, starts: EliasFano, row: int, block: int
) -> tuple[int, int, int]:
    """The run at a row of this block of F, and its bounds, with at most 2d selects on B_L."""
    run = interleaving.select(block) - block - 1
    start, end = starts.select_pair(run)
    while end <= row:
        run += 1
        start, end = end, starts.select(run + 1)
    return run, start, end


class LiteralFastRlcsa(Backend):
    split: LiteralRlcsa  # Ψ′, B_F and B_L of the split runs.
    interleaving: BitVector  # B_FL

    @classmethod
    def build(cls, runs: Runs, d: int = DEFAULT_D) -> Self:
        runs = split_runs(runs, d)
        return cls(LiteralRlcsa.build(runs), interleave(runs.starts[:-1], runs.block_starts[:-1]))

    def runs_of_symbols(self) -> Span:
        """r_a after splitting."""
        return np.diff(np.flatnonzero(self.split.psi.list_starts.to_array())) - 1

    @kernel
    def seek(self, row: int) -> RunCursor:
        return self.split.seek(row)

    @kernel
    def cursor_in_block(self, row: int, block: int) -> RunCursor:
        run, start, _ = interval_at(self.interleaving, self.split.run_starts, row, block)
        return row, run, row - start

    @kernel
    def step(self, symbol: int, first: RunCursor, last: RunCursor) -> tuple[RunCursor, RunCursor]:
        hits = self.split.psi.search(symbol, first[1], last[1])
        low, high = self.split.rows_of(hits, first, last)
        if low > high:
            return NO_ROWS
        run, start, end = interval_at(self.interleaving, self.split.run_starts, low, hits[0])
        if high < end:
            return (low, run, low - start), (high, run, high - start)
        return (low, run, low - start), self.cursor_in_block(high, hits[2] + hits[3] - 1)
