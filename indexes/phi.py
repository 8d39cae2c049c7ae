"""φ, from SA[i] to SA[i - 1], by predecessor search in O(r) words, as in the r-index.

Between the text positions of two consecutive run starts, φ only adds a constant.
"""

from indexes.bits import low_mask
from indexes.jit import Span, Structure, kernel
from indexes.sorted_keys import SortedKeys


class Phi(Structure):
    shifts: SortedKeys  # At each interval's start, what φ adds, modulo a power of two.

    @staticmethod
    def build(starts: Span, images: Span) -> "Phi":
        """φ moves [starts[i], starts[i + 1]) to images[i]; `starts` ends in n."""
        size = int(starts[-1])
        return Phi(SortedKeys.build(starts[:-1], size, images - starts[:-1], size.bit_length()))

    @kernel
    def advance(self, positions: Span, scratch: Span) -> None:
        """Apply φ to each of a few dozen positions."""
        shifts, mask = self.shifts, low_mask(self.shifts.value_bits)
        if len(positions) == 1:  # There is nothing to overlap with.
            positions[0] = (positions[0] + shifts.value(shifts.predecessor(positions[0]))) & mask
            return
        shifts.values_at(positions, scratch)
        for which in range(len(positions)):
            positions[which] = (positions[which] + scratch[which]) & mask
