"""Listing hits: the occurrences of a query's contexts, which are located as exact patterns.

A hit is first a key that sorts as hits do. From the top it holds the record, the start, the strand,
the length less the pattern's, and the distance.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from indexes.bits import low_mask
from indexes.jit import Records, Span, kernel
from indexes.jit.intrinsics import load_word, store_word
from indexes.runs import prefix_sums
from indexes.sorting import sort_stretches
from twolevel.errors import ResourceError
from twolevel.levels import Contents
from twolevel.patterns import Patterns
from twolevel.resources import require_memory
from twolevel.search.external_sort import sorted_blocks
from twolevel.search.inexact.contexts import Contexts, find_contexts, slices_of
from twolevel.search.inexact.minima import Context
from twolevel.search.inexact.tolerance import MAX_DIFFERENCES, Tolerance
from twolevel.search.inexact.watch import Progress, Watch
from twolevel.search.locate import QUERY_HIT, STREAMED_HITS, Occurrences

_FIELDS = [(name, "<i8") for name in ("record", "start", "end")]
_FIELDS += [("strand", "i1"), ("distance", "<i8")]
MATCH = np.dtype(_FIELDS)
QUERY_MATCH = np.dtype([("query", "<i8"), *_FIELDS])
_MATCH_BYTES = MATCH.itemsize
_RECORD, _START, _END, _STRAND, _DISTANCE = (MATCH.fields[name][1] for name, _ in _FIELDS)
_HIT_BYTES = QUERY_HIT.itemsize
_HIT_RECORD, _HIT_START, _HIT_STRAND = (QUERY_HIT.fields[name][1] for name in QUERY_HIT.names[1:])

_LENGTH_SHIFT = MAX_DIFFERENCES.bit_length()
_STRAND_SHIFT = _LENGTH_SHIFT + (2 * MAX_DIFFERENCES).bit_length()
_START_SHIFT = _STRAND_SHIFT + 1
_GROUP_HITS = 1 << 19


@kernel
def _make_keys(
    hits: Span, contexts: Records[Context], lengths: Span, record_shift: int, keys: Span
) -> int:
    """From QUERY_HIT items of contexts. Each one's `count` says how many more are wanted."""
    made = 0
    for at in range(0, len(hits), _HIT_BYTES):
        context, reverse = contexts[load_word(hits, at)], hits[at + _HIT_STRAND] != 1
        trail = context.end - context.start - context.lead - context.length
        start = load_word(hits, at + _HIT_START) + (trail if reverse else context.lead)
        place = load_word(hits, at + _HIT_RECORD) << record_shift | start << _START_SHIFT
        stretch = context.length - lengths[context.query] + MAX_DIFFERENCES
        keys[made] = place | reverse << _STRAND_SHIFT | stretch << _LENGTH_SHIFT | context.distance
        made += context.count > 0
        context.count -= 1
    return made


@kernel
def _write_matches(
    keys: Span, bounds: Span, first: int, lengths: Span, record_shift: int, size: int, out: Span
) -> None:
    """Write MATCH or QUERY_MATCH items, whichever has this size."""
    for query in range(len(bounds) - 1):
        for hit in range(bounds[query], bounds[query + 1]):
            key, at = keys[hit], (hit + 1) * size - _MATCH_BYTES
            start = (key & low_mask(record_shift)) >> _START_SHIFT
            stretch = (key & low_mask(_STRAND_SHIFT)) >> _LENGTH_SHIFT
            store_word(out, hit * size, first + query)
            store_word(out, at + _RECORD, key >> record_shift)
            store_word(out, at + _START, start)
            store_word(out, at + _END, start + lengths[query] + stretch - MAX_DIFFERENCES)
            out[at + _STRAND] = 1 - 2 * (key >> _STRAND_SHIFT & 1)
            store_word(out, at + _DISTANCE, key & low_mask(_LENGTH_SHIFT))


class _Group(NamedTuple):
    """Consecutive queries, whose hits are listed together."""

    contexts: Contexts  # By query. Their counts are of the hits that are wanted.
    bounds: Span  # Query i has hits bounds[i] to bounds[i + 1].

    @property
    def hits(self) -> int:
        return int(self.bounds[-1])


def _groups(found: Contexts, limit: int | None, hits: int) -> Iterator[_Group]:
    """Each has about this many hits. A query with more stands alone."""
    rows = found.rows[np.lexsort([found.rows["distance"], found.rows["query"]])]
    queries = np.arange(len(found.lengths) + 1)
    if limit is not None:
        before = prefix_sums(rows["count"])[:-1]
        before -= before[np.searchsorted(rows["query"], rows["query"])]
        rows["count"] = np.minimum(rows["count"], min(limit, 2**62) - before)
        rows = rows[rows["count"] > 0]
    firsts = np.searchsorted(rows["query"], queries)
    bounds = prefix_sums(rows["count"])[firsts]
    marks = np.searchsorted(bounds, np.arange(hits, bounds[-1], hits))
    large = np.flatnonzero(np.diff(bounds) > hits)
    cuts = sorted({0, *marks.tolist(), *large.tolist(), *(large + 1).tolist(), len(found.lengths)})
    for first, last in itertools.pairwise(cuts):
        some = rows[firsts[first] : firsts[last]]
        some["query"] -= first
        if len(some):
            contexts = Contexts(found.first + first, found.lengths[first:last], some, found.symbols)
            yield _Group(contexts, bounds[first : last + 1] - bounds[first])


class _Lister:
    def __init__(self, contents: Contents, sort: bool) -> None:
        self._contents, self._sort = contents, sort
        lengths = contents.records.lengths
        self._record_shift = _START_SHIFT + int(lengths.max()).bit_length()
        self._key_bits = self._record_shift + len(lengths).bit_length()
        if self._key_bits > 63:
            raise ResourceError(
                "inexact hits cannot be listed where the number of records times the longest's"
                " length passes 2^51; index the short records apart from the long"
            )

    def _keys(self, contexts: Contexts) -> Iterator[Span]:
        sought, anchors = contexts.spelled(self._contents.description["alphabet"])
        rows = contexts.rows.copy()
        rows["start"], rows["end"] = sought.bounds[:-1], sought.bounds[1:]
        rows["lead"] -= anchors & 1
        limit = None if anchors.any() else int(rows["count"].max())
        for hits in Occurrences.find(self._contents, sought, limit, 1).stream(False):
            if anchors.any():
                hits = hits[self._are_anchored(hits, np.diff(sought.bounds), anchors)]
            keys = np.empty(len(hits), np.int64)
            made = _make_keys(hits.view(np.uint8), rows, contexts.lengths, self._record_shift, keys)
            yield keys[:made]

    def _are_anchored(self, hits: Any, lengths: Span, anchors: Span) -> Span:
        records, kept = self._contents.records, anchors[hits["query"]] == 0
        hits, segments = hits[~kept], records.segments
        starts = records.input_starts[hits["record"]] + hits["start"]
        holders = np.searchsorted(segments.input_starts, starts, side="right") - 1
        offsets = starts - segments.input_starts[holders]
        sizes = segments.text_starts[holders + 1] - segments.text_starts[holders] - 1
        first, last = offsets == 0, offsets + lengths[hits["query"]] == sizes
        touched = np.where(hits["strand"] > 0, first + 2 * last, last + 2 * first)
        kept[~kept] = anchors[hits["query"]] & ~touched == 0
        return kept

    def _write(self, contexts: Contexts, keys: Span, bounds: Span, out: Any) -> Any:
        place = (contexts.first, contexts.lengths, self._record_shift)
        _write_matches(keys, bounds, *place, out.itemsize, out.view(np.uint8))
        return out

    def fill(self, group: _Group, out: Any) -> Any:
        keys = np.concatenate(list(self._keys(group.contexts)))
        assert len(keys) == group.hits
        if self._sort:
            sort_stretches(keys, group.bounds, self._key_bits, np.empty_like(keys))
        return self._write(group.contexts, keys, group.bounds, out)

    def stream(self, group: _Group, block: int) -> Iterator[Any]:
        if len(group.bounds) > 2 or group.hits <= block:
            yield self.fill(group, np.empty(group.hits, QUERY_MATCH))
            return
        pieces = filter(len, self._keys(group.contexts))
        for keys in sorted_blocks(pieces, block) if self._sort else pieces:
            bounds = np.array([0, len(keys)])
            yield self._write(group.contexts, keys, bounds, np.empty(len(keys), QUERY_MATCH))


def find_hits(
    contents: Contents,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    limit: int | None = None,
    sort: bool = True,
    dtype: np.dtype = QUERY_MATCH,
    threads: int = 1,
    progress: Progress | None = None,
) -> Any:
    """By query, and if sorted by record, start, strand and end. A limit keeps the nearest."""
    tolerance.check(contents.description["alphabet"], patterns)
    watch, lister = Watch(threads, progress), _Lister(contents, sort)
    groups: list[tuple[_Group, int]] = []
    total = 0
    for found in find_contexts(contents, slices_of(patterns, threads), tolerance, watch):
        for group in _groups(found, limit, _GROUP_HITS):
            groups.append((group, total))
            total += group.hits
        needed = total * (dtype.itemsize + 16) + found.symbols.nbytes
        require_memory(needed, f"listing {total:,} hits or more", "a limit lowers it")
    hits = np.empty(total, dtype)
    watch.map(lambda task: lister.fill(task[0], hits[task[1] :][: task[0].hits]), groups)
    return hits


def stream_hits(
    contents: Contents,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    limit: int | None = None,
    sort: bool = True,
    threads: int = 1,
    progress: Progress | None = None,
    block: int = STREAMED_HITS,
) -> Iterator[Any]:
    """The array of `find_hits` in pieces of about `block` hits, in bounded memory."""
    tolerance.check(contents.description["alphabet"], patterns)
    watch, lister = Watch(threads, progress), _Lister(contents, sort)
    return (
        piece
        for found in find_contexts(contents, slices_of(patterns, threads), tolerance, watch)
        for group in _groups(found, limit, block)
        for piece in lister.stream(group, block)
    )
