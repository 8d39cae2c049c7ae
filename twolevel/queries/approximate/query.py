"""The distinct strings that each pattern hits."""

from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.variants import Variants, added_variants, find_variants
from twolevel.queries.interface import Shards
from twolevel.queries.tolerance import Tolerant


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
