"""Hits added up by query and genome, in memory that follows the genomes and never the hits."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import choose, trailing_zeros
from twolevel.errors import ResourceError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.interface import Listing, Shards
from twolevel.queries.locate.genome_map import genome_map
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.locate.query import LocateApproximately
from twolevel.queries.tolerance import Tolerant
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory
from twolevel.runtime.rows import shifted, whole_queries
from twolevel.runtime.threads import map_in_threads

# So few stay in the cache between being listed and being added up.
_BLOCK_HITS = 1 << 17
_STRAND_BITS = 1  # Below the position, in a key.
_PARTS_PER_THREAD = 4
_STREAMED_ROWS = 1 << 18  # For each thread.


class GenomeCount(Record):
    query: int
    genome: int
    count: int
    distance: int  # The least among those hits.


class Block(NamedTuple):
    """Some hits of consecutive queries. The first and the last may have more in other blocks."""

    first: int
    bounds: Span  # Query first + i has hits bounds[i] to bounds[i + 1].
    genomes: Span
    distances: Span  # Empty if all are 0.


def inexact_blocks(pieces: Iterable[np.ndarray], genome_of: Span) -> Iterator[Block]:
    for hits in filter(len, pieces):
        first, last = hits["query"][[0, -1]].tolist()
        bounds = np.searchsorted(hits["query"], np.arange(first, last + 2))
        yield Block(first, bounds, genome_of[hits["record"]], hits["distance"].copy())


class _Totals(Structure):
    """One query's hits so far. Two levels of bits list the genomes hit, in order, with no sort."""

    counts: Span
    distances: Span
    genomes_hit: Span  # A bit for each genome.
    words_hit: Span  # A bit for each word of `genomes_hit`.

    @kernel
    def _add(self, genomes: Span, distances: Span) -> None:
        for hit in range(len(genomes)):
            genome, count = genomes[hit], self.counts[genomes[hit]]
            self.counts[genome] = count + 1
            if len(distances):
                least = min(self.distances[genome], distances[hit])
                self.distances[genome] = choose(count > 0, least, distances[hit])
            if not count:
                self.genomes_hit[genome >> 6] |= 1 << (genome & 63)
                self.words_hit[genome >> 12] |= 1 << (genome >> 6 & 63)

    @kernel
    def finish(self, query: int, rows: Records[GenomeCount]) -> int:
        """Write the query's rows and forget its hits. Returns the number of rows."""
        filled = 0
        for top in range(len(self.words_hit)):
            words, self.words_hit[top] = self.words_hit[top], 0
            while words:
                word, words = top << 6 | trailing_zeros(words), words & (words - 1)
                bits, self.genomes_hit[word] = self.genomes_hit[word], 0
                while bits:
                    genome, bits = word << 6 | trailing_zeros(bits), bits & (bits - 1)
                    row = rows[filled]
                    row.query, row.genome = query, genome
                    row.count, row.distance = self.counts[genome], self.distances[genome]
                    self.counts[genome], filled = 0, filled + 1
        return filled

    @kernel
    def add_block(self, query: int, block: Block, rows: Records[GenomeCount]) -> tuple[int, int]:
        """Go on from `query`. Returns the query that is left unfinished, and the number of rows."""
        filled = 0
        for number in range(len(block.bounds) - 1):
            start, end = block.bounds[number], block.bounds[number + 1]
            if start < end and block.first + number != query:
                filled += self.finish(query, rows[filled:])
                query = block.first + number
            distances = block.distances[start:end] if len(block.distances) else block.distances
            self._add(block.genomes[start:end], distances)
        return query, filled


def add_up(blocks: Iterable[Block], genomes: int, out: Span | None = None) -> Iterator[np.ndarray]:
    """GenomeCount arrays of whole queries. With `out`, they are consecutive parts of it."""
    bits = (np.zeros((genomes >> shift) + 1, np.int64) for shift in (6, 12))
    so_far = _Totals(np.zeros(genomes, np.int64), np.zeros(genomes, np.uint8), *bits)
    query = done = 0

    def room(hits: int) -> np.ndarray:
        return np.empty(genomes + hits, GenomeCount.dtype) if out is None else out[done:]

    for block in blocks:
        rows = room(len(block.genomes))
        query, filled = so_far.add_block(query, block, rows)
        done += filled
        if filled:
            yield rows[:filled]
    rows = room(0)
    if filled := so_far.finish(query, rows):
        yield rows[:filled]


def _room_for(hits: Occurrences) -> Span:
    """Where each query's rows would start if it had the most that it can."""
    return prefix_sums(np.minimum(np.diff(hits.bounds), hits.data.genomes.count))


def _count_in_threads(hits: Occurrences, threads: int) -> np.ndarray:
    """Parts fill their own room in one array, and the gaps are closed after."""
    places, total = _room_for(hits), int(hits.bounds[-1])
    rows = np.empty(places[-1], GenomeCount.dtype)
    share = max(total // (1 if threads == 1 else threads * _PARTS_PER_THREAD), _BLOCK_HITS)
    parts = ranges_of(hits.bounds, share)
    genomes, genomes_at = hits.data.genomes.count, hits.data.derived(genome_map)

    def blocks(first: int, last: int) -> Iterator[Block]:
        """Straight from positions in the text: no hit's record or start is worked out."""
        for query, bounds, keys in hits.part(first, last).key_blocks(_BLOCK_HITS):
            genomes_at.to_genomes(keys, _STRAND_BITS)
            yield Block(first + query, bounds, keys, keys[:0])

    def fill(part: tuple[int, int]) -> int:
        first, last = part
        room = rows[places[first] : places[last]]
        return sum(map(len, add_up(blocks(first, last), genomes, room)))

    end = 0
    for (first, _), filled in zip(parts, map_in_threads(fill, parts, threads), strict=True):
        if end < places[first]:
            moved = rows[places[first] : places[first] + filled]
            rows[end : end + filled].view(np.int64)[:] = moved.view(np.int64)
        end += filled
    rows.resize(end, refcheck=False)
    return rows


class CountByGenome(Tolerant, Listing):
    """A row for each pattern and genome with a hit. No piece of a stream splits a pattern."""

    needs = ("locate",)
    columns = GenomeCount.dtype
    about = "genome"

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        if not self.tolerance.is_exact:
            query = LocateApproximately(self.tolerance, sort=False, threads=self.threads)
            blocks = inexact_blocks(query.stream(data, patterns), data.genomes.of_records)
            return add_up(blocks, data.genomes.count)
        hits = Occurrences.find(data, patterns, None, self.threads)
        pieces = (
            shifted(_count_in_threads(hits.part(first, last), self.threads), first)
            for first, last in ranges_of(_room_for(hits), self.threads * _STREAMED_ROWS)
        )
        return filter(len, pieces)

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        if self.tolerance.is_exact:
            hits = Occurrences.find(data, patterns, None, self.threads)
            # This takes room for the most rows there can be. If it lacks it, fewer may yet fit.
            with contextlib.suppress(ResourceError):
                needed = int(_room_for(hits)[-1]) * self.columns.itemsize
                require_memory(needed, "counting by genome", self.remedy)
                return _count_in_threads(hits, self.threads)
        return super().run(data, patterns)

    def combine_streams(self, shards: Shards, patterns: Patterns) -> Iterator[Span]:
        return whole_queries(super().combine_streams(shards, patterns))
