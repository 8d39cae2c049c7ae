"""Backward search with a backend alone, for many strings of its own symbols at once."""

from typing import NamedTuple

import numpy as np

from indexes.backends.protocol import (
    MAX_CURSORS,
    Backend,
    cursor_words,
    load_cursor,
    stack_cursors,
    store_cursor,
)
from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_array, stack_records
from indexes.lanes import LANES, interleave

ABSENT = -1  # A symbol that matches nothing.
UNPLACED = -1


class RowsLane(Record):
    """Rows [low, high) of the BWT. They stay as they are if a step fails."""

    symbol: int
    low: int
    high: int
    failed: int
    place: int  # Where its cursors lie, which are as long as the backend likes; at first UNPLACED.


@outlined_kernel
def _seek(backend: Backend, row: int, cursors: Span, number: int) -> None:
    store_cursor(cursors, number, backend.seek(row))


@kernel
def step_lanes(backend: Backend, lanes: Records[RowsLane], cursors: Span) -> None:
    """Step by each lane's symbol. `cursors` has MAX_CURSORS, and is kept between steps."""
    symbols = stack_array(LANES)
    for number in range(len(lanes)):
        lane = lanes[number]
        if lane.place == UNPLACED:
            _seek(backend, lane.low, cursors, 2 * number)
            _seek(backend, lane.high - 1, cursors, 2 * number + 1)
        elif lane.place != number:
            # The scheduler only moves a lane down, so its cursors are whole.
            for end in range(2):
                store_cursor(
                    cursors, 2 * number + end, load_cursor(backend, cursors, 2 * lane.place + end)
                )
        lane.place, symbols[number] = number, lane.symbol
    backend.step_interleaved(symbols[: len(lanes)], cursors)
    for number in range(len(lanes)):
        lane, rows = lanes[number], cursors[2 * number * cursor_words(backend) :]
        first, last = rows[0], rows[cursor_words(backend)]
        lane.failed = first > last
        if first <= last:
            lane.low, lane.high = first, last + 1


class _Lane(RowsLane):
    string: int
    start: int
    at: int  # The symbol of the step in hand.


class _Searches(NamedTuple):
    backend: Backend
    rows: int
    symbols: Span
    bounds: Span
    cursors: Span
    lows: Span
    counts: Span

    @kernel
    def has_task(self, string: int) -> bool:
        return string < len(self.counts)

    @kernel
    def _take_symbol(self, lane: _Lane) -> bool:
        lane.at -= 1
        lane.symbol = self.symbols[lane.at]
        return lane.symbol != ABSENT

    @kernel
    def begin(self, lane: _Lane, string: int) -> bool:
        lane.string, lane.start, lane.at = string, self.bounds[string], self.bounds[string + 1]
        lane.low, lane.high, lane.place = 0, self.rows, UNPLACED
        return lane.at > lane.start and self._take_symbol(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        step_lanes(self.backend, lanes, self.cursors)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if lane.failed:
            return False
        if lane.at > lane.start:
            return self._take_symbol(lane)
        self.lows[lane.string], self.counts[lane.string] = lane.low, lane.high - lane.low
        return False


@kernel
def _search(
    backend: Backend, rows: int, symbols: Span, bounds: Span, lows: Span, counts: Span
) -> int:
    cursors = stack_cursors(backend, MAX_CURSORS)
    searches = _Searches(backend, rows, symbols, bounds, cursors, lows, counts)
    return interleave(searches, stack_records(_Lane, LANES))


class Intervals(NamedTuple):
    lows: Span
    counts: Span
    steps: int


def find_intervals(backend: Backend, rows: int, symbols: Span, bounds: Span) -> Intervals:
    """The BWT rows that start with each symbols[bounds[i]:bounds[i + 1]]. An empty one has none."""
    lows, counts = np.zeros((2, len(bounds) - 1), np.int64)
    return Intervals(lows, counts, _search(backend, rows, symbols, bounds, lows, counts))
