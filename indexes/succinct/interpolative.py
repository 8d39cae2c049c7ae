"""Searchable interpolative coding of one increasing list for each symbol (the paper's Theorem 4).

A list is a balanced search tree. A key is coded as its distance from the least value that its
ancestors allow. The codes lie in key order without leading zeros, and a bitvector marks where each
starts. k keys below n take O(k log(n/k) + k) bits, and a search takes O(log k) time.
"""

import numpy as np

from indexes.arguments import all_within, checked, within
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import bit_length, choose
from indexes.succinct.bits import as_words, descends, read_bits, write_bits, zero_bits
from indexes.succinct.bitvector import BitVector

_NO_KEY = -1

# A search in progress: the keys [start, end) that remain, the least value they may have, and the
# smallest key seen that is not below the one sought.
Descent = tuple[int, int, int, int]


@kernel
def root_of(start: int, end: int) -> int:
    """The index of the root of the keys [start, end)."""
    return (start + end - 1) >> 1


@kernel
def _distances(keys: Span, list_starts: Span, distances: Span, code_starts: Span) -> None:
    for symbol in range(len(list_starts) - 1):
        for index in range(list_starts[symbol], list_starts[symbol + 1]):
            start, end, least = list_starts[symbol], list_starts[symbol + 1], 0
            root = root_of(start, end)
            while root != index:
                if root < index:
                    start, least = root + 1, keys[root] + 1
                else:
                    end = root
                root = root_of(start, end)
            distances[index] = keys[index] - least
            code_starts[index + 1] = code_starts[index] + bit_length(distances[index] | 1)


@kernel
def _write_codes(distances: Span, code_starts: Span, codes: Span) -> None:
    for index in range(len(distances)):
        write_bits(codes, code_starts[index], distances[index])


class InterpolativeLists(Structure):
    codes: Span
    delimiters: BitVector  # A one where each code starts, and one after the last.
    list_starts: BitVector  # Symbol a is a one at a plus the number of keys before its list.

    @staticmethod
    def build(keys: Span, list_starts: Span) -> "InterpolativeLists":
        """Symbol a has the list keys[list_starts[a]:list_starts[a + 1]], which may be empty."""
        keys = all_within("keys", keys)
        list_starts = as_words(all_within("list_starts", list_starts))
        if list_starts[0] != 0 or list_starts[-1] != len(keys) or descends(list_starts):
            raise ValueError("list_starts must ascend from 0 to the number of keys")
        restarts = np.flatnonzero(keys[1:] <= keys[:-1]) + 1
        if not np.isin(restarts, list_starts).all():
            raise ValueError("the keys of each list must increase")
        distances = np.empty(len(keys), np.int64)
        code_starts = np.zeros(len(keys) + 1, np.int64)
        _distances(as_words(keys), list_starts, distances, code_starts)
        bits = int(code_starts[-1])
        codes = zero_bits(bits)
        _write_codes(distances, code_starts, codes)
        marks = list_starts + np.arange(len(list_starts))
        return InterpolativeLists(
            codes,
            BitVector.build(code_starts, bits + 1, rank=False, select=True),
            BitVector.build(marks, int(marks[-1]) + 1, rank=False, select=True),
        )

    @kernel
    def bounds(self, symbol: int) -> tuple[int, int]:
        """The indices [start, end) of a symbol's keys."""
        start, end = self.list_starts.select_pair(symbol)
        return start - symbol, end - symbol - 1

    @kernel
    def code(self, index: int) -> int:
        start, end = self.delimiters.select_pair(index)
        return read_bits(self.codes, start, end - start)

    @kernel
    def descend(self, descent: Descent, sought: int) -> Descent:
        """One level down, without a branch. A finished descent stays as it is."""
        start, end, least, successor = descent
        root = root_of(start, end)
        key = least + self.code(max(root, 0))
        rightwards = (key < sought) | (start == end)
        return (
            choose(rightwards, root + 1, start),
            choose(rightwards, end, root),
            choose(rightwards, key + 1, least),
            choose(rightwards, successor, key),
        )

    @kernel
    def _search_apart(self, descent: Descent, low: int, high: int) -> tuple[int, bool, int, bool]:
        """Two descents that advance together, so that each hides the other's latency."""
        left = right = descent
        while (left[0] < left[1]) | (right[0] < right[1]):
            left, right = self.descend(left, low), self.descend(right, high)
        return left[0], left[3] == low, right[0], right[3] == high

    def _check_search(self, symbol: int, low: int, high: int) -> None:
        within("symbol", symbol, 0, self.list_starts.ones - 2)
        within("low", low, 0, high)

    @checked(_check_search)
    @kernel
    def search(self, symbol: int, low: int, high: int) -> tuple[int, bool, int, bool]:
        """For `low`, then `high`: the index of the first key not below it, and if it is equal.

        One descent serves both until a key parts them.
        """
        start, end = self.bounds(symbol)
        least = 0
        while start < end:
            root = root_of(start, end)
            key = least + self.code(root)
            if key < low:
                start, least = root + 1, key + 1
            elif key > high:
                end = root
            elif low == high:
                return root, True, root, True
            else:
                return self._search_apart((start, end, least, _NO_KEY), low, high)
        return start, False, start, False
