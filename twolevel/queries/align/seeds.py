"""A query's seeds: k-mers at even steps, as long and as far apart as its thresholds allow."""

from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.paths import MILLION, SHORTEST_ALIGNMENT, Thresholds
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.runtime.ranges import spread
from twolevel.search.backward import count_patterns, find_matches
from twolevel.search.matches import NO_PLACES, Match
from twolevel.search.plans import plan_for
from twolevel.search.state import Route

# From the cheapest shape to the most sensitive.
_LENGTHS = np.array([20, 20, 18, 16, 14, 13, 12, 11, 10, 9, 8])
_STEPS = np.array([16, 8, 6, 4, 3, 2, 1, 1, 1, 1, 1])
SURE_RUN = 35  # So many matches in a row hold a seed of any shape.
# An alignment just at the thresholds should hold this many runs of matches that have a seed.
_EXPECTED_RUNS = 5.5
_SURE_LENGTH = 11  # Shorter seeds are for collections in which few occur by chance.
_NEAR, _MANY_COPIES = 256, 1024  # For leaving out the hits that a settled seed accounts for.
_SHORT_QUERY, _SHORTEST_SEED = 50, 7
_MOST_IDENTITY, _LEAST_COVERAGE = 0.95, 0.2  # Seeds are chosen as if for these.


def shapes_for(queries: Patterns, least: Thresholds, symbols: int) -> Span:
    """A length and a step for each query's seeds."""
    lengths = np.diff(queries.bounds)
    codes = np.diff(np.flatnonzero(queries.letters > ord("Z")).searchsorted(queries.bounds))
    identity, coverage = least.identity / MILLION, least.copy_coverage / MILLION
    shapes = np.c_[_LENGTHS, _STEPS][min(symbols.bit_length() // 2, _SURE_LENGTH) <= _LENGTHS]
    k, step = shapes.T
    equal = (min(identity, _MOST_IDENTITY) * (1 - codes / np.maximum(lengths, 1)))[:, None]
    runs = equal**k * (1 - equal**step) / step * max(coverage, _LEAST_COVERAGE)
    too_few = lengths[:, None] * runs < _EXPECTED_RUNS
    chosen = shapes[np.minimum(too_few.sum(axis=1), len(shapes) - 1)]
    for query in np.flatnonzero((lengths > 0) & (lengths < _SHORT_QUERY)).tolist():
        # However its errors fall, an alignment has a run of matches this long.
        length = lengths[query]
        held = np.arange(max(min(SHORTEST_ALIGNMENT, length), int(coverage * length)), length + 1)
        breaks = held * (MILLION - least.identity) // max(least.identity, 1) + codes[query]
        run = (held // (breaks + 1)).min()
        chosen[query] = min(max(run, _SHORTEST_SEED), length, _LENGTHS[0]), 1
    return chosen


class Seeds:
    def __init__(self, data: IndexData, queries: Patterns, shapes: Span) -> None:
        self.data = data
        self.queries = queries
        self.shapes = shapes
        self.lengths, self._steps = shapes.T.copy()  # For each query.
        sizes = np.maximum((np.diff(queries.bounds) - self.lengths) // self._steps + 1, 0)
        self.bounds = prefix_sums(sizes)  # Query i has seeds bounds[i] to bounds[i + 1].
        self.owners = np.arange(queries.size).repeat(sizes)
        self.offsets = spread(0 * sizes, sizes) * self._steps[self.owners]  # In the query.
        self.counts = np.zeros_like(self.owners)  # On both strands.

    def count(self, threads: int) -> None:
        every = self._spelled(np.arange(len(self.owners)), self.lengths[self.owners])
        for _, patterns in every.strands_for(self.data.description):
            self.counts += count_patterns(self.data.forward, patterns, threads)

    def chosen(self, queries: Span) -> "Seeds":
        """Of these queries alone, numbered from 0."""
        some = Seeds(self.data, self.queries.chosen(queries), self.shapes[queries])
        some.counts = self.counts[spread(self.bounds[queries], np.diff(some.bounds))]
        return some

    def _spelled(self, which: Span, lengths: Span) -> Patterns:
        starts = self.queries.bounds[self.owners[which]] + self.offsets[which]
        return self.queries.excerpts(starts, lengths)

    def _rows(self, patterns: Patterns) -> tuple[Span, Span]:
        """Where each one's rows of the text start, and how many they are. An empty one has none."""
        levels = self.data.forward
        found, _ = find_matches(levels, plan_for(levels, Route.TEXT), patterns)
        return found["low"], found["count"] * (np.diff(patterns.bounds) > 0)

    def settled_rows(self, which: Span, is_settled: Span) -> tuple[Span, Span]:
        """A seed `is_settled` if all its occurrences lie in windows. So do those of an earlier one
        that go on to match as far, and these are their rows."""
        settled = np.append(np.flatnonzero(is_settled), 0)
        following, owners = settled[settled[:-1].searchsorted(which)], self.owners[which]
        lengths = self.offsets[following] - self.offsets[which] + self.lengths[owners]
        is_near = (following > which) & (self.owners[following] == owners) & (lengths <= _NEAR)
        pays = is_near & (self.counts[which] >= _MANY_COPIES)
        return self._rows(self._spelled(which, lengths * pays))

    def locate(self, which: Span, is_settled: Span) -> Iterator[tuple[Span, Span, Span]]:
        """The hits that are not settled, in pieces. With them, their seeds and `is_reverse`."""
        lengths = self.lengths[self.owners[which]]
        cuts, skipped = self.settled_rows(which, is_settled)
        for sign, patterns in self._spelled(which, lengths).strands_for(self.data.description):
            whole = np.flatnonzero(skipped * (sign > 0) == 0)
            found = Occurrences.find(self.data, patterns.chosen(whole), None, 1)
            for hits in found.stream(sort=True):
                yield hits, which[whole[hits["query"]]], hits["strand"] != sign
        # Each of the others has the rows before its settled ones, and those after.
        cut = np.flatnonzero(skipped)
        lows, counts = self._rows(self._spelled(which[cut], lengths[cut]))
        starts = np.c_[lows, (cuts + skipped)[cut]].ravel()
        counts = np.c_[cuts[cut], lows + counts].ravel() - starts
        every, twice = np.arange(len(starts)), lengths[cut].repeat(2)
        blank = Occurrences(self.data, Match.array(len(starts)), twice, every, NO_PLACES)
        for hits in blank.with_text_rows(every, starts, counts, twice).stream(sort=True):
            yield hits, which[cut[hits["query"] >> 1]], hits["strand"] < 0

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
        skipped = -(-places // self._steps[queries])
        return np.minimum(self.bounds[queries] + skipped, self.bounds[queries + 1])

    def sure_spans(self) -> Span:
        """For each query, how far apart the first and last seeds of a sure run are at least."""
        spans = ((SURE_RUN - self.lengths + 1) // self._steps - 1) * self._steps
        return spans * (np.diff(self.queries.bounds) >= _SHORT_QUERY)
