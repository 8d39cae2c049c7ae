"""Backward search with a backend alone, for many strings of its own symbols at once."""

from typing import NamedTuple

import numpy as np

from indexes.backends.protocol import (
    MAX_CURSORS,
    Backend,
    Cursor,
    load_cursor,
    stack_cursors,
    store_cursor,
)
from indexes.jit import Record, Records, Span, kernel, stack_array, stack_records
from indexes.lanes import LANES, interleave

ABSENT = -1  # A symbol that matches nothing.
_FRESH = -1


class _Lane(Record):
    string: int
    start: int
    at: int  # The symbol that it takes next.
    slot: int  # Where its two cursors are, or _FRESH.


class _Searches(NamedTuple):
    backend: Backend
    everything: tuple[Cursor, Cursor]
    symbols: Span
    bounds: Span
    cursors: Span
    lows: Span
    counts: Span

    @kernel
    def has_task(self, string: int) -> bool:
        return string < len(self.counts)

    @kernel
    def begin(self, lane: _Lane, string: int) -> bool:
        lane.string, lane.slot = string, _FRESH
        lane.start, lane.at = self.bounds[string], self.bounds[string + 1] - 1
        return lane.at >= lane.start and self.symbols[lane.at] != ABSENT

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        backend, cursors, symbols = self.backend, self.cursors, stack_array(LANES)
        for slot in range(len(lanes)):
            lane = lanes[slot]
            symbols[slot] = self.symbols[lane.at]
            if lane.slot == _FRESH:
                store_cursor(cursors, 2 * slot, self.everything[0])
                store_cursor(cursors, 2 * slot + 1, self.everything[1])
            elif lane.slot != slot:  # Lanes only move down, so its old slot is still whole.
                for end in range(2):
                    moved = load_cursor(backend, cursors, 2 * lane.slot + end)
                    store_cursor(cursors, 2 * slot + end, moved)
            lane.slot = slot
        backend.step_interleaved(symbols[: len(lanes)], cursors)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        first = load_cursor(self.backend, self.cursors, 2 * lane.slot)[0]
        last = load_cursor(self.backend, self.cursors, 2 * lane.slot + 1)[0]
        if first > last:
            return False
        if lane.at == lane.start:
            self.lows[lane.string], self.counts[lane.string] = first, last - first + 1
            return False
        lane.at -= 1
        return self.symbols[lane.at] != ABSENT


@kernel
def _search(
    backend: Backend, rows: int, symbols: Span, bounds: Span, lows: Span, counts: Span
) -> int:
    everything = backend.seek(0), backend.seek(rows - 1)
    cursors = stack_cursors(backend, MAX_CURSORS)
    searches = _Searches(backend, everything, symbols, bounds, cursors, lows, counts)
    return interleave(searches, stack_records(_Lane, LANES))


class Intervals(NamedTuple):
    lows: Span
    counts: Span
    steps: int


def find_intervals(backend: Backend, rows: int, symbols: Span, bounds: Span) -> Intervals:
    """The BWT rows that start with each symbols[bounds[i]:bounds[i + 1]]. An empty one has none."""
    lows, counts = np.zeros((2, len(bounds) - 1), np.int64)
    return Intervals(lows, counts, _search(backend, rows, symbols, bounds, lows, counts))
