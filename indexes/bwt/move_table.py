"""Nishimoto and Tabei's move table: a permutation of k intervals in O(k log n) bits.

Given a position and its interval, one step finds their image and its interval in O(d) time.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel, stack_array
from indexes.jit.intrinsics import choose, prefetch
from indexes.succinct.bits import gather_bits, low_mask, read_bits, write_column, zero_bits
from indexes.succinct.ends import MAX_ENDS, list_zeros


class MoveTable(Structure):
    """A row holds an interval's start, its shift, and the interval where its image starts."""

    count: int
    position_bits: int
    interval_bits: int
    row_bits: int
    rows: Span  # One more than `count`: the last starts at n.

    @staticmethod
    def build(starts: Span, images: Span) -> "MoveTable":
        """From intervals as `split_intervals` gives them."""
        position_bits, interval_bits = int(starts[-1]).bit_length(), len(images).bit_length()
        row_bits = 2 * position_bits + interval_bits
        rows = zero_bits(len(starts) * row_bits)
        write_column(rows, 0, row_bits, position_bits, starts)
        write_column(rows, position_bits, row_bits, position_bits, images - starts[:-1])
        order = np.argsort(images)  # Searching in order is many times faster.
        targets = np.empty(len(images), np.int64)
        targets[order] = np.searchsorted(starts, images[order], side="right") - 1
        write_column(rows, 2 * position_bits, row_bits, interval_bits, targets)
        return MoveTable(len(images), position_bits, interval_bits, row_bits, rows)

    @kernel
    def start(self, interval: int) -> int:
        return read_bits(self.rows, interval * self.row_bits, self.position_bits)

    @kernel
    def interval_of(self, position: int) -> int:
        low, high = 0, self.count
        while high - low > 1:
            middle = (low + high) >> 1
            reached = self.start(middle) <= position
            low, high = choose(reached, middle, low), choose(reached, high, middle)
        return low

    @kernel
    def jump(self, position: int, interval: int) -> tuple[int, int]:
        """A position's image, and the interval in which its own interval's image starts."""
        at = interval * self.row_bits + self.position_bits
        shift = read_bits(self.rows, at, self.position_bits)
        target = read_bits(self.rows, at + self.position_bits, self.interval_bits)
        return (position + shift) & low_mask(self.position_bits), target

    @kernel
    def fast_forward(self, position: int, interval: int) -> int:
        while self.start(interval + 1) <= position:
            interval += 1
        return interval

    @kernel
    def fast_forward_interleaved(self, positions: Span, intervals: Span) -> None:
        """For up to MAX_ENDS positions, one interval of each in turn."""
        following, done = stack_array(MAX_ENDS)[: len(positions)], stack_array(MAX_ENDS)
        for number in range(len(positions)):
            following[number] = intervals[number] + 1
            prefetch(self.rows, intervals[number] * self.row_bits >> 3)
        gather_bits(self.rows, self.row_bits, self.position_bits, following, done)
        for number in range(len(positions)):
            done[number] = done[number] > positions[number]
        waiting = list_zeros(done[: len(positions)], stack_array(MAX_ENDS))
        count = len(waiting)
        while count:
            moving, count = count, 0
            for index in range(moving):
                number = waiting[count] = waiting[index]
                intervals[number] += 1
                count += self.start(intervals[number] + 1) <= positions[number]

    @kernel
    def move(self, position: int, interval: int) -> tuple[int, int]:
        position, interval = self.jump(position, interval)
        return position, self.fast_forward(position, interval)
