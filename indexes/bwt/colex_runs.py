"""A BWT's runs with their phrases' colex ranks: which rows of an interval have one in a range?

The answer is a scan of the interval's runs, SCANNED at a time. It takes r log σ + O(r) bits beside
the runs' starts, which the default backend holds anyway. No run may pass LONGEST_IN_BYTES.

Rows that start with one trigger follow phrases that end in it, whose colex ranks are neighbours. So
the runs form *groups*, and a run's label is its distance from its group's least rank, in 16 bits.
An interval that is asked about must lie in one group.
"""

from typing import NamedTuple

import numpy as np

from indexes.bwt.run_starts import RunStarts
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import (
    SCANNED,
    as_uint16,
    gaps_within,
    items_within,
    prefetch,
    trailing_zeros,
)
from indexes.succinct.bits import PackedInts
from indexes.succinct.short_keys import ShortKeys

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
    starts: RunStarts, skipped: int, labels: Span, first: int, end: int, wanted: _Labels
) -> int:
    """In whole runs, which are numbered as the labels are: without the first `skipped`."""
    if starts.lows.width == 8:
        return gaps_within(starts.lows.data[skipped:], labels, first, end, wanted.low, wanted.size)
    lows = as_uint16(starts.lows.data)
    return gaps_within(lows[skipped:], labels, first, end, wanted.low, wanted.size)


@kernel
def _is_wanted(label: int, wanted: _Labels) -> bool:
    return 0 <= label - wanted.low < wanted.size


class ColexRuns(Structure):
    starts: RunStarts  # In whole bytes.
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
            RunStarts.in_bytes(starts),
            _padded(narrow.astype(np.uint16)),
            _padded(colex_ranks[:wide].astype(np.uint32)),
            ShortKeys.build(bounds - bounds[0]),
            PackedInts.build(bases),
        )

    @property
    def count(self) -> int:
        return self.starts.lows.count - 1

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
        starts, wide = self.starts, self._wide_runs()
        if first < wide:
            wanted = _Labels(low, high - low)
            first_label, last_label = self.wide_labels[first], self.wide_labels[last]
            total = _rows_within(starts, 0, self.wide_labels, first, last + 1, wanted)
        else:
            wanted, labels = _narrowed(low, high, self._base(first - wide)), self.narrow_labels
            first_label, last_label = labels[first - wide], labels[last - wide]
            total = _rows_within(starts, wide, labels, first - wide, last + 1 - wide, wanted)
        total -= _is_wanted(first_label, wanted) * starts.offset(rows[0], first)
        return total - _is_wanted(last_label, wanted) * (starts.end_of(last, rows[1]) - rows[1])
