"""From seeds to the windows of the text that may hold alignments.

Seeds are located in rounds, a few at first. Their counts are known beforehand, so a seed is never
located if the windows so far account for all its occurrences. A gene in 90,000 genomes thus costs
a few hits in each, and not one for every seed.
"""

import itertools
from typing import Any

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import InputError
from twolevel.queries.align.distinct import DistinctStretches
from twolevel.queries.align.paths import MILLION, Place, Thresholds
from twolevel.queries.align.seeds import SURE_RUN, Seeds
from twolevel.queries.align.stretches import Window
from twolevel.runtime import progress, rows
from twolevel.runtime.messages import quoted

# A round takes more of a query's seeds than the last, but has about so many hits at most.
_FIRST_SEEDS, _GROWTH = 2, 4
_FIRST_HITS, _HITS_GROWTH = 1 << 15, 1.5
_USUAL_TIMES_TYPICAL = 1.5
_LEAST_MARGIN, _LETTERS_PER_MARGIN = 32, 32  # Room for indels, on each side of a window.
# A seed is frequent if it passes all of these.
_FREQUENT, _FREQUENT_PER_GENOME, _TIMES_TYPICAL = 500, 8, 4
# A query with more hits is refused.
_HITS, _HITS_PER_GENOME, _HITS_PER_SEED_AND_GENOME = 1 << 22, 256, 4
_SURE_DISTANCE = 200  # An alignment is promised if it has a sure run within so many columns.
_LIKELY_PART = 4  # The seeds of a likely alignment span a quarter of the coverage.
# Other windows are rationed: to this many letters for each query, and a window for each genome.
# Each round has at least a window for so many genomes.
_DOUBTFUL_LETTERS, _GENOMES_PER_REFILL = 1 << 17, 256


class _Hit(Place):
    """The range that the whole query would take around a seed's occurrence."""

    offset: int  # The seed's.


def _sums_within(groups: Span, values: Span) -> Span:
    """Running sums that start again with each group. `groups` ascends."""
    sums = prefix_sums(values)
    return sums[1:] - sums[np.searchsorted(groups, groups)]


class WindowSearch:
    """Making one searches. `genomes` are those of the whole collection."""

    def __init__(self, seeds: Seeds, least: Thresholds, genomes: int, threads: int) -> None:
        self._seeds = seeds
        self._least = least
        self._genomes = genomes
        self._record_starts = seeds.data.records.input_starts
        self._lengths = np.diff(seeds.queries.bounds)
        self._margins = _LEAST_MARGIN + self._lengths // _LETTERS_PER_MARGIN
        per_genome = _HITS_PER_GENOME + _HITS_PER_SEED_AND_GENOME * np.diff(seeds.bounds)
        self._hits_left = _HITS + per_genome * genomes
        mean_genome = self._record_starts[-1] // seeds.data.genomes.count
        widths = np.minimum(self._lengths + 2 * self._margins, mean_genome)
        self._letters_left = _DOUBTFUL_LETTERS + seeds.data.genomes.count * widths
        self._refill = seeds.data.genomes.count * widths // _GENOMES_PER_REFILL
        self._is_repetitive = np.zeros(seeds.queries.size, bool)
        self._hits = _Hit.array(0)  # Those outside the windows. Both are in `_order`.
        self.windows = Window.array(0)
        # Their keys. The ends come after one for no window.
        self._window_starts, self._window_ends = np.empty(0, np.int64), np.array([-1])
        self.stretches = DistinctStretches(seeds, least, threads)
        self._search()

    def _search(self) -> None:
        seeds = self._seeds
        typical = np.maximum(seeds.typical_counts(), 1)
        is_open = (seeds.counts > 0) & ~self._in_repeats(typical)
        unseen = seeds.counts
        for number in itertools.count():
            if not len(waiting := np.flatnonzero(is_open)):
                break
            is_settled = (unseen <= 0) & (seeds.counts > 0)
            owners, counts = seeds.owners[waiting], seeds.counts[waiting]
            _, skipped = seeds.settled_rows(waiting, is_settled)
            costs = np.bincount(owners, counts - skipped, len(typical))
            hits = _FIRST_HITS * _HITS_GROWTH**number
            affordable = hits * np.bincount(owners, minlength=len(typical)) / np.maximum(costs, 1)
            most = min(_FIRST_SEEDS * _GROWTH**number, len(waiting))
            sizes = np.clip(affordable, 1, most).astype(np.int64)
            # The best seed is in all the copies that have no window yet, and in nothing else.
            is_usual = counts <= _USUAL_TIMES_TYPICAL * typical[owners]
            merits = np.where(is_usual, unseen[waiting], -counts)
            chosen = self._spread(waiting, merits, sizes)
            is_open[chosen] = False
            self._locate(chosen, is_settled)
            if len(self._hits) and len(clusters := self._chosen_clusters()):
                self._add_windows(clusters)
                self._hits = self._hits.compress(self._is_outside(self._hits))
                unseen = seeds.counts - self.stretches.seeds_seen()
                is_open &= unseen > 0
            np.maximum(self._letters_left, self._refill, out=self._letters_left)
            progress.advance(0)

    def _needed(self, lengths: Span, distance: int) -> Span:
        """What the seeds of an alignment span, if it has one within every such distance."""
        return lengths * self._least.copy_coverage // MILLION - 2 * distance

    def _in_repeats(self, typical: Span) -> Span:
        """Frequent seeds, unless a row of them is long enough to hold an alignment by itself."""
        seeds = self._seeds
        usual = max(_FREQUENT, _FREQUENT_PER_GENOME * self._genomes)
        is_frequent = seeds.counts > np.maximum(_TIMES_TYPICAL * typical, usual)[seeds.owners]
        owners, offsets = seeds.owners[is_frequent], seeds.offsets[is_frequent]
        is_first = np.diff(offsets, prepend=0) > _SURE_DISTANCE
        is_first |= np.diff(owners, prepend=-1) != 0
        spans = offsets - offsets[is_first][np.cumsum(is_first) - 1]
        needed = np.maximum(self._needed(self._lengths, _SURE_DISTANCE), self._lengths // 2)
        needed[self._lengths <= 2 * SURE_RUN] = 0
        self._is_repetitive[owners[spans >= needed[owners]]] = True
        return is_frequent & ~self._is_repetitive[seeds.owners]

    def _spread(self, waiting: Span, merits: Span, sizes: Span) -> Span:
        """So many for each query: the best in each of as many parts of it."""
        owners = self._seeds.owners[waiting]
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)
        parts = places * sizes[owners] // np.bincount(owners)[owners]
        is_first = (np.diff(parts, prepend=-1) != 0) | (places == 0)
        return waiting[np.lexsort((-merits, np.cumsum(is_first)))[is_first]]

    def _order(self, places: Any, field: str = "start") -> Span:
        """A key that sorts by query, strand and place."""
        strands = 2 * places["query"] + places["is_reverse"]
        return strands * (self._record_starts[-1] + 1) + places[field]

    def _is_outside(self, hits: Any) -> Span:
        before = self._window_starts.searchsorted(self._order(hits), "right")
        return self._window_ends[before] < self._order(hits, "end")

    def _clip(self, places: Any, starts: Span, ends: Span) -> None:
        places["start"] = np.maximum(starts, self._record_starts[places["record"]])
        places["end"] = np.minimum(ends, self._record_starts[places["record"] + 1])

    def _locate(self, chosen: Span, is_settled: Span) -> None:
        seeds, kept = self._seeds, [self._hits]
        np.subtract.at(self._hits_left, seeds.owners[chosen], seeds.counts[chosen])
        if self._hits_left.min() < 0:
            query = quoted(seeds.queries.pattern(int(self._hits_left.argmin()))[:30])
            raise InputError(
                f"the query that starts {query} is too short or too repetitive to be aligned to"
                " this collection; locate -e (search) finds every hit of a short pattern"
            )
        for found, which, is_reverse in seeds.locate(chosen, is_settled):
            owners, offsets = seeds.owners[which], seeds.offsets[which]
            hits = {"query": owners, "is_reverse": is_reverse * 1, "record": found["record"]}
            lengths = self._lengths[owners]
            before = np.where(is_reverse, lengths - seeds.lengths[owners] - offsets, offsets)
            starts = self._record_starts[found["record"]] + found["start"] - before
            self._clip(hits, starts, starts + lengths)
            hits["offset"] = offsets
            new = np.flatnonzero(self._is_outside(hits))
            kept.append(rows.from_columns(**{name: each[new] for name, each in hits.items()}))
        self._hits = rows.joined(kept)
        self._hits = self._hits.take(np.argsort(self._order(self._hits), kind="stable"))

    def _clusters(self) -> tuple[Span, Span]:
        """Of hits near one diagonal: their window, and the span of their seeds."""
        hits = self._hits
        is_first = np.diff(hits["start"], prepend=0) > self._margins[hits["query"]]
        for field in ("query", "is_reverse", "record"):
            is_first |= np.diff(hits[field], prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        clusters = Window.array(len(firsts))
        for field in ("query", "is_reverse", "record"):
            clusters[field] = hits[field][firsts]
        margins = self._margins[clusters["query"]]
        ends = np.maximum.reduceat(hits["end"], firsts)
        self._clip(clusters, hits["start"][firsts] - margins, ends + margins)
        offsets = hits["offset"]
        return clusters, np.maximum.reduceat(offsets, firsts) - np.minimum.reduceat(offsets, firsts)

    def _chosen_clusters(self) -> Span:
        """Those whose seeds lie close together are probably repeats or chance, and are rationed."""
        clusters, spans = self._clusters()
        owners, widths = clusters["query"], clusters["end"] - clusters["start"]
        lengths = self._lengths[owners]
        if self._least.coverage < self._least.copy_coverage:  # A contig may hold only a piece.
            lengths = np.minimum(lengths, widths)
        likely = lengths * self._least.copy_coverage // (MILLION * _LIKELY_PART)
        needed = self._needed(lengths, self._least.reach)
        sure = np.maximum(needed, self._seeds.sure_spans()[owners])
        enough = np.where(self._is_repetitive[owners], sure, np.minimum(likely, sure))
        costs = widths * (spans < enough)
        order = np.lexsort((-spans, owners))
        fits = _sums_within(owners[order], costs[order]) <= self._letters_left[owners[order]]
        chosen = np.sort(order[fits | (costs[order] == 0)])
        np.subtract.at(self._letters_left, owners[chosen], costs[chosen])
        return clusters.take(chosen)

    def _add_windows(self, clusters: Span) -> None:
        """Windows that overlap become one, so that no place is aligned twice."""
        both = rows.merged([self.windows, clusters], self._order)
        reached = np.maximum.accumulate(self._order(both, "end"))
        firsts = np.flatnonzero(self._order(both) >= np.append(-1, reached[:-1]))
        self.windows = windows = both.take(firsts)
        windows["end"] = np.maximum.reduceat(both["end"], firsts)
        self._window_starts = self._order(windows)
        self._window_ends = np.append(-1, self._order(windows, "end"))
        is_new = np.minimum.reduceat(both["stretches"], firsts) == 0
        replaced = both.compress(is_new.repeat(np.diff(firsts, append=len(both))))
        windows[is_new] = self.stretches.add(windows.compress(is_new), replaced)
