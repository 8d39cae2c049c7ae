"""The runs of the text's BWT as a stream, from tasks that threads sort and merge."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import Runs
from indexes.jit import Records, Span
from indexes.sorting.strings import Range, Suffix
from twolevel.construction.group_merging import Merger, ParseRuns, RunBatch
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.phrase_suffixes import Parts, PhraseSuffixes
from twolevel.runtime import progress
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

# A task sorts and merges about this many suffixes, and hands over its runs this many at a time.
_TASK = 1 << 17
_TASKS_A_THREAD = 8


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
