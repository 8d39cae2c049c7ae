"""Writes runs into DnaLines as they come, a superblock at a time."""

from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import Runs, prefix_sums
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import (
    HEADER_ITEMS,
    LINE_ITEMS,
    LOW_BITS_OF_PAIRS,
    OFFSET_BITS,
    load_word,
    store_word,
)
from indexes.text.dna_lines import (
    BASES,
    BLOCK,
    END,
    FIRST_BASE,
    GRANULE,
    LF_BYTES,
    MARKED,
    PACKED,
    SUPERBLOCK,
    DnaLines,
)
from indexes.text.rlfm_index import RlfmIndex, most_frequent_first
from indexes.text.text_index import TextIndex

# Line numbers have 32 bits.
MAX_ROWS = GRANULE * (2**32 - 1)

_RUNS_IN_LINE = LINE_ITEMS - HEADER_ITEMS
_NO_OFFSET = 2**OFFSET_BITS - 1
_LAST_BASE = FIRST_BASE + BASES - 1
_LINE_BYTES = 2 * LINE_ITEMS
_BLOCKS = SUPERBLOCK // BLOCK


class _Writer(NamedTuple):
    symbols: Span
    starts: Span
    line_starts: Span  # For each block, a bit a granule.
    counts: Span  # For each superblock, how often each base occurs before it.
    seen: Span  # How often each symbol has occurred so far.

    @kernel
    def _base_of(self, run: int) -> int:
        return max(self.symbols[run] - FIRST_BASE, 0)

    @kernel
    def _count(self, line: Span, run: int, row: int, stop: int, packed: bool) -> int:
        """Write the header, and take in rows up to `stop`. Returns the run after their last."""
        counts, marks = self.counts[BASES * (row // SUPERBLOCK) :], self.seen[0] + self.seen[1]
        for base in range(BASES):
            if row % SUPERBLOCK == 0:
                counts[base] = self.seen[FIRST_BASE + base]
            line[base] = self.seen[FIRST_BASE + base] - counts[base]
        while row < stop:
            end = min(self.starts[run + 1], stop)
            self.seen[self.symbols[run]] += end - row
            run, row = run + 1, end
        if packed and self.seen[0] + self.seen[1] > marks:
            line[0] += marks
            line[HEADER_ITEMS] = MARKED
        return run

    @kernel
    def _reach(self, run: int) -> int:
        """The row up to which one line can list the runs from `run` on."""
        items = 0
        while run < len(self.symbols):
            items += 1 + (self.symbols[run] < FIRST_BASE)
            if items > _RUNS_IN_LINE:
                break
            run += 1
        return self.starts[run]

    @kernel
    def _list_runs(self, body: Span, first: int, end: int, row: int) -> None:
        """Marks take a base that neither neighbour has, and an empty run that repeats it."""
        items, base = 0, 0
        for run in range(first, end):
            if self.symbols[run] < FIRST_BASE:
                base = (base + 1 + ((base + 1) & 3 == self._base_of(min(run + 1, end - 1)))) & 3
                body[items + 1] = base << OFFSET_BITS | min(self.starts[run + 1] - row, _NO_OFFSET)
            else:
                base = self._base_of(run)
            body[items] = base << OFFSET_BITS | max(self.starts[run] - row, 0)
            items += 1 + (self.symbols[run] < FIRST_BASE)
        for unused in range(items, _RUNS_IN_LINE):
            body[unused] = (base ^ 1) << OFFSET_BITS | _NO_OFFSET

    @kernel
    def _pack(self, body: Span, first: int, end: int, row: int) -> None:
        """Note each change of base, and spread the changes by a running exclusive or."""
        flags, previous = body[0] | PACKED, 0
        body[0] = 0
        for run in range(first, end):
            pair = max(self.starts[run] - row, 0) + 1
            body[pair >> 3] |= (self._base_of(run) ^ previous) << 2 * (pair & 7)
            previous = self._base_of(run)
        carried = 0
        for item in range(0, _RUNS_IN_LINE, 4):
            word = load_word(body, item)
            for doubling in range(5):
                word ^= word << (2 << doubling)
            word ^= carried
            store_word(body, item, word)
            carried = (word >> 62 & 1) * LOW_BITS_OF_PAIRS | (word >> 63 & LOW_BITS_OF_PAIRS << 1)
        body[0] |= flags

    @kernel
    def write(self, row: int, end: int, lines: Span) -> tuple[int, int]:
        """Fill zeroed `lines` from `row`, in run 0, to `end`. Returns the next run and line."""
        run = written = 0
        while row < end:
            self.line_starts[row // BLOCK] |= 1 << (row // GRANULE & 63)
            reach = self._reach(run)
            stop = min(reach - reach % GRANULE, row - row % BLOCK + BLOCK)
            stop = max(stop, row + GRANULE)
            line = lines[LINE_ITEMS * written :]
            packed = stop == row + GRANULE
            after = self._count(line, run, row, stop, packed)
            if packed:
                self._pack(line[HEADER_ITEMS:], run, after, row)
            else:
                self._list_runs(line[HEADER_ITEMS:], run, after, row)
            run, row, written = after - (self.starts[after] > stop), stop, written + 1
        return run, written


def _aligned(data: bytearray) -> Span:
    """The same bytes, moved in place to the start of a cache line."""
    size = len(data)
    data += bytes(_LINE_BYTES)
    room = np.frombuffer(data, np.uint8)
    start = -room.ctypes.data % _LINE_BYTES
    room.data[start : start + size] = room.data[:size]
    return room[start : start + size]


def _low_bytes(numbers: Span, width: int) -> Span:
    """Of each number in a table, side by side."""
    words = np.ascontiguousarray(numbers, "<i8")[..., None].view(np.uint8)
    return words[..., :width].reshape(len(numbers), -1)


def _directory(line_starts: Span, lfs: Span) -> Span:
    before = prefix_sums(np.bitwise_count(line_starts))[:-1].reshape(-1, _BLOCKS)
    fields = [
        _low_bytes(line_starts.reshape(-1, _BLOCKS), 8),
        _low_bytes(before[:, :1], 4),
        _low_bytes(before - before[:, :1], 1),
        _low_bytes(lfs, LF_BYTES),
    ]
    return _aligned(bytearray(np.hstack(fields).data))


def _index_marks(bounds: Span, rows: int) -> RlfmIndex:
    """From the start and end of each run of marks. The gaps between them are left out."""
    starts = np.concatenate([[0], bounds, [rows]])
    return RlfmIndex.build(Runs((np.arange(1, len(starts)) & 1).astype(np.int32), starts, 1))


class LineWriter:
    """Takes the maximal runs of `rows` rows, with one END among them, through `add`."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        superblocks = rows // SUPERBLOCK + 1
        self._line_starts = np.zeros(_BLOCKS * superblocks, np.uint64)
        self._counts = np.zeros(BASES * superblocks, np.int64)
        self._seen = np.zeros(FIRST_BASE + BASES, np.int64)
        self._lines = bytearray()  # It grows in place, which an array would not.
        self._row = self._runs = self._end_row = 0
        # The runs from `_row` on, which do not yet fill a superblock.
        self._symbols, self._starts = np.zeros(0, np.int32), np.zeros(1, np.int64)
        self._mark_bounds: list[Span] = []

    def add(self, symbols: Span, lengths: Span) -> None:
        starts = np.concatenate([self._starts, self._starts[-1] + np.cumsum(lengths)])
        self._runs += len(symbols)
        marks = len(self._symbols) + np.flatnonzero(symbols < FIRST_BASE)
        self._symbols, self._starts = np.concatenate([self._symbols, symbols]), starts
        self._mark_bounds.append(np.column_stack([starts[marks], starts[marks + 1]]).ravel())
        for run in marks[self._symbols[marks] == END]:
            self._end_row = int(starts[run])
        self._write(int(starts[-1]) // SUPERBLOCK * SUPERBLOCK)

    def _write(self, end: int) -> None:
        # A line ends with its block, or when it and the next granule have too many runs.
        most = (end - self._row) // BLOCK + 4 * len(self._symbols) // (_RUNS_IN_LINE - 2) + 1
        lines = np.zeros(LINE_ITEMS * most, np.uint16)
        writer = _Writer(self._symbols, self._starts, self._line_starts, self._counts, self._seen)
        run, written = writer.write(self._row, end, lines)
        self._lines += lines[: LINE_ITEMS * written].data
        self._row = end
        self._symbols, self._starts = self._symbols[run:], self._starts[run:]

    def finish(self) -> TextIndex:
        # Row n needs a line too. What fills its granule is a run of T, which sorts last.
        end = (self._rows // GRANULE + 1) * GRANULE
        if _LAST_BASE in self._symbols[-1:]:
            self._starts[-1] = end
        else:
            self._symbols = np.append(self._symbols, np.int32(_LAST_BASE))
            self._starts = np.append(self._starts, end)
        self._write(end)
        self._seen[-1] -= end - self._rows
        lines = _aligned(self._lines).view(np.uint16)
        smaller = np.cumsum(self._seen)[FIRST_BASE - 1 : -1]
        directory = _directory(self._line_starts, self._counts.reshape(-1, BASES) + smaller)
        marks = _index_marks(np.concatenate(self._mark_bounds), self._rows)
        index = DnaLines(self._rows, lines, directory, marks, self._end_row)
        return TextIndex.of_lines(index, self._runs, most_frequent_first(self._seen))
