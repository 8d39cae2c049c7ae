"""Which windows of codes are triggers. The rule is part of the index file's format.

By the hash rule, a window is a trigger if its 16-bit hash is among the lowest 1/modulus, unless it
starts as a short tandem repeat: there every period would start a phrase.

Triggers are *symmetric* if the reverse complement of each is one too. The parse of one strand then
mirrors that of the other: the same phrases, reverse-complemented, in the opposite order.
"""

from collections.abc import Iterable

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import (
    BLOCK,
    load_word,
    popcount,
    shift_right,
    strands_hashing_low,
    trailing_zeros,
    windows_hashing_low,
)
from indexes.succinct.bits import low_mask

MAX_WINDOW = BLOCK
MAX_MODULUS = 1 << 16
# Codes must be readable this far past the last window that is asked about.
SCAN_PADDING = BLOCK + MAX_WINDOW

# `positions` needs this much room beyond the windows.
BLIND_WRITES = 3

_MULTIPLIER = 0x9E3B
_REPEAT_SPAN = 8
_COMPLEMENT = 3  # A base's code xor this is its complement's.


class Triggers(Structure):
    window: int
    hash_limit: int
    listed: Span  # An explicit set: its strings as codes, sorted and joined. Else empty.
    symmetric: bool  # Only ever true in an index of both strands.

    @staticmethod
    def by_hash(window: int, modulus: int, both_strands: bool = False) -> "Triggers":
        hash_limit = round(MAX_MODULUS / modulus) - 1
        return Triggers(window, hash_limit, np.zeros(0, np.uint8), both_strands)

    @staticmethod
    def from_set(strings: Iterable[bytes], both_strands: bool = False) -> "Triggers":
        """From at least one string of codes, all of one length."""
        ordered = sorted(set(strings))
        mirrors = sorted(bytes(code ^ _COMPLEMENT for code in each[::-1]) for each in ordered)
        listed = np.frombuffer(b"".join(ordered), np.uint8)
        symmetric = both_strands and mirrors == ordered
        return Triggers(len(ordered[0]), MAX_MODULUS - 1, listed, symmetric)

    @outlined_kernel
    def _is_listed(self, codes: Span, at: int) -> bool:
        low, high = 0, len(self.listed) // self.window
        while low < high:
            middle, shared = (low + high) >> 1, 0
            string = self.listed[middle * self.window :]
            while shared < self.window and string[shared] == codes[at + shared]:
                shared += 1
            if shared == self.window:
                return True
            if string[shared] < codes[at + shared]:
                low = middle + 1
            else:
                high = middle
        return False

    @kernel
    def _starts_as_repeat(self, codes: Span, at: int) -> bool:
        """Whether the first eight codes, or all of a shorter window, hold a period twice."""
        length, word, repeats = min(self.window, _REPEAT_SPAN), load_word(codes, at), False
        for period in range(1, _REPEAT_SPAN // 2 + 1):
            changes = (word ^ shift_right(word, 8 * period)) & low_mask(8 * max(length - period, 0))
            repeats |= (changes == 0) & (2 * period <= length)
        return repeats

    @kernel
    def candidates(self, codes: Span, at: int, count: int) -> int:
        """A mask that includes every trigger among `count` windows, at most BLOCK, from `at` on."""
        if self.symmetric:
            mask = strands_hashing_low(codes, at, self.window, _MULTIPLIER, self.hash_limit)
        else:
            mask = windows_hashing_low(codes, at, self.window, _MULTIPLIER, self.hash_limit)
        return mask if count == BLOCK else mask & low_mask(count)

    @kernel
    def confirms(self, codes: Span, at: int) -> bool:
        """Whether the candidate at `at` is a trigger."""
        if len(self.listed):
            return self._is_listed(codes, at)
        overhang = self.window - _REPEAT_SPAN
        if self.symmetric and overhang > 0 and self._starts_as_repeat(codes, at + overhang):
            return False
        return not self._starts_as_repeat(codes, at)

    @kernel
    def find(self, codes: Span, start: int, end: int, positions: Span) -> int:
        """List the triggers that start in [start, end), in order. Returns how many."""
        found = 0
        for at in range(start, end, BLOCK):
            mask = self.candidates(codes, at, min(end - at, BLOCK))
            # How many a block holds cannot be predicted, so the first few are taken blindly.
            total = found + popcount(mask)
            for blind in range(BLIND_WRITES):
                positions[found + blind] = at + trailing_zeros(mask)
                mask &= mask - 1
            for index in range(found + BLIND_WRITES, total):
                positions[index] = at + trailing_zeros(mask)
                mask &= mask - 1
            found = total
        kept = 0
        for index in range(found):
            positions[kept] = positions[index]
            kept += self.confirms(codes, positions[index])
        return kept
