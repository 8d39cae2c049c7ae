"""Backward search on Nishimoto and Tabei's move table for LF: O(r log n + σ log r) bits.

A step takes O(1) time if the runs at both ends of the interval hold its symbol. Otherwise a few
neighbours are tried, and then the symbol's runs are searched in O(log r_a) time.
"""

from typing import Self

import numpy as np

from indexes.backends.protocol import Backend, load_cursor, step_staged, store_cursor
from indexes.bwt.move_table import MoveTable
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import DEFAULT_D, split_runs
from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import choose
from indexes.succinct.bits import PackedInts
from indexes.succinct.ends import MAX_ENDS, Bisection, inwards, list_zeros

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

    def runs_of_symbols(self) -> Span:
        """r_a after splitting."""
        return np.diff(self.symbol_starts.to_array())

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

    @kernel
    def _move_inwards(self, symbols: Span, runs: Span, missed: Span) -> None:
        """Take these ends to the nearest run of their symbol, or beyond all runs if none is."""
        search = Bisection(stack_array(MAX_ENDS), stack_array(MAX_ENDS), stack_array(MAX_ENDS))
        searched, waiting, count = stack_array(MAX_ENDS), stack_array(MAX_ENDS), 0
        for index in range(len(missed)):
            end = missed[index]
            search.keys[end] = runs[end]
            runs[end] = max(min(runs[end] + inwards(end), self.table.count - 1), 0)
            searched[count] = waiting[count] = end
            count += self.symbols.get(runs[end]) != symbols[end >> 1]
        for index in range(count):
            end = searched[index]
            search.lows[end] = self.symbol_starts.get(symbols[end >> 1])
            search.highs[end] = self.symbol_starts.get(symbols[end >> 1] + 1)
        search.run(self.by_symbol, self.by_symbol.width, waiting[:count])
        for index in range(count):
            end = searched[index]
            symbol, block = symbols[end >> 1], search.lows[end] - (end & 1)
            exists = self.symbol_starts.get(symbol) <= block < self.symbol_starts.get(symbol + 1)
            runs[end] = self.by_symbol.get(block) if exists else inwards(end) * self.table.count

    @outlined_kernel
    def _step_in_stages(self, symbols: Span, cursors: Span) -> None:
        count = 2 * len(symbols)
        rows, runs = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        found, empty = stack_array(MAX_ENDS)[:count], stack_array(MAX_ENDS)
        for end in range(count):
            rows[end], runs[end] = load_cursor(self, cursors, end)
        self.symbols.gather(runs[:count], found)
        for lane in range(len(symbols)):
            found[2 * lane] = found[2 * lane] == symbols[lane]
            found[2 * lane + 1] = found[2 * lane + 1] == symbols[lane]
        waiting = list_zeros(found, stack_array(MAX_ENDS))
        self._move_inwards(symbols, runs, waiting)
        for lane in range(len(symbols)):
            empty[lane] = runs[2 * lane] > runs[2 * lane + 1]
        for index in range(len(waiting)):
            end = waiting[index]
            runs[end] = choose(empty[end >> 1], 0, runs[end])
            rows[end] = self.table.start(runs[end] + (end & 1)) - (end & 1)
        for end in range(count):
            rows[end], runs[end] = self.table.jump(rows[end], runs[end])
        for end in range(count):
            self.symbols.prefetch(runs[end])
        self.table.fast_forward_interleaved(rows[:count], runs)
        for lane in range(len(symbols)):
            first, last = 2 * lane, 2 * lane + 1
            store_cursor(cursors, first, (rows[first], runs[first]))
            store_cursor(cursors, last, (choose(empty[lane], -1, rows[last]), runs[last]))

    step_interleaved = step_staged
