"""A BWT's runs with their phrases' colex ranks: which rows of an interval have one in a range?

The answer is a scan of the interval's runs, SCANNED at a time. It takes r log σ + O(r) bits, since
a run keeps only the low bits of its start. For that, no run may be longer than MAX_LENGTH.

Rows that start with one trigger follow phrases that end in it, whose colex ranks are neighbours. So
the runs form *groups*, and a run's label is its distance from its group's least rank, in 16 bits.
An interval that is asked about must lie in one group.
"""

from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import SCANNED, gaps_within, items_within, prefetch, trailing_zeros
from indexes.succinct.bits import PackedInts
from indexes.succinct.short_keys import LOW_MASK, ShortKeys

MAX_LENGTH = LOW_MASK
_NARROW_LABELS = 2**16 - 1
_RUNS_PER_GROUP = 4  # With fewer, the groups take more than they save.


def _padded(labels: Span) -> Span:
    return np.pad(labels, (0, SCANNED * bool(len(labels))))


class _Labels(NamedTuple):
    low: int
    size: int


@kernel
def _narrowed(low: int, high: int, base: int) -> _Labels:
    first = min(max(low - base, 0), _NARROW_LABELS)
    return _Labels(first, min(max(high - base, 0), _NARROW_LABELS) - first)


@kernel
def _next_within(labels: Span, at: int, end: int, wanted: _Labels, unwanted: _Labels) -> int:
    while at < end:
        found = items_within(labels, at, wanted.low, wanted.size)
        found &= ~items_within(labels, at, unwanted.low, unwanted.size)
        if found:
            return at + trailing_zeros(found)
        at += SCANNED
    return end


@kernel
def _rows_within(
    starts: Span, labels: Span, rows: tuple[int, int], first: int, last: int, wanted: _Labels
) -> int:
    total = gaps_within(starts, labels, first, last + 1, wanted.low, wanted.size)
    above, below = (rows[0] - starts[first]) & MAX_LENGTH, (starts[last + 1] - rows[1]) & MAX_LENGTH
    total -= (0 <= labels[first] - wanted.low < wanted.size) * above
    return total - (0 <= labels[last] - wanted.low < wanted.size) * below


class ColexRuns(Structure):
    run_starts: ShortKeys
    # Both are empty if the runs have no colex ranks.
    narrow_labels: Span
    wide_labels: Span  # Whole ranks, for the runs up to the last group that 16 bits do not hold.
    groups: ShortKeys  # The first of each, among the narrow labels. Empty if those are whole ranks.
    bases: PackedInts

    @staticmethod
    def build(starts: Span, colex_ranks: Span, group_rows: Span | None = None) -> "ColexRuns":
        """`starts` ends in the number of rows. `group_rows` are among them, from 0 on."""
        count = len(colex_ranks)
        bounds, bases, wide = np.array([count]), colex_ranks[:0], 0
        if colex_ranks.max(initial=0) >= _NARROW_LABELS:
            wide = count
            if group_rows is not None and _RUNS_PER_GROUP * len(group_rows) <= count:
                firsts = np.searchsorted(starts, group_rows)
                bases = np.minimum.reduceat(colex_ranks, firsts)
                spans = np.maximum.reduceat(colex_ranks, firsts) - bases
                wide_groups = np.flatnonzero(spans >= _NARROW_LABELS).max(initial=-1) + 1
                bounds, bases = np.append(firsts, count)[wide_groups:], bases[wide_groups:]
                wide = int(bounds[0])
        narrow = colex_ranks[wide:] - (np.repeat(bases, np.diff(bounds)) if len(bases) else 0)
        return ColexRuns(
            ShortKeys.build(starts),
            _padded(narrow.astype(np.uint16)),
            _padded(colex_ranks[:wide].astype(np.uint32)),
            ShortKeys.build(bounds - bounds[0]),
            PackedInts.build(bases),
        )

    @property
    def count(self) -> int:
        return self.run_starts.count

    def starts(self) -> Span:
        return prefix_sums(np.diff(self.run_starts.lows[: self.count + 1]) & MAX_LENGTH)

    @kernel
    def fill_colex_ranks(self, ranks: Span) -> None:
        for run in range(len(ranks)):
            ranks[run] = self.colex(run)

    @kernel
    def _wide_runs(self) -> int:
        return max(len(self.wide_labels) - SCANNED, 0)

    @kernel
    def _base(self, narrow_run: int) -> int:
        return self.bases.get(self.groups.predecessor(narrow_run)) if self.bases.count else 0

    @kernel
    def prefetch_colex(self, run: int) -> None:
        if run < self._wide_runs():
            prefetch(self.wide_labels, run)
        else:
            prefetch(self.narrow_labels, run - self._wide_runs())

    @kernel
    def run_at(self, row: int) -> int:
        return self.run_starts.predecessor(row)

    @kernel
    def length(self, run: int) -> int:
        return (self.run_starts.lows[run + 1] - self.run_starts.lows[run]) & MAX_LENGTH

    @kernel
    def end_of(self, run: int, row: int) -> int:
        """The row after a run, given any row in it."""
        return row + ((self.run_starts.lows[run + 1] - row) & MAX_LENGTH)

    @kernel
    def colex(self, run: int) -> int:
        at = run - self._wide_runs()
        return self.wide_labels[run] if at < 0 else self._base(at) + self.narrow_labels[at]

    @kernel
    def next_in_range(self, run: int, end: int, low: int, high: int, gap: int, gap_end: int) -> int:
        """The first of runs [run, end) with a colex rank in [low, high) but not in [gap, gap_end).

        If there is none, any number from `end` on.
        """
        if run >= end:
            return end
        wide = self._wide_runs()
        if run < wide:
            wanted, unwanted = _Labels(low, high - low), _Labels(gap, gap_end - gap)
            return _next_within(self.wide_labels, run, end, wanted, unwanted)
        base = self._base(run - wide)
        wanted, unwanted = _narrowed(low, high, base), _narrowed(gap, gap_end, base)
        return wide + _next_within(self.narrow_labels, run - wide, end - wide, wanted, unwanted)

    @kernel
    def rows_in_range(
        self, rows: tuple[int, int], first: int, last: int, low: int, high: int
    ) -> int:
        """How many of these rows, in runs `first` to `last`, have colex ranks in [low, high)."""
        starts, wide = self.run_starts.lows, self._wide_runs()
        if first < wide:
            wanted = _Labels(low, high - low)
            return _rows_within(starts, self.wide_labels, rows, first, last, wanted)
        wanted = _narrowed(low, high, self._base(first - wide))
        labels = self.narrow_labels
        return _rows_within(starts[wide:], labels, rows, first - wide, last - wide, wanted)
