"""For each phrase that many genomes share, a bitmap of those genomes.

A pattern inside such a phrase then costs a bit for each genome, and not a φ step for each copy.
"""

from indexes.jit import Span, Structure, kernel
from indexes.succinct.bits import PackedInts


class GenomeSets(Structure):
    highs: PackedInts  # Each phrase has the `sizes` rows of the parse before these. They ascend.
    sizes: PackedInts
    sets: PackedInts  # Phrases with the same genomes, such as mirrors, share one.
    words: int  # In each bitmap.
    bitmaps: Span  # Of each set.
    # A genome that holds a phrase k times is among its repeats k - 1 times.
    repeats: PackedInts
    repeat_bounds: PackedInts

    @kernel
    def rows(self, number: int) -> tuple[int, int]:
        high = self.highs.get(number)
        return high - self.sizes.get(number), high

    @kernel
    def first_after(self, row: int) -> int:
        """The first phrase that has rows from this one on, or their number."""
        return self.highs.count_below(row + 1, 0, self.highs.count)
