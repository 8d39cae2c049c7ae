"""A wavelet matrix (Claude, Navarro and Ordóñez) of degree 16, in about 2 k log σ bits.

Each level sorts the k symbols by one more digit, and a rank there reads one cache line. The lowest
digit comes first, so the last level leaves them fully sorted and no table by symbol is needed.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import load_word, popcount, prefetch, store_word
from indexes.succinct.bits import low_mask
from indexes.succinct.ends import Ends

_DIGIT_BITS = 4
_DEGREE = 1 << _DIGIT_BITS
# A line holds 64 digits, as 16-bit items: a word for each of their bits, and then how often each
# digit occurs earlier in the superblock.
_LINE_BITS = 6
_WORD_ITEMS = 4
_COUNTS_AT = _DIGIT_BITS * _WORD_ITEMS
_LINE_ITEMS = _COUNTS_AT + _DEGREE
_SUPERBLOCK_BITS = 16


def _aligned_lines(count: int) -> Span:
    items = np.zeros((count + 1) * _LINE_ITEMS, np.uint16)
    skipped = -items.ctypes.data // items.itemsize % _LINE_ITEMS
    return items[skipped : skipped + count * _LINE_ITEMS]


class WaveletMatrix(Structure):
    levels: int
    level_lines: int
    level_superblocks: int
    lines: Span
    superblocks: Span  # For each digit, where its next occurrence goes on the following level.

    @staticmethod
    def build(symbols: Span, alphabet_size: int) -> "WaveletMatrix":
        levels = -(-max(alphabet_size - 1, 1).bit_length() // _DIGIT_BITS)
        lines, superblocks = ((len(symbols) >> bits) + 1 for bits in (_LINE_BITS, _SUPERBLOCK_BITS))
        places = np.zeros(levels * superblocks * _DEGREE, np.int64)
        matrix = WaveletMatrix(levels, lines, superblocks, _aligned_lines(levels * lines), places)
        for level in range(levels):
            digits = (symbols >> level * _DIGIT_BITS & _DEGREE - 1).astype(np.uint8)
            counts = np.bincount(digits, minlength=_DEGREE)
            matrix._fill(level, digits, np.cumsum(counts) - counts)
            symbols = symbols[np.argsort(digits, kind="stable")]
        return matrix

    @kernel
    def _line(self, level: int, index: int) -> Span:
        return self.lines[(level * self.level_lines + (index >> _LINE_BITS)) * _LINE_ITEMS :]

    @kernel
    def prefetch(self, level: int, index: int) -> None:
        prefetch(self._line(level, index), 0)

    @kernel
    def _superblock(self, level: int, index: int) -> Span:
        number = level * self.level_superblocks + (index >> _SUPERBLOCK_BITS)
        return self.superblocks[number * _DEGREE :]

    @kernel
    def _fill(self, level: int, digits: Span, places: Span) -> None:
        for start in range(0, len(digits) + 1, 1 << _LINE_BITS):
            line, superblock = self._line(level, start), self._superblock(level, start)
            for digit in range(_DEGREE):
                if start & low_mask(_SUPERBLOCK_BITS) == 0:
                    superblock[digit] = places[digit]
                line[_COUNTS_AT + digit] = places[digit] - superblock[digit]
            held = digits[start : start + (1 << _LINE_BITS)]
            for bit in range(_DIGIT_BITS):
                plane = 0
                for index in range(len(held)):
                    plane |= (held[index] >> bit & 1) << index
                store_word(line, bit * _WORD_ITEMS, plane)
            for index in range(len(held)):
                places[held[index]] += 1

    @kernel
    def _descend(self, level: int, digit: int, index: int) -> tuple[int, int]:
        """Where the first `digit` from `index` on goes, and 1 if it is at `index` itself."""
        line, offset, equal = self._line(level, index), index & low_mask(_LINE_BITS), -1
        for bit in range(_DIGIT_BITS):
            equal &= load_word(line, bit * _WORD_ITEMS) ^ ((digit >> bit & 1) - 1)
        before_line = self._superblock(level, index)[digit] + line[_COUNTS_AT + digit]
        return before_line + popcount(equal & low_mask(offset)), equal >> offset & 1

    @kernel
    def search(self, symbol: int, low: int, high: int) -> tuple[int, bool, int, bool]:
        """For the index `low`, then `high`: its rank for `symbol`, and if `symbol` stands there.

        A rank includes all smaller symbols, wherever they stand.
        """
        low_found = high_found = 1
        if low == high:
            for level in range(self.levels):
                low, found = self._descend(level, symbol >> level * _DIGIT_BITS & _DEGREE - 1, low)
                low_found &= found
            return low, low_found == 1, low, low_found == 1
        for level in range(self.levels):
            digit = symbol >> level * _DIGIT_BITS & _DEGREE - 1
            low, found = self._descend(level, digit, low)
            low_found &= found
            high, found = self._descend(level, digit, high)
            high_found &= found
        return low, low_found == 1, high, high_found == 1

    @kernel
    def search_interleaved(self, ends: Ends) -> None:
        """`search` for each end's run, a level at a time. The rank is its block."""
        for end in range(len(ends.runs)):
            ends.blocks[end], ends.found[end] = ends.runs[end], 1
        for level in range(self.levels):
            for end in range(len(ends.runs)):
                self.prefetch(level, ends.blocks[end])
            for end in range(len(ends.runs)):
                digit = ends.symbols[end] >> level * _DIGIT_BITS & _DEGREE - 1
                ends.blocks[end], found = self._descend(level, digit, ends.blocks[end])
                ends.found[end] &= found

    def sorted_symbols(self, count: int) -> Span:
        symbols = np.zeros(count, np.int64)
        planes = self.lines.reshape(self.levels, self.level_lines, _LINE_ITEMS)[:, :, :_COUNTS_AT]
        for level in range(self.levels):
            bits = np.unpackbits(planes[level].copy().view(np.uint8), bitorder="little")
            by_digit = bits.reshape(-1, _DIGIT_BITS, 1 << _LINE_BITS).transpose(0, 2, 1)
            digits = np.packbits(by_digit, axis=2, bitorder="little").ravel()[:count]
            symbols |= digits.astype(np.int64) << level * _DIGIT_BITS
            symbols = symbols[np.argsort(digits, kind="stable")]
        return symbols
