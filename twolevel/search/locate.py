"""Locating as the r-index does: a toehold at the interval's last row, then φ for each row above.

A hit is first a key: twice its start in the forward text, plus one on the reverse strand. Keys sort
as hits do, by record, start and strand.
"""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, kernel, stack_array
from indexes.jit.intrinsics import store_word
from indexes.phi import Phi
from indexes.sorting import sort_stretches
from twolevel.levels import Contents, Locator
from twolevel.patterns import Patterns
from twolevel.records import Segments
from twolevel.resources import require_memory
from twolevel.search.count import count_patterns
from twolevel.search.external_sort import sorted_blocks
from twolevel.threads import map_in_threads

_HIT_FIELDS = [("record", "<i8"), ("start", "<i8"), ("strand", "i1")]
HIT = np.dtype(_HIT_FIELDS)
QUERY_HIT = np.dtype([("query", "<i8"), *_HIT_FIELDS])
_HIT_BYTES = HIT.itemsize

_LANES = 32
# Keys are made and turned into hits about this many at a time.
_GROUP_HITS = 1 << 18
_MAX_GROUP_HITS = 1 << 22
STREAMED_HITS = 1 << 20


@kernel
def _start_walks(
    locator: Locator, toeholds: Span, counts: Span, limit: int, positions: Span, bounds: Span
) -> None:
    bounds[0] = 0
    for pattern in range(len(counts)):
        bounds[pattern + 1] = bounds[pattern] + min(counts[pattern], limit)
        if counts[pattern]:
            sample = locator.run_ends.get(toeholds[2 * pattern])
            positions[pattern] = sample - toeholds[2 * pattern + 1]


@kernel
def _walk(
    phi: Phi, records_end: int, positions: Span, lengths: Span, bounds: Span, keys: Span
) -> None:
    """Fill keys[bounds[i]:bounds[i + 1]] for pattern i, and leave positions[i] at its next hit.

    Patterns take turns, because each one's hits form a chain of cache misses.
    """
    owners, hits, current = stack_array(_LANES), stack_array(_LANES), stack_array(_LANES)
    scratch = stack_array(_LANES)
    active = waiting = 0
    while active or waiting < len(positions):
        while active < _LANES and waiting < len(positions):
            owners[active], hits[active], current[active] = (
                waiting,
                bounds[waiting],
                positions[waiting],
            )
            active += bounds[waiting] < bounds[waiting + 1]
            waiting += 1
        rounds = len(keys)
        for lane in range(active):
            rounds = min(rounds, bounds[owners[lane] + 1] - hits[lane])
        for done in range(rounds if active else 0):
            for lane in range(active):
                keys[hits[lane] + done] = current[lane]
            phi.advance(current[:active], scratch)
        for lane in range(active - 1, -1, -1):
            hits[lane] += rounds
            if hits[lane] == bounds[owners[lane] + 1]:
                positions[owners[lane]] = current[lane]
                active -= 1
                owners[lane], hits[lane], current[lane] = (
                    owners[active],
                    hits[active],
                    current[active],
                )

    for pattern in range(len(positions)):
        # The reverse strand mirrors the forward one about the end of the records.
        mirror = 2 * records_end - lengths[pattern] + 1
        for hit in range(bounds[pattern], bounds[pattern + 1]):
            position = keys[hit]
            keys[hit] = 2 * position if position < records_end else 2 * (mirror - position) + 1


@kernel
def _write_hits(
    segments: Segments, keys: Span, bounds: Span, first_query: int, hit_bytes: int, out: Span
) -> None:
    """Write HIT or QUERY_HIT items, whichever has this size."""
    holders = stack_array(_LANES)
    for pattern in range(len(bounds) - 1):
        for first in range(bounds[pattern], bounds[pattern + 1], _LANES):
            some = keys[first : min(first + _LANES, bounds[pattern + 1])]
            for hit in range(len(some)):
                holders[hit] = segments.records.predecessor(some[hit] >> 1)
            for hit in range(len(some)):
                end = (first + hit + 1) * hit_bytes
                start = (some[hit] >> 1) + segments.offsets[holders[hit]]
                store_word(out, end - hit_bytes, first_query + pattern)
                store_word(out, end - _HIT_BYTES, segments.records.value(holders[hit]))
                store_word(out, end - _HIT_BYTES + 8, start)
                out[end - 1] = 1 - 2 * (some[hit] & 1)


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
        toeholds = np.empty(2 * patterns.size, np.int64)
        counts = count_patterns(contents.forward, patterns, threads, toeholds=toeholds)
        positions, bounds = np.empty_like(counts), np.empty_like(patterns.bounds)
        limit = min(contents.forward.text.rows, sys.maxsize if limit is None else limit)
        _start_walks(contents.locator, toeholds, counts, limit, positions, bounds)
        segments, lengths = contents.records.segments, patterns.bounds[1:] - patterns.bounds[:-1]
        return Occurrences(contents.locator, segments, positions, lengths, bounds)

    def _keys(self, first: int, bounds: Span) -> Span:
        keys, last = np.empty(bounds[-1], np.int64), first + len(bounds) - 1
        positions, lengths = self.positions[first:last], self.lengths[first:last]
        _walk(self.locator.phi, self._records_end, positions, lengths, bounds, keys)
        return keys

    @property
    def _records_end(self) -> int:
        return int(self.segments.text_starts[-1]) - 1

    def _write(self, keys: Span, first: int, bounds: Span, out: Span) -> Span:
        _write_hits(self.segments, keys, bounds, first, out.itemsize, out.view(np.uint8))
        return out

    def _groups(self, hits: int, most_shared: int) -> list[tuple[int, int]]:
        """Ranges of patterns with about `hits` in all. One with over `most_shared` stands alone."""
        marks = np.searchsorted(self.bounds, np.arange(hits, self.bounds[-1], hits))
        large = np.flatnonzero(np.diff(self.bounds) > most_shared)
        cuts = np.unique(np.concatenate([marks, large, large + 1, [0, len(self.positions)]]))
        return list(itertools.pairwise(cuts.tolist()))

    def _list_group(self, first: int, last: int, sort: bool, out: Span) -> Span:
        bounds = self.bounds[first : last + 1] - self.bounds[first]
        keys = self._keys(first, bounds)
        if sort:
            scratch = np.empty_like(keys)
            sort_stretches(keys, bounds, (2 * self._records_end + 1).bit_length(), scratch)
        return self._write(keys, first, bounds, out)

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        total = int(self.bounds[-1])
        require_memory(
            total * (dtype.itemsize + 16), f"listing {total:,} hits", "a limit lowers it"
        )
        hits = np.empty(total, dtype)
        if total <= _GROUP_HITS:
            return self._list_group(0, len(self.positions), sort, hits)

        def fill(group: tuple[int, int]) -> None:
            self._list_group(*group, sort, hits[self.bounds[group[0]] : self.bounds[group[1]]])

        # A group should have patterns enough for the lanes.
        hits_in_group = max(_GROUP_HITS, 2 * _LANES * total // max(len(self.positions), 1))
        hits_in_group = min(hits_in_group, _MAX_GROUP_HITS)
        map_in_threads(fill, self._groups(hits_in_group, _MAX_GROUP_HITS), threads)
        return hits

    def stream(self, sort: bool, block: int = STREAMED_HITS) -> Iterator[Span]:
        """The QUERY_HIT array in pieces of about `block` hits, in bounded memory."""
        for first, last in self._groups(block, block):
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
