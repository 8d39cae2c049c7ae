"""The distinct stretches of a search's windows. Each is read and aligned once."""

import functools
from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from indexes.sorting.integers import count_values
from twolevel.model.patterns import reverse_complement_ranges
from twolevel.queries.align.aligner import Seen, align_stretches
from twolevel.queries.align.anchors import Sequences
from twolevel.queries.align.copies import alignments_in
from twolevel.queries.align.numbering import Numbering
from twolevel.queries.align.paths import Paths, Thresholds
from twolevel.queries.align.phrases import Parses, is_worth_walking, own_phrases, with_samples
from twolevel.queries.align.seeds import Seeds
from twolevel.queries.align.stretches import Stretch, stretches_of
from twolevel.queries.extract.spelling import extract_ranges
from twolevel.runtime import progress, rows
from twolevel.runtime.ranges import ranges_of, spread
from twolevel.runtime.threads import map_in_threads

_WALKED_LETTERS, _ALIGNED_LETTERS, _JOINED_LETTERS = 1 << 23, 1 << 21, 1 << 24


def _letters_before(places: Span) -> Span:
    return prefix_sums(places["end"] - places["start"])


class DistinctStretches:
    def __init__(self, seeds: Seeds, least: Thresholds, threads: int) -> None:
        self._seeds = seeds
        self._least = least
        self._threads = threads
        self._queries = Sequences.of(seeds.queries)
        self._own: Parses | None = None  # The queries' phrases, once a walk is worth it.
        self._numbering = Numbering(Stretch)
        self._numbers = np.empty(0, np.int32)  # Of each window's stretches in turn.
        self._paths: list[Paths] = []
        self._copies = np.empty(0, np.int64)  # Of each stretch, in the windows.
        self._seen = Seen.array(0)  # With ranges of seeds' numbers.

    def add(self, windows: Span, replaced: Span) -> Span:
        """Returns the windows, with their stretches set."""
        data, letters = self._seeds.data, _letters_before(windows)
        if not self._own and is_worth_walking(data, letters[-1], self._seeds.queries):
            self._own = own_phrases(data, self._seeds.queries)
        cut = functools.partial(stretches_of, data, self._queries, self._least.identity, self._own)
        parts = [windows[first:last] for first, last in ranges_of(letters, _WALKED_LETTERS)]
        known, numbers = len(self._numbering.distinct), list[Span]()
        for at in range(0, len(parts), self._threads):
            some = map_in_threads(cut, parts[at : at + self._threads], self._threads)
            numbers += map(self._numbering.numbers_of, some)
            progress.advance(0)
        windows["first_stretch"] = len(self._numbers) + prefix_sums(windows["stretches"])[:-1]
        fresh = self._numbering.distinct[known:]
        self._copies = np.pad(self._copies, (0, len(fresh)))
        gone = self._numbers[spread(replaced["first_stretch"], replaced["stretches"])]
        np.subtract.at(self._copies, gone, 1)
        for each in numbers:
            count_values(each, self._copies)
        self._numbers = np.concatenate([self._numbers, *numbers])
        tasks = ranges_of(_letters_before(fresh), _ALIGNED_LETTERS)
        results = map_in_threads(self._align, known + np.array(tasks, np.int64), self._threads)
        self._paths += [paths for paths, _ in results]
        self._seen = rows.joined([self._seen, *(seen for _, seen in results)])
        return windows

    def _align(self, bounds: Span) -> tuple[Paths, Span]:
        seeds, stretches = self._seeds, self._numbering.distinct[slice(*bounds)]
        data = seeds.data
        if self._own:
            data = with_samples(data, stretches["phrase_end"], stretches["row"])
        targets = extract_ranges(data, stretches["start"].copy(), stretches["end"].copy())
        reverse_complement_ranges(*targets, stretches["is_reverse"].copy())
        paths, seen = align_stretches(self._queries, seeds.lengths, stretches, targets, self._least)
        owners = stretches["query"][seen["stretch"]]
        for field in ("start", "end"):
            seen[field] = seeds.first_from(owners, seen[field])
        seen["stretch"] += bounds[0]
        progress.advance(0)
        return paths, seen.compress(seen["start"] != seen["end"])

    def seeds_seen(self) -> Span:
        """How many of each seed's occurrences are known to lie in the windows."""
        size, weights = len(self._seeds.counts) + 1, self._copies[self._seen["stretch"]]
        steps = np.bincount(self._seen["start"], weights, size)
        return np.cumsum(steps - np.bincount(self._seen["end"], weights, size))[:-1]

    def copies(self, windows: Span, groups: Span) -> Iterator[Paths]:
        """The alignments in these windows, by group. No piece splits a group."""
        paths, stretches = Paths.joined(self._paths), self._numbering.distinct
        self._paths = [paths]
        stretches["first_path"] = prefix_sums(stretches["paths"])[:-1]
        order = np.argsort(groups, kind="stable")
        windows, lengths = windows.take(order), np.diff(self._queries.bounds)
        bounds = np.append(np.flatnonzero(np.diff(groups[order], prepend=-1)), len(order))
        for first, last in ranges_of(_letters_before(windows)[bounds], _JOINED_LETTERS):
            some = windows[bounds[first] : bounds[last]]
            yield alignments_in(some, self._numbers, stretches, paths, lengths, self._least)
            progress.advance(0)
