"""From sorted phrase suffixes and the parse's runs to runs of the text's BWT.

Text suffixes that start with the same phrase suffix sort as the parse's rows after them do. Those
rows come in runs, so whole runs are merged, and nothing here takes time for each text position.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import prefetch
from indexes.sorting.strings import LABEL_BITS, POSITION_SHIFT, Suffix
from indexes.succinct.bits import low_mask
from twolevel.construction.phrase_suffixes import ROWS_BITS, PhraseSuffixes

_MEMBER_BITS = 31


class RunBatch(NamedTuple):
    symbols: Span
    lengths: Span
    first_positions: Span  # SA at each run's first row, if sampled.
    last_positions: Span


class _Progress(Record):
    suffixes: int
    runs: int
    rows: int
    phrases: int  # One more than the last whole phrase.


class _Member(Record):
    """A phrase of the group in hand."""

    phrase: int
    symbol: int  # Before the suffix.
    cursor: int  # Its next run in Ψ′.
    end: int


class _Break(Record):
    """A run of the parse that interrupts a group's busiest symbol, and the rows before it."""

    symbol: int
    rows: int
    rows_before: int  # Since the last break.
    first_before: int  # The first and last runs of those rows.
    last_before: int


class _Output(Structure):
    """Runs, numbered from 1. The last may still grow."""

    progress: Records[_Progress]
    symbols: Span
    ends: Span
    first_positions: Span
    last_positions: Span

    @kernel
    def add(self, symbol: int, rows: int) -> None:
        progress = self.progress[0]
        progress.runs += self.symbols[progress.runs] != symbol
        progress.rows += rows
        self.symbols[progress.runs], self.ends[progress.runs] = symbol, progress.rows

    @kernel
    def add_sampled(self, symbol: int, rows: int, first: int, last: int) -> None:
        self.first_positions[self.progress[0].runs + 1] = first
        self.add(symbol, rows)
        self.last_positions[self.progress[0].runs] = last


class ParseRuns(Structure):
    symbols: Span
    starts: Span
    by_symbol: Span
    symbol_starts: Span
    block_starts: Span
    phrase_starts: Span  # The least row of the parse that starts with each phrase.
    phrase_runs: Span  # The run that holds that row.
    last_symbols: Span  # Of each phrase, before the next one starts.
    first_positions: Span
    last_positions: Span
    text_size: int

    @kernel
    def position(self, samples: Span, run: int, back: int) -> int:
        """`back` symbols before a run's sample in the cyclic text; 0 if there are no samples."""
        position = samples[run] - back if len(samples) else 0
        return position + self.text_size if position < 0 else position

    @kernel
    def first_run(self, phrase: int) -> int:
        return self.by_symbol[self.symbol_starts[phrase]]

    @kernel
    def last_run(self, phrase: int) -> int:
        return self.by_symbol[self.symbol_starts[phrase + 1] - 1]


@kernel
def _sift_down(heap: Span, size: int, at: int, key: int) -> None:
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[min(child + 1, size - 1)] < heap[child]
        if key < heap[child]:
            break
        heap[at], at = heap[child], child
    heap[at] = key


@kernel
def _gallop(values: Span, low: int, end: int, key: int) -> int:
    """The first of the ascending values[low:end] that is not below `key`, or `end`."""
    high, stride = low, 1
    while high < end and values[high] < key:
        low, high, stride = high + 1, high + stride, 2 * stride
    high = min(high, end)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if values[middle] < key else (low, middle)
    return low


class Merger(Structure):
    """One thread's. `back` is always the distance from a suffix to the next phrase."""

    suffixes: PhraseSuffixes
    parse: ParseRuns
    phrase_rows: Span
    out: _Output
    members: Records[_Member]
    heap: Span
    break_runs: Span
    breaks: Records[_Break]

    @staticmethod
    def build(
        suffixes: PhraseSuffixes, parse: ParseRuns, phrase_rows: Span, batch: int
    ) -> "Merger":
        # One group gives at most a run for each of the parse's. Few of these pages are touched.
        room, phrases = batch + len(parse.symbols) + 2, len(phrase_rows)
        columns = [np.empty(room, kind) for kind in (np.int32, np.int64, np.int64, np.int64)]
        columns[0][0] = -1
        out = _Output(_Progress.array(1), *columns)
        members, heap = _Member.array(phrases), np.empty(phrases, np.int64)
        breaks = np.empty(room, np.int64), _Break.array(room)
        return Merger(suffixes, parse, phrase_rows, out, members, heap, *breaks)

    @kernel
    def _whole_phrase(self, phrase: int, back: int) -> None:
        """The symbols before a phrase end the phrases in its rows of the parse's BWT."""
        parse, progress = self.parse, self.out.progress[0]
        self.phrase_rows[phrase], progress.phrases = progress.rows, phrase + 1
        row, end = parse.phrase_starts[phrase], parse.phrase_starts[phrase + 1]
        run, sampled = parse.phrase_runs[phrase], len(parse.first_positions) > 0
        while row < end:
            first = parse.position(parse.first_positions, run, 0)
            if sampled and row > parse.starts[run]:
                first = parse.position(parse.first_positions, parse.first_run(phrase), back)
            last = parse.position(parse.last_positions, run, 0)
            if sampled and end < parse.starts[run + 1]:
                last = parse.position(parse.last_positions, parse.last_run(phrase), back)
            stop = min(end, parse.starts[run + 1])
            self.out.add_sampled(parse.last_symbols[parse.symbols[run]], stop - row, first, last)
            row, run = stop, run + 1

    @kernel
    def _one_run(self, members: Records[_Member], rows: int, back: int) -> None:
        parse = self.parse
        first_run, last_run = len(parse.symbols), 0
        for member in members[: len(members) if len(parse.first_positions) else 0]:
            first_run = min(first_run, parse.first_run(member.phrase))
            last_run = max(last_run, parse.last_run(member.phrase))
        self._add_runs(members[0].symbol, rows, first_run, last_run, back)

    @kernel
    def _busiest_symbol(self, members: Records[_Member]) -> int:
        """That of the member with the most runs. Also sets every cursor to its first run."""
        starts, symbol, most = self.parse.symbol_starts, 0, 0
        for member in members:
            member.cursor, member.end = starts[member.phrase], starts[member.phrase + 1]
            prefetch(self.parse.by_symbol, member.cursor)
            prefetch(self.parse.block_starts, member.cursor)
            if member.end - member.cursor > most:
                symbol, most = member.symbol, member.end - member.cursor
        return symbol

    @kernel
    def _list_breaks(self, members: Records[_Member], busiest: int) -> int:
        """Merge the runs of the members with other symbols. Returns how many, with a last stop."""
        by_symbol, heap, size, count = self.parse.by_symbol, self.heap, 0, 0
        for number in range(len(members)):
            heap[size] = by_symbol[members[number].cursor] << _MEMBER_BITS | number
            size += members[number].symbol != busiest
        for at in range((size >> 1) - 1, -1, -1):
            _sift_down(heap, size, at, heap[at])
        while size:
            number = heap[0] & low_mask(_MEMBER_BITS)
            member, starts = members[number], self.parse.block_starts
            self.break_runs[count], found = heap[0] >> _MEMBER_BITS, self.breaks[count]
            found.symbol = member.symbol
            found.rows = starts[member.cursor + 1] - starts[member.cursor]
            found.rows_before = 0
            member.cursor, count = member.cursor + 1, count + 1
            if member.cursor < member.end:
                key = by_symbol[member.cursor] << _MEMBER_BITS | number
            else:
                size -= 1
                key = heap[size]
            _sift_down(heap, size, 0, key)
        self.break_runs[count], self.breaks[count].rows_before = len(self.parse.symbols), 0
        return count + 1

    @kernel
    def _count_between_breaks(self, member: _Member, count: int) -> None:
        parse, cursor, at = self.parse, member.cursor, 0
        while cursor < member.end:
            at = _gallop(self.break_runs, at, count, parse.by_symbol[cursor])
            stop = _gallop(parse.by_symbol, cursor + 1, member.end, self.break_runs[at])
            found, first, last = self.breaks[at], parse.by_symbol[cursor], parse.by_symbol[stop - 1]
            if found.rows_before:
                first, last = min(first, found.first_before), max(last, found.last_before)
            found.first_before, found.last_before = first, last
            found.rows_before += parse.block_starts[stop] - parse.block_starts[cursor]
            cursor = stop

    @kernel
    def _add_runs(self, symbol: int, rows: int, first_run: int, last_run: int, back: int) -> None:
        first = self.parse.position(self.parse.first_positions, first_run, back)
        last = self.parse.position(self.parse.last_positions, last_run, back)
        self.out.add_sampled(symbol, rows, first, last)

    @kernel
    def _merged_runs(self, members: Records[_Member], back: int) -> None:
        """In a repetitive text one symbol has nearly all runs, so those are only counted."""
        busiest = self._busiest_symbol(members)
        count = self._list_breaks(members, busiest)
        for member in members:
            if member.symbol == busiest:
                self._count_between_breaks(member, count)
        for at in range(count):
            found, run = self.breaks[at], self.break_runs[at]
            if found.rows_before:
                self._add_runs(
                    busiest, found.rows_before, found.first_before, found.last_before, back
                )
            if at + 1 < count:
                self._add_runs(found.symbol, found.rows, run, run, back)

    @outlined_kernel
    def _group(self, position: int) -> None:
        suffixes, endings = self.suffixes, self.suffixes.endings
        first = suffixes.strings.string_at(position)
        length = position - endings[first].stop
        back = length - suffixes.overlap_of(first)
        if suffixes.is_whole(first, length):
            self._whole_phrase(endings[first].phrase, back)
            return
        count, uniform = 0, True
        while count == 0 or endings[first + count].shared >= length:
            member = self.members[count]
            member.phrase = endings[first + count].phrase
            prefetch(self.parse.symbol_starts, member.phrase)
            member.symbol = suffixes.symbol_before(first + count, length)
            uniform &= member.symbol == self.members[0].symbol
            count += 1
        if uniform:
            rows = endings[first + count].rows_before - endings[first].rows_before
            self._one_run(self.members[:count], rows, back)
        else:
            self._merged_runs(self.members[:count], back)

    @kernel
    def emit(self, ordered: Records[Suffix], enough: int) -> None:
        """Go on through the sorted suffixes, until there are `enough` runs."""
        progress = self.out.progress[0]
        while progress.suffixes < len(ordered) and progress.runs < enough:
            tag = ordered[progress.suffixes].tag
            rows = tag >> LABEL_BITS & low_mask(ROWS_BITS)
            if rows:
                self.out.add(tag & low_mask(LABEL_BITS), rows)
            else:
                self._group(tag >> POSITION_SHIFT)
            progress.suffixes += 1

    def merge(self, ordered: Records[Suffix], batch: int) -> tuple[list[RunBatch], int]:
        """The runs, about `batch` at a time, and one more than the last whole phrase, or 0."""
        out, batches = self.out, []
        progress = np.asarray(out.progress)[0]
        progress["suffixes"] = progress["rows"] = progress["phrases"] = 0
        while progress["suffixes"] < len(ordered):
            progress["runs"], out.ends[0] = 0, progress["rows"]
            self.emit(ordered, batch)
            end = progress["runs"] + 1
            sampled = end if len(self.parse.first_positions) else 0
            positions = out.first_positions[1:sampled].copy(), out.last_positions[1:sampled].copy()
            batches.append(RunBatch(out.symbols[1:end].copy(), np.diff(out.ends[:end]), *positions))
        return batches, int(progress["phrases"])
