"""The distinct stretches of a search's windows. Each is read and aligned once."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from indexes.sorting.integers import count_values
from twolevel.model.patterns import reverse_complement_ranges
from twolevel.queries.align.aligner import Seen, align_stretches
from twolevel.queries.align.anchors import Sequences
from twolevel.queries.align.copies import Aligned, alignments_in
from twolevel.queries.align.numbering import Numbering
from twolevel.queries.align.paths import Paths
from twolevel.queries.align.phrases import is_worth_walking, letters_of
from twolevel.queries.align.seeds import Seeds
from twolevel.queries.align.stretches import OPEN, Stretch, WindowCutter
from twolevel.queries.align.thresholds import Thresholds
from twolevel.runtime import progress, rows
from twolevel.runtime.ranges import ranges_of, spread
from twolevel.runtime.threads import map_in_threads

_WALKED_LETTERS, _ALIGNED_LETTERS, _JOINED_LETTERS = 1 << 23, 1 << 21, 1 << 25


class Copies(NamedTuple):
    """Alignments. Each one's `start` and `end` are in input coordinates."""

    paths: Paths
    windows: Span  # Of each.


class DistinctStretches:
    def __init__(self, seeds: Seeds, least: Thresholds, threads: int) -> None:
        self._seeds = seeds
        self._least = least
        self._threads = threads
        self._queries = Sequences.of(seeds.queries)
        self._cutter = WindowCutter(seeds.data, self._queries)
        self._numbering = Numbering()
        self._numbers = np.empty(0, np.int32)  # Of each window's stretches in turn.
        self._stretches = Stretch.array(0)
        self._paths = [Paths.with_room(0, 0)]
        self._copies = np.empty(0, np.int64)  # Of each stretch, in the windows.
        self._seen = Seen.array(0)  # With ranges of seeds' numbers.

    def add(self, windows: Span, replaced: Span) -> Span:
        """Returns the windows, with their stretches set."""
        letters = prefix_sums(windows["end"] - windows["start"])
        is_walked = is_worth_walking(self._seeds.data, letters[-1])
        cut = functools.partial(self._cutter.stretches_of, is_walked=is_walked)
        parts = ranges_of(letters, _WALKED_LETTERS if is_walked else _ALIGNED_LETTERS)
        numbers, new = [self._numbers], [Stretch.array(0)]
        for at in range(0, len(parts), self._threads):
            some = [windows[first:last] for first, last in parts[at : at + self._threads]]
            for stretches in map_in_threads(cut, some, self._threads):
                numbered, unseen = self._numbering.add(stretches)
                numbers.append(numbered)
                new.append(unseen)
            progress.advance(0)
        windows["first_stretch"] = len(self._numbers) + prefix_sums(windows["stretches"])[:-1]
        gone = self._numbers[spread(replaced["first_stretch"], replaced["stretches"])]
        self._copies = np.pad(self._copies, (0, self._numbering.count - len(self._copies)))
        self._copies -= np.bincount(gone, minlength=len(self._copies))
        for each in numbers[1:]:
            count_values(each, self._copies)
        self._numbers = np.concatenate(numbers)
        known = len(self._stretches)
        self._stretches = rows.joined([self._stretches, *new])
        fresh = self._stretches[known:]
        parts = ranges_of(prefix_sums(fresh["end"] - fresh["start"]), _ALIGNED_LETTERS)
        tasks = [range(known + first, known + last) for first, last in parts]
        results = map_in_threads(self._align, tasks, self._threads)
        self._paths += [paths for paths, _ in results]
        self._seen = rows.joined([self._seen, *(seen for _, seen in results)])
        return windows

    def _align(self, which: range) -> tuple[Paths, Span]:
        seeds, stretches = self._seeds, self._stretches[which.start : which.stop]
        targets = letters_of(seeds.data, stretches)
        reverse_complement_ranges(*targets, stretches["is_reverse"].copy())
        seed_lengths = seeds.shapes[:, 0].copy()
        paths, seen = align_stretches(self._queries, seed_lengths, stretches, targets, self._least)
        owners = stretches["query"][seen["stretch"]]
        for field in ("start", "end"):
            seen[field] = seeds.first_from(owners, seen[field])
        seen = seen.compress(seen["start"] != seen["end"])
        seen["stretch"] += which.start
        np.asarray(paths.alignments)["owner"] += which.start
        progress.advance(0)
        return paths, seen

    def seeds_seen(self) -> Span:
        """How many of each seed's occurrences are known to lie in the windows."""
        seeds, copies = self._seeds, self._copies
        size, weights = len(seeds.counts) + 1, copies[self._seen["stretch"]]
        steps = np.bincount(self._seen["start"], weights, size)
        steps -= np.bincount(self._seen["end"], weights, size)
        return np.cumsum(steps[:-1])

    def _aligned(self, found: Span) -> Span:
        stretches, owners = self._stretches, found["owner"]
        aligned = Aligned.array(len(stretches))
        aligned["length"] = stretches["end"] - stretches["start"]
        bounds = np.searchsorted(owners, np.arange(len(stretches) + 1))
        aligned["first"], aligned["end"] = bounds[:-1], bounds[1:]
        opens = (found["start"] == 0) & (found["query_start"] == stretches["query_start"][owners])
        closes = found["end"] == aligned["length"][owners]
        closes &= found["query_end"] == stretches["query_end"][owners]
        for field, reaches in (("opening", opens), ("closing", closes)):
            numbers = np.flatnonzero(reaches)[::-1]  # The first and best is written last.
            aligned[field] = OPEN
            aligned[field][owners[numbers]] = numbers
        return aligned

    def copies(self, windows: Span, groups: Span) -> Iterator[Copies]:
        """The alignments in these windows, by group. No piece splits a group."""
        paths = Paths.joined(self._paths)
        self._paths = [paths]
        aligned, lengths = (
            self._aligned(np.asarray(paths.alignments)),
            np.diff(self._queries.bounds),
        )
        order = np.argsort(groups, kind="stable")
        windows = windows.take(order)
        bounds = np.append(np.flatnonzero(np.diff(groups[order], prepend=-1)), len(order))
        letters = prefix_sums(windows["end"] - windows["start"])[bounds]
        for first, last in ranges_of(letters, _JOINED_LETTERS):
            some = windows[bounds[first] : bounds[last]]
            joined = alignments_in(some, self._numbers, aligned, paths, lengths, self._least)
            found = np.asarray(joined.alignments)
            homes = some.take(found["owner"])
            sizes = found["end"] - found["start"]
            mirrored = homes["end"] - found["end"]
            found["start"] = np.where(
                homes["is_reverse"], mirrored, homes["start"] + found["start"]
            )
            found["end"] = found["start"] + sizes
            yield Copies(joined, homes)
