"""Where each pattern occurs: the queries, and the job that asks them."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.interface import Listing, Shards
from twolevel.queries.locate.hits import HIT, MATCH, QUERY_HIT, QUERY_MATCH, STREAMED_HITS, Hits
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory

# Smaller pieces of a shard's hits would hold too few patterns to fill the lanes.
_LEAST_BLOCK = 1 << 18
BED = rows.integer_fields("record", "start", "end", "query", "distance", "strand")


@dataclass(frozen=True, eq=False)
class HitListing(Tolerant, Listing):
    """What exact and approximate hits share."""

    needs = ("locate",)
    remedy = "a limit lowers it"
    lone_columns: ClassVar[np.dtype]

    limit: int | None = None  # For each pattern.
    sort: bool = True
    block: int = field(default_factory=lambda: STREAMED_HITS)  # About the hits in one piece.

    def __post_init__(self) -> None:
        if self.limit is not None:
            object.__setattr__(self, "limit", checked_integer("limit", self.limit, 0))

    @abstractmethod
    def _counted(self, data: IndexData, patterns: Patterns) -> Iterable[Hits]: ...

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        parts = self._counted(data, patterns)
        return (piece for part in parts for piece in part.stream(self.sort, self.block))

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        return Hits.joined(self._counted(data, patterns), self.columns, self.sort, self.threads)

    def run_one(self, data: IndexData, pattern: bytes) -> Span:
        (hits,) = self._counted(data, Patterns.of_one(pattern))
        return hits.of_only_pattern(self.lone_columns, self.sort)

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
    lone_columns = HIT

    def with_codes(self) -> HitListing:
        return locating(replace(self.tolerance, codes=True), self.limit, self.sort, self.threads)

    def _counted(self, data: IndexData, patterns: Patterns) -> Iterable[Hits]:
        return [Occurrences.find(data, patterns, self.limit, self.threads)]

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


class LocateApproximately(HitListing):
    columns = QUERY_MATCH
    lone_columns = MATCH

    def _counted(self, data: IndexData, patterns: Patterns) -> Iterable[Hits]:
        from twolevel.queries.approximate.contexts import find_contexts
        from twolevel.queries.locate.inexact import InexactHits

        for found in find_contexts(data, patterns, self.tolerance, self.threads):
            yield InexactHits(data, found, self.limit)


def locating(tolerance: Tolerance, limit: int | None, sort: bool, threads: int) -> HitListing:
    kind = Locate if tolerance.is_exact else LocateApproximately
    return kind(tolerance, limit, sort, threads=threads)


def ends_and_distances(hits: Span, patterns: Patterns) -> tuple[Span, Span]:
    """Exact hits do not carry them."""
    if hits.dtype != QUERY_HIT:
        return hits["end"], hits["distance"]
    return hits["start"] + np.diff(patterns.bounds)[hits["query"]], np.zeros(len(hits), np.int64)


def locate(question: Question, query: HitListing) -> Answer:
    question.engine.require(*query.needs)
    batches = question.whole_patterns(query.tolerance)
    parts = ((batch, question.hits(query, batch)) for batch in batches)
    return Answer(query.columns, parts, query.remedy)


def as_bed(batch: Batch, hits: Span) -> Span:
    ends, distances = ends_and_distances(hits, batch.patterns)
    return rows.from_columns(
        record=hits["record"],
        start=hits["start"],
        end=ends,
        query=hits["query"],
        distance=distances,
        strand=hits["strand"],
    )
