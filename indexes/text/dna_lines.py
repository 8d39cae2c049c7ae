"""A BWT over four bases and two marks, in which a step reads one cache line.

A line holds four counts and then either 28 runs or 223 bases of two bits, whichever covers more
rows. Lines start at multiples of 223 rows, the granules. A directory of two bits a granule, small
enough for the cache, marks those where one starts. That is O(r + n / 14,272) words.

Neighbouring runs differ, so a run that repeats the next one's base can stand for marks. Packed
lines hold marks as A; one that has any says so, and its count of A is put right by an index of the
marks alone. docs/reference/index-file.md has the layout bit by bit.
"""

from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import (
    HEADER_ITEMS,
    LINE_ITEMS,
    LOW_BITS_OF_PAIRS,
    OFFSET_BITS,
    bit_length,
    items_started,
    load_word,
    multiply_high,
    popcount,
    prefetch,
    rank_in_packed,
    rank_in_runs,
    shift_right,
)
from indexes.lanes import LANES
from indexes.succinct.bits import low_mask
from indexes.text.rlfm_index import RlfmIndex, TextLane

# The symbols: one end mark, any number of separators, and then the bases.
END, SEPARATOR, FIRST_BASE = range(3)
BASES = 4

# Flags, in the first item after a line's header.
PACKED, MARKED = 1, 2

GRANULE = 8 * (LINE_ITEMS - HEADER_ITEMS) - 1
# No line crosses a block, so offsets fit 14 bits. Counts since a superblock's start fit 16.
BLOCK = 64 * GRANULE
SUPERBLOCK = 4 * BLOCK

# A superblock's entry, in bytes: for each block a word of line starts; its first line's number;
# for each block the lines since then; and for each base LF at its first row.
ENTRY_BYTES, FIRST_LINE, LINES_SINCE, LFS = 64, 32, 36, 40
LF_BYTES = 6

_GRANULE_RECIPROCAL = 2**64 // GRANULE + 1
_FEW_ROWS = 25  # A word that starts at an item holds so many bases from any of that item's on.


class _Place(Record):
    line: int  # Its first item.
    offset: int
    entry: int


@kernel
def _granule_of(row: int) -> int:
    return multiply_high(row, _GRANULE_RECIPROCAL)


@kernel
def _entry_of(granule: int) -> int:
    return ENTRY_BYTES * (granule >> 8)


@kernel
def _may_be_mark(base: int, flags: int) -> bool:
    """Whether it is A in a marked line. One test, as neither half alone can be predicted."""
    return flags & MARKED > 2 * base


class DnaLines(Structure):
    rows: int
    lines: Span
    directory: Span
    mark_index: RlfmIndex  # Both marks, as its only symbol.
    end_row: int

    @kernel
    def _place(self, row: int) -> tuple[int, int, int]:
        """A row's line, its offset there, and its superblock's entry."""
        directory, granule = self.directory, _granule_of(row)
        entry, block = _entry_of(granule), granule >> 6 & 3
        starts = load_word(directory, entry + 8 * block) << (~granule & 63)
        line = load_word(directory, entry + FIRST_LINE) & low_mask(32)
        line += directory[entry + LINES_SINCE + block] + popcount(starts) - 1
        return LINE_ITEMS * line, row - GRANULE * (granule - 64 + bit_length(starts)), entry

    @outlined_kernel
    def _marks_before(self, row: int) -> int:
        return self.mark_index.lf(0, row)

    @kernel
    def _flags(self, line: int) -> int:
        return self.lines[line + HEADER_ITEMS]

    @kernel
    def _count(self, base: int, line: int, offset: int) -> int:
        """Since the superblock's start. In a marked line, A's includes all earlier marks."""
        if self._flags(line) & PACKED:
            return self.lines[line + base] + rank_in_packed(self.lines, line, base, offset)
        return self.lines[line + base] + rank_in_runs(self.lines, line, base, offset)

    @kernel
    def _count_among_few(self, base: int, line: int, offset: int, rows: int) -> int:
        """In these rows of a packed line, from one word."""
        bit = 16 * HEADER_ITEMS + 2 * (offset + 1)
        item = min(bit >> 4, LINE_ITEMS - 4)
        pairs = shift_right(load_word(self.lines, line + item), bit - 16 * item)
        others = pairs ^ base * LOW_BITS_OF_PAIRS
        return rows - popcount((others | others >> 1) & LOW_BITS_OF_PAIRS & low_mask(2 * rows))

    @kernel
    def _without_marks(self, count: int, line: int, row: int) -> int:
        if self._flags(line) & MARKED:
            return (count - self._marks_before(row)) & low_mask(16)
        return count

    @kernel
    def _superblock_lf(self, base: int, entry: int) -> int:
        # The word ends with the number, so that it lies within the entry.
        word = load_word(self.directory, entry + LFS + LF_BYTES * (base + 1) - 8)
        return shift_right(word, 64 - 8 * LF_BYTES)

    @kernel
    def _lf_at(self, base: int, row: int, line: int, offset: int, entry: int) -> int:
        count = self._count(base, line, offset)
        if _may_be_mark(base, self._flags(line)):
            count = self._without_marks(count, line, row)
        return self._superblock_lf(base, entry) + count

    @outlined_kernel
    def _lf_of_other(self, symbol: int, row: int) -> int:
        """For a mark, or a symbol above the bases."""
        ends = row > self.end_row
        if symbol == SEPARATOR:
            return 1 + self._marks_before(row) - ends
        return ends if symbol == END else self.rows

    @kernel
    def _symbol_at(self, row: int, line: int, offset: int) -> int:
        lines = self.lines
        if self._flags(line) & PACKED:
            pair = offset + 1
            base = lines[line + HEADER_ITEMS + (pair >> 3)] >> 2 * (pair & 7) & 3
            suspect = _may_be_mark(base, self._flags(line))
        else:
            started = popcount(items_started(lines, line, offset))
            base = lines[line + started - 1] >> OFFSET_BITS
            suspect = started < LINE_ITEMS and lines[line + started] >> OFFSET_BITS == base
        if suspect and self._marks_before(row + 1) > self._marks_before(row):
            return END if row == self.end_row else SEPARATOR
        return FIRST_BASE + base

    @kernel
    def _lf_of_any(self, symbol: int, row: int, line: int, offset: int, entry: int) -> int:
        if not 0 <= symbol - FIRST_BASE < BASES:
            return self._lf_of_other(symbol, row)
        return self._lf_at(symbol - FIRST_BASE, row, line, offset, entry)

    @kernel
    def lf(self, symbol: int, row: int) -> int:
        line, offset, entry = self._place(row)
        return self._lf_of_any(symbol, row, line, offset, entry)

    @kernel
    def lf_of_bases(self, row: int) -> tuple[int, int, int, int]:
        line, offset, entry = self._place(row)
        # A comes last, so that its call for the marks does not part the others.
        c = self._lf_at(1, row, line, offset, entry)
        g = self._lf_at(2, row, line, offset, entry)
        t = self._lf_at(3, row, line, offset, entry)
        return self._lf_at(0, row, line, offset, entry), c, g, t

    @kernel
    def step_back(self, row: int) -> tuple[int, int]:
        line, offset, entry = self._place(row)
        symbol = self._symbol_at(row, line, offset)
        return symbol, self._lf_of_any(symbol, row, line, offset, entry)

    @kernel
    def _announce(self, row: int, place: _Place) -> None:
        place.line, place.offset, place.entry = self._place(row)
        prefetch(self.lines, place.line)

    @kernel
    def step_lanes(self, lanes: Records[TextLane], by_first_row: bool) -> None:
        lows, highs = stack_records(_Place, LANES), stack_records(_Place, LANES)
        for number in range(len(lanes)):
            self._announce(lanes[number].low, lows[number])
            self._announce(lanes[number].high, highs[number])
        for number in range(len(lanes) if by_first_row else 0):
            lane, low = lanes[number], lows[number]
            lane.symbol = self._symbol_at(lane.low, low.line, low.offset)
        for number in range(len(lanes)):
            lane, low, high = lanes[number], lows[number], highs[number]
            base = lane.symbol - FIRST_BASE
            if not 0 <= base < BASES:
                lane.low = self._lf_of_other(lane.symbol, lane.low)
                lane.high = self._lf_of_other(lane.symbol, lane.high)
                continue
            to_low = self._count(base, low.line, low.offset)
            rows = lane.high - lane.low
            are_few = (rows >= 0) & (rows <= _FEW_ROWS) & (low.line == high.line)
            if are_few & self._flags(low.line) & PACKED:
                to_high = to_low + self._count_among_few(base, low.line, low.offset, rows)
            else:
                to_high = self._count(base, high.line, high.offset)
            if _may_be_mark(base, self._flags(low.line) | self._flags(high.line)):
                to_low = self._without_marks(to_low, low.line, lane.low)
                to_high = self._without_marks(to_high, high.line, lane.high)
            lane.low = self._superblock_lf(base, low.entry) + to_low
            lane.high = self._superblock_lf(base, high.entry) + to_high
            # For the next step: the lines push the directory out of the nearest caches.
            prefetch(self.directory, _entry_of(_granule_of(lane.low)))
