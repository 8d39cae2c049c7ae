"""B_L for runs of bounded length: an Elias-Fano code that is read from a run nearby.

If no run is longer than 2^c rows, the low c + 1 bits of a start tell on which side of a nearby row
it lies. So only those are kept, and one word of them is compared with a row at once. Rank starts
from a directory of the rows. With 2^c = O(n/r), it takes r log(n/r) + O(r) bits.

If the lows are whole bytes, one vector comparison ranks. A parse's labels share such starts.
"""

from dataclasses import replace

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import SCANNED, as_uint16, choose, items_within, multiply_low, popcount
from indexes.succinct.bits import WINDOW_BITS, PackedInts, gather_bits, low_mask, read_window
from indexes.succinct.ends import MAX_ENDS

# Rank halves a bucket until it has no more runs than this.
_SCANNED_RUNS = 16
_RUNS_IN_BUCKET = 12
# The longest runs whose lows fit one byte, and two.
LONGEST_IN_BYTE = 1 << 7
LONGEST_IN_BYTES = 1 << 15


class RunStarts(Structure):
    lows: PackedInts  # Of each start, and of n.
    lowest_bits: int  # A one at the lowest bit of each item that a window of `lows` holds whole.
    highest_bits: int
    bucket_bits: int
    directory: PackedInts  # The run that holds every 2^bucket_bits-th row.

    @staticmethod
    def build(starts: Span, runs_in_bucket: int = _RUNS_IN_BUCKET, width: int = 0) -> "RunStarts":
        """From starts that end in n. A bucket has at most `runs_in_bucket` runs on average."""
        rows, count = int(starts[-1]), len(starts) - 1
        bucket_bits = (runs_in_bucket * rows // max(count, 1) | 1).bit_length() - 1
        width = width or max(int(np.diff(starts).max() - 1).bit_length(), bucket_bits) + 1
        bucket_bits = min(bucket_bits, width - 1)
        lowest_bits = sum(1 << item * width for item in range(WINDOW_BITS // width))
        sampled = np.arange((rows >> bucket_bits) + 2) << bucket_bits
        directory = PackedInts.build(np.searchsorted(starts, sampled, side="right") - 1)
        lows = PackedInts.build(starts, width)
        lows = replace(lows, data=np.pad(lows.data, (0, 2 * SCANNED)))
        return RunStarts(lows, lowest_bits, lowest_bits << width - 1, bucket_bits, directory)

    @staticmethod
    def in_bytes(starts: Span) -> "RunStarts":
        """With lows of 8 or 16 bits, unless a run is too long for those."""
        longest = np.diff(starts).max(initial=0)
        width = 8 if longest <= LONGEST_IN_BYTE else 16 if longest <= LONGEST_IN_BYTES else 0
        return RunStarts.build(starts, width=width)

    @kernel
    def length(self, run: int) -> int:
        return self.offset(self.lows.get(run + 1), run)

    @kernel
    def end_of(self, run: int, row: int) -> int:
        """The row after a run, given any row in it."""
        return row + ((self.lows.get(run + 1) - row) & low_mask(self.lows.width))

    @kernel
    def offset(self, row: int, run: int) -> int:
        """How far into its run a row is."""
        return (row - self.lows.get(run)) & low_mask(self.lows.width)

    @kernel
    def offsets_interleaved(self, rows: Span, runs: Span, offsets: Span) -> None:
        self.lows.gather(runs, offsets)
        for end in range(len(runs)):
            offsets[end] = (rows[end] - offsets[end]) & low_mask(self.lows.width)

    @kernel
    def is_before(self, row: int, run: int) -> bool:
        """Whether a row lies before a run that starts at most 2^c rows away."""
        return self.offset(row, run) >> (self.lows.width - 1) != 0

    @kernel
    def _count_reached(self, row: int, starts: int) -> tuple[int, bool]:
        """How many of a word of starts `row` has reached, and whether there is one it has not."""
        signs = self.highest_bits
        negated = multiply_low(~row & low_mask(self.lows.width), self.lowest_bits)
        # The sign of start - row - 1 for each, with no carry from one to the next.
        reached = (((starts & ~signs) + (negated & ~signs)) ^ starts ^ negated) & signs
        beyond = reached ^ signs
        return popcount(reached & (beyond - 1)), beyond != 0

    @kernel
    def scan_word(self, row: int, run: int) -> tuple[int, bool]:
        """Go from `run` towards the run of `row`, by up to a word of starts. True on arrival.

        `run` is no later than the row's own, and ends at most 2^c rows before the row.
        """
        starts = read_window(self.lows.data, (run + 1) * self.lows.width)
        reached, arrived = self._count_reached(row, starts)
        return run + reached, arrived

    @kernel
    def scan_interleaved(self, rows: Span, runs: Span, arrived: Span) -> None:
        starts = stack_array(MAX_ENDS)
        for end in range(len(runs)):
            runs[end] += 1
        gather_bits(self.lows.data, self.lows.width, WINDOW_BITS, runs, starts)
        for end in range(len(runs)):
            reached, arrived[end] = self._count_reached(rows[end], starts[end])
            runs[end] += reached - 1

    @outlined_kernel
    def fast_forward(self, row: int, run: int) -> int:
        """The run of `row`, from one as for `scan_word`."""
        arrived = False
        while not arrived:
            run, arrived = self.scan_word(row, run)
        return run

    @kernel
    def bucket_run(self, row: int) -> int:
        """The run at the start of a row's bucket."""
        return self.directory.get(row >> self.bucket_bits)

    @kernel
    def bucket_runs_interleaved(self, rows: Span, runs: Span) -> None:
        """The last end of an empty interval may be at row -1."""
        buckets = stack_array(MAX_ENDS)[: len(runs)]
        for end in range(len(runs)):
            buckets[end] = max(rows[end], 0) >> self.bucket_bits
        self.directory.gather(buckets, runs)

    @outlined_kernel
    def rank(self, row: int, run: int) -> int:
        """The run of `row`, from one between its `bucket_run` and its own, in O(log(n/r)) time."""
        last = self.directory.get((row >> self.bucket_bits) + 1)
        while last - run > _SCANNED_RUNS:
            middle = (run + last) >> 1
            before = self.is_before(row, middle)
            run, last = choose(before, run, middle), choose(before, middle, last)
        return self.fast_forward(row, run)

    @kernel
    def prefetch_bucket(self, row: int) -> None:
        self.directory.prefetch(row >> self.bucket_bits)

    @kernel
    def prefetch_lows(self, row: int) -> None:
        """Once the row's bucket has been loaded."""
        self.lows.prefetch(self.bucket_run(row))
        self.lows.prefetch(self.bucket_run(row) + SCANNED)

    @kernel
    def run_at(self, row: int) -> int:
        """For lows that are whole bytes."""
        first = self.bucket_run(row)
        later = self.directory.get((row >> self.bucket_bits) + 1) - first
        if later > SCANNED:
            return self.rank(row, first)
        # The last of the later starts may be the next bucket's first row, whose low can be 0.
        lows, reach = self.lows.data, row & low_mask(self.lows.width)
        if self.lows.width == 8:
            reached = items_within(lows, first + 1, 1, reach)
        else:
            reached = items_within(as_uint16(lows), first + 1, 1, reach)
        return first + popcount(reached & low_mask(later))

    def to_array(self) -> Span:
        lows = self.lows.to_array()
        return np.cumsum(np.diff(lows, prepend=0) & (2**self.lows.width - 1))
