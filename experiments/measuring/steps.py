"""A backend alone: searches for strings of its own symbols, with no text level and no parsing."""

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel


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


def plain_counts(runs: Runs, strings: Span) -> Span:
    """Backward search by bisection in the uncompressed runs, which shares no backend's code."""
    symbols, starts = runs.symbols[runs.by_symbol].astype(np.int64), runs.starts[runs.by_symbol]
    keys, sizes = symbols * runs.rows + starts, np.diff(runs.block_starts)
    rows = np.array([[0], [runs.rows]]).repeat(len(strings), axis=1)
    for symbol in strings.T[::-1]:
        wanted = symbol * runs.rows + rows
        block = np.maximum(np.searchsorted(keys, wanted) - 1, 0)
        rows = runs.block_starts[block] + np.clip(wanted - keys[block], 0, sizes[block])
    return rows[1] - rows[0]
