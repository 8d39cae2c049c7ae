"""Every place where each query aligns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import InputError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.copies import cigars_of
from twolevel.queries.align.gapped import QUERY_LETTERS
from twolevel.queries.align.paths import Paths, Thresholds
from twolevel.queries.align.seeds import Seeds, shapes_for
from twolevel.queries.align.windows import WindowSearch
from twolevel.queries.interface import Listing, Shards, require_dna
from twolevel.runtime import progress, rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

ALIGNMENT = np.dtype(
    [
        *((name, "<i8") for name in ("query", "record", "start", "end")),
        ("strand", "i1"),
        *((name, "<i8") for name in ("query_start", "query_end")),
        *((name, "<f8") for name in ("identity", "coverage")),
        ("unknown", "<i8"),
        ("cigar", "O"),
        ("genome", "<i8"),
    ]
)
_DETAILS = ("matches", "errors", "unknown_in_query", "score")

LONGEST_QUERY = 1 << 24
_SEEDED_LETTERS = 1 << 20
# A part of a batch has about so many hits, counting a few for each window and one for so many of
# its letters.
_PART_HITS, _LEAST_PART_HITS = 1 << 21, 1 << 15
_HITS_PER_WINDOW, _LETTERS_PER_HIT = 8, 64


@dataclass(frozen=True, eq=False)
class Aligning(Listing):
    """What the queries that align have in common."""

    needs = ("locate",)

    thresholds: Thresholds
    collection: dict[str, Any] | None = None  # Its description, if the index is only a shard.

    def check(self, description: dict[str, Any], patterns: Patterns) -> None:
        require_dna("aligning", description)
        if patterns.longest > LONGEST_QUERY:
            raise InputError(
                f"a query may have up to {LONGEST_QUERY:,} bases, not {patterns.longest:,}"
            )

    def for_shard(self, shards: Shards, number: int) -> Self:
        return replace(self, collection=shards.description)

    def seeds(self, data: IndexData, patterns: Patterns) -> Seeds:
        queries = Patterns(QUERY_LETTERS.take(patterns.letters), patterns.bounds)
        symbols = (self.collection or data.description)["symbols"]
        seeds = Seeds(data, queries, shapes_for(queries, self.thresholds, symbols))
        seeds.count(self.threads)
        return seeds

    def search(self, seeds: Seeds, threads: int) -> WindowSearch:
        genomes = (self.collection or seeds.data.description)["genomes"]
        return WindowSearch(seeds, self.thresholds, genomes, threads)


@dataclass(frozen=True, eq=False)
class Align(Aligning):
    """No piece of a stream splits a query. The field `genome` is left for the job to fill."""

    columns = np.dtype([*ALIGNMENT.descr, *((name, "<i8") for name in _DETAILS)])

    def combine_streams(self, shards: Shards, patterns: Patterns) -> Iterator[Span]:
        return rows.whole_queries(super().combine_streams(shards, patterns))

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        for first, last in ranges_of(patterns.bounds, _SEEDED_LETTERS):
            seeds = self.seeds(data, patterns.chosen(np.arange(first, last)))
            present = np.flatnonzero(np.diff(prefix_sums(seeds.counts)[seeds.bounds]))
            seeds = seeds.chosen(present)
            parts = [np.arange(*each) for each in self._parts(seeds)]
            for at in range(0, len(parts), self.threads):
                now = parts[at : at + self.threads]
                threads = self.threads // len(now)
                tasks = [(first + present[part], seeds.chosen(part), threads) for part in now]
                yield from map_in_threads(lambda task: self._rows(*task), tasks, self.threads)
                progress.advance(sum(map(len, now)))
            progress.advance(last - first - len(present))

    def _parts(self, seeds: Seeds) -> list[tuple[int, int]]:
        typical, lengths = seeds.typical_counts(), np.diff(seeds.queries.bounds)
        above = np.maximum(seeds.counts - typical[seeds.owners], 0)
        weights = np.diff(prefix_sums(above)[seeds.bounds]) + np.diff(seeds.bounds)
        bounds = prefix_sums(weights + typical * (_HITS_PER_WINDOW + lengths // _LETTERS_PER_HIT))
        even = int(bounds[-1]) // self.threads + 1
        return ranges_of(bounds, min(_PART_HITS // self.threads, max(even, _LEAST_PART_HITS)) + 1)

    def _rows(self, numbers: Span, seeds: Seeds, threads: int) -> Span:
        search = self.search(seeds, threads)
        records = search.windows["query"] * seeds.data.records.count + search.windows["record"]
        pieces = search.stretches.copies(search.windows, records)
        listed = (self._listed(seeds, each) for each in pieces)
        return rows.renumbered("query", numbers, rows.collected(listed, self.columns, self.remedy))

    def _listed(self, seeds: Seeds, copies: Paths) -> Span:
        found = copies.alignments
        order = np.lexsort([found[field] for field in ("is_reverse", "end", "start", "query")])
        found = found.take(order)
        out = np.zeros(len(found), self.columns)
        for field in ("query", "record", "query_start", "query_end", "unknown", *_DETAILS):
            out[field] = found[field]
        for field in ("start", "end"):
            out[field] = found[field] - seeds.data.records.input_starts[found["record"]]
        out["strand"] = 1 - 2 * found["is_reverse"]
        out["cigar"] = np.array(cigars_of(copies), object)[order]
        known = np.diff(seeds.queries.bounds)[found["query"]] - found["unknown_in_query"]
        held = found["query_end"] - found["query_start"] - found["unknown_in_query"]
        out["identity"] = 100 * found["matches"] / (found["matches"] + found["errors"])
        out["coverage"] = 100 * held / known
        return out
