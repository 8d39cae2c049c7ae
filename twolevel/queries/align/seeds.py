"""A query's seeds: k-mers at even steps, as long and as far apart as its thresholds allow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.phrases import occurrences_without
from twolevel.queries.align.thresholds import MILLION, SHORTEST_ALIGNMENT, Thresholds
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.runtime import rows
from twolevel.runtime.ranges import spread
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
_NEAR, _MANY_COPIES = 256, 1024  # For leaving out the hits that a settled seed accounts for.
SHORT_QUERY, _SHORTEST_SEED = 50, 7
_MOST_IDENTITY, _LEAST_COVERAGE = 0.95, 0.2  # Seeds are chosen as if for these.


def shapes_for(queries: Patterns, least: Thresholds, symbols: int) -> Span:
    """A length and a step for each query's seeds."""
    lengths = np.diff(queries.bounds)
    codes = np.diff(np.flatnonzero(queries.letters > ord("Z")).searchsorted(queries.bounds))
    identity, coverage = least.identity / MILLION, least.copy_coverage / MILLION
    shapes = SHAPES[SHAPES[:, 0] >= min(symbols.bit_length() // 2, _SURE_LENGTH)]
    k, step = shapes.T
    equal = (min(identity, _MOST_IDENTITY) * (1 - codes / np.maximum(lengths, 1)))[:, None]
    runs = equal**k * (1 - equal**step) / step * max(coverage, _LEAST_COVERAGE)
    too_few = lengths[:, None] * runs < _EXPECTED_RUNS
    chosen = shapes[np.minimum(too_few.sum(axis=1), len(shapes) - 1)]
    for query in np.flatnonzero((lengths > 0) & (lengths < SHORT_QUERY)).tolist():
        # However its errors fall, an alignment has a run of matches this long.
        length = lengths[query]
        held = np.arange(max(min(SHORTEST_ALIGNMENT, length), int(coverage * length)), length + 1)
        breaks = held * (MILLION - least.identity) // max(least.identity, 1) + codes[query]
        run = (held // (breaks + 1)).min()
        chosen[query] = min(max(run, _SHORTEST_SEED), length, SHAPES[0, 0]), 1
    return chosen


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
        for _, patterns in seeds._spelled(slice(None)).strands_for(data.description):
            seeds.counts[:] += count_patterns(data.forward, patterns, threads)
        return seeds

    def present(self) -> Span:
        """The queries that have a seed in the collection."""
        return np.flatnonzero(np.diff(prefix_sums(self.counts)[self.bounds]))

    def chosen(self, queries: Span) -> "Seeds":
        """Of these queries alone, numbered from 0."""
        sizes = np.diff(self.bounds)[queries]
        some = spread(self.bounds[queries], sizes)
        return Seeds(
            self.data,
            self.queries.chosen(queries),
            self.shapes[queries],
            prefix_sums(sizes),
            np.arange(len(queries)).repeat(sizes),
            self.offsets[some],
            self.counts[some],
        )

    def _spelled(self, which: Span | slice, lengths: Span | None = None) -> Patterns:
        owners = self.owners[which]
        starts = self.queries.bounds[owners] + self.offsets[which]
        return self.queries.excerpts(starts, self.shapes[owners, 0] if lengths is None else lengths)

    def _to_settled(self, which: Span, is_settled: Span) -> Span:
        """The lengths from these seeds' starts to the end of the next settled one; or else 0."""
        settled = np.append(np.flatnonzero(is_settled), 0)
        following, owners = settled[settled[:-1].searchsorted(which)], self.owners[which]
        lengths = self.offsets[following] - self.offsets[which] + self.shapes[owners, 0]
        is_near = (following > which) & (self.owners[following] == owners) & (lengths <= _NEAR)
        return lengths * (is_near & (self.counts[which] >= _MANY_COPIES))

    def costs(self, which: Span, is_settled: Span) -> Span:
        """How many hits `locate` gives for each."""
        lengths, costs = self._to_settled(which, is_settled), self.counts[which]
        if len(some := np.flatnonzero(lengths)):
            longer = self._spelled(which[some], lengths[some])
            costs[some] -= count_patterns(self.data.forward, longer, 1)
        return costs

    def locate(self, which: Span, is_settled: Span) -> Iterator[tuple[int, Span]]:
        """Their sorted hits in pieces, each after the `strand` that means the forward one.

        A seed `is_settled` if all its occurrences lie in windows. So do those of another that go on
        to match as far as that one, and they need not be listed.
        """
        lengths = self._to_settled(which, is_settled)
        for sign, patterns in self._spelled(which).strands_for(self.data.description):
            some = np.flatnonzero(lengths * (sign > 0))
            whole = np.setdiff1d(np.arange(len(which)), some, assume_unique=True)
            found = Occurrences.find(self.data, patterns.chosen(whole), None, 1)
            parts = [(whole, found)]
            if len(some):
                longer = self._spelled(which[some], lengths[some])
                rest = occurrences_without(self.data, patterns.chosen(some), longer)
                parts.append((some.repeat(2), rest))
            for numbers, found in parts:
                for hits in found.stream(sort=True):
                    yield sign, rows.renumbered("query", numbers, hits)

    def typical_counts(self) -> Span:
        """For each query, a count that three in five of the seeds which occur do not pass."""
        which = np.flatnonzero(self.counts)
        owners, counts = self.owners[which], self.counts[which]
        bounds = np.searchsorted(owners, np.arange(len(self.bounds)))
        counts = np.append(counts[np.lexsort((counts, owners))], 0)
        sizes = np.diff(bounds)
        return counts[bounds[:-1] + sizes * 3 // 5] * (sizes > 0)

    def first_from(self, queries: Span, places: Span) -> Span:
        """The number of the first seed that starts at or after each of these places."""
        skipped = -(-places // self.shapes[queries, 1])
        return np.minimum(self.bounds[queries] + skipped, self.bounds[queries + 1])

    def sure_spans(self) -> Span:
        """For each query, how far apart the first and last seeds of a sure run are at least."""
        k, step = self.shapes.T
        is_short = np.diff(self.queries.bounds) < SHORT_QUERY
        return np.where(is_short, 0, ((SURE_RUN - k + 1) // step - 1) * step)
