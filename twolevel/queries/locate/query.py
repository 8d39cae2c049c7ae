"""Where each pattern occurs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.interface import Listing, Shards
from twolevel.queries.locate.occurrences import HIT, QUERY_HIT, STREAMED_HITS, Occurrences
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory

# Smaller pieces of a shard's hits would hold too few patterns to fill the lanes.
_LEAST_BLOCK = 1 << 18


@dataclass(frozen=True, eq=False)
class HitListing(Tolerant, Listing):
    """What exact and approximate hits share."""

    needs = ("locate",)
    remedy = "a limit lowers it"

    limit: int | None = None  # For each pattern.
    sort: bool = True
    block: int = field(default_factory=lambda: STREAMED_HITS)  # About the hits in one piece.

    def __post_init__(self) -> None:
        if self.limit is not None:
            object.__setattr__(self, "limit", checked_integer("limit", self.limit, 0))

    def for_shard(self, shards: Shards, number: int) -> Self:
        share = self.block // shards.description["shards"]
        return replace(self, block=max(share, min(self.block, _LEAST_BLOCK)))

    def order(self, shards: Shards) -> rows.Key:
        return super().order(shards) if self.sort else rows.by_query

    def combine_streams(self, shards: Shards, patterns: Patterns) -> Iterator[Span]:
        hits = super().combine_streams(shards, patterns)
        if self.limit is None:
            return hits
        return (rows.limited(some, self.limit) for some in rows.whole_queries(hits))


class Locate(HitListing):
    """Exact hits only."""

    columns = QUERY_HIT

    def with_codes(self) -> HitListing:
        return locating(replace(self.tolerance, codes=True), self.limit, self.sort, self.threads)

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        found = Occurrences.find(data, patterns, self.limit, self.threads)
        return found.stream(self.sort, self.block)

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        found = Occurrences.find(data, patterns, self.limit, self.threads)
        return found.as_array(QUERY_HIT, self.sort, self.threads)

    def run_one(self, data: IndexData, pattern: bytes) -> Span:
        found = Occurrences.find(data, Patterns.of_one(pattern), self.limit, 1)
        return found.as_array(HIT, self.sort, 1)

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        """From whole answers, as those are listed by all the threads."""
        parts = []
        for first, found in shards.answers(self, patterns):
            total = sum(map(len, found))
            needed = total * (2 * QUERY_HIT.itemsize + 16)
            require_memory(needed, f"listing {total:,} hits", self.remedy)
            found = list(map(partial(rows.renumbered, "record"), shards.numbers("record"), found))
            hits = rows.merged(found, self.order(shards))
            parts.append(rows.shifted(rows.limited(hits, self.limit), first))
        return rows.joined(parts)


def locating(tolerance: Tolerance, limit: int | None, sort: bool, threads: int) -> HitListing:
    if tolerance.is_exact:
        return Locate(tolerance, limit, sort, threads=threads)
    from twolevel.queries.approximate.query import LocateApproximately

    return LocateApproximately(tolerance, limit, sort, threads=threads)


def ends_and_distances(hits: Span, patterns: Patterns) -> tuple[Span, Span]:
    """Exact hits do not carry them."""
    if hits.dtype != QUERY_HIT:
        return hits["end"], hits["distance"]
    return hits["start"] + np.diff(patterns.bounds)[hits["query"]], np.zeros(len(hits), np.int64)
