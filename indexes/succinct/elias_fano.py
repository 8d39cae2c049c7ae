"""Elias-Fano coding of k ascending values below n: the sparse bitvector of Okanohara and Sadakane.

It takes k log(n/k) + O(k) bits. Select takes constant time; rank searches one bucket.
"""

import numpy as np

from indexes.arguments import all_within, checked, within
from indexes.jit import Span, Structure, kernel
from indexes.succinct.bits import PackedInts, as_words, descends, low_mask
from indexes.succinct.bitvector import BitVector

# Run lengths are skewed. Wider low parts shorten the gaps between ones, so that select stays in
# one word, for about this many more bits a value.
_EXTRA_LOW_BITS = 2


class EliasFano(Structure):
    low: PackedInts
    high: BitVector  # Value number i is a one at its high part plus i.
    bucket_starts: BitVector  # For rank: bucket b is a one at b plus the values before it.

    @staticmethod
    def build(values: Span, universe: int, *, rank: bool) -> "EliasFano":
        """From values from 0 to `universe`, both included, that never descend."""
        within("universe", universe)
        values = as_words(all_within("values", values, 0, universe))
        if descends(values):
            raise ValueError("Elias-Fano values must ascend")
        width = max((universe // max(len(values), 1)).bit_length() - 1, 0) + _EXTRA_LOW_BITS
        high_parts = values >> width
        buckets = np.arange((universe >> width) + 2)
        length = len(values) + len(buckets)
        high = BitVector.build(high_parts + np.arange(len(values)), length, rank=False, select=True)
        starts = buckets + np.searchsorted(high_parts, buckets) if rank else buckets[:0]
        bucket_starts = BitVector.build(starts, length if rank else 0, rank=False, select=True)
        return EliasFano(PackedInts.build(values, width), high, bucket_starts)

    def _check_key(self, key: int, least: int, past_key: int) -> None:
        if not self.bucket_starts.ones:
            raise ValueError("this must be built with rank=True")
        within("key", key, least, ((self.bucket_starts.ones - 1) << self.low.width) - 1 - past_key)

    @kernel
    def _value(self, index: int, position: int) -> int:
        return (position - index) << self.low.width | self.low.get(index)

    @checked(lambda self, index: within("index", index, 0, self.low.count - 1))
    @kernel
    def select(self, index: int) -> int:
        """Value number `index`, counting from 0."""
        return self._value(index, self.high.select(index))

    @kernel
    def prefetch(self, index: int) -> None:
        self.high.prefetch_select(index)
        self.low.prefetch(index)

    @kernel
    def select_pair(self, index: int) -> tuple[int, int]:
        position, following = self.high.select_pair(index)
        return self._value(index, position), self._value(index + 1, following)

    @checked(lambda self, key: self._check_key(key, 0, past_key=0))
    @kernel
    def rank(self, key: int) -> int:
        """The number of values below `key`, which is at most the universe."""
        bucket = key >> self.low.width
        start, end = self.bucket_starts.select_pair(bucket)
        low_key = key & low_mask(self.low.width)
        return self.low.count_below(low_key, start - bucket, end - bucket - 1)

    @checked(lambda self, key: self._check_key(key, self.select(0), past_key=1))
    @kernel
    def predecessor(self, key: int) -> tuple[int, int]:
        """The index and value of the last value up to `key`, which is below the universe."""
        index = self.rank(key + 1) - 1
        return index, self.select(index)

    def to_array(self) -> Span:
        high_parts = np.flatnonzero(self.high.to_array()) - np.arange(self.low.count)
        return high_parts << self.low.width | self.low.to_array()
