"""The run-length compressed suffix array (the paper's Corollary 5), laid out for speed.

It takes O(r log(n/r) + r log σ + σ) bits. A step searches Ψ′ in O(log r_a) time, selects on B_F,
and then ranks on B_L to find the runs of the new rows.
"""

from typing import Self

import numpy as np

from indexes.backends.protocol import Backend, load_cursor, step_staged, store_cursor
from indexes.bwt.block_table import BlockTable
from indexes.bwt.packed_psi import PackedPsi, keys_of
from indexes.bwt.run_starts import RunStarts
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import cap_runs
from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import choose
from indexes.succinct.ends import MAX_ENDS, Ends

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
        return self.psi.block_of(self.blocks, symbol, run)

    @kernel
    def _search(self, symbol: int, low: int, high: int) -> tuple[int, bool, int, bool]:
        """The same for two runs, but for one without `symbol` the next block with it."""
        return self.psi.search(self.blocks, symbol, low, high)

    @kernel
    def _search_interleaved(self, ends: Ends) -> None:
        self.psi.search_interleaved(self.blocks, ends)

    @kernel
    def _prefetch_search(self, run: int) -> None:
        """What the next step will read first."""
        self.psi.places.prefetch(run)

    @kernel
    def _run_near(self, row: int, block_row: int, block_run: int) -> int:
        """Where to scan from for a row of a block, or the one before it, given `blocks.select`."""
        return self.run_starts.bucket_run(max(row, 0))

    @kernel
    def _runs_near_interleaved(self, rows: Span, block_rows: Span, runs: Span) -> None:
        self.run_starts.bucket_runs_interleaved(rows, runs)

    @kernel
    def _run_beyond(self, row: int, run: int) -> int:
        """The run of a row that the scan of one word did not reach."""
        return self.run_starts.rank(row, run)

    @kernel
    def _lf(self, cursor: RunCursor, block: int, found: bool, otherwise: int) -> RunCursor:
        """The new row and a run near it. If the run was not `found`, its offset is `otherwise`."""
        block_row, block_run = self.blocks.select(block)
        row = block_row + choose(found, self.run_starts.offset(cursor[0], cursor[1]), otherwise)
        return row, self._run_near(row, block_row, block_run)

    @kernel
    def _settle(self, near: RunCursor) -> RunCursor:
        """From a row and a run near it, the row's cursor."""
        row, run = near
        self._prefetch_search(run + 1)
        run, arrived = self.run_starts.scan_word(row, run)
        return row, (run if arrived else self._run_beyond(row, run))

    @kernel
    def seek(self, row: int) -> RunCursor:
        run, arrived = self.run_starts.scan_word(row, self.run_starts.bucket_run(row))
        return row, (run if arrived else self.run_starts.rank(row, run))

    @kernel
    def step(self, symbol: int, first: RunCursor, last: RunCursor) -> tuple[RunCursor, RunCursor]:
        if first[1] == last[1]:
            block, found = self._block_of(symbol, first[1])
            if not found:
                return _NO_ROWS
            first, last = self._lf(first, block, True, 0), self._lf(last, block, True, 0)
        else:
            low, low_found, high, high_found = self._search(symbol, first[1], last[1])
            first, last = self._lf(first, low, low_found, 0), self._lf(last, high, high_found, -1)
            if first[0] > last[0]:
                return _NO_ROWS
        # As a branch, this lets the next step start before B_L has been read.
        if first[1] == last[1] and self.run_starts.is_before(last[0], last[1] + 1):
            return first, last
        return self._settle(first), self._settle(last)

    @outlined_kernel
    def _step_in_stages(self, symbols: Span, cursors: Span) -> None:
        count = 2 * len(symbols)
        rows, block_rows = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        offsets, arrived = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        runs, blocks = stack_array(MAX_ENDS)[:count], stack_array(MAX_ENDS)[:count]
        ends = Ends(stack_array(MAX_ENDS), runs, blocks, stack_array(MAX_ENDS)[:count])
        for lane in range(len(symbols)):
            ends.symbols[2 * lane] = ends.symbols[2 * lane + 1] = symbols[lane]
        for end in range(count):
            rows[end], runs[end] = load_cursor(self, cursors, end)

        self._search_interleaved(ends)
        self.run_starts.offsets_interleaved(rows, runs, offsets)
        self.blocks.select_interleaved(blocks, block_rows, runs)
        for end in range(count):
            rows[end] = block_rows[end] + choose(ends.found[end], offsets[end], -(end & 1))

        self._runs_near_interleaved(rows, block_rows, runs)
        self.run_starts.scan_interleaved(rows, runs, arrived)
        for end in range(count):
            empty = rows[end & ~1] > rows[end | 1]  # Its rows may then be -1 or n, in no run.
            if not (arrived[end] or empty):
                runs[end] = self._run_beyond(rows[end], runs[end])
            store_cursor(cursors, end, (rows[end], runs[end]))
            self._prefetch_search(runs[end])

    step_interleaved = step_staged
