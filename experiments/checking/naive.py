"""Searching with no index: one pass over the text for many patterns, after Karp and Rabin."""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import multiply_low, shift_right

_BASE = 0x1F83D9AB_FB41BD6B
_SLOT_BITS = 18


@kernel
def _rolled(value: int, symbol: int) -> int:
    return multiply_low(value + symbol, _BASE)


@kernel
def _matches(text: Span, pattern: Span) -> bool:
    if len(text) < len(pattern):
        return False
    differences = 0
    for at in range(len(pattern)):
        differences |= text[at] ^ pattern[at]
    return differences == 0


class _Scanner(Structure):
    """Patterns in chains, by the hash of their first `hashed` symbols. Links count from 1."""

    patterns: Span
    bounds: Span
    hashed: int
    heads: Span
    links: Span

    @kernel
    def scan(self, text: Span, records: Span, counts: Span, hits: Span) -> None:
        """Count each pattern, and list (pattern, position) pairs while `hits` has room."""
        for pattern in range(len(counts)):
            value = 0
            for at in range(self.hashed):
                value = _rolled(value, self.patterns[self.bounds[pattern] + at])
            slot = shift_right(value, 64 - _SLOT_BITS)
            self.links[pattern], self.heads[slot] = self.heads[slot], pattern + 1
        weight, filled = 1, 0
        for _ in range(self.hashed):
            weight = _rolled(weight, 0)
        for record in range(len(records) - 1):
            letters, value = text[records[record] : records[record + 1]], 0
            for at in range(min(self.hashed - 1, len(letters))):
                value = _rolled(value, letters[at])
            leaving = 0
            for start in range(len(letters) - self.hashed + 1):
                value = _rolled(value, letters[start + self.hashed - 1] - leaving)
                leaving = multiply_low(weight, letters[start])
                link = self.heads[shift_right(value, 64 - _SLOT_BITS)]
                while link:
                    wanted = self.patterns[self.bounds[link - 1] : self.bounds[link]]
                    if _matches(letters[start:], wanted):
                        counts[link - 1] += 1
                        if filled < len(hits):
                            hits[filled], hits[filled + 1] = link - 1, records[record] + start
                            filled += 2
                    link = self.links[link - 1]


def _scan(text: Span, records: Span, patterns: list[Span], hits: Span) -> Span:
    counts = np.zeros(len(patterns), np.int64)
    if patterns:
        lengths = np.array([len(pattern) for pattern in patterns])
        _Scanner(
            np.concatenate(patterns).astype(text.dtype),
            prefix_sums(lengths),
            int(lengths.min()),
            np.zeros(1 << _SLOT_BITS, np.int32),
            np.zeros(len(patterns), np.int32),
        ).scan(text, records, counts, hits)
    return counts


def count(text: Span, records: Span, patterns: list[Span]) -> Span:
    """The occurrences of each non-empty pattern within the text[records[i]:records[i + 1]]."""
    return _scan(text, records, patterns, np.zeros(0, np.int64))


def find(text: Span, records: Span, patterns: list[Span]) -> Span:
    """Those occurrences as rows of pattern and position."""
    hits = np.empty(2 * int(count(text, records, patterns).sum()), np.int64)
    _scan(text, records, patterns, hits)
    return hits.reshape(-1, 2)
