"""A BWT's runs in row order, each with a label: which rows of an interval have a label in a range?

The answer is a scan of the interval's runs, SCANNED at a time. It takes r log σ + O(r) bits, since
a run keeps only the low bits of its start. For that, no run may be longer than MAX_LENGTH.
"""

import numpy as np

from indexes.bits import low_mask
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch, shift_right, trailing_zeros
from indexes.jit.vectors import SCANNED, items_within, sum_of_gaps
from indexes.runs import prefix_sums
from indexes.sorted_keys import end_of_items_below, prefetch_items

_START_BITS = 15
MAX_LENGTH = (1 << _START_BITS) - 1
_MAX_MEAN_RUNS_IN_BUCKET = 16
_NARROW_LABELS = 2**16 - 1


class LabelledRuns(Structure):
    count: int
    bucket_bits: int
    directory: Span  # The first run that starts in each bucket of rows, or after it.
    low_starts: Span  # And the end of the last run.
    narrow_labels: Span  # One of these two is empty; both are if the runs have no labels.
    wide_labels: Span

    @staticmethod
    def build(starts: Span, labels: Span) -> "LabelledRuns":
        """`starts` ends in the number of rows."""
        count, rows = len(starts) - 1, int(starts[-1])
        span = _MAX_MEAN_RUNS_IN_BUCKET * rows // max(count, 1)
        bits = min(max(span.bit_length() - 1, 0), _START_BITS)
        directory = np.searchsorted(starts[:-1], np.arange((rows >> bits) + 2) << bits)
        low_starts = np.pad((starts & MAX_LENGTH).astype(np.uint16), (0, SCANNED))
        wide = labels.max(initial=0) >= _NARROW_LABELS
        padded = np.pad(labels, (0, SCANNED * bool(len(labels))))
        narrow_labels, wide_labels = (padded[:0], padded) if wide else (padded, padded[:0])
        return LabelledRuns(
            count,
            bits,
            directory.astype(np.uint32),
            low_starts,
            narrow_labels.astype(np.uint16),
            wide_labels.astype(np.uint32),
        )

    def starts(self) -> Span:
        return prefix_sums(np.diff(self.low_starts[: self.count + 1]) & MAX_LENGTH)

    def labels(self) -> Span:
        return (self.wide_labels if len(self.wide_labels) else self.narrow_labels)[: self.count]

    @kernel
    def prefetch_bucket(self, row: int) -> None:
        prefetch(self.directory, row >> self.bucket_bits)

    @kernel
    def prefetch_run(self, row: int) -> None:
        """Once the row's bucket has been loaded."""
        prefetch_items(self.low_starts, self.directory[row >> self.bucket_bits] - 1)

    @kernel
    def prefetch_label(self, run: int) -> None:
        if len(self.wide_labels):
            prefetch(self.wide_labels, run)
        else:
            prefetch(self.narrow_labels, run)

    @kernel
    def run_at(self, row: int) -> int:
        first = self.directory[row >> self.bucket_bits]
        count = self.directory[(row >> self.bucket_bits) + 1] - first
        return end_of_items_below(self.low_starts, first, count, (row & MAX_LENGTH) + 1) - 1

    @kernel
    def length(self, run: int) -> int:
        return (self.low_starts[run + 1] - self.low_starts[run]) & MAX_LENGTH

    @kernel
    def end_of(self, run: int, row: int) -> int:
        """The row after a run, given any row in it."""
        return row + ((self.low_starts[run + 1] - row) & MAX_LENGTH)

    @kernel
    def label(self, run: int) -> int:
        return self.wide_labels[run] if len(self.wide_labels) else self.narrow_labels[run]

    @kernel
    def _within(self, run: int, low: int, high: int) -> int:
        if len(self.wide_labels):
            return items_within(self.wide_labels, run, low, high - low)
        return items_within(self.narrow_labels, run, low, high - low)

    @kernel
    def next_labelled(self, run: int, end: int, low: int, high: int, gap: int, gap_end: int) -> int:
        """The first of runs [run, end) with a label in [low, high) but not in [gap, gap_end).

        If there is none, any number from `end` on.
        """
        while run < end:
            found = self._within(run, low, high) & ~self._within(run, gap, gap_end)
            if found:
                return run + trailing_zeros(found)
            run += SCANNED
        return end

    @kernel
    def rows_labelled(
        self, rows: tuple[int, int], first: int, last: int, low: int, high: int
    ) -> int:
        """How many of these rows, in runs `first` to `last`, have labels in [low, high)."""
        total, (start, end) = 0, rows
        for run in range(first, last + 1, SCANNED):
            scanned = shift_right(low_mask(SCANNED), max(run + SCANNED - 1 - last, 0))
            chosen = self._within(run, low, high) & scanned
            total += sum_of_gaps(self.low_starts, run, chosen, MAX_LENGTH)
        total -= (low <= self.label(first) < high) * ((start - self.low_starts[first]) & MAX_LENGTH)
        return total - (low <= self.label(last) < high) * (self.end_of(last, end - 1) - end)
