"""From hits that have been counted to sorted rows, all at once or in bounded memory.

On the way a hit is a key: twice its start in the forward text, plus one on the reverse strand. An
inexact hit has that over a tag, with its length less the pattern's and its distance. Keys sort as
hits do, by record, start, strand and end.
"""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import IO, ClassVar

import numpy as np

from indexes.jit import Span, kernel, stack_array
from indexes.jit.intrinsics import prefetch, store_word
from indexes.lanes import LANES
from indexes.sorting.integers import sort_ranges
from indexes.succinct.bits import low_mask
from twolevel.errors import ResourceError
from twolevel.model.levels import IndexData
from twolevel.model.records import Segments
from twolevel.queries.tolerance import MAX_DIFFERENCES
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory
from twolevel.runtime.rows import merged_streams
from twolevel.runtime.threads import map_in_threads

_PLACE_FIELDS = [("record", "<i8"), ("start", "<i8")]
HIT = np.dtype([*_PLACE_FIELDS, ("strand", "i1")])
MATCH = np.dtype([*_PLACE_FIELDS, ("end", "<i8"), ("strand", "i1"), ("distance", "<i8")])
QUERY_HIT = np.dtype([("query", "<i8"), *HIT.descr])
QUERY_MATCH = np.dtype([("query", "<i8"), *MATCH.descr])
_HIT_BYTES, _MATCH_BYTES = HIT.itemsize, MATCH.itemsize
_RECORD, _START, _END, _STRAND, _DISTANCE = (field[1] for field in (MATCH.fields or {}).values())

DISTANCE_BITS = MAX_DIFFERENCES.bit_length()
TAG_BITS = DISTANCE_BITS + (2 * MAX_DIFFERENCES).bit_length()
_KEY_BYTES = 8

# Keys are made and turned into hits about this many at a time, so that they stay in the cache.
_GROUP_HITS = 1 << 18
_MAX_GROUP_HITS = 1 << 22
STREAMED_HITS = 1 << 20


@kernel
def _write_hits(
    segments: Segments, keys: Span, bounds: Span, first: int, lengths: Span, size: int, out: Span
) -> None:
    """Write items of whichever kind has this size, for the queries from number `first` on."""
    holders, is_exact = stack_array(LANES), size < _MATCH_BYTES
    start_at = 1 if is_exact else TAG_BITS + 1
    for query in range(len(bounds) - 1):
        for done in range(bounds[query], bounds[query + 1], LANES):
            some = keys[done : min(done + LANES, bounds[query + 1])]
            for hit in range(len(some)):
                segments.starts.prefetch_lows(some[hit] >> start_at)
            for hit in range(len(some)):
                holders[hit] = segments.starts.predecessor(some[hit] >> start_at)
                prefetch(segments.places, holders[hit])
            for hit in range(len(some)):
                key, end = some[hit], (done + hit + 1) * size
                at = end - (_HIT_BYTES if is_exact else _MATCH_BYTES)
                record, start = segments.place(holders[hit], key >> start_at)
                store_word(out, end - size, first + query)  # Overwritten if it has no such field.
                store_word(out, at + _RECORD, record)
                store_word(out, at + _START, start)
                if is_exact:
                    out[end - 1] = 1 - 2 * (key & 1)
                    continue
                longer_by = ((key & low_mask(TAG_BITS)) >> DISTANCE_BITS) - MAX_DIFFERENCES
                store_word(out, at + _END, start + lengths[query] + longer_by)
                out[at + _STRAND] = 1 - 2 * (key >> TAG_BITS & 1)
                store_word(out, at + _DISTANCE, key & low_mask(DISTANCE_BITS))


def _read(file: IO[bytes], start: int, end: int, share: int) -> Iterator[Span]:
    for at in range(start, end, share):
        file.seek(_KEY_BYTES * at)
        yield np.frombuffer(file.read(_KEY_BYTES * min(share, end - at)), np.int64)


def _sorted_blocks(pieces: Iterable[Span], block: int) -> Iterator[Span]:
    """All keys of `pieces` in ascending order, about `block` at a time, through a file."""
    try:
        with tempfile.TemporaryFile() as file:
            extents, written = [], 0
            for piece in pieces:
                file.write(np.sort(piece).data)
                extents.append((written, written + len(piece)))
                written += len(piece)
            runs = (_read(file, *each, max(block // len(extents), 1)) for each in extents)
            yield from merged_streams(runs, lambda keys: keys)
    except OSError as error:
        raise ResourceError(
            f"sorting hits in a temporary file failed: {error.strerror}; set TMPDIR, or do not sort"
        ) from None


def _require_room(hits: int, dtype: np.dtype) -> None:
    needed = hits * (dtype.itemsize + 2 * _KEY_BYTES)
    require_memory(needed, f"listing {hits:,} hits", "a limit lowers it")


class Hits(ABC):
    """Those of consecutive queries, counted but not yet listed. They can be listed once."""

    columns: ClassVar[np.dtype]
    tag_bits: ClassVar[int]
    data: IndexData
    lengths: Span  # Of the patterns.
    bounds: Span  # Pattern i has hits bounds[i] to bounds[i + 1].

    @abstractmethod
    def _keys_at_once(self, first: int, bounds: Span) -> Span:
        """Those of the patterns from `first` on, within these bounds and otherwise unsorted."""

    @abstractmethod
    def _keys_in_blocks(self, pattern: int, block: int) -> Iterator[Span]: ...

    def _first_query(self) -> int:
        return 0

    def _least_group(self) -> int:
        """How many hits it takes to fill the lanes."""
        return 0

    def _keys(self, first: int, bounds: Span) -> Span:
        if len(bounds) == 2 and bounds[-1] > _MAX_GROUP_HITS:
            # A block at a time, so that Ctrl-C is prompt and the waiting branches are few.
            return np.concatenate(list(self._keys_in_blocks(first, STREAMED_HITS)))
        return self._keys_at_once(first, bounds)

    def _write(self, keys: Span, first: int, bounds: Span, out: Span) -> Span:
        segments, query = self.data.records.segments, self._first_query() + first
        lengths = self.lengths[first:]
        _write_hits(segments, keys, bounds, query, lengths, out.itemsize, out.view(np.uint8))
        return out

    def _list_group(self, first: int, bounds: Span, sort: bool, out: Span) -> Span:
        keys = self._keys(first, bounds)
        if sort:
            key_bits = (2 * self.data.records.text_end + 1).bit_length() + self.tag_bits
            sort_ranges(keys, bounds, key_bits, np.empty_like(keys))
        return self._write(keys, first, bounds, out)

    def of_only_pattern(self, dtype: np.dtype, sort: bool) -> Span:
        total = int(self.bounds[-1])
        _require_room(total, dtype)
        return self._list_group(0, self.bounds, sort, np.empty(total, dtype))

    def _bounds_of(self, first: int, last: int) -> Span:
        return self.bounds[first : last + 1] - self.bounds[first]

    def _groups(self) -> list[tuple[int, int]]:
        if self.bounds[-1] <= _GROUP_HITS:
            return [(0, len(self.lengths))]
        hits = min(max(self._least_group(), _GROUP_HITS), _MAX_GROUP_HITS)
        return ranges_of(self.bounds, hits, _MAX_GROUP_HITS)

    @staticmethod
    def joined(parts: "Iterable[Hits]", dtype: np.dtype, sort: bool, threads: int) -> Span:
        groups, total = list[tuple[Hits, int, int, int]](), 0
        for part in parts:
            groups += [(part, total, first, last) for first, last in part._groups()]
            total += int(part.bounds[-1])
            _require_room(total, dtype)
        hits = np.empty(total, dtype)

        def fill(group: tuple[Hits, int, int, int]) -> None:
            part, before, first, last = group
            out = hits[before + part.bounds[first] :]
            part._list_group(first, part._bounds_of(first, last), sort, out)

        map_in_threads(fill, groups, threads)
        return hits

    def key_blocks(self, block: int) -> Iterator[tuple[int, Span, Span]]:
        """Unsorted keys, about `block` at a time, after their first pattern and their bounds."""
        for first, last in ranges_of(self.bounds, block, block):
            bounds = self._bounds_of(first, last)
            if last - first > 1 or bounds[-1] <= block:
                yield first, bounds, self._keys(first, bounds)
                continue
            for keys in self._keys_in_blocks(first, block):
                yield first, np.array([0, len(keys)]), keys

    def stream(self, sort: bool, block: int = STREAMED_HITS) -> Iterator[Span]:
        """The rows in pieces of about `block`, in bounded memory."""
        for first, last in ranges_of(self.bounds, block, block):
            bounds = self._bounds_of(first, last)
            if last - first > 1 or bounds[-1] <= block:
                yield self._list_group(first, bounds, sort, np.empty(bounds[-1], self.columns))
                continue
            pieces = self._keys_in_blocks(first, block)
            for keys in _sorted_blocks(pieces, block) if sort else pieces:
                out = np.empty(len(keys), self.columns)
                yield self._write(keys, first, np.array([0, len(keys)]), out)
