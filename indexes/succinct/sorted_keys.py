"""Predecessor search among k keys below n, each with a small value, in O(k) words.

A directory cuts the universe into buckets of a few keys each. A search reads one entry and compares
a bucket's keys at once; a crowded bucket is first halved, so it takes O(log k) time at worst.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import (
    COMPARED_BYTES,
    choose,
    items_below,
    items_compared,
    popcount,
    prefetch,
)
from indexes.succinct.bits import low_mask

_MAX_MEAN_KEYS_IN_BUCKET = 4


@kernel
def end_of_items_below(items: Span, first: int, count: int, key: int) -> int:
    """The index after the last that is below `key`, of `count` ascending items from `first` on.

    COMPARED_BYTES must be readable from any item on.
    """
    while count > items_compared(items):
        half = count >> 1
        below = items[first + half] < key
        first, count = choose(below, first + half, first), choose(below, count - half, half)
    return first + popcount(items_below(items, first, key) & low_mask(count))


@kernel
def prefetch_items(items: Span, first: int) -> None:
    prefetch(items, first)
    prefetch(items, first + items_compared(items) - 1)


class SortedKeys(Structure):
    bucket_bits: int
    value_bits: int
    directory: Span  # The first entry of each bucket.
    entries: Span  # A key's offset in its bucket, over its value.

    @staticmethod
    def build(keys: Span, universe: int, values: Span, value_bits: int) -> "SortedKeys":
        """From ascending keys. Only the low `value_bits` of a value are kept."""
        span = _MAX_MEAN_KEYS_IN_BUCKET * universe // max(len(keys), 1)
        bits = min(span.bit_length() - 1, 62 - value_bits)
        directory = np.searchsorted(keys, np.arange((universe >> bits) + 2) << bits)
        entries = np.zeros(len(keys) + COMPARED_BYTES // 8, np.int64)
        entries[: len(keys)] = (keys & (2**bits - 1)) << value_bits | values & (2**value_bits - 1)
        narrow = np.uint32 if len(keys) < 2**32 else np.int64
        return SortedKeys(bits, value_bits, directory.astype(narrow), entries)

    @kernel
    def predecessor(self, key: int) -> int:
        """The index of the last key up to `key`, which is at most the universe; or -1."""
        bucket = key >> self.bucket_bits
        first = self.directory[bucket]
        above = ((key & low_mask(self.bucket_bits)) + 1) << self.value_bits
        return (
            end_of_items_below(self.entries, first, self.directory[bucket + 1] - first, above) - 1
        )

    @kernel
    def value(self, index: int) -> int:
        return self.entries[index] & low_mask(self.value_bits)

    @kernel
    def prefetch_bucket(self, key: int) -> None:
        prefetch(self.directory, key >> self.bucket_bits)

    @kernel
    def prefetch_entries(self, key: int) -> None:
        """Once the key's bucket has been loaded."""
        prefetch_items(self.entries, self.directory[key >> self.bucket_bits])
