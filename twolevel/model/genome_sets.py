"""For each phrase that many genomes share, a bitmap of those genomes.

A pattern inside such a phrase then costs a bit for each genome, and not a φ step for each copy.
"""

from indexes.jit import Span, Structure, kernel
from indexes.succinct.bits import PackedInts


class GenomeSets(Structure):
    lows: PackedInts  # Each phrase has rows [low, high) of the parse. They ascend.
    highs: PackedInts
    words: int  # In each bitmap.
    bitmaps: Span
    # A genome that holds a phrase k times is among its repeats k - 1 times.
    repeats: PackedInts
    repeat_bounds: PackedInts

    @kernel
    def first_after(self, row: int) -> int:
        """The first set that has rows from this one on, or the number of sets."""
        return self.highs.count_below(row + 1, 0, self.highs.count)
