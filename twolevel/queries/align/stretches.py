"""Cutting windows of the text into the stretches that need aligning.

A copy of a query is mostly the query's own phrases, in their order. A run of those is a *block*,
which matches without being read. What lies between two blocks is a *stretch*, and is the same in
many copies. A window whose blocks are not all in step, or that has none, is a single stretch.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.anchors import Sequences
from twolevel.queries.align.numbering import Hashed, add_to_hash, begin_hash
from twolevel.queries.align.phrases import Parses, letters_as_phrases, own_phrases, phrases_in

CONTEXT = 32  # A stretch takes in so many letters of the block at each of its ends.
# Blocks are in step if their diagonals are this close, or if each outweighs the gap and too few
# phrases lie between them to hold another copy.
LONGEST_SHIFT, _FEW_PHRASES = 48, 6
OPEN = -1


class Window(Record):
    """A range in input coordinates, on one strand, that may hold alignments of a query."""

    query: int
    is_reverse: int
    record: int
    start: int
    end: int
    # Its stretches, in the query's direction, in the list of all windows'. Unset until it is cut.
    first_stretch: int
    stretches: int


class Stretch(Hashed):
    query: int
    is_reverse: int
    start: int
    end: int
    rank: int  # Of its last phrase: see `letters_of`.
    phrase_start: int
    row: int
    # The rest is in the query's direction. An end that lies in no block is OPEN.
    query_start: int
    query_end: int
    starts_record: int  # Whether its window does.
    ends_record: int


class _Block(Record):
    """Phrases [first, last) of a window. `place` is in the query, or in its reverse complement."""

    first: int
    last: int
    start: int
    end: int
    place: int


class _Cutter(NamedTuple):
    queries: Sequences
    own: Parses  # Of each query, and then of each one's reverse complement.
    own_ends: Span
    own_numbers: Span  # By rank. What other queries left in it, or nobody wrote, fails a check.
    record_starts: Span
    text: Parses
    blocks: Records[_Block]

    @kernel
    def _own_range(self, window: Window) -> tuple[int, int]:
        string = window.query + window.is_reverse * (len(self.queries.bounds) - 1)
        return self.own.bounds[string], self.own.bounds[string + 1]

    @kernel
    def _grow(self, block: _Block, window: Window, mine: int, last: int) -> None:
        """Over the text's phrases before `last`, while they are the query's from `mine` on."""
        own, text, limit = self.own, self.text, self._own_range(window)[1]
        shift = block.start - block.place
        while block.last < last and mine < limit and own.ranks[mine] == text.ranks[block.last]:
            is_next = own.starts[mine] + shift == block.end == text.starts[block.last]
            if not is_next or self.own_ends[mine] + shift > window.end:
                break
            block.end = self.own_ends[mine] + shift
            block.last += 1
            mine += 1

    @kernel
    def _find_blocks(self, window: Window, at: int, last: int) -> int:
        query, (low, high) = self.queries.get(window.query), self._own_range(window)
        count = 0
        while at < last and low < high and len(self.text.rows):
            mine, block = self.own_numbers[self.text.ranks[at]], self.blocks[count]
            block.first = block.last = at
            block.start = block.end = self.text.starts[at]
            if low <= mine < high and block.start >= window.start:
                block.place = self.own.starts[mine]
                self._grow(block, window, mine, last)
            at = max(block.last, at + 1)
            length = block.end - block.start
            if length < 2 * CONTEXT:
                continue
            place = len(query.letters) - block.place - length if window.is_reverse else block.place
            if not query.is_firm(place, length):
                continue
            if count:
                before = self.blocks[count - 1]
                shift = block.start - block.place - (before.start - before.place)
                is_joined = abs(shift) < min(length, before.end - before.start) - CONTEXT
                is_joined &= block.first - before.last <= _FEW_PHRASES
                is_in_step = abs(shift) <= LONGEST_SHIFT or is_joined
                if not is_in_step or shift > block.start - before.end:
                    return 0
            count += 1
        return count

    @kernel
    def _describe(self, number: int, window: Window, which: int, count: int, out: Stretch) -> None:
        """The stretch before block `which` of `count`."""
        first, last = self.text.bounds[number], self.text.bounds[number + 1]
        out.start, out.end = window.start, window.end
        left = right = OPEN
        if which:
            block = self.blocks[which - 1]
            first = block.last
            out.start = block.end - CONTEXT
            left = block.place + out.start - block.start
        if which < count:
            block = self.blocks[which]
            last = block.first
            out.end = block.start + CONTEXT
            right = block.place + CONTEXT
        final, text = last - 1, self.text
        while final + 1 < text.bounds[number + 1] and text.starts[final + 1] < out.end:
            final += 1
        out.rank = text.ranks[final]
        out.phrase_start = text.starts[final]
        out.row = text.rows[final] if len(text.rows) else -1
        opens = window.start == self.record_starts[window.record]
        closes = window.end == self.record_starts[window.record + 1]
        if window.is_reverse:
            length = len(self.queries.get(window.query).letters)
            out.query_start = OPEN if right == OPEN else length - right
            out.query_end = OPEN if left == OPEN else length - left
            out.starts_record, out.ends_record = closes, opens
        else:
            out.query_start, out.query_end = left, right
            out.starts_record, out.ends_record = opens, closes
        out.query = window.query
        out.is_reverse = window.is_reverse
        begin_hash(out)
        for value in (out.query, left, right, out.end - out.start):
            add_to_hash(out, value)
        add_to_hash(out, 4 * out.is_reverse + 2 * out.starts_record + out.ends_record)
        for at in range(first, last):
            add_to_hash(out, self.text.ranks[at] + (self.text.starts[at] - out.start << 32))

    @kernel
    def cut(self, windows: Records[Window], stretches: Records[Stretch]) -> int:
        filled = 0
        noted = (0, 0)
        for number in range(len(windows)):
            window = windows[number]
            if self._own_range(window) != noted:
                noted = self._own_range(window)
                for mine in range(noted[0], noted[1]):
                    self.own_numbers[self.own.ranks[mine]] = mine
            bounds = self.text.bounds
            count = self._find_blocks(window, bounds[number], bounds[number + 1])
            for which in range(count + 1):
                place = filled + (count - which if window.is_reverse else which)
                self._describe(number, window, which, count, stretches[place])
            window.stretches = count + 1
            filled += count + 1
        return filled


class WindowCutter:
    def __init__(self, data: IndexData, queries: Sequences) -> None:
        self._data = data
        self._queries = queries
        forward = Patterns(queries.letters, queries.bounds)
        letters = np.append(forward.letters, forward.reverse_complements().letters)
        bounds = np.append(forward.bounds, forward.bounds[1:] + forward.bounds[-1])
        size = len(letters) * data.forward.spells_phrases
        self._own, self._own_ends = own_phrases(data, Patterns(letters[:size], bounds))

    def stretches_of(self, windows: Span, is_walked: bool) -> Span:
        """Each one's in turn. It sets their number in the window."""
        data = self._data
        read = phrases_in if is_walked else letters_as_phrases
        text = read(data, windows["start"].copy(), windows["end"].copy())
        most_blocks = min(text.bounds[-1], (windows["end"] - windows["start"]).sum() // CONTEXT)
        cutter = _Cutter(
            self._queries,
            self._own,
            self._own_ends,
            np.empty(data.forward.orders.by_suffix.count, np.int32),
            data.records.input_starts,
            text,
            np.empty(most_blocks + 1, _Block.dtype),
        )
        stretches = np.empty(most_blocks + len(windows), Stretch.dtype)
        return stretches[: cutter.cut(windows, stretches)]
