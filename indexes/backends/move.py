"""Backward search on Nishimoto and Tabei's move table for LF: O(r log n + σ log r) bits.

A step takes O(1) time if the runs at both ends of the interval hold its symbol. Otherwise a few
neighbours are tried, and then the symbol's runs are searched in O(log r_a) time.
"""

from typing import Self

from indexes.backends.protocol import Backend
from indexes.bits import PackedInts
from indexes.jit import kernel
from indexes.move_table import MoveTable
from indexes.runs import Runs
from indexes.splitting import split_runs

DEFAULT_D = 4
_SCANNED_RUNS = 8

# A row and its run.
MoveCursor = tuple[int, int]
_NO_ROWS = ((1, 0), (0, 0))


class Move(Backend):
    table: MoveTable
    symbols: PackedInts  # L′
    by_symbol: PackedInts  # Ψ′
    symbol_starts: PackedInts

    @classmethod
    def build(cls, runs: Runs, d: int = DEFAULT_D) -> Self:
        runs = split_runs(runs, d)
        columns = map(PackedInts.build, (runs.symbols, runs.by_symbol, runs.symbol_starts))
        return cls(MoveTable.build(runs.starts, runs.images), *columns)

    @kernel
    def seek(self, row: int) -> MoveCursor:
        return row, self.table.interval_of(row)

    @kernel
    def _next_run(self, symbol: int, run: int, limit: int) -> int:
        """The first run of `symbol` after `run`; any run after `limit` if there is none by then."""
        scanned = min(run + _SCANNED_RUNS, limit)
        for neighbour in range(run + 1, scanned + 1):
            if self.symbols.get(neighbour) == symbol:
                return neighbour
        if scanned == limit:
            return limit + 1
        end = self.symbol_starts.get(symbol + 1)
        index = self.by_symbol.count_below(run, self.symbol_starts.get(symbol), end)
        return self.by_symbol.get(index) if index < end else limit + 1

    @kernel
    def _previous_run(self, symbol: int, run: int) -> int:
        """The last run of `symbol` before `run`. There must be one."""
        for neighbour in range(run - 1, run - 1 - _SCANNED_RUNS, -1):
            if self.symbols.get(neighbour) == symbol:
                return neighbour
        start, end = self.symbol_starts.get(symbol), self.symbol_starts.get(symbol + 1)
        return self.by_symbol.get(self.by_symbol.count_below(run, start, end) - 1)

    @kernel
    def step(
        self, symbol: int, first: MoveCursor, last: MoveCursor
    ) -> tuple[MoveCursor, MoveCursor]:
        (low, low_run), (high, high_run) = first, last
        if self.symbols.get(low_run) != symbol:
            low_run = self._next_run(symbol, low_run, high_run)
            if low_run > high_run:
                return _NO_ROWS
            low = self.table.start(low_run)
        if self.symbols.get(high_run) != symbol:
            high_run = self._previous_run(symbol, high_run)
            high = self.table.start(high_run + 1) - 1
        return self.table.move(low, low_run), self.table.move(high, high_run)
