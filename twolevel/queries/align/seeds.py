"""A query's seeds: k-mers at even steps, as long and as far apart as its thresholds allow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.search.backward import count_patterns

# Lengths and steps, from the cheapest to the most sensitive.
SHAPES = np.array(
    [
        (20, 16),
        (20, 8),
        (18, 6),
        (16, 4),
        (14, 3),
        (13, 2),
        (12, 1),
        (11, 1),
        (10, 1),
        (9, 1),
        (8, 1),
    ]
)
SURE_RUN = 35  # So many matches in a row hold a seed of any shape.
# An alignment just at the thresholds should hold this many runs of matches that have a seed.
_EXPECTED_RUNS = 5.5
_SURE_LENGTH = 11  # Shorter seeds are for collections in which few occur by chance.
_MOST_IDENTITY, _LEAST_COVERAGE = 0.95, 0.2  # Seeds are chosen as if for these.


def shapes_for(lengths: Span, identity: float, coverage: float, symbols: int) -> Span:
    """A row of SHAPES for each query. The thresholds are shares of 1."""
    shapes = SHAPES[SHAPES[:, 0] >= min(symbols.bit_length() // 2, _SURE_LENGTH)]
    (k, step), identity = shapes.T, min(identity, _MOST_IDENTITY)
    runs = identity**k * (1 - identity**step) / step * max(coverage, _LEAST_COVERAGE)
    too_few = np.outer(lengths, runs) < _EXPECTED_RUNS
    return shapes[np.minimum(too_few.sum(axis=1), len(shapes) - 1)]


@dataclass(frozen=True, eq=False)
class Seeds:
    data: IndexData
    queries: Patterns
    shapes: Span
    bounds: Span  # Query i has seeds bounds[i] to bounds[i + 1].
    owners: Span
    offsets: Span  # In the query.
    counts: Span  # On both strands.

    @staticmethod
    def of(data: IndexData, queries: Patterns, shapes: Span, threads: int) -> "Seeds":
        k, step = shapes.T
        sizes = np.maximum((np.diff(queries.bounds) - k) // step + 1, 0)
        bounds, owners = prefix_sums(sizes), np.repeat(np.arange(queries.size), sizes)
        offsets = (np.arange(len(owners)) - bounds[owners]) * step[owners]
        seeds = Seeds(data, queries, shapes, bounds, owners, offsets, np.zeros_like(owners))
        for _, patterns in seeds._spelled(slice(None)):
            seeds.counts[:] += count_patterns(data.forward, patterns, threads)
        return seeds

    def part(self, first: int, last: int) -> "Seeds":
        """Of these queries alone, numbered from 0."""
        queries = Patterns(self.queries.letters, self.queries.bounds[first : last + 1])
        some, bounds = slice(*self.bounds[[first, last]]), self.bounds[first : last + 1]
        rest = self.owners[some] - first, self.offsets[some], self.counts[some]
        return Seeds(self.data, queries, self.shapes[first:last], bounds - bounds[0], *rest)

    def _spelled(self, which: Span | slice) -> Iterator[tuple[int, Patterns]]:
        owners = self.owners[which]
        starts = self.queries.bounds[owners] + self.offsets[which]
        seeds = self.queries.excerpts(starts, self.shapes[owners, 0])
        return seeds.strands_for(self.data.description)

    def locate(self, which: Span) -> Iterator[tuple[Span, Span, Span, Span]]:
        """Their hits in pieces: seeds, records, starts, and whether on the reverse strand.

        Each seed's are sorted, which makes looking them up several times as fast.
        """
        for sign, patterns in self._spelled(which):
            for hits in Occurrences.find(self.data, patterns, None, 1).stream(sort=True):
                yield which[hits["query"]], hits["record"], hits["start"], hits["strand"] != sign

    def typical_counts(self) -> Span:
        """For each query, a count that three in five of the seeds which occur do not pass."""
        which = np.flatnonzero(self.counts)
        owners, counts = self.owners[which], self.counts[which]
        bounds = np.searchsorted(owners, np.arange(len(self.bounds)))
        counts = np.append(counts[np.lexsort((counts, owners))], 0)
        sizes = np.diff(bounds)
        return counts[bounds[:-1] + sizes * 3 // 5] * (sizes > 0)

    def within(self, queries: Span, starts: Span, ends: Span) -> tuple[Span, Span]:
        """The seeds that lie in each of these ranges of queries, as a range."""
        k, step = self.shapes[queries].T
        first = self.bounds[queries]
        return first + -(-starts // step), first + (ends - k) // step + 1
