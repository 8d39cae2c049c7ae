"""Hits added up by query and genome, in memory that follows the genomes and never the hits."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import choose, load_word, trailing_zeros
from indexes.runs import prefix_sums
from twolevel.catalog import Catalog
from twolevel.resources import require_memory
from twolevel.search.locate import Occurrences
from twolevel.threads import map_in_threads

# So few stay in the cache between being listed and being added up.
TALLIED_HITS = 1 << 16
_PARTS_PER_THREAD = 4
FEWER_PATTERNS = "ask about fewer patterns at a time"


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


def tally_by_genome(
    pieces: Iterable[np.ndarray], catalog: Catalog, out: np.ndarray | None = None
) -> Iterator[np.ndarray]:
    """GenomeCount arrays of whole queries, from hits whose queries ascend.

    With `out`, they are consecutive parts of it.
    """
    tally, query, done = _Tally.empty(catalog), 0, 0

    def room(hits: int) -> np.ndarray:
        most = len(catalog.genomes) + hits
        return np.empty(most, GenomeCount.dtype) if out is None else out[done:]

    for hits in filter(len, pieces):
        queries, records = _Column.of(hits, "query"), _Column.of(hits, "record")
        distances, rows = _Column.of(hits, "distance"), room(len(hits))
        if filled := tally.add_hits(query, queries, records, distances, len(hits), rows):
            yield rows[:filled]
        query, done = int(hits["query"][-1]), done + filled
    rows = room(0)
    if filled := tally.finish(query, rows):
        yield rows[:filled]


def tally_in_place(hits: Occurrences, catalog: Catalog, threads: int) -> np.ndarray:
    """All rows in one array. Parts fill their own room in it, and the gaps are closed after."""
    places = prefix_sums(np.minimum(np.diff(hits.bounds), len(catalog.genomes)))
    total, needed = int(hits.bounds[-1]), int(places[-1]) * GenomeCount.dtype.itemsize
    require_memory(needed, "counting by genome", FEWER_PATTERNS)
    rows = np.empty(places[-1], GenomeCount.dtype)
    share = max(total // (1 if threads == 1 else threads * _PARTS_PER_THREAD), TALLIED_HITS)
    marks = np.searchsorted(hits.bounds, np.arange(share, total, share)).tolist()
    parts = list(itertools.pairwise(sorted({0, *marks, len(places) - 1})))

    def fill(part: tuple[int, int]) -> int:
        (first, last), filled = part, 0
        pieces = hits.part(first, last).stream(False, TALLIED_HITS)
        for some in tally_by_genome(pieces, catalog, rows[places[first] : places[last]]):
            if first:
                some["query"] += first
            filled += len(some)
        return filled

    end = 0
    for (first, _), filled in zip(parts, map_in_threads(fill, parts, threads), strict=True):
        if end < places[first]:
            moved = rows[places[first] : places[first] + filled]
            rows[end : end + filled].view(np.int64)[:] = moved.view(np.int64)
        end += filled
    rows.resize(end, refcheck=False)
    return rows
