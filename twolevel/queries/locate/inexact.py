"""Inexact hits: the occurrences of a query's contexts, which are located as exact patterns."""

from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel
from indexes.jit.intrinsics import choose
from twolevel.model.levels import IndexData
from twolevel.queries.approximate.contexts import Contexts
from twolevel.queries.locate.hits import DISTANCE_BITS, QUERY_MATCH, TAG_BITS, Hits
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.tolerance import MAX_DIFFERENCES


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
            keys[kept + at] = some[at] + 2 * choose(some[at] & 1 > 0, trail, lead) << TAG_BITS | tag
        rule.wanted -= count
        kept += count
    return kept


class InexactHits(Hits):
    columns = QUERY_MATCH
    tag_bits = TAG_BITS

    def __init__(self, data: IndexData, found: Contexts, limit: int | None) -> None:
        """A limit keeps the nearest."""
        rows = found.nearest_first().rows
        if limit is not None:
            before = prefix_sums(rows["count"])[:-1]
            before -= before[np.searchsorted(rows["query"], rows["query"])]
            rows["count"] = np.minimum(rows["count"], min(limit, 2**62) - before)
            rows = rows[rows["count"] > 0]
        self._contexts = found._replace(rows=rows)
        self._firsts = np.searchsorted(rows["query"], np.arange(len(found.lengths) + 1))
        self.data = data
        self.lengths = found.lengths
        self.bounds = prefix_sums(rows["count"])[self._firsts]

    def _first_query(self) -> int:
        return self._contexts.first

    def _keys_at_once(self, first: int, bounds: Span) -> Span:
        if not bounds[-1]:
            return np.empty(0, np.int64)
        parts = list(self._keys_of(first, first + len(bounds) - 1, int(bounds[-1])))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _keys_in_blocks(self, pattern: int, block: int) -> Iterator[Span]:
        return self._keys_of(pattern, pattern + 1, block)

    def _keys_of(self, first: int, last: int, block: int) -> Iterator[Span]:
        """Unsorted, but in the order of the queries."""
        data, rows = self.data, self._contexts.rows[self._firsts[first] : self._firsts[last]]
        contexts, rules = self._contexts._replace(rows=rows), _Rule.array(len(rows))
        sought, at_separators = contexts.spelled(data.description["alphabet"])
        lengths = rows["end"] - rows["start"]
        found = Occurrences.find(data, sought, int(rows["count"].max()), 1)
        # No pattern can hold a separator, so a context with one is listed from its rows.
        if len(which := np.flatnonzero(at_separators)):
            lows, counts = rows["low"][which], rows["count"][which]
            found = found.with_text_rows(which, lows, counts, lengths[which])
        rules["wanted"] = rows["count"]
        rules["lead"] = rows["lead"]
        rules["trail"] = lengths - rows["lead"] - rows["length"]
        extra_lengths = rows["length"] - self.lengths[rows["query"]] + MAX_DIFFERENCES
        rules["tag"] = extra_lengths << DISTANCE_BITS | rows["distance"]
        for context, bounds, keys in found.key_blocks(block):
            if kept := _to_hits(rules[context:], bounds, keys):
                yield keys[:kept]
