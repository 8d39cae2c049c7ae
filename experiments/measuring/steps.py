"""A backend alone: searches for strings of its own symbols, with no text level and no parsing."""

from collections.abc import Callable

import numpy as np

from indexes.backends.protocol import Backend, load_cursor, store_cursor
from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel

_NEVER = -(1 << 62)


@kernel
def _search(backend: Backend, rows: int, symbols: Span, bounds: Span, counts: Span) -> int:
    everything, steps = (backend.seek(0), backend.seek(rows - 1)), 0
    for string in range(len(counts)):
        first, last = everything
        counts[string] = 0
        for at in range(bounds[string + 1] - 1, bounds[string] - 1, -1):
            if symbols[at] < 0:
                break
            first, last = backend.step(symbols[at], first, last)
            steps += 1
            if first[0] > last[0]:
                break
            if at == bounds[string]:
                counts[string] = last[0] - first[0] + 1
    return steps


def count_strings(backend: Backend, rows: int, symbols: Span, bounds: Span) -> tuple[Span, int]:
    """The counts of symbols[bounds[i]:bounds[i + 1]], and the steps taken.

    A negative symbol matches nothing.
    """
    counts = np.empty(len(bounds) - 1, np.int64)
    return counts, _search(backend, rows, symbols, bounds, counts)


def count_rows(backend: Backend, runs: Runs, strings: Span) -> Span:
    """The count of each row of `strings`."""
    bounds = np.arange(0, strings.size + 1, strings.shape[1])
    return count_strings(backend, runs.rows, strings.ravel(), bounds)[0]


def occurring_strings(runs: Runs, number: int, length: int, random: np.random.Generator) -> Span:
    """Substrings of the cyclic text from random places, one a row, read off by LF."""
    strings, images = np.empty((number, length), np.int64), runs.images
    rows = random.integers(runs.rows, size=number)
    for at in reversed(range(length)):
        run = np.searchsorted(runs.starts, rows, side="right") - 1
        strings[:, at] = runs.symbols[run]
        rows += images[run] - runs.starts[run]
    return strings


def random_steps(runs: Runs, stepped: Span, span: int, random: np.random.Generator) -> Span:
    """For each `stepped` run, a row of three: the ends of an interval, and that run's symbol.

    The interval is half-open, and reaches across `span` runs, among them that one.
    """
    span = min(span, runs.count)
    firsts = np.clip(stepped - random.integers(span, size=len(stepped)), 0, runs.count - span)
    ends = np.stack([firsts, firsts + span - 1], axis=1)
    rows = np.sort(random.integers(runs.starts[ends], runs.starts[ends + 1]), axis=1)
    return np.column_stack([rows[:, 0], rows[:, 1] + 1, runs.symbols[stepped]])


@kernel
def _seek_each(backend: Backend, rows: Span, cursors: Span) -> None:
    for number in range(len(rows)):
        store_cursor(cursors, number, backend.seek(rows[number]))


@kernel
def _step_each(backend: Backend, symbols: Span, cursors: Span, counts: Span) -> None:
    at = 0
    while at < len(symbols):
        first = load_cursor(backend, cursors, 2 * at)
        last = load_cursor(backend, cursors, 2 * at + 1)
        first, last = backend.step(symbols[at], first, last)
        counts[at] = last[0] - first[0] + 1
        # As in a search, the next step waits for all of both cursors, so none is optimised away.
        at += 1 + (sum(first) + sum(last) == _NEVER)


def single_steps(backend: Backend, steps: Span) -> Callable[[], Span]:
    """What takes these `random_steps` and counts their rows. Their cursors are sought at once."""
    rows = (steps[:, :2] - [0, 1]).ravel()
    cursors = np.empty(len(rows) * len(backend.seek(0)), np.int64)
    _seek_each(backend, rows, cursors)
    symbols = steps[:, 2].copy()

    def take() -> Span:
        counts = np.empty(len(symbols), np.int64)
        _step_each(backend, symbols, cursors, counts)
        return counts

    return take


def plain_counts(runs: Runs, strings: Span, intervals: Span | None = None) -> Span:
    """Backward search by bisection in the uncompressed runs, which shares no backend's code.

    It starts from each string's interval, or else from all rows.
    """
    symbols, starts = runs.symbols[runs.by_symbol].astype(np.int64), runs.starts[runs.by_symbol]
    keys, sizes = symbols * runs.rows + starts, np.diff(runs.block_starts)
    rows = np.array([[0], [runs.rows]]) if intervals is None else intervals.T
    for symbol in strings.T[::-1]:
        wanted = symbol * runs.rows + rows
        block = np.maximum(np.searchsorted(keys, wanted) - 1, 0)
        rows = runs.block_starts[block] + np.clip(wanted - keys[block], 0, sizes[block])
    return rows[1] - rows[0]
