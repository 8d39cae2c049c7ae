"""A BWT's runs with their phrases' colex ranks: which rows of an interval have one in a range?

The answer is a scan of the interval's runs, SCANNED at a time. It takes r log σ + O(r) bits, since
a run keeps only the low bits of its start. For that, no run may be longer than MAX_LENGTH.
"""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import SCANNED, gaps_within, items_within, prefetch, trailing_zeros
from indexes.succinct.short_keys import LOW_MASK, ShortKeys

MAX_LENGTH = LOW_MASK
_NARROW_LABELS = 2**16 - 1


class ColexRuns(Structure):
    run_starts: ShortKeys
    narrow_labels: Span  # One of these two is empty; both are if the runs have no colex ranks.
    wide_labels: Span

    @staticmethod
    def build(starts: Span, colex_ranks: Span) -> "ColexRuns":
        """`starts` ends in the number of rows."""
        wide = colex_ranks.max(initial=0) >= _NARROW_LABELS
        padded = np.pad(colex_ranks, (0, SCANNED * bool(len(colex_ranks))))
        narrow_labels, wide_labels = (padded[:0], padded) if wide else (padded, padded[:0])
        return ColexRuns(
            ShortKeys.build(starts), narrow_labels.astype(np.uint16), wide_labels.astype(np.uint32)
        )

    @property
    def count(self) -> int:
        return self.run_starts.count

    def starts(self) -> Span:
        return prefix_sums(np.diff(self.run_starts.lows[: self.count + 1]) & MAX_LENGTH)

    def colex_ranks(self) -> Span:
        return (self.wide_labels if len(self.wide_labels) else self.narrow_labels)[: self.count]

    @kernel
    def prefetch_colex(self, run: int) -> None:
        if len(self.wide_labels):
            prefetch(self.wide_labels, run)
        else:
            prefetch(self.narrow_labels, run)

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
    def start_of(self, run: int, low: int, high: int) -> int:
        """A run's first row, which lies in [low, high)."""
        while high - low > MAX_LENGTH:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if self.run_at(middle) < run else (low, middle + 1)
        return low + ((self.run_starts.lows[run] - low) & MAX_LENGTH)

    @kernel
    def colex(self, run: int) -> int:
        return self.wide_labels[run] if len(self.wide_labels) else self.narrow_labels[run]

    @kernel
    def _within(self, run: int, low: int, high: int) -> int:
        if len(self.wide_labels):
            return items_within(self.wide_labels, run, low, high - low)
        return items_within(self.narrow_labels, run, low, high - low)

    @kernel
    def next_in_range(self, run: int, end: int, low: int, high: int, gap: int, gap_end: int) -> int:
        """The first of runs [run, end) with a colex rank in [low, high) but not in [gap, gap_end).

        If there is none, any number from `end` on.
        """
        while run < end:
            found = self._within(run, low, high) & ~self._within(run, gap, gap_end)
            if found:
                return run + trailing_zeros(found)
            run += SCANNED
        return end

    @kernel
    def rows_in_range(
        self, rows: tuple[int, int], first: int, last: int, low: int, high: int
    ) -> int:
        """How many of these rows, in runs `first` to `last`, have colex ranks in [low, high)."""
        starts, (start, end) = self.run_starts.lows, rows
        if len(self.wide_labels):
            total = gaps_within(starts, self.wide_labels, first, last + 1, low, high - low)
        else:
            total = gaps_within(starts, self.narrow_labels, first, last + 1, low, high - low)
        total -= (low <= self.colex(first) < high) * ((start - starts[first]) & MAX_LENGTH)
        return total - (low <= self.colex(last) < high) * (self.end_of(last, end - 1) - end)
