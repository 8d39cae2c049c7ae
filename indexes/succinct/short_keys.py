"""Predecessor search among k keys below n, in 16 bits a key and O(k + n / 2^15) words.

A key keeps only its low bits, so one vector comparison covers a bucket of 32. That is seldom too
few even where keys crowd together, and then the bucket is first halved.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import SCANNED, prefetch
from indexes.succinct.sorted_keys import end_of_items_below, prefetch_items

_LOW_BITS = 15
_LOW_MASK = (1 << _LOW_BITS) - 1
_MAX_MEAN_KEYS_IN_BUCKET = 16


class ShortKeys(Structure):
    count: int
    bucket_bits: int
    directory: Span  # The first key in each bucket, or after it.
    lows: Span  # Of each key, and of n.

    @staticmethod
    def build(keys: Span) -> "ShortKeys":
        """From ascending keys that end in n."""
        count, universe = len(keys) - 1, int(keys[-1])
        span = _MAX_MEAN_KEYS_IN_BUCKET * universe // max(count, 1)
        bits = min(max(span.bit_length() - 1, 0), _LOW_BITS)
        directory = np.searchsorted(keys[:-1], np.arange((universe >> bits) + 2) << bits)
        lows = np.pad((keys & _LOW_MASK).astype(np.uint16), (0, SCANNED))
        return ShortKeys(count, bits, directory.astype(np.uint32), lows)

    @kernel
    def prefetch_bucket(self, key: int) -> None:
        prefetch(self.directory, key >> self.bucket_bits)

    @kernel
    def prefetch_lows(self, key: int) -> None:
        """Once the key's bucket has been loaded."""
        prefetch_items(self.lows, self.directory[key >> self.bucket_bits] - 1)

    @kernel
    def predecessor(self, key: int) -> int:
        """The index of the last key up to `key`, which is at most n; or -1."""
        first = self.directory[key >> self.bucket_bits]
        count = self.directory[(key >> self.bucket_bits) + 1] - first
        return end_of_items_below(self.lows, first, count, (key & _LOW_MASK) + 1) - 1
