"""φ, from SA[i] to SA[i - 1], by predecessor search in O(r) words, as in the r-index.

Between the text positions of two consecutive run starts, φ only adds a constant. `Phi` keeps that
beside its start, to miss the cache only twice a step. `ShortPhi` takes a third less space, and is
quicker for as long as its keys fit the cache.
"""

from indexes.jit import Record, Records, Span, Structure, kernel, stack_array
from indexes.lanes import LANES
from indexes.succinct.bits import PackedInts, low_mask
from indexes.succinct.short_keys import ShortKeys
from indexes.succinct.sorted_keys import SortedKeys

_CACHED_KEYS = 1 << 18


class PhiLane(Record):
    position: int


class Phi(Structure):
    shifts: SortedKeys  # At each interval's start, what φ adds, modulo a power of two.

    @staticmethod
    def build(starts: Span, images: Span) -> "Phi":
        """φ moves [starts[i], starts[i + 1]) to images[i]; `starts` ends in n."""
        size = int(starts[-1])
        return Phi(SortedKeys.build(starts[:-1], size, images - starts[:-1], size.bit_length()))

    @kernel
    def step(self, position: int) -> int:
        shift = self.shifts.value(self.shifts.predecessor(position))
        return (position + shift) & low_mask(self.shifts.value_bits)

    @kernel
    def step_lanes(self, lanes: Records[PhiLane]) -> None:
        if len(lanes) > 1:  # Else there is nothing to overlap with.
            for lane in lanes:
                self.shifts.prefetch_bucket(lane.position)
            for lane in lanes:
                self.shifts.prefetch_entries(lane.position)
        for lane in lanes:
            lane.position = self.step(lane.position)


class ShortPhi(Structure):
    starts: ShortKeys
    shifts: PackedInts  # What φ adds in each interval, modulo a power of two.

    @staticmethod
    def build(starts: Span, images: Span) -> "ShortPhi":
        """As for `Phi`."""
        shifts = PackedInts.build(images - starts[:-1], int(starts[-1]).bit_length())
        return ShortPhi(ShortKeys.build(starts), shifts)

    @kernel
    def _shifted(self, position: int, interval: int) -> int:
        return (position + self.shifts.get(interval)) & low_mask(self.shifts.width)

    @kernel
    def step(self, position: int) -> int:
        return self._shifted(position, self.starts.predecessor(position))

    @kernel
    def step_lanes(self, lanes: Records[PhiLane]) -> None:
        intervals = stack_array(LANES)
        if self.starts.count > _CACHED_KEYS:
            for lane in lanes:
                self.starts.prefetch_lows(lane.position)
        for number in range(len(lanes)):
            intervals[number] = self.starts.predecessor(lanes[number].position)
            self.shifts.prefetch(intervals[number])
        for number in range(len(lanes)):
            lanes[number].position = self._shifted(lanes[number].position, intervals[number])
