"""From seeds to the windows of the text that may hold alignments.

Seeds are located in rounds, a few at first. Their counts are known beforehand, so a seed is never
located if the windows so far account for all its occurrences. A gene in 90,000 genomes thus costs
a few hits in each, and not one for every seed.
"""

import itertools
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_array
from twolevel.errors import InputError
from twolevel.queries.align.distinct import DistinctStretches
from twolevel.queries.align.seeds import SURE_RUN, Seeds
from twolevel.queries.align.stretches import Window
from twolevel.queries.align.thresholds import MILLION, Thresholds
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
_LIKELY_PART = 4  # The seeds of a likely alignment span a quarter of the coverage.
# Other windows are rationed: to this many letters for each query, and a window for each genome.
# Each round adds a window for so many genomes.
_DOUBTFUL_LETTERS, _GENOMES_PER_REFILL = 1 << 17, 256


class _Seed(Record):
    query: int
    offset: int
    length: int
    query_length: int


class _Hit(Record):
    """The range that the whole query would take around a seed's occurrence."""

    query: int
    is_reverse: int
    record: int
    start: int
    end: int
    offset: int  # The seed's.


class _Sieve(NamedTuple):
    """It keeps the hits that are in no window. It is quickest if each strand's ascend."""

    windows: Records[Window]
    record_starts: Span

    @kernel
    def _is_after(self, number: int, hit: _Hit) -> bool:
        if number >= len(self.windows):
            return True
        window = self.windows[number]
        return (window.query, window.is_reverse, window.start) > (
            hit.query,
            hit.is_reverse,
            hit.start,
        )

    @kernel
    def _is_outside(self, hit: _Hit, guesses: Span) -> bool:
        """`guesses` has, for each strand, the number of windows that came before the last hit."""
        low, step = guesses[hit.is_reverse], 1
        if low and self._is_after(low - 1, hit):
            low = 0
        while not self._is_after(low + step - 1, hit):
            low, step = low + step, 2 * step
        while step > 1:
            step >>= 1
            low += 0 if self._is_after(low + step - 1, hit) else step
        guesses[hit.is_reverse] = low
        if not low:
            return True
        window = self.windows[low - 1]
        is_same_strand = window.query == hit.query and window.is_reverse == hit.is_reverse
        return not is_same_strand or window.end < hit.end

    @kernel
    def place(
        self,
        seeds: Records[_Seed],
        which: Span,
        records: Span,
        starts: Span,
        is_reverse: Span,
        hits: Records[_Hit],
    ) -> int:
        guesses = stack_array(2)
        guesses[0] = guesses[1] = count = 0
        for at in range(len(which)):
            seed, hit = seeds[which[at]], hits[count]
            hit.query = seed.query
            hit.offset = seed.offset
            hit.is_reverse = is_reverse[at]
            hit.record = records[at]
            after = seed.query_length - seed.offset - seed.length
            origin = self.record_starts[hit.record]
            start = origin + starts[at] - (after if hit.is_reverse else seed.offset)
            hit.start = max(start, origin)
            hit.end = min(start + seed.query_length, self.record_starts[hit.record + 1])
            count += self._is_outside(hit, guesses)
        return count

    @kernel
    def sift(self, hits: Records[_Hit]) -> int:
        guesses = stack_array(2)
        guesses[0] = guesses[1] = count = 0
        for at in range(len(hits)):
            hits[count] = hits[at]
            count += self._is_outside(hits[count], guesses)
        return count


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
        self._hits = _Hit.array(0)  # Those outside the windows. Both are in `_order`.
        self.windows = Window.array(0)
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
            costs = np.bincount(owners, seeds.costs(waiting, is_settled), len(typical))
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
                self._hits = self._hits[
                    : _Sieve(self.windows, self._record_starts).sift(self._hits)
                ]
                unseen = seeds.counts - self.stretches.seeds_seen()
                is_open &= unseen > 0
            self._letters_left += self._refill
            progress.advance(0)

    def _needed(self, lengths: Span) -> Span:
        """What the seeds of an alignment span, if it has one within every reach."""
        return lengths * self._least.copy_coverage // MILLION - 2 * self._least.reach

    def _in_repeats(self, typical: Span) -> Span:
        """Frequent seeds, unless there are enough of them to hold an alignment by themselves."""
        seeds = self._seeds
        usual = max(_FREQUENT, _FREQUENT_PER_GENOME * self._genomes)
        limits = np.maximum(_TIMES_TYPICAL * typical, usual)
        is_frequent = seeds.counts > limits[seeds.owners]
        owners, offsets = seeds.owners[is_frequent], seeds.offsets[is_frequent]
        steps = np.minimum(np.diff(offsets), self._least.reach) * (np.diff(owners) == 0)
        spans = np.bincount(owners[1:], steps, len(self._lengths))
        needed = np.maximum(self._needed(self._lengths), self._lengths // 2)
        is_short = self._lengths <= 2 * SURE_RUN
        return is_frequent & ((spans < needed) & ~is_short)[seeds.owners]

    def _spread(self, waiting: Span, merits: Span, sizes: Span) -> Span:
        """So many for each query: the best in each of as many parts of it."""
        owners = self._seeds.owners[waiting]
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)
        parts = places * sizes[owners] // np.bincount(owners)[owners]
        is_first = (np.diff(parts, prepend=-1) != 0) | (places == 0)
        return waiting[np.lexsort((-merits, np.cumsum(is_first)))[is_first]]

    def _order(self, ranges: Span, field: str = "start") -> Span:
        """A key that sorts by query, strand and place."""
        strands = 2 * ranges["query"] + ranges["is_reverse"]
        return strands * (self._record_starts[-1] + 1) + ranges[field]

    def _locate(self, chosen: Span, is_settled: Span) -> None:
        seeds, kept = self._seeds, [self._hits]
        np.subtract.at(self._hits_left, seeds.owners[chosen], seeds.counts[chosen])
        if self._hits_left.min() < 0:
            query = quoted(seeds.queries.pattern(int(self._hits_left.argmin()))[:30])
            raise InputError(
                f"the query that starts {query} is too short or too repetitive to be aligned to"
                " this collection; locate -e (search) finds every hit of a short pattern"
            )
        sieve = _Sieve(self.windows, self._record_starts)
        for sign, found in seeds.locate(chosen, is_settled):
            owners = seeds.owners[chosen]
            located = rows.from_columns(
                query=owners,
                offset=seeds.offsets[chosen],
                length=seeds.shapes[owners, 0],
                query_length=self._lengths[owners],
            )
            hits = np.empty(len(found), _Hit.dtype)
            columns = [found[field].astype(np.int64) for field in ("query", "record", "start")]
            count = sieve.place(
                located.view(_Seed.dtype), *columns, (found["strand"] != sign).view(np.uint8), hits
            )
            kept.append(hits[:count].copy())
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
        records = clusters["record"]
        clusters["start"] = np.maximum(
            hits["start"][firsts] - margins, self._record_starts[records]
        )
        clusters["end"] = np.minimum(ends + margins, self._record_starts[records + 1])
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
        sure = np.maximum(self._needed(lengths), self._seeds.sure_spans()[owners])
        costs = widths * (spans < np.minimum(likely, sure))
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
        is_new = np.minimum.reduceat(both["stretches"], firsts) == 0
        replaced = both.compress(is_new.repeat(np.diff(firsts, append=len(both))))
        windows[is_new] = self.stretches.add(windows.compress(is_new), replaced)
