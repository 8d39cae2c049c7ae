"""Hits added up by query and genome, in memory that follows the genomes and never the hits."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import choose, load_word, trailing_zeros
from twolevel.catalog import Catalog


class GenomeCount(Record):
    query: int
    genome: int
    count: int
    distance: int  # The least among those hits.


class _Column(NamedTuple):
    """An int64 field of a packed array, read where it lies."""

    data: Span
    stride: int

    @staticmethod
    def of(hits: np.ndarray, field: str) -> "_Column":
        """Zeros, if the hits have no such field."""
        fields = hits.dtype.fields
        if fields is None or field not in fields:
            return _Column(np.zeros(8, np.uint8), 0)
        return _Column(hits.view(np.uint8)[fields[field][1] :], hits.itemsize)

    @kernel
    def at(self, row: int) -> int:
        return load_word(self.data, row * self.stride)


class _Tally(Structure):
    """One query's hits so far. Two levels of bits list the genomes hit, in order, with no sort."""

    genome_of: Span
    counts: Span
    distances: Span
    genomes_hit: Span  # A bit for each genome.
    words_hit: Span  # A bit for each word of `genomes_hit`.

    @staticmethod
    def empty(catalog: Catalog) -> "_Tally":
        genomes = len(catalog.genomes)
        return _Tally(
            catalog.genome_of,
            np.zeros(genomes, np.int64),
            np.zeros(genomes, np.uint8),
            np.zeros((genomes >> 6) + 1, np.int64),
            np.zeros((genomes >> 12) + 1, np.int64),
        )

    @kernel
    def _add(self, genome: int, distance: int) -> None:
        least = min(self.distances[genome], distance)
        self.distances[genome] = choose(self.counts[genome] > 0, least, distance)
        self.counts[genome] += 1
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
    def add_hits(
        self,
        query: int,
        queries: _Column,
        records: _Column,
        distances: _Column,
        hits: int,
        rows: Records[GenomeCount],
    ) -> int:
        """Go on from `query`, and finish all but the last. Returns the number of rows."""
        filled = 0
        for hit in range(hits):
            if queries.at(hit) != query:
                filled += self.finish(query, rows[filled:])
                query = queries.at(hit)
            self._add(self.genome_of[records.at(hit)], distances.at(hit))
        return filled


def tally_by_genome(pieces: Iterable[np.ndarray], catalog: Catalog) -> Iterator[np.ndarray]:
    """GenomeCount arrays of whole queries, from hits whose queries ascend."""
    tally, query, genomes = _Tally.empty(catalog), 0, len(catalog.genomes)
    for hits in filter(len, pieces):
        rows = np.empty(genomes + len(hits), GenomeCount.dtype)
        queries, records = _Column.of(hits, "query"), _Column.of(hits, "record")
        distances = _Column.of(hits, "distance")
        if filled := tally.add_hits(query, queries, records, distances, len(hits), rows):
            yield rows[:filled]
        query = int(hits["query"][-1])
    rows = np.empty(genomes, GenomeCount.dtype)
    if filled := tally.finish(query, rows):
        yield rows[:filled]
