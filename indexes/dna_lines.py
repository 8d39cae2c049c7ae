"""A BWT over four bases and two marks, in which a step reads one cache line.

A line holds four counts and then either 28 runs or 223 bases of two bits, whichever covers more
rows. Lines start at multiples of 223 rows, the granules. A directory of two bits a granule, small
enough for the cache, marks those where one starts. That is O(r + n / 14,272) words.

Marks are rare, so lines hold them as A. A line with a mark says so, and its count of A is put right
by an index of the marks alone. docs/index-file.md has the layout bit by bit.
"""

from indexes.bits import low_mask
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import (
    bit_length,
    load_word,
    multiply_high,
    popcount,
    prefetch,
    shift_right,
)
from indexes.jit.line_vectors import (
    HEADER_ITEMS,
    LINE_ITEMS,
    OFFSET_BITS,
    items_started,
    rank_in_packed,
    rank_in_runs,
)
from indexes.lanes import LANES
from indexes.rlfm_index import RlfmIndex, TextLane

# The symbols: one end mark, any number of separators, and then the bases.
END, SEPARATOR, FIRST_BASE = range(3)
BASES = 4

# Flags, in the first item after a line's header.
PACKED, MARKED = 1, 2

GRANULE = 8 * (LINE_ITEMS - HEADER_ITEMS) - 1
# No line crosses a block, so offsets fit 14 bits. Counts since a superblock's start fit 16 bits,
# and those since an era's start 32.
BLOCK = 64 * GRANULE
SUPERBLOCK = 4 * BLOCK
ERA_BITS = 16

# A superblock's entry, in 32-bit items: for each block a word of line starts, then for each block
# the number of lines before it, then for each base its count.
ENTRY_ITEMS, LINES_BEFORE, COUNTS = 16, 8, 12

_GRANULE_RECIPROCAL = 2**64 // GRANULE + 1


class _Place(Record):
    line: int  # Its first item.
    offset: int
    superblock: int


class DnaLines(Structure):
    rows: int
    lines: Span
    directory: Span
    eras: Span  # LF of each base at the first row of every 2^ERA_BITS superblocks.
    marks: RlfmIndex  # Both marks, as its only symbol.
    end_row: int

    @kernel
    def _place(self, row: int) -> tuple[int, int, int]:
        """A row's line, its offset there, and its superblock."""
        granule = multiply_high(row, _GRANULE_RECIPROCAL)
        superblock, block = granule >> 8, granule >> 6 & 3
        entry = ENTRY_ITEMS * superblock
        starts = load_word(self.directory, entry + 2 * block) << (~granule & 63)
        line = self.directory[entry + LINES_BEFORE + block] + popcount(starts) - 1
        return LINE_ITEMS * line, row - GRANULE * (granule - 64 + bit_length(starts)), superblock

    @outlined_kernel
    def _marks_before(self, row: int) -> int:
        return self.marks.lf(0, row)

    @kernel
    def _lf_at(self, base: int, row: int, line: int, offset: int, superblock: int) -> int:
        lines, flags = self.lines, self.lines[line + HEADER_ITEMS]
        if flags & PACKED:
            count = lines[line + base] + rank_in_packed(lines, line, base, offset)
        else:
            count = lines[line + base] + rank_in_runs(lines, line, base, offset)
        # One test, not two: whether the base is A cannot be predicted.
        if flags & MARKED > 2 * base:
            # This header's count of A includes all earlier marks, modulo 2^16.
            count = (count - self._marks_before(row)) & low_mask(16)
        era = self.eras[BASES * (superblock >> ERA_BITS) + base]
        return era + self.directory[ENTRY_ITEMS * superblock + COUNTS + base] + count

    @kernel
    def _base_at(self, line: int, offset: int) -> int:
        if self.lines[line + HEADER_ITEMS] & PACKED:
            pair = offset + 1
            return self.lines[line + HEADER_ITEMS + (pair >> 3)] >> 2 * (pair & 7) & 3
        started = popcount(items_started(self.lines, line, offset))
        return self.lines[line + started - 1] >> OFFSET_BITS

    @outlined_kernel
    def _lf_of_other(self, symbol: int, row: int) -> int:
        """For a mark, or a symbol above the bases."""
        ends = row > self.end_row
        if symbol == SEPARATOR:
            return 1 + self._marks_before(row) - ends
        return ends if symbol == END else self.rows

    @kernel
    def _symbol_at(self, row: int, line: int, offset: int) -> int:
        base = self._base_at(line, offset)
        if self.lines[line + HEADER_ITEMS] & MARKED > 2 * base:  # noqa: SIM102
            if self._marks_before(row + 1) > self._marks_before(row):
                return END if row == self.end_row else SEPARATOR
        return FIRST_BASE + base

    @kernel
    def _lf_of_any(self, symbol: int, row: int, line: int, offset: int, superblock: int) -> int:
        if shift_right(symbol - FIRST_BASE, 2):
            return self._lf_of_other(symbol, row)
        return self._lf_at(symbol - FIRST_BASE, row, line, offset, superblock)

    @kernel
    def lf(self, symbol: int, row: int) -> int:
        line, offset, superblock = self._place(row)
        return self._lf_of_any(symbol, row, line, offset, superblock)

    @kernel
    def lf_of_bases(self, row: int) -> tuple[int, int, int, int]:
        line, offset, superblock = self._place(row)
        # A comes last, so that its call for the marks does not part the others.
        c = self._lf_at(1, row, line, offset, superblock)
        g = self._lf_at(2, row, line, offset, superblock)
        t = self._lf_at(3, row, line, offset, superblock)
        return self._lf_at(0, row, line, offset, superblock), c, g, t

    @kernel
    def prefetch_row(self, row: int) -> None:
        prefetch(self.lines, self._place(row)[0])

    @kernel
    def step_back(self, row: int) -> tuple[int, int]:
        line, offset, superblock = self._place(row)
        symbol = self._symbol_at(row, line, offset)
        return symbol, self._lf_of_any(symbol, row, line, offset, superblock)

    @kernel
    def _announce(self, row: int, place: _Place) -> None:
        place.line, place.offset, place.superblock = self._place(row)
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
            symbol = lane.symbol
            lane.low = self._lf_of_any(symbol, lane.low, low.line, low.offset, low.superblock)
            lane.high = self._lf_of_any(symbol, lane.high, high.line, high.offset, high.superblock)
