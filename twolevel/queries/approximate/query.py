"""Where each pattern occurs with differences, and as which strings."""

from collections.abc import Iterator

import numpy as np

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.hits import MATCH, QUERY_MATCH, find_hits, stream_hits
from twolevel.queries.approximate.variants import Variants, added_variants, find_variants
from twolevel.queries.interface import Shards
from twolevel.queries.locate.query import HitListing
from twolevel.queries.tolerance import Tolerant


class LocateApproximately(HitListing):
    columns = QUERY_MATCH

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        return stream_hits(
            data,
            patterns,
            self.tolerance,
            limit=self.limit,
            sort=self.sort,
            threads=self.threads,
            block=self.block,
        )

    def run(
        self,
        data: IndexData,
        patterns: Patterns,
        dtype: np.dtype = QUERY_MATCH,
    ) -> Span:
        return find_hits(
            data,
            patterns,
            self.tolerance,
            limit=self.limit,
            sort=self.sort,
            dtype=dtype,
            threads=self.threads,
        )

    def run_one(self, data: IndexData, pattern: bytes) -> Span:
        return self.run(data, Patterns.of_one(pattern), MATCH)


class FindVariants(Tolerant):
    """Without edits."""

    def run(self, data: IndexData, patterns: Patterns) -> Variants:
        return find_variants(data, patterns, self.tolerance, threads=self.threads)

    def combine(self, shards: Shards, patterns: Patterns) -> Variants:
        return added_variants(
            each._replace(queries=first + each.queries)
            for first, found in shards.answers(self, patterns)
            for each in found
        )
