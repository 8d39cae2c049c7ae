"""The run-length compressed suffix array (Corollary 5), laid out exactly as the paper says.

It takes O(r log(n/r) + r log σ + σ) bits. A step searches Ψ′ in O(log r_a) time, and then ranks
on a sparse bitvector to find the runs of the new rows.
"""

from typing import Self

from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import kernel
from indexes.jit.intrinsics import choose
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.interpolative import InterpolativeLists

# A row, its run, and its offset in that run.
RunCursor = tuple[int, int, int]
NO_ROWS = ((1, 0, 0), (0, 0, 0))


class LiteralRlcsa(Backend):
    psi: InterpolativeLists  # Ψ′
    block_starts: EliasFano  # B_F, and a last one at n.
    run_starts: EliasFano  # B_L, and a last one at n.

    @classmethod
    def build(cls, runs: Runs) -> Self:
        return cls(
            InterpolativeLists.build(runs.by_symbol, runs.symbol_starts),
            EliasFano.build(runs.block_starts, runs.rows, rank=False),
            EliasFano.build(runs.starts, runs.rows, rank=True),
        )

    @kernel
    def seek(self, row: int) -> RunCursor:
        run, start = self.run_starts.predecessor(row)
        return row, run, row - start

    @kernel
    def rows_of(
        self, hits: tuple[int, bool, int, bool], first: RunCursor, last: RunCursor
    ) -> tuple[int, int]:
        """The new first and last rows, from a search of Ψ′ for the runs of the old ones."""
        low, low_found, high, high_found = hits
        low_start = self.block_starts.select(low)
        high_start = low_start if high == low else self.block_starts.select(high)
        return low_start + choose(low_found, first[2], 0), high_start + choose(
            high_found, last[2], -1
        )

    @kernel
    def step(self, symbol: int, first: RunCursor, last: RunCursor) -> tuple[RunCursor, RunCursor]:
        low, high = self.rows_of(self.psi.search(symbol, first[1], last[1]), first, last)
        if low > high:
            return NO_ROWS
        run = self.run_starts.rank(low + 1) - 1
        start, end = self.run_starts.select_pair(run)
        last = (high, run, high - start) if high < end else self.seek(high)
        return (low, run, low - start), last
