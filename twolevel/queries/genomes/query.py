"""Which genomes hold each pattern, and how many of each group do."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from indexes.jit import Records, Span, kernel
from twolevel.errors import ResourceError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.genomes import counting
from twolevel.queries.genomes.counting import GenomeCount
from twolevel.queries.genomes.presence import add_presence
from twolevel.queries.interface import Listing, Shards, summed
from twolevel.queries.locate.genome_map import genome_map
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.locate.query import LocateApproximately
from twolevel.queries.tolerance import Tolerant
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory


class CountByGenome(Tolerant, Listing):
    """A row for each pattern and genome with a hit. No piece of a stream splits a pattern."""

    needs = ("locate",)
    columns = GenomeCount.dtype
    about = "genome"

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        genomes, threads = data.genomes.count, self.threads
        if self.tolerance.is_exact:
            hits = Occurrences.find(data, patterns, None, threads)
            return counting.count_in_parts(hits, data.derived(genome_map), genomes, threads)
        query = LocateApproximately(self.tolerance, sort=False, threads=threads)
        pieces = query.stream(data, patterns)
        return counting.add_up(counting.inexact_blocks(pieces, data.genomes.of_records), genomes)

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        if self.tolerance.is_exact:
            hits = Occurrences.find(data, patterns, None, self.threads)
            genomes_at, genomes = data.derived(genome_map), data.genomes.count
            # That takes room for the most rows there can be. If it lacks it, fewer may yet fit.
            with contextlib.suppress(ResourceError):
                return counting.count_at_once(hits, genomes_at, genomes, self.threads)
        return super().run(data, patterns)

    def combine_streams(self, shards: Shards, patterns: Patterns) -> Iterator[Span]:
        return rows.whole_queries(super().combine_streams(shards, patterns))


@kernel
def _add_up(
    found: Records[GenomeCount], group_of: Span, groups: int, distances: int, totals: Span
) -> None:
    for row in found:
        group = group_of[row.genome] if len(group_of) else 0
        totals[(row.query * groups + group) * distances + row.distance] += 1


@dataclass(frozen=True, eq=False)
class GenomeTotals(Tolerant):
    """An array of patterns by groups by distances: how many genomes' nearest hit is that far."""

    needs = ("locate",)

    groups: int = 1
    group_of: Span | None = None  # For each genome, unless there is one group.

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        shape = (patterns.size, self.groups, self.tolerance.most + 1)
        require_memory(8 * shape[0] * shape[1] * shape[2], "this summary", Listing.remedy)
        totals = np.zeros(shape, np.int64)
        group_of = np.empty(0, np.int64) if self.group_of is None else self.group_of
        if data.genome_sets and not self.tolerance.edits and patterns.size:
            for strings in self._strings(data, patterns):
                add_presence(data, *strings, group_of, totals, self.threads)
            return totals
        by_genome = CountByGenome(self.tolerance, threads=self.threads)
        for found in by_genome.stream(data, patterns):
            _add_up(found, group_of, *shape[1:], totals.ravel())
        return totals

    def _strings(
        self, data: IndexData, patterns: Patterns
    ) -> Iterator[tuple[Patterns, Span, Span]]:
        """What the patterns hit, a part at a time, with each string's query and distance."""
        if self.tolerance.is_exact:
            yield patterns, np.arange(patterns.size), np.zeros(patterns.size, np.int64)
            return
        from twolevel.queries.approximate.contexts import find_contexts

        for found in find_contexts(data, patterns, self.tolerance, self.threads):
            hit = found.nearest_first()
            strings, _ = hit.spelled(data.description["alphabet"])
            yield strings, hit.first + hit.rows["query"], hit.rows["distance"]

    def for_shard(self, shards: Shards, number: int) -> Self:
        if self.group_of is None:
            return self
        return replace(self, group_of=self.group_of[shards.numbers("genome")[number]])

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        return summed(self, shards, patterns)
