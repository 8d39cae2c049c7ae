"""Cutting windows of the text into the stretches that need aligning.

A copy of a query is mostly the query's own phrases, in their order. A run of those is a *block*,
which matches without being read. What lies between two blocks is a *stretch*, and is the same in
many copies. A window whose blocks are not all in step, or that has none, is a single stretch.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel
from twolevel.model.levels import IndexData
from twolevel.queries.align.anchors import Sequence, Sequences
from twolevel.queries.align.numbering import Hashed, add_to_hash, begin_hash
from twolevel.queries.align.paths import MILLION, Place
from twolevel.queries.align.phrases import Parses, Phrase, hashes_as_phrases, phrases_in

CONTEXT = 32  # A stretch takes in so many letters of the block at each of its ends.
# Blocks are in step if their diagonals are this close, or if each outweighs the gap and too few
# phrases lie between them to hold another copy.
LONGEST_SHIFT, _FEW_PHRASES = 48, 6
OPEN = -1


class Window(Place):
    """It may hold alignments of the query."""

    # Its stretches, in the query's direction, in the list of all windows'. Unset until it is cut.
    first_stretch: int
    stretches: int


class Stretch(Hashed, Place):
    phrase_end: int  # Of its last phrase, in the text,
    row: int  # and the row there.
    # In the query's direction. An end that lies in no block is OPEN.
    query_start: int
    query_end: int
    starts_record: int  # Whether its window does.
    ends_record: int
    # Once it is aligned: its paths, and which of them reach its two ends that are not OPEN.
    first_path: int
    paths: int
    opening: int
    closing: int


class _Block(Record):
    """Phrases [first, last) of a window. `place` is in the query, or in its reverse complement."""

    first: int
    last: int
    start: int
    end: int
    place: int


class _Cutter(NamedTuple):
    queries: Sequences
    identity: int
    own: Parses  # Of each query, and then of each one's reverse complement.
    own_numbers: Span  # By rank. What other queries left in it, or nobody wrote, fails a check.
    record_starts: Span
    text: Parses
    blocks: Records[_Block]

    @kernel
    def _grow(self, block: _Block, window: Window, own: Records[Phrase], last: int) -> None:
        """Over the text's phrases before `last`, while they are these of the query."""
        shift = block.start - block.place
        for at in range(min(len(own), last - block.first)):
            mine, phrase = own[at], self.text.phrases[block.last]
            is_next = mine.start + shift == block.end == phrase.start
            if mine.rank != phrase.rank or not is_next or mine.end + shift > window.end:
                break
            block.end = mine.end + shift
            block.last += 1

    @kernel
    def _may_fail_by_repeats(self, query: Sequence) -> bool:
        """A copy with more or fewer units may then pass only on one side, which a block on the
        other side would rule out."""
        length = len(query.letters)
        others = query.unique[length] - query.unique[0] + query.unknown[length] - query.unknown[0]
        allowed = length * (MILLION - self.identity) // MILLION
        return length - others > max(allowed // 2, 2 * LONGEST_SHIFT)

    @kernel
    def _find_blocks(self, window: Window, own: Records[Phrase], at: int, last: int) -> int:
        query = self.queries.get(window.query)
        if self._may_fail_by_repeats(query):
            return 0
        count = 0
        while at < last and len(own):
            phrase, block = self.text.phrases[at], self.blocks[count]
            mine = self.own_numbers[phrase.rank]
            block.first = block.last = at
            block.start = block.end = phrase.start
            if 0 <= mine < len(own) and block.start >= window.start:
                block.place = own[mine].start
                self._grow(block, window, own[mine:], last)
            at = max(block.last, at + 1)
            length = block.end - block.start
            place = len(query.letters) - block.place - length if window.is_reverse else block.place
            if length < 2 * CONTEXT or not query.is_firm(place, length):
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
        first, last = self.text.firsts[number], self.text.ends[number]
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
        final, phrases = last - 1, self.text.phrases
        while final + 1 < self.text.ends[number] and phrases[final + 1].start < out.end:
            final += 1
        out.phrase_end, out.row = phrases[final].end, phrases[final].row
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
            add_to_hash(out, phrases[at].rank ^ phrases[at].start - out.start << 32)

    @kernel
    def cut(self, windows: Records[Window], stretches: Records[Stretch]) -> int:
        filled = 0
        noted = -1
        for number in range(len(windows)):
            window = windows[number]
            string = window.query + window.is_reverse * (len(self.queries.bounds) - 1)
            own = self.own.phrases[self.own.firsts[string] : self.own.ends[string]]
            for mine in range(len(own) if string != noted else 0):
                self.own_numbers[own[mine].rank] = mine
            noted = string
            count = self._find_blocks(window, own, self.text.firsts[number], self.text.ends[number])
            for which in range(count + 1):
                place = filled + (count - which if window.is_reverse else which)
                self._describe(number, window, which, count, stretches[place])
            window.stretches = count + 1
            filled += count + 1
        return filled


def stretches_of(
    data: IndexData, queries: Sequences, identity: int, own: Parses | None, windows: Span
) -> Span:
    """Each one's in turn. It sets their number in the window. Without `own` each has one."""
    starts, ends = windows["start"].copy(), windows["end"].copy()
    text = phrases_in(data, starts, ends) if own else hashes_as_phrases(data, starts, ends)
    most_blocks = int((text.ends - text.firsts).sum())
    cutter = _Cutter(
        queries,
        identity,
        own or Parses(Phrase.array(0), *np.zeros((2, 2 * len(queries.bounds)), np.int64)),
        np.empty(data.forward.orders.by_suffix.count, np.int32),
        data.records.input_starts,
        text,
        np.empty(most_blocks + 1, _Block.dtype),
    )
    stretches = np.empty(most_blocks + len(windows), Stretch.dtype)
    return stretches[: cutter.cut(windows, stretches)]
