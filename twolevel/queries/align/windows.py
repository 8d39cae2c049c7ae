"""From seeds to the windows of the text that may hold alignments, and from those to all copies.

Windows with the same letters are aligned once. Seeds are located in rounds, a few at first. Their
counts are known beforehand, so a seed is never located if the windows so far account for all its
occurrences. A gene in 90,000 genomes thus costs a few hits in each, and not one for every seed.
"""

import numpy as np
import xxhash

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Span
from twolevel.model.patterns import reverse_complement_ranges
from twolevel.queries.align.aligner import Alignment, SeenRange, Thresholds, Window, align_windows
from twolevel.queries.align.seeds import SURE_RUN, Seeds
from twolevel.queries.extract.spelling import extract_ranges
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of

_FIRST_SEEDS, _GROWTH = 2, 4
_EXTRACTED_LETTERS = 1 << 22
# Limits for each query, and their parts for each genome. Passing one is reported as a repeat.
_FREQUENT, _FREQUENT_PER_GENOME = 500, 8
_HITS, _HITS_PER_GENOME = 1 << 20, 256
_DOUBTFUL_LETTERS, _DOUBTFUL_WINDOWS_PER_GENOME = 1 << 17, 1


class _Range(Record):
    """Of the collection, for one query and strand. Those two make the high part of each end."""

    low: int
    high: int
    record: int
    tag: int  # A hit's offset in the query, or the number of a window's letters among the distinct.


def _sums_within(groups: Span, values: Span) -> Span:
    """Running sums that start again with each group. `groups` ascends."""
    sums = prefix_sums(values)
    return sums[1:] - sums[np.searchsorted(groups, groups)]


class WindowSearch:
    def __init__(self, seeds: Seeds, thresholds: Thresholds, coverage: float, genomes: int) -> None:
        """The seeds of a likely alignment span a quarter of `coverage`, which is a share of 1."""
        self._seeds, self._thresholds = seeds, thresholds
        self._record_starts = seeds.data.records.input_starts
        self._size = int(self._record_starts[-1]) + 1
        self._lengths = lengths = np.diff(seeds.queries.bounds)
        self._margins, self._likely_spans = 32 + lengths // 32, lengths * coverage / 4
        self._frequent = np.maximum(4 * seeds.typical_counts(), _FREQUENT_PER_GENOME * genomes)
        self._hits_left = np.full(len(lengths), _HITS + _HITS_PER_GENOME * genomes)
        self._letters_left = _DOUBTFUL_LETTERS + _DOUBTFUL_WINDOWS_PER_GENOME * genomes * (
            lengths + 2 * self._margins
        )
        self._hits, self._windows = _Range.array(0), _Range.array(0)
        self._distinct: dict[bytes, int] = {}
        self._alignments, self._seen = [Alignment.array(0)], [SeenRange.array(0)]
        self._cigars: list[str] = []
        self.has_repeats = np.zeros(len(lengths), bool)

    def run(self) -> None:
        seeds, size = self._seeds, _FIRST_SEEDS
        is_open = seeds.counts > 0
        is_frequent = seeds.counts > np.maximum(self._frequent, _FREQUENT)[seeds.owners]
        while len(waiting := np.flatnonzero(is_open & ~is_frequent)):
            chosen = self._spread(waiting, size)
            is_open[chosen] = False
            self._locate(self._affordable(chosen))
            self._add_windows(self._chosen_clusters())
            self._hits = self._hits.compress(
                self._is_outside(self._hits["low"], self._hits["high"])
            )
            is_open &= self._explained() < seeds.counts
            size *= _GROWTH
        self.has_repeats[seeds.owners[is_open]] = True
        if len(self._hits):
            # A cluster with fewer seeds than a sure run has is put down to chance.
            _, owners, spans = self._clusters()
            k, step = seeds.shapes[owners].T
            self.has_repeats[owners[spans >= ((SURE_RUN - k + 1) // step - 1) * step]] = True

    def _spread(self, waiting: Span, size: int) -> Span:
        """So many for each query, evenly along it."""
        owners = self._seeds.owners[waiting]
        totals = np.bincount(owners)[owners]
        marks = (np.arange(len(owners)) - np.searchsorted(owners, owners)) * size + totals // 2
        return waiting[(marks + size) // totals > marks // totals]

    def _affordable(self, chosen: Span) -> Span:
        seeds = self._seeds
        chosen = chosen[np.lexsort((seeds.counts[chosen], seeds.owners[chosen]))]
        owners, counts = seeds.owners[chosen], seeds.counts[chosen]
        fits = _sums_within(owners, counts) <= self._hits_left[owners]
        np.subtract.at(self._hits_left, owners, counts * fits)
        self.has_repeats[owners[~fits]] = True
        return chosen[fits]

    def _is_outside(self, lows: Span, highs: Span) -> Span:
        before = np.searchsorted(self._windows["low"], lows, side="right")
        return np.append(-1, self._windows["high"])[before] < highs

    def _clipped(self, bases: Span, records: Span, lows: Span, highs: Span) -> tuple[Span, Span]:
        starts = self._record_starts
        return np.maximum(lows, bases + starts[records]), np.minimum(
            highs, bases + starts[records + 1]
        )

    def _locate(self, chosen: Span) -> None:
        """A hit stands for the range that the whole query would take there."""
        seeds, kept = self._seeds, [self._hits]
        for which, records, starts, is_reverse in seeds.locate(chosen) if len(chosen) else ():
            owners, offsets = seeds.owners[which], seeds.offsets[which]
            lengths, bases = self._lengths[owners], (2 * owners + is_reverse) * self._size
            before = np.where(is_reverse, lengths - offsets - seeds.shapes[owners, 0], offsets)
            lows = bases + self._record_starts[records] + starts - before
            lows, highs = self._clipped(bases, records, lows, lows + lengths)
            new = np.flatnonzero(self._is_outside(lows, highs))
            kept.append(
                rows.from_columns(
                    low=lows[new], high=highs[new], record=records[new], tag=offsets[new]
                )
            )
        hits = rows.joined(kept)
        self._hits = hits.take(np.argsort(hits["low"]))

    def _clusters(self) -> tuple[Span, Span, Span]:
        """Of hits near one diagonal: their window, their query, and the span of their seeds."""
        hits = self._hits
        sides = hits["low"] // self._size
        is_first = np.diff(hits["low"], prepend=0) > self._margins[sides >> 1]
        is_first |= (np.diff(sides, prepend=-1) | np.diff(hits["record"], prepend=-1)) != 0
        firsts = np.flatnonzero(is_first)
        clusters, sides, offsets = hits.take(firsts), sides[firsts], hits["tag"]
        owners, highs = sides >> 1, np.maximum.reduceat(hits["high"], firsts)
        wider = clusters["low"] - self._margins[owners], highs + self._margins[owners]
        clusters["low"], clusters["high"] = self._clipped(
            sides * self._size, clusters["record"], *wider
        )
        spans = np.maximum.reduceat(offsets, firsts) - np.minimum.reduceat(offsets, firsts)
        return clusters, owners, spans

    def _chosen_clusters(self) -> Span:
        """Those whose seeds lie close together are probably repeats, and are rationed."""
        if not len(self._hits):
            return self._hits
        clusters, owners, spans = self._clusters()
        costs = (clusters["high"] - clusters["low"]) * (spans < self._likely_spans[owners])
        order = np.lexsort((-spans, owners))
        order = order[
            _sums_within(owners[order], costs[order]) <= self._letters_left[owners[order]]
        ]
        np.subtract.at(self._letters_left, owners[order], costs[order])
        clusters["tag"] = -1
        return clusters.take(np.sort(order))

    def _add_windows(self, clusters: Span) -> None:
        """Windows that overlap become one, so that no place is aligned twice."""
        if not len(clusters):
            return
        both = rows.merged([self._windows, clusters], lambda each: each["low"])
        reached = np.maximum.accumulate(both["high"])
        firsts = np.flatnonzero(both["low"] >= np.append(-1, reached[:-1]))
        self._windows = windows = both.take(firsts)
        windows["high"] = np.maximum.reduceat(both["high"], firsts)
        new = np.flatnonzero(np.minimum.reduceat(both["tag"], firsts) < 0)
        bounds = prefix_sums((windows["high"] - windows["low"])[new])
        for first, last in ranges_of(bounds, _EXTRACTED_LETTERS):
            windows["tag"][new[first:last]] = self._align(windows.take(new[first:last]))

    def _align(self, ranges: Span) -> Span:
        """Returns the number of each one's letters. Those that are new get aligned."""
        sides, starts = np.divmod(ranges["low"], self._size)
        ends, is_reverse = starts + ranges["high"] - ranges["low"], sides & 1
        letters, bounds = extract_ranges(self._seeds.data, starts, ends)
        reverse_complement_ranges(letters, bounds, is_reverse)
        edges = [
            starts == self._record_starts[ranges["record"]],
            ends == self._record_starts[ranges["record"] + 1],
        ]
        first_edges, last_edges = np.where(is_reverse, edges[::-1], edges).astype(np.int64)
        owners = sides >> 1
        distinct = self._distinct
        known = len(self._distinct)
        view = letters.data
        salts = 4 * owners + 2 * first_edges + last_edges
        places = zip(bounds[:-1].tolist(), bounds[1:].tolist(), salts.tolist(), strict=True)
        hashes = (xxhash.xxh3_128_digest(view[start:end], salt) for start, end, salt in places)
        numbers = np.array([distinct.setdefault(each, len(distinct)) for each in hashes])
        new = np.flatnonzero(np.diff(np.maximum.accumulate(np.append(known - 1, numbers))))
        if len(new):
            windows = rows.from_columns(
                query=owners[new],
                start=bounds[new],
                end=bounds[new + 1],
                starts_record=first_edges[new],
                ends_record=last_edges[new],
                seed_length=self._seeds.shapes[owners[new], 0],
            ).view(Window.dtype)
            found, cigars, seen = align_windows(
                self._seeds.queries, letters, windows, self._thresholds
            )
            seen["start"], seen["end"] = self._seeds.within(
                windows["query"][seen["window"]], seen["start"], seen["end"]
            )
            found["window"] += known
            seen["window"] += known
            self._alignments.append(found)
            self._seen.append(seen)
            self._cigars += cigars
        return numbers

    def _explained(self) -> Span:
        """How many of each seed's occurrences are known to lie in windows."""
        seen, size = rows.joined(self._seen), len(self._seeds.counts) + 1
        self._seen = [seen]
        copies = np.bincount(self._windows["tag"], minlength=len(self._distinct))[seen["window"]]
        steps = np.bincount(seen["start"], copies, size) - np.bincount(seen["end"], copies, size)
        return np.cumsum(steps[:-1])

    def copies(self) -> dict[str, Span]:
        """Columns for each window's alignments: those of an Alignment, and where it lies."""
        found, windows = rows.joined(self._alignments), self._windows
        bounds = np.searchsorted(found["window"], np.arange(len(self._distinct) + 1))
        sizes = np.diff(bounds)[windows["tag"]]
        numbers = np.arange(sizes.sum()) + np.repeat(
            bounds[windows["tag"]] - prefix_sums(sizes)[:-1], sizes
        )
        found, windows = found.take(numbers), windows.repeat(sizes)
        sides, starts = np.divmod(windows["low"], self._size)
        is_reverse, width = sides & 1, windows["high"] - windows["low"]
        starts -= self._record_starts[windows["record"]]
        starts += np.where(is_reverse, width - found["end"], found["start"])
        return {field: found[field] for field in found.dtype.names or ()} | {
            "query": sides >> 1,
            "record": windows["record"],
            "start": starts,
            "end": starts + found["end"] - found["start"],
            "strand": 1 - 2 * is_reverse,
            "cigar": np.array(self._cigars, object)[2 * numbers + is_reverse],
        }
