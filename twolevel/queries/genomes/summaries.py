"""What `twolevel genomes` derives from the rows of `count_by_genome`."""

import functools
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexes.jit import Records, Span, kernel
from twolevel.cli.console import write_pieces
from twolevel.cli.lines import Names, write_pairs
from twolevel.queries.genomes.counting import GenomeCount

# Queries times genomes that are laid out at once.
_CELLS = 1 << 20
_LEAST_DECIMALS = 4


@kernel
def _count_distances(rows: Records[GenomeCount], first: int, width: int, totals: Span) -> None:
    for row in rows:
        totals[(row.query - first) * width + row.distance] += 1


class Stretch(NamedTuple):
    """Consecutive queries of a batch, with all their rows."""

    names: Names  # Of the whole batch.
    queries: range
    rows: np.ndarray

    def split(self, size: int) -> "Iterator[Stretch]":
        for first in range(0, len(self.queries), size):
            some = self.queries[first : first + size]
            start, end = (bisect_left(self.rows["query"], at) for at in (some.start, some.stop))
            yield Stretch(self.names, some, self.rows[start:end])

    def distances(self, genomes: int, no_hit: int) -> np.ndarray:
        """A matrix of queries by genomes."""
        matrix = np.full((len(self.queries), genomes), no_hit, np.uint8)
        matrix[self.rows["query"] - self.queries.start, self.rows["genome"]] = self.rows["distance"]
        return matrix

    def genomes_by_distance(self, most: int) -> np.ndarray:
        """A matrix of queries by distances."""
        totals = np.zeros((len(self.queries), most + 1), np.int64)
        _count_distances(self.rows, self.queries.start, most + 1, totals.ravel())
        return totals


def in_stretches(names: Names, pieces: Iterable[np.ndarray], queries: int) -> Iterator[Stretch]:
    """Every query lies in one stretch, whether it has rows or not."""
    first = 0
    for rows in filter(len, pieces):
        after = int(rows["query"][-1]) + 1
        yield Stretch(names, range(first, after), rows)
        first = after
    if first < queries:
        yield Stretch(names, range(first, queries), GenomeCount.array(0))


@dataclass(frozen=True)
class Reports:
    genomes: tuple[str, ...]
    most: int  # Differences.

    @functools.cached_property
    def _names(self) -> Names:
        return Names.of(self.genomes)

    def present(self, stretch: Stretch) -> None:
        fields = ("query", "genome", "count", "distance")
        write_pairs(stretch.names, self._names, *(stretch.rows[field] for field in fields))

    def absent(self, stretch: Stretch) -> None:
        no_hit = self.most + 1
        for some in stretch.split(max(_CELLS // len(self.genomes), 1)):
            queries, genomes = np.nonzero(some.distances(len(self.genomes), no_hit) == no_hit)
            write_pairs(some.names, self._names, queries + some.queries.start, genomes)

    def summary(self, stretch: Stretch) -> None:
        write_pieces(line.encode() for line in self._summary_lines(stretch))

    def _summary_lines(self, stretch: Stretch) -> Iterator[str]:
        total = len(self.genomes)
        # Enough that one genome more or less shows: a share reads 1 only if no genome is missed.
        decimals = max(len(str(total)), _LEAST_DECIMALS)
        by_distance = stretch.genomes_by_distance(self.most).tolist()
        for query, counts in zip(stretch.queries, by_distance, strict=True):
            hit = sum(counts)
            cells = [stretch.names.name(query), hit, total, f"{hit / total:.{decimals}f}"]
            cells += [*counts, total - hit] if self.most else []
            yield "\t".join(map(str, cells)) + "\n"
