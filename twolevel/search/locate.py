"""Locating as the r-index does: a toehold at the interval's last row, then φ for each row above.

A hit is first a key: twice its start in the forward text, plus one on the reverse strand. Keys sort
as hits do, by record, start and strand.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import choose, store_word
from indexes.runs import prefix_sums
from twolevel.levels import Contents, Locator
from twolevel.patterns import Patterns, map_in_threads
from twolevel.records import Segments
from twolevel.resources import require_memory
from twolevel.search.count import count_patterns
from twolevel.search.external_sort import sorted_blocks

_HIT_FIELDS = [("record", "<i8"), ("start", "<i8"), ("strand", "i1")]
HIT = np.dtype(_HIT_FIELDS)
QUERY_HIT = np.dtype([("query", "<i8"), *_HIT_FIELDS])
_HIT_BYTES = HIT.itemsize

# Keys are made and turned into hits this many at a time, so that they stay in the cache.
_GROUP_HITS = 1 << 15
STREAMED_HITS = 1 << 20


@kernel
def _toehold_positions(locator: Locator, toeholds: Span, counts: Span, positions: Span) -> None:
    for pattern in range(len(counts)):
        if counts[pattern]:
            sample = locator.run_ends.get(toeholds[2 * pattern])
            positions[pattern] = sample - toeholds[2 * pattern + 1]


@kernel
def _walk(
    locator: Locator, records_end: int, positions: Span, lengths: Span, bounds: Span, keys: Span
) -> None:
    """Fill keys[bounds[i]:bounds[i + 1]] for pattern i, and leave positions[i] at its next hit."""
    for pattern in range(len(positions)):
        if bounds[pattern] == bounds[pattern + 1]:
            continue
        position = positions[pattern]
        interval = locator.phi.interval_of(position)
        # The reverse strand mirrors the forward one about the end of the records.
        mirror = 2 * records_end - lengths[pattern] + 1
        for hit in range(bounds[pattern], bounds[pattern + 1]):
            keys[hit] = choose(position < records_end, 2 * position, 2 * (mirror - position) + 1)
            position, interval = locator.phi.move(position, interval)
        positions[pattern] = position


@kernel
def _write_hits(
    segments: Segments, keys: Span, bounds: Span, first_query: int, hit_bytes: int, out: Span
) -> None:
    """Write HIT or QUERY_HIT items, whichever has this size."""
    for pattern in range(len(bounds) - 1):
        for hit in range(bounds[pattern], bounds[pattern + 1]):
            position, end = keys[hit] >> 1, (hit + 1) * hit_bytes
            segment = segments.holding(position)
            store_word(out, end - hit_bytes, first_query + pattern)
            store_word(out, end - _HIT_BYTES, segments.records[segment])
            store_word(out, end - _HIT_BYTES + 8, position + segments.offsets[segment])
            out[end - 1] = 1 - 2 * (keys[hit] & 1)


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The hits of a batch of patterns, counted but not yet listed. They can be listed once."""

    locator: Locator
    segments: Segments
    positions: Span
    lengths: Span
    bounds: Span  # Pattern i has hits bounds[i] to bounds[i + 1].

    @staticmethod
    def find(
        contents: Contents, patterns: Patterns, limit: int | None, threads: int
    ) -> "Occurrences":
        assert contents.locator is not None
        toeholds, positions = (
            np.empty(2 * patterns.size, np.int64),
            np.zeros(patterns.size, np.int64),
        )
        counts = count_patterns(contents.forward, patterns, threads, toeholds=toeholds)
        _toehold_positions(contents.locator, toeholds, counts, positions)
        if limit is not None:
            counts = np.minimum(counts, min(limit, contents.forward.text.rows))
        segments, lengths = contents.records.segments, np.diff(patterns.bounds)
        return Occurrences(contents.locator, segments, positions, lengths, prefix_sums(counts))

    def _keys(self, first: int, bounds: Span) -> Span:
        keys, last = np.empty(bounds[-1], np.int64), first + len(bounds) - 1
        positions, lengths = self.positions[first:last], self.lengths[first:last]
        _walk(self.locator, self._records_end, positions, lengths, bounds, keys)
        return keys

    @property
    def _records_end(self) -> int:
        return int(self.segments.text_starts[-1]) - 1

    def _write(self, keys: Span, first: int, bounds: Span, out: Span) -> Span:
        _write_hits(self.segments, keys, bounds, first, out.itemsize, out.view(np.uint8))
        return out

    def _groups(self, hits: int) -> list[tuple[int, int]]:
        """Ranges of patterns with under twice this many hits, or with one pattern."""
        marks = np.searchsorted(self.bounds, np.arange(hits, self.bounds[-1], hits))
        large = np.flatnonzero(np.diff(self.bounds) > hits)
        # Few enough that a pattern's number fits above its keys.
        spaced = np.arange(0, len(self.positions), 2**61 // (self._records_end + 1))
        cuts = np.unique(np.concatenate([marks, large, large + 1, spaced, [len(self.positions)]]))
        return list(itertools.pairwise(cuts.tolist()))

    def _list_group(self, first: int, last: int, sort: bool, out: Span) -> Span:
        bounds = self.bounds[first : last + 1] - self.bounds[first]
        keys = self._keys(first, bounds)
        if sort and last - first > 1:
            owners = np.repeat(np.arange(last - first) * 2 * self._records_end, np.diff(bounds))
            keys = np.sort(keys + owners) - owners
        elif sort:
            keys.sort()
        return self._write(keys, first, bounds, out)

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        total = int(self.bounds[-1])
        require_memory(total * (dtype.itemsize + 8), f"listing {total:,} hits", "a limit lowers it")
        hits = np.empty(total, dtype)

        def fill(group: tuple[int, int]) -> None:
            self._list_group(*group, sort, hits[self.bounds[group[0]] : self.bounds[group[1]]])

        map_in_threads(fill, self._groups(_GROUP_HITS), threads)
        return hits

    def stream(self, sort: bool, block: int = STREAMED_HITS) -> Iterator[Span]:
        """The QUERY_HIT array in pieces of about `block` hits, in bounded memory."""
        for first, last in self._groups(block):
            total = int(self.bounds[last] - self.bounds[first])
            if last - first > 1 or total <= block:
                yield self._list_group(first, last, sort, np.empty(total, QUERY_HIT))
                continue
            sizes = [min(block, total - done) for done in range(0, total, block)]
            pieces: Iterator[Span] = (self._keys(first, np.array([0, size])) for size in sizes)
            for keys in sorted_blocks(pieces, block) if sort else pieces:
                yield self._write(
                    keys, first, np.array([0, len(keys)]), np.empty(len(keys), QUERY_HIT)
                )
