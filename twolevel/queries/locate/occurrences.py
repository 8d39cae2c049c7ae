"""Exact hits: each pattern is matched, and its positions are listed from samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Records, Span, kernel
from indexes.jit.intrinsics import choose
from indexes.lanes import LANES
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.locate.hits import QUERY_HIT, Hits
from twolevel.queries.locate.lf_walks import LfWalk, list_text_rows
from twolevel.queries.locate.phi_walks import list_parse_rows, list_toeholds
from twolevel.queries.locate.scanning import list_places, place_matches
from twolevel.search.backward import find_matches
from twolevel.search.matches import PARSE_ROWS, PLACED, RESUMED, TEXT_ROWS, TOEHOLD, Match
from twolevel.search.plans import plan_for
from twolevel.search.state import COUNTING, TEXT_TOEHOLD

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


@dataclass(frozen=True, eq=False)
class Occurrences(Hits):
    columns = QUERY_HIT
    tag_bits = 0

    data: IndexData
    matches: Span
    lengths: Span
    bounds: Span
    places: Span

    @staticmethod
    def find(
        data: IndexData, patterns: Patterns, limit: int | None, threads: int, saving: int = 0
    ) -> "Occurrences":
        """The caller gains `saving` probes of the dictionary from each hit that is PLACED."""
        levels = data.forward
        assert data.samples
        plan = plan_for(levels, locating=True)
        purpose = TEXT_TOEHOLD if data.locator else COUNTING
        matches, places = find_matches(levels, plan, patterns, threads, purpose)
        bounds = np.empty_like(patterns.bounds)
        if limit is None or limit >= matches["count"].max(initial=0):
            saving += _PHI_STEP * (data.samples.positions.count > 0)
            places = place_matches(
                levels, patterns, matches, places, threads, saving, not data.locator
            )
        rows, lengths = levels.text.rows, patterns.bounds[1:] - patterns.bounds[:-1]
        _apply_limit(matches, rows if limit is None else min(limit, rows), bounds)
        return Occurrences(data, matches, lengths, bounds, places)

    def part(self, first: int, last: int) -> "Occurrences":
        """Of these patterns alone, numbered from 0. Threads may list different parts at once."""
        some, bounds = slice(first, last), self._bounds_of(first, last)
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

    def _least_group(self) -> int:
        """A toehold in the text gives one φ walk, so a long one needs others beside it."""
        chains = self.matches["count"][self.matches["form"] == TOEHOLD]
        return (
            LANES * int(chains.max(initial=0)) * int(self.bounds[-1]) // max(int(chains.sum()), 1)
        )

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

    def _keys_at_once(self, first: int, bounds: Span) -> Span:
        last = first + len(bounds) - 1
        keys = self._positions(self.matches[first:last], bounds)
        _make_keys(self.data.records.text_end, self.lengths[first:last], bounds, keys)
        return keys

    def _keys_in_blocks(self, pattern: int, block: int) -> Iterator[Span]:
        """Of one pattern, a range of its rows at a time."""
        rest = self.matches[pattern]
        while rest["count"]:
            part, wanted = np.array([rest]), min(int(rest["count"]), block)
            part["count"], part["period"] = wanted, 0
            if rest["form"] in (TEXT_ROWS, PARSE_ROWS):
                rest["low"] = part["high"] = min(rest["low"] + block, rest["high"])
            keys = self._positions(part, np.array([0, wanted]))[: wanted - part["count"][0]]
            if rest["form"] in (TOEHOLD, RESUMED):
                rest["form"], rest["shift"] = RESUMED, keys[-1]
            rest["first_place"] = part["first_place"][0]
            rest["count"] -= len(keys)
            bounds = np.array([0, len(keys)])
            _make_keys(self.data.records.text_end, self.lengths[pattern:][:1], bounds, keys)
            if len(keys):
                yield keys
