"""φ, from SA[i] to SA[i - 1], by predecessor search in O(r) words, as in the r-index.

Between the text positions of two consecutive run starts, φ only adds a constant.
"""

from indexes.bits import low_mask
from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.sorted_keys import SortedKeys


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
