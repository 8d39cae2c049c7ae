"""Locating: each pattern is matched, its positions are listed from samples, and they become hits.

On the way a hit is a key: twice its start in the forward text, plus one on the reverse strand. Keys
sort as hits do, by record, start and strand.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Records, Span, kernel, stack_array
from indexes.jit.intrinsics import choose, prefetch, store_word
from indexes.lanes import LANES
from indexes.sorting.integers import sort_ranges
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.queries.locate.external_sort import sorted_blocks
from twolevel.queries.locate.lf_walks import LfWalk, list_text_rows
from twolevel.queries.locate.phi_walks import list_parse_rows, list_toeholds
from twolevel.queries.locate.scanning import NO_PLACES, list_places, place_matches
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory
from twolevel.runtime.threads import map_in_threads
from twolevel.search.backward import find_matches
from twolevel.search.matches import PARSE_ROWS, PLACED, RESUMED, TEXT_ROWS, TOEHOLD, Match
from twolevel.search.plans import plan_for
from twolevel.search.state import COUNTING, TEXT_TOEHOLD

_HIT_FIELDS = [("record", "<i8"), ("start", "<i8"), ("strand", "i1")]
HIT = np.dtype(_HIT_FIELDS)
QUERY_HIT = np.dtype([("query", "<i8"), *_HIT_FIELDS])
_HIT_BYTES = HIT.itemsize

# Keys are made and turned into hits about this many at a time, so that they stay in the cache.
_GROUP_HITS = 1 << 18
_MAX_GROUP_HITS = 1 << 22
STREAMED_HITS = 1 << 20
_PHI_STEP = 2  # In probes of the dictionary.


@kernel
def _apply_limit(matches: Records[Match], limit: int, bounds: Span) -> None:
    bounds[0] = 0
    for pattern in range(len(matches)):
        if matches[pattern].count > limit:
            matches[pattern].count, matches[pattern].period = limit, 0
        bounds[pattern + 1] = bounds[pattern] + matches[pattern].count


@kernel
def _allot(matches: Records[Match], bounds: Span) -> int:
    """Tell each match where its positions go. Returns a bit for each form that has any."""
    forms = 0
    for pattern in range(len(matches)):
        matches[pattern].out = bounds[pattern]
        forms |= (matches[pattern].count > 0) << matches[pattern].form
    return forms


@kernel
def _make_keys(records_end: int, lengths: Span, bounds: Span, positions: Span) -> None:
    for pattern in range(len(lengths)):
        # The reverse strand mirrors the forward one about the end of the records.
        mirror = 2 * records_end - lengths[pattern] + 1
        some = positions[bounds[pattern] : bounds[pattern + 1]]
        for hit in range(len(some)):
            some[hit] = choose(some[hit] < records_end, 2 * some[hit], 2 * (mirror - some[hit]) + 1)


@kernel
def _write_hits(
    segments: Segments, keys: Span, bounds: Span, first_query: int, hit_bytes: int, out: Span
) -> None:
    """Write HIT or QUERY_HIT items, whichever has this size."""
    holders = stack_array(LANES)
    for pattern in range(len(bounds) - 1):
        for first in range(bounds[pattern], bounds[pattern + 1], LANES):
            some = keys[first : min(first + LANES, bounds[pattern + 1])]
            for hit in range(len(some)):
                segments.starts.prefetch_lows(some[hit] >> 1)
            for hit in range(len(some)):
                holders[hit] = segments.starts.predecessor(some[hit] >> 1)
                prefetch(segments.places, holders[hit])
            for hit in range(len(some)):
                end = (first + hit + 1) * hit_bytes
                record, start = segments.place(holders[hit], some[hit] >> 1)
                store_word(out, end - hit_bytes, first_query + pattern)
                store_word(out, end - _HIT_BYTES, record)
                store_word(out, end - _HIT_BYTES + 8, start)
                out[end - 1] = 1 - 2 * (some[hit] & 1)


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The hits of a batch of patterns, counted but not yet listed. They can be listed once."""

    data: IndexData
    matches: Span
    lengths: Span
    bounds: Span  # Pattern i has hits bounds[i] to bounds[i + 1].
    places: Span

    @staticmethod
    def find(
        data: IndexData, patterns: Patterns, limit: int | None, threads: int, saving: int = 0
    ) -> "Occurrences":
        """The caller gains `saving` probes of the dictionary from each hit that is PLACED."""
        levels, matches = data.forward, np.empty(patterns.size, Match.dtype)
        assert data.samples
        plan = plan_for(levels, locating=True)
        purpose = TEXT_TOEHOLD if data.locator else COUNTING
        find_matches(levels, plan, patterns, threads, purpose, matches)
        places, bounds = NO_PLACES, np.empty_like(patterns.bounds)
        if limit is None or limit >= matches["count"].max(initial=0):
            saving += _PHI_STEP * (data.samples.positions.count > 0)
            places = place_matches(levels, patterns, matches, threads, saving, not data.locator)
        _apply_limit(
            matches, min(levels.text.rows, sys.maxsize if limit is None else limit), bounds
        )
        return Occurrences(
            data, matches, patterns.bounds[1:] - patterns.bounds[:-1], bounds, places
        )

    def part(self, first: int, last: int) -> "Occurrences":
        """Of these patterns alone, numbered from 0. Threads may list different parts at once."""
        some, bounds = slice(first, last), self.bounds[first : last + 1] - self.bounds[first]
        return replace(self, matches=self.matches[some], lengths=self.lengths[some], bounds=bounds)

    def with_text_rows(self, which: Span, lows: Span, counts: Span, lengths: Span) -> "Occurrences":
        """With strings at known rows in place of some patterns."""
        matches, all_lengths = self.matches.copy(), self.lengths.copy()
        matches["form"][which], matches["count"][which] = TEXT_ROWS, counts
        matches["low"][which], matches["high"][which] = lows, lows + counts
        matches["period"][which], all_lengths[which] = 0, lengths
        return Occurrences(
            self.data, matches, all_lengths, prefix_sums(matches["count"]), self.places
        )

    @property
    def segments(self) -> Segments:
        return self.data.records.segments

    def _positions(self, matches: Span, bounds: Span) -> Span:
        """Match i fills [bounds[i], bounds[i + 1]), but for what is left in its `count`."""
        data, positions = self.data, np.empty(bounds[-1], np.int64)
        levels, samples, forms = data.forward, data.samples, _allot(matches, bounds)
        assert samples
        if data.locator and forms & (1 << TOEHOLD | 1 << RESUMED):
            list_toeholds(data.locator, levels.runs, matches, positions)
        if forms & 1 << PARSE_ROWS:
            list_parse_rows(samples, levels.runs, matches, positions)
        if forms & 1 << PLACED:
            list_places(samples, levels.runs, self.places, matches, positions)
        if forms & 1 << TEXT_ROWS:
            waiting = np.empty(len(positions), LfWalk.dtype)
            list_text_rows(levels, samples, data.exits, matches, waiting, positions)
        return positions

    def _keys(self, first: int, bounds: Span) -> Span:
        last = first + len(bounds) - 1
        if last == first + 1 and bounds[-1] > _MAX_GROUP_HITS:
            # A block at a time, so that Ctrl-C is prompt and the waiting branches are few.
            return np.concatenate(list(self._keys_in_blocks(first, STREAMED_HITS)))
        keys = self._positions(self.matches[first:last], bounds)
        _make_keys(self.data.records.text_end, self.lengths[first:last], bounds, keys)
        return keys

    def _keys_in_blocks(self, pattern: int, block: int) -> Iterator[Span]:
        """Of one pattern, a range of its rows at a time."""
        rest = self.matches[pattern]
        if rest["form"] == PLACED:
            rest["form"] = rest["former_form"]
        while rest["count"]:
            part, wanted = np.array([rest]), min(int(rest["count"]), block)
            part["count"], part["period"] = wanted, 0
            if rest["form"] in (TEXT_ROWS, PARSE_ROWS):
                rest["low"] = part["high"] = min(rest["low"] + block, rest["high"])
            keys = self._positions(part, np.array([0, wanted]))[: wanted - part["count"][0]]
            if rest["form"] in (TOEHOLD, RESUMED):
                rest["form"], rest["shift"] = RESUMED, keys[-1]
            rest["count"] -= len(keys)
            _make_keys(
                self.data.records.text_end,
                self.lengths[pattern : pattern + 1],
                np.array([0, len(keys)]),
                keys,
            )
            if len(keys):
                yield keys

    def _write(self, keys: Span, first: int, bounds: Span, out: Span) -> Span:
        _write_hits(self.segments, keys, bounds, first, out.itemsize, out.view(np.uint8))
        return out

    def _list_group(self, first: int, last: int, sort: bool, out: Span) -> Span:
        bounds = self.bounds[first : last + 1] - self.bounds[first]
        keys = self._keys(first, bounds)
        if sort:
            scratch = np.empty_like(keys)
            sort_ranges(keys, bounds, (2 * self.data.records.text_end + 1).bit_length(), scratch)
        return self._write(keys, first, bounds, out)

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        total = int(self.bounds[-1])
        require_memory(
            total * (dtype.itemsize + 16), f"listing {total:,} hits", "a limit lowers it"
        )
        hits = np.empty(total, dtype)
        if total <= _GROUP_HITS:
            return self._list_group(0, len(self.matches), sort, hits)

        def fill(group: tuple[int, int]) -> None:
            self._list_group(*group, sort, hits[self.bounds[group[0]] : self.bounds[group[1]]])

        # A toehold in the text gives one φ walk, so a long one needs others beside it in its group.
        chains = self.matches["count"][self.matches["form"] == TOEHOLD]
        filling = LANES * int(chains.max(initial=0)) * total // max(int(chains.sum()), 1)
        hits_in_group = min(max(filling, _GROUP_HITS), _MAX_GROUP_HITS)
        map_in_threads(fill, ranges_of(self.bounds, hits_in_group, _MAX_GROUP_HITS), threads)
        return hits

    def key_blocks(self, block: int) -> Iterator[tuple[int, Span, Span]]:
        """Unsorted keys, about `block` at a time, after their first pattern and their bounds."""
        for first, last in ranges_of(self.bounds, block, block):
            bounds = self.bounds[first : last + 1] - self.bounds[first]
            if last - first > 1 or bounds[-1] <= block:
                yield first, bounds, self._keys(first, bounds)
                continue
            for keys in self._keys_in_blocks(first, block):
                yield first, np.array([0, len(keys)]), keys

    def stream(self, sort: bool, block: int = STREAMED_HITS) -> Iterator[Span]:
        """The QUERY_HIT array in pieces of about `block` hits, in bounded memory."""
        for first, last in ranges_of(self.bounds, block, block):
            total = int(self.bounds[last] - self.bounds[first])
            if last - first > 1 or total <= block:
                yield self._list_group(first, last, sort, np.empty(total, QUERY_HIT))
                continue
            pieces = self._keys_in_blocks(first, block)
            for keys in sorted_blocks(pieces, block) if sort else pieces:
                yield self._write(
                    keys, first, np.array([0, len(keys)]), np.empty(len(keys), QUERY_HIT)
                )
