"""The run-length compressed suffix array (the paper's Corollary 5), laid out for speed.

It takes O(r log(n/r) + r log σ + σ) bits. A step searches Ψ′ in O(log r_a) time, selects on B_F,
and then ranks on B_L to find the runs of the new rows.
"""

from typing import Self

import numpy as np

from indexes.backends.protocol import Backend, load_cursor, store_cursor
from indexes.block_table import BlockTable
from indexes.ends import MAX_ENDS, Ends
from indexes.jit import Span, kernel, stack_array
from indexes.jit.intrinsics import choose
from indexes.packed_psi import PackedPsi, keys_of
from indexes.run_starts import RunStarts
from indexes.runs import Runs
from indexes.splitting import cap_runs

# Every step ranks, so a bucket of B_L should seldom need more than one word's comparison.
RUNS_IN_BUCKET = 3

# A row and its run.
RunCursor = tuple[int, int]
_NO_ROWS = ((1, 0), (0, 0))


class Rlcsa(Backend):
    psi: PackedPsi  # With the keys in `blocks`, Ψ′.
    blocks: BlockTable  # B_F
    run_starts: RunStarts  # B_L

    @classmethod
    def build(cls, runs: Runs) -> Self:
        runs = cap_runs(runs)
        keys, key_bits = keys_of(runs)
        return cls(
            PackedPsi.build(runs, keys, key_bits),
            BlockTable.build(runs.block_starts, keys, key_bits),
            RunStarts.build(runs.starts, RUNS_IN_BUCKET),
        )

    def runs_of_symbols(self) -> Span:
        """r_a as stored, after any cutting, up to the last symbol that occurs."""
        return np.bincount(self.psi.symbols(self.blocks))

    @kernel
    def _block_of(self, symbol: int, run: int) -> tuple[int, bool]:
        """A run's block, if it holds `symbol`, and whether it does."""
        self.psi.prefetch(self.blocks, symbol)
        return self.psi.block_of(self.blocks, symbol, run)

    @kernel
    def _search(self, symbol: int, low: int, high: int) -> tuple[int, bool, int, bool]:
        """The same for two runs, but for one without `symbol` the next block with it."""
        first = self.psi.search(self.blocks, symbol, low, 1)
        return first + self.psi.search(self.blocks, symbol, high, -1)

    @kernel
    def _search_interleaved(self, ends: Ends) -> None:
        self.psi.search_interleaved(self.blocks, ends)

    @kernel
    def _lf(self, cursor: RunCursor, block: int, found: bool, otherwise: int) -> int:
        """The new row; `otherwise` is its offset from the block if the run lacks the symbol."""
        offset = self.run_starts.offset(cursor[0], cursor[1])
        return self.blocks.start(block) + choose(found, offset, otherwise)

    @kernel
    def _run_near(self, row: int, block: int) -> int:
        """Where to scan from, for a row of this block or the one just before it."""
        return self.run_starts.bucket_run(max(row, 0))

    @kernel
    def _run_beyond(self, row: int, run: int) -> int:
        """The run of a row that the scan of one word did not reach."""
        return self.run_starts.rank(row, run)

    @kernel
    def _cursor_at(self, row: int, near: int) -> RunCursor:
        run, done = self.run_starts.scan_word(row, near)
        return row, (run if done else self._run_beyond(row, run))

    @kernel
    def seek(self, row: int) -> RunCursor:
        run, done = self.run_starts.scan_word(row, self.run_starts.bucket_run(row))
        return row, (run if done else self.run_starts.rank(row, run))

    @kernel
    def step(self, symbol: int, first: RunCursor, last: RunCursor) -> tuple[RunCursor, RunCursor]:
        if first[1] == last[1]:
            block, found = self._block_of(symbol, first[1])
            if not found:
                return _NO_ROWS
            low = self._lf(first, block, True, 0)
            high = low + last[0] - first[0]
            low_near, high_near = self._run_near(low, block), self._run_near(high, block)
            if low_near == high_near and self.run_starts.is_before(high, low_near + 1):
                return (low, low_near), (high, low_near)
        else:
            low_block, low_found, high_block, high_found = self._search(symbol, first[1], last[1])
            low = self._lf(first, low_block, low_found, 0)
            high = self._lf(last, high_block, high_found, -1)
            if low > high:
                return _NO_ROWS
            low_near, high_near = self._run_near(low, low_block), self._run_near(high, high_block)
        return self._cursor_at(low, low_near), self._cursor_at(high, high_near)

    @kernel
    def step_interleaved(self, symbols: Span, cursors: Span) -> None:
        count = 2 * len(symbols)
        rows, done = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        runs, blocks = stack_array(MAX_ENDS)[:count], stack_array(MAX_ENDS)
        ends = Ends(stack_array(MAX_ENDS), runs, blocks, stack_array(MAX_ENDS))
        for lane in range(len(symbols)):
            ends.symbols[2 * lane] = ends.symbols[2 * lane + 1] = symbols[lane]
        for end in range(count):
            rows[end], runs[end] = load_cursor(self, cursors, end)
        self._search_interleaved(ends)
        for end in range(count):
            row = self._lf((rows[end], runs[end]), blocks[end], ends.found[end], -(end & 1))
            rows[end], runs[end] = row, self._run_near(row, blocks[end])
        for end in range(count):
            runs[end], done[end] = self.run_starts.scan_word(rows[end], runs[end])
        for end in range(count):
            if not done[end] and rows[end & ~1] <= rows[end | 1]:
                runs[end] = self._run_beyond(rows[end], runs[end])
            store_cursor(cursors, end, (rows[end], runs[end]))
