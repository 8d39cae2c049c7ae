"""The intervals of all strings of k symbols, which replace a search's first k steps.

k is the largest that keeps the table a small share of the index it serves.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.succinct.bits import PackedInts
from indexes.text.text_index import TextIndex

_SHARE_OF_INDEX = 32
# A table that stays in the cache may take a larger share.
_CACHED_BYTES, _SHARE_IF_CACHED = 1 << 17, 8


@kernel
def _extend(index: TextIndex, symbols: Span, ends: Span, extended: Span) -> None:
    for digit in range(len(symbols)):
        for end in range(len(ends)):
            extended[digit * len(ends) + end] = index.lf(symbols[digit], ends[end])


class SeedTable(Structure):
    length: int  # k, which may be 0.
    radix: int
    digits: Span  # For each byte of a pattern; -1 if it does not occur.
    ends: PackedInts  # Each string's rows [low, high), in lexicographic order.

    @staticmethod
    def build(index: TextIndex, symbol_of_byte: Span) -> "SeedTable":
        symbols = np.intersect1d(symbol_of_byte, index.common_first).astype(np.int64)
        digits = np.where(
            np.isin(symbol_of_byte, symbols), np.searchsorted(symbols, symbol_of_byte), -1
        )
        cached = min(index.nbytes // _SHARE_IF_CACHED, _CACHED_BYTES)
        most_ends = 8 * max(index.nbytes // _SHARE_OF_INDEX, cached) // index.rows.bit_length()
        length, ends = 0, np.array([0, index.rows])
        while len(symbols) > 1 and len(symbols) * len(ends) <= most_ends:
            extended = np.empty(len(symbols) * len(ends), np.int64)
            _extend(index, symbols, ends, extended)
            length, ends = length + 1, extended
        return SeedTable(length, len(symbols), digits.astype(np.int16), PackedInts.build(ends))

    @kernel
    def number_of(self, letters: Span, end: int) -> int:
        """Of the k letters before `end`, or -1 if one does not occur. Its rows are prefetched."""
        number = lacking = 0
        for at in range(end - self.length, end):
            digit = self.digits[letters[at]]
            number, lacking = number * self.radix + digit, lacking | digit
        self.ends.prefetch(2 * number)
        return -1 if lacking < 0 else number

    @kernel
    def rows_of(self, number: int) -> tuple[int, int]:
        """The rows [low, high) that start with that string."""
        if number < 0:
            return 0, 0
        return self.ends.get(2 * number), self.ends.get(2 * number + 1)
