"""Listing hits: the occurrences of a query's contexts, which are located as exact patterns.

A hit is first a key that sorts as hits do: that of an exact hit with its start and strand, over a
tag that holds its length less the pattern's, and its distance.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_array
from indexes.jit.intrinsics import choose, store_word
from indexes.lanes import LANES
from indexes.sorting.integers import sort_ranges
from indexes.succinct.bits import low_mask
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.queries.approximate.contexts import Contexts, find_contexts, slices_of
from twolevel.queries.approximate.monitor import Monitor
from twolevel.queries.locate.external_sort import sorted_blocks
from twolevel.queries.locate.occurrences import STREAMED_HITS, Occurrences
from twolevel.queries.tolerance import MAX_DIFFERENCES, Tolerance
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory

_FIELDS = [(name, "<i8") for name in ("record", "start", "end")]
_FIELDS += [("strand", "i1"), ("distance", "<i8")]
MATCH = np.dtype(_FIELDS)
QUERY_MATCH = np.dtype([("query", "<i8"), *_FIELDS])
_MATCH_BYTES = MATCH.itemsize
_RECORD, _START, _END, _STRAND, _DISTANCE = (field[1] for field in (MATCH.fields or {}).values())

_DISTANCE_BITS = MAX_DIFFERENCES.bit_length()
_TAG_BITS = _DISTANCE_BITS + (2 * MAX_DIFFERENCES).bit_length()
_GROUP_HITS = 1 << 19


class _Rule(Record):
    """How an occurrence of a context becomes a hit."""

    wanted: int  # How many more.
    lead: int  # The symbols before and after the hit.
    trail: int
    tag: int


@kernel
def _to_hits(rules: Records[_Rule], bounds: Span, keys: Span) -> int:
    """Turn the keys of occurrences into those of hits, in place. Returns how many are kept."""
    kept = 0
    for context in range(len(bounds) - 1):
        rule, some = rules[context], keys[bounds[context] : bounds[context + 1]]
        count = min(len(some), rule.wanted)
        lead, trail, tag = rule.lead, rule.trail, rule.tag
        for at in range(count):
            keys[kept + at] = (
                some[at] + 2 * choose(some[at] & 1 > 0, trail, lead) << _TAG_BITS | tag
            )
        rule.wanted -= count
        kept += count
    return kept


@kernel
def _write_matches(
    segments: Segments, keys: Span, bounds: Span, first: int, lengths: Span, size: int, out: Span
) -> None:
    """Write MATCH or QUERY_MATCH items, whichever has this size."""
    holders = stack_array(LANES)
    for query in range(len(bounds) - 1):
        for done in range(bounds[query], bounds[query + 1], LANES):
            some = keys[done : min(done + LANES, bounds[query + 1])]
            for hit in range(len(some)):
                holders[hit] = segments.starts.predecessor(some[hit] >> _TAG_BITS + 1)
            for hit in range(len(some)):
                key, at = some[hit], (done + hit + 1) * size - _MATCH_BYTES
                record, start = segments.place(holders[hit], key >> _TAG_BITS + 1)
                extra_length = (key & low_mask(_TAG_BITS)) >> _DISTANCE_BITS
                store_word(out, (done + hit) * size, first + query)
                store_word(out, at + _RECORD, record)
                store_word(out, at + _START, start)
                store_word(out, at + _END, start + lengths[query] + extra_length - MAX_DIFFERENCES)
                out[at + _STRAND] = 1 - 2 * (key >> _TAG_BITS & 1)
                store_word(out, at + _DISTANCE, key & low_mask(_DISTANCE_BITS))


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
    for first, last in ranges_of(bounds, hits, hits):
        some = rows[firsts[first] : firsts[last]]
        some["query"] -= first
        if len(some):
            contexts = Contexts(found.first + first, found.lengths[first:last], some, found.symbols)
            yield _Group(contexts, bounds[first : last + 1] - bounds[first])


def _keys(data: IndexData, contexts: Contexts, block: int) -> Iterator[Span]:
    """Unsorted, but in the order of the queries."""
    sought, at_separators = contexts.spelled(data.description["alphabet"])
    rows, rules = contexts.rows, _Rule.array(len(contexts.rows))
    lengths = rows["end"] - rows["start"]
    found = Occurrences.find(data, sought, int(rows["count"].max()), 1)
    # No pattern can hold a separator, so a context with one is listed from its rows.
    if len(which := np.flatnonzero(at_separators)):
        lows, counts = rows["low"][which], rows["count"][which]
        found = found.with_text_rows(which, lows, counts, lengths[which])
    rules["wanted"] = rows["count"]
    rules["lead"] = rows["lead"]
    rules["trail"] = lengths - rows["lead"] - rows["length"]
    extra_lengths = rows["length"] - contexts.lengths[rows["query"]] + MAX_DIFFERENCES
    rules["tag"] = extra_lengths << _DISTANCE_BITS | rows["distance"]
    for first, bounds, keys in found.key_blocks(block):
        if kept := _to_hits(rules[first:], bounds, keys):
            yield keys[:kept]


def _write(data: IndexData, contexts: Contexts, keys: Span, bounds: Span, out: Any) -> Any:
    queries = (bounds, contexts.first, contexts.lengths)
    _write_matches(data.records.segments, keys, *queries, out.itemsize, out.view(np.uint8))
    return out


def _fill(data: IndexData, group: _Group, sort: bool, out: Any) -> Any:
    parts = list(_keys(data, group.contexts, max(group.hits, _GROUP_HITS)))
    keys = parts[0] if len(parts) == 1 else np.concatenate(parts)
    assert len(keys) == group.hits
    if sort:
        key_bits = (2 * int(data.records.segments.text_starts[-1])).bit_length() + _TAG_BITS
        sort_ranges(keys, group.bounds, key_bits, np.empty_like(keys))
    return _write(data, group.contexts, keys, group.bounds, out)


def _stream(data: IndexData, group: _Group, sort: bool, block: int) -> Iterator[Any]:
    if len(group.bounds) > 2 or group.hits <= block:
        yield _fill(data, group, sort, np.empty(group.hits, QUERY_MATCH))
        return
    pieces = _keys(data, group.contexts, block)
    for keys in sorted_blocks(pieces, block) if sort else pieces:
        bounds = np.array([0, len(keys)])
        yield _write(data, group.contexts, keys, bounds, np.empty(len(keys), QUERY_MATCH))


def find_hits(
    data: IndexData,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    limit: int | None = None,
    sort: bool = True,
    dtype: np.dtype = QUERY_MATCH,
    threads: int = 1,
) -> Any:
    """By query, and if sorted by record, start, strand and end. A limit keeps the nearest."""
    monitor = Monitor(threads)
    groups: list[tuple[_Group, int]] = []
    total = 0
    for found in find_contexts(data, slices_of(patterns, threads), tolerance, monitor):
        for group in _groups(found, limit, _GROUP_HITS):
            groups.append((group, total))
            total += group.hits
        needed = total * (dtype.itemsize + 16) + found.symbols.nbytes
        require_memory(needed, f"listing {total:,} hits or more", "a limit lowers it")
    hits = np.empty(total, dtype)
    monitor.map(lambda task: _fill(data, task[0], sort, hits[task[1] :][: task[0].hits]), groups)
    return hits


def stream_hits(
    data: IndexData,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    limit: int | None = None,
    sort: bool = True,
    threads: int = 1,
    block: int = STREAMED_HITS,
) -> Iterator[Any]:
    """The array of `find_hits` in pieces of about `block` hits, in bounded memory."""
    monitor = Monitor(threads)
    return (
        piece
        for found in find_contexts(data, slices_of(patterns, threads), tolerance, monitor)
        for group in _groups(found, limit, block)
        for piece in _stream(data, group, sort, block)
    )
