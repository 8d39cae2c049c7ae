"""From sorted phrase suffixes and the parse's runs to runs of the text's BWT.

Text suffixes that start with the same phrase suffix sort as the parse's rows after them do. Those
rows come in runs, so whole runs are merged, and nothing here takes time for each text position.
"""

from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import Runs
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import bit_length, prefetch
from indexes.sorting.integers import sort_keys
from indexes.sorting.strings import LABEL_BITS, POSITION_SHIFT, Suffix
from indexes.succinct.bits import low_mask
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.phrase_suffixes import ROWS_BITS, PhraseSuffixes

_RUN_SHIFT = 31
# A phrase with more runs than this may have them counted, in place of sorted.
_FEW_RUNS = 4
_NO_SYMBOL = -1
_PREFETCHED = 1 << 10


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


class _Break(Record):
    """A run of the parse that is merged by sorting."""

    symbol: int
    rows: int


class _Gap(Record):
    """The rows of the other runs that lie between two breaks."""

    rows: int
    first_run: int
    last_run: int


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
    """Ψ′ and its blocks are in the order of the endings, so that a group's runs lie together."""

    starts: Span
    last_symbols: Span  # Of each run's phrase, before the next one starts.
    by_ending: Span
    ending_starts: Span
    block_starts: Span
    phrase_starts: Span  # The least row of the parse that starts with each phrase, by rank.
    phrase_runs: Span  # The run that holds that row.
    first_positions: Span
    last_positions: Span
    text_size: int

    @staticmethod
    def build(parse: ParseBwt, suffixes: PhraseSuffixes) -> "ParseRuns":
        symbols, starts, places = parse.runs.symbols, parse.runs.starts, suffixes.places()
        runs = Runs(places[symbols], starts, len(places))
        ending_starts = runs.symbol_starts.astype(np.int32)
        block_starts = runs.block_starts.astype(np.int32)
        by_ending = runs.by_symbol.astype(np.int32)
        del runs
        phrase_starts = np.zeros(len(places) + 1, np.int32)
        np.cumsum(np.diff(block_starts[ending_starts])[places], out=phrase_starts[1:])
        nothing = np.zeros(0, np.int64)
        return ParseRuns(
            starts,
            suffixes.last_symbols[symbols],
            by_ending,
            ending_starts,
            block_starts,
            phrase_starts,
            np.searchsorted(starts[1:], phrase_starts, side="right").astype(np.int32),
            nothing if suffixes.labelled else parse.first_positions,
            nothing if suffixes.labelled else parse.last_positions,
            parse.text_size,
        )

    @kernel
    def position(self, samples: Span, run: int, back: int) -> int:
        """`back` symbols before a run's sample in the cyclic text; 0 if there are no samples."""
        position = samples[run] - back if len(samples) else 0
        return position + self.text_size if position < 0 else position

    @kernel
    def first_run(self, ending: int) -> int:
        return self.by_ending[self.ending_starts[ending]]

    @kernel
    def last_run(self, ending: int) -> int:
        return self.by_ending[self.ending_starts[ending + 1] - 1]

    @kernel
    def runs_of(self, ending: int) -> int:
        return self.ending_starts[ending + 1] - self.ending_starts[ending]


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


@kernel
def _rows_of(suffix: Suffix) -> int:
    """0 if its group must be looked at."""
    return suffix.tag >> LABEL_BITS & low_mask(ROWS_BITS)


class Merger(Structure):
    """One thread's. `back` is always the distance from a suffix to the next phrase."""

    suffixes: PhraseSuffixes
    parse: ParseRuns
    phrase_rows: Span
    out: _Output
    keys: Span  # A break's run over its number.
    scratch: Span
    breaks: Records[_Break]
    gaps: Records[_Gap]  # Before each of the sorted keys.

    @staticmethod
    def build(
        suffixes: PhraseSuffixes, parse: ParseRuns, phrase_rows: Span, batch: int
    ) -> "Merger":
        # One group gives at most a run for each of the parse's. Few of these pages are touched.
        room = batch + _PREFETCHED + len(parse.starts) + 1
        columns = [np.empty(room, kind) for kind in (np.int32, np.int64, np.int64, np.int64)]
        columns[0][0] = _NO_SYMBOL
        out = _Output(_Progress.array(1), *columns)
        keys, scratch = np.empty(room, np.int64), np.empty(room, np.int64)
        breaks, gaps = np.empty(room, _Break.dtype), np.empty(room, _Gap.dtype)
        return Merger(suffixes, parse, phrase_rows, out, keys, scratch, breaks, gaps)

    @kernel
    def _whole_phrase(self, ending: int, back: int) -> None:
        """The symbols before a phrase end the phrases in its rows of the parse's BWT."""
        parse, progress = self.parse, self.out.progress[0]
        phrase = self.suffixes.order[ending]
        self.phrase_rows[phrase], progress.phrases = progress.rows, phrase + 1
        row, end = parse.phrase_starts[phrase], parse.phrase_starts[phrase + 1]
        run, sampled = parse.phrase_runs[phrase], len(parse.first_positions) > 0
        while row < end:
            first = parse.position(parse.first_positions, run, 0)
            if sampled and row > parse.starts[run]:
                first = parse.position(parse.first_positions, parse.first_run(ending), back)
            last = parse.position(parse.last_positions, run, 0)
            if sampled and end < parse.starts[run + 1]:
                last = parse.position(parse.last_positions, parse.last_run(ending), back)
            stop = min(end, parse.starts[run + 1])
            self.out.add_sampled(parse.last_symbols[run], stop - row, first, last)
            row, run = stop, run + 1

    @kernel
    def _add_runs(self, symbol: int, rows: int, first_run: int, last_run: int, back: int) -> None:
        first = self.parse.position(self.parse.first_positions, first_run, back)
        last = self.parse.position(self.parse.last_positions, last_run, back)
        self.out.add_sampled(symbol, rows, first, last)

    @kernel
    def _one_run(self, first: int, end: int, symbol: int, back: int) -> None:
        parse, suffixes = self.parse, self.suffixes
        first_run, last_run = len(parse.starts), 0
        for ending in range(first, end if len(parse.first_positions) else first):
            first_run = min(first_run, parse.first_run(ending))
            last_run = max(last_run, parse.last_run(ending))
        rows = suffixes.rows_before[end] - suffixes.rows_before[first]
        self._add_runs(symbol, rows, first_run, last_run, back)

    @kernel
    def _list_breaks(self, first: int, end: int, length: int, busiest: int) -> int:
        """Sort the runs that will not be counted. Returns how many there are."""
        parse, count = self.parse, 0
        for ending in range(first, end):
            symbol = self.suffixes.symbol_before(ending, length)
            if (symbol != busiest) | (parse.runs_of(ending) <= _FEW_RUNS):
                for block in range(parse.ending_starts[ending], parse.ending_starts[ending + 1]):
                    self.keys[count] = parse.by_ending[block] << _RUN_SHIFT | count
                    found = self.breaks[count]
                    found.symbol = symbol
                    found.rows = parse.block_starts[block + 1] - parse.block_starts[block]
                    self.gaps[count].rows = 0
                    count += 1
        sort_keys(self.keys[:count], _RUN_SHIFT, bit_length(len(parse.starts)), self.scratch)
        self.keys[count], self.gaps[count].rows = len(parse.starts) << _RUN_SHIFT, 0
        return count

    @kernel
    def _count_between_breaks(self, ending: int, count: int) -> None:
        parse, at = self.parse, 0
        block, end = parse.ending_starts[ending], parse.ending_starts[ending + 1]
        while block < end:
            at = _gallop(self.keys, at, count, parse.by_ending[block] << _RUN_SHIFT)
            stop = _gallop(parse.by_ending, block + 1, end, self.keys[at] >> _RUN_SHIFT)
            gap, first, last = self.gaps[at], parse.by_ending[block], parse.by_ending[stop - 1]
            if gap.rows:
                first, last = min(first, gap.first_run), max(last, gap.last_run)
            gap.first_run, gap.last_run = first, last
            gap.rows += parse.block_starts[stop] - parse.block_starts[block]
            block = stop

    @kernel
    def _merged_runs(self, first: int, end: int, length: int, busiest: int) -> None:
        """In a repetitive text one symbol has nearly all runs, so those are only counted."""
        suffixes, count = self.suffixes, self._list_breaks(first, end, length, busiest)
        for ending in range(first, end if busiest != _NO_SYMBOL else first):
            is_busy = self.parse.runs_of(ending) > _FEW_RUNS
            if is_busy and suffixes.symbol_before(ending, length) == busiest:
                self._count_between_breaks(ending, count)
        back = length - suffixes.overlap_of(first)
        for at in range(count + 1):
            gap = self.gaps[at]
            if gap.rows:
                self._add_runs(busiest, gap.rows, gap.first_run, gap.last_run, back)
            if at < count:
                run = self.keys[at] >> _RUN_SHIFT
                found = self.breaks[self.keys[at] & low_mask(_RUN_SHIFT)]
                self._add_runs(found.symbol, found.rows, run, run, back)

    @outlined_kernel
    def _group(self, position: int) -> None:
        suffixes = self.suffixes
        first = suffixes.strings.string_at(position)
        length = position - suffixes.stops[first]
        back = length - suffixes.overlap_of(first)
        if suffixes.is_whole(first, length):
            self._whole_phrase(first, back)
            return
        end, uniform = first, True
        busiest, most = _NO_SYMBOL, _FEW_RUNS
        while end == first or suffixes.shared[end] >= length:
            uniform &= (end == first) | (suffixes.shared[end] > length)
            if self.parse.runs_of(end) > most:
                busiest, most = suffixes.symbol_before(end, length), self.parse.runs_of(end)
            end += 1
        if uniform:
            self._one_run(first, end, suffixes.symbol_before(first, length), back)
        else:
            self._merged_runs(first, end, length, busiest)

    @outlined_kernel
    def _prefetch_groups(self, ordered: Records[Suffix]) -> None:
        """A group is reached by three dependent loads. Start each for all groups at once."""
        strings, parse = self.suffixes.strings, self.parse
        found, count = stack_array(_PREFETCHED), 0
        for suffix in ordered:
            found[count] = suffix.tag >> POSITION_SHIFT
            count += _rows_of(suffix) == 0
        for number in range(count):
            prefetch(strings.stops.data, found[number] >> 3)
            prefetch(strings.stops.word_ranks, found[number] >> 6)
            prefetch(strings.data, strings.bits * found[number] >> 3)
        for number in range(count):
            ending = found[number] = strings.string_at(found[number])
            prefetch(self.suffixes.stops, ending)
            prefetch(self.suffixes.shared, ending + 1)
            prefetch(self.suffixes.order, ending)
            prefetch(self.suffixes.borders, ending)
            prefetch(parse.ending_starts, ending)
        for number in range(count):
            prefetch(parse.by_ending, parse.ending_starts[found[number]])
            prefetch(parse.block_starts, parse.ending_starts[found[number]])

    @kernel
    def emit(self, ordered: Records[Suffix], enough: int) -> None:
        """Go on through the sorted suffixes, until there are `enough` runs."""
        progress = self.out.progress[0]
        while progress.suffixes < len(ordered) and progress.runs < enough:
            some = ordered[progress.suffixes :][:_PREFETCHED]
            self._prefetch_groups(some)
            for suffix in some:
                if _rows_of(suffix):
                    self.out.add(suffix.tag & low_mask(LABEL_BITS), _rows_of(suffix))
                elif progress.runs < enough:
                    self._group(suffix.tag >> POSITION_SHIFT)
                else:
                    return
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
