"""The text level of an index, from the runs of its BWT, which threads sort and merge."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import Runs
from indexes.jit import Records, Span
from indexes.sorting.strings import Range, Suffix
from indexes.text.dna_lines import GRANULE
from indexes.text.line_writer import MAX_ROWS, LineWriter
from indexes.text.rlfm_index import RlfmIndex
from indexes.text.text_index import TextIndex
from parsing.alphabet import TEXT_ALPHABET_SIZE
from parsing.phrases import TRIGGER
from twolevel.construction import ingest
from twolevel.construction.group_merging import Merger, ParseRuns, RunBatch
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.phrase_suffixes import Parts, PhraseSuffixes, part_size
from twolevel.runtime import progress
from twolevel.runtime.progress import stage
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import budgeted, interruptibly, read_ahead, require_memory
from twolevel.runtime.threads import map_in_threads

# A task sorts and merges about this many suffixes, and hands over its runs this many at a time.
_TASK = 1 << 17
_TASKS_A_THREAD = 8
# Lines take about 2.3 bytes a run and one for every 230 rows, and buckets 5.6 bytes a run.
_LONGEST_MEAN_RUN_IN_LINES = 700

# For estimates of memory.
_DISTINCT_SHARE = 0.8  # Of the dictionary's suffixes.
_BYTES_PER_PHRASE = 20
_BYTES_PER_PARSE_RUN = 8
_BYTES_PER_RUN_AT_A_MARK = 88  # The phrases that close with a mark are merged as one group.
_BYTES_PER_THREAD = 16 << 20
_BYTES_PER_SUFFIX_IN_HAND = 16
_BUCKET_BYTES_PER_RUN = 8


@dataclass(frozen=True, eq=False)
class TextBwt:
    runs: Runs
    first_positions: Span  # SA at each run's first row, if sampled.
    last_positions: Span


class TextRuns:
    """Iterating gives the maximal runs in batches, and fills in `phrase_rows`."""

    def __init__(self, suffixes: PhraseSuffixes, parse: ParseBwt, threads: int) -> None:
        self._parse = ParseRuns.build(parse, suffixes)
        self._suffixes = suffixes
        self._threads = threads
        self._idle: list[Merger] = []
        # The least row that starts with each phrase.
        self.phrase_rows = np.empty(parse.runs.alphabet_size, np.int64)

    def _merge(self, ordered: Records[Suffix]) -> tuple[list[RunBatch], int]:
        try:
            merger = self._idle.pop()
        except IndexError:
            merger = Merger.build(self._suffixes, self._parse, self.phrase_rows, _TASK)
        merged = merger.merge(ordered, _TASK)
        self._idle.append(merger)
        return merged

    def _sort_and_merge(self, task: tuple[Records[Suffix], Span]) -> tuple[list[RunBatch], int]:
        suffixes, bounds = task
        most = int(np.diff(bounds).max())
        scratch, pending = np.empty(most, Suffix.dtype), np.empty(most // 2 + 1, Range.dtype)
        self._suffixes.strings.sort(suffixes, bounds, scratch, pending)
        return self._merge(suffixes[bounds[0] : bounds[-1]])

    def _tasks_done(self) -> Iterator[tuple[list[RunBatch], int]]:
        yield self._merge(self._suffixes.opened_by_marks())
        parts = Parts(self._suffixes, self._threads)
        done, at_once = 0, _TASKS_A_THREAD * self._threads
        for suffixes, bounds in parts:
            cuts = ranges_of(bounds, _TASK)
            tasks = [(suffixes, bounds[first : end + 1]) for first, end in cuts]
            for first in range(0, len(tasks), at_once):
                some = tasks[first : first + at_once]
                yield from map_in_threads(self._sort_and_merge, some, self._threads)
                progress.reach(done + int(some[-1][1][-1]), parts.total)
            done += int(bounds[-1])

    def __iter__(self) -> Iterator[RunBatch]:
        rows = phrases = 0
        held: RunBatch | None = None
        for batches, phrases_now in self._tasks_done():
            # A task counts rows from its own start.
            self.phrase_rows[phrases:phrases_now] += rows
            phrases = max(phrases, phrases_now)
            for batch in batches:
                rows += int(batch.lengths.sum())
                if held is not None:
                    yield _without_shared_run(held, batch)
                held = batch
        assert held is not None
        yield held


def _without_shared_run(batch: RunBatch, following: RunBatch) -> RunBatch:
    """If the last run goes on in the following batch, move it there."""
    if batch.symbols[-1] != following.symbols[0]:
        return batch
    following.lengths[0] += batch.lengths[-1]
    following.first_positions[:1] = batch.first_positions[-1:]
    return RunBatch(*(column[:-1] for column in batch))


@dataclass(frozen=True, eq=False)
class TextLevel:
    index: TextIndex
    phrase_rows: Span  # The least row that starts with each phrase.
    sampled: TextBwt | None  # For dense samples.


def _sorting_bytes(suffixes: PhraseSuffixes, parse: ParseBwt, threads: int) -> int:
    """About the most that listing, sorting and merging the suffixes hold, with the lines."""
    strings, phrases = suffixes.strings, parse.runs.alphabet_size
    count = int(
        _DISTINCT_SHARE * max(strings.stops.length - (strings.gap + suffixes.window) * phrases, 0)
    )
    at_marks = np.zeros(phrases, bool)
    at_marks[suffixes.order[suffixes.borders & 3 != TRIGGER]] = True
    return (
        Suffix.dtype.itemsize * min(part_size(count), count)
        + _BYTES_PER_PHRASE * phrases
        + _BYTES_PER_PARSE_RUN * parse.runs.count
        + _BYTES_PER_RUN_AT_A_MARK * int(np.count_nonzero(at_marks[parse.runs.symbols]))
        + min(_BYTES_PER_THREAD * threads, _BYTES_PER_SUFFIX_IN_HAND * count)
        + min(parse.text_size * 64 // GRANULE, count * 2 // 3)
    )


def whole_bwt(batches: Iterable[RunBatch]) -> TextBwt:
    # These grow in place, which arrays would not.
    symbols, starts, firsts, lasts = bytearray(), bytearray(8), bytearray(), bytearray()
    rows = 0
    for batch in batches:
        symbols += batch.symbols.data
        starts += (rows + np.cumsum(batch.lengths)).data
        firsts += batch.first_positions.data
        lasts += batch.last_positions.data
        rows += int(batch.lengths.sum())
        remedy = "--samples sparse lowers it" if firsts else "index fewer records at a time"
        require_memory(_BUCKET_BYTES_PER_RUN * (len(symbols) // 4), "the text's index", remedy)
    runs = Runs(
        np.frombuffer(symbols, np.int32), np.frombuffer(starts, np.int64), TEXT_ALPHABET_SIZE
    )
    return TextBwt(runs, np.frombuffer(firsts, np.int64), np.frombuffer(lasts, np.int64))


def _look_ahead(batches: Iterator[RunBatch], runs: int) -> tuple[bool, Iterator[RunBatch]]:
    """Whether there are more than this many runs, and the same batches."""
    held = []
    while runs >= 0 and (batch := next(batches, None)) is not None:
        held.append(batch)
        runs -= len(batch.symbols)
    return runs < 0, itertools.chain((held.pop(0) for _ in range(len(held))), batches)


def build_text_level(
    suffixes: PhraseSuffixes, parse: ParseBwt, threads: int, dna: bool
) -> TextLevel:
    """DNA goes into lines as soon as it has enough runs for those to be the smaller layout."""
    rows, dense = parse.text_size, not suffixes.labelled
    with stage("sorting the dictionary", "suffixes"):
        needed = _sorting_bytes(suffixes, parse, threads)
        with budgeted(needed, "sorting the dictionary", ingest.SMALLER_DICTIONARY):
            runs = interruptibly(lambda: TextRuns(suffixes, parse, threads))
        batches, in_lines = read_ahead(runs) if threads > 1 else iter(runs), False
        if dna and not dense and rows <= MAX_ROWS:
            in_lines, batches = _look_ahead(batches, rows // _LONGEST_MEAN_RUN_IN_LINES)
        if in_lines:
            writer = LineWriter(rows)
            for batch in batches:
                writer.add(batch.symbols, batch.lengths)
            return TextLevel(writer.finish(), runs.phrase_rows, None)
        text, phrase_rows = whole_bwt(batches), runs.phrase_rows
        del runs
    with stage("indexing the text"):
        buckets = interruptibly(lambda: RlfmIndex.build(text.runs))
    return TextLevel(TextIndex.of_buckets(buckets), phrase_rows, text if dense else None)
