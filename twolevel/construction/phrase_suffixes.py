"""The sorted suffixes of the dictionary's phrases.

Those longer than their phrase's closing trigger are prefix-free, so they order the text's suffixes
up to ties, and equal ones are neighbours.
"""

import numpy as np

from indexes.bitvector import BitVector
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.runs import prefix_sums
from indexes.suffix_sorting import sort_byte_suffixes
from parsing.alphabet import FIRST_LETTER, TEXT_ALPHABET_SIZE
from parsing.phrases import TRIGGER, Phrases

_LOOKAHEAD = 16


@kernel
def _mark_symbols(codes: Span, present: Span) -> None:
    for index in range(len(codes)):
        present[FIRST_LETTER + codes[index]] = 1


class PhraseSuffixes(Structure):
    spelled: Span  # The phrases in order, with their marks, in a dense alphabet.
    symbols: Span  # The text's symbol for each value of `spelled`.
    starts: Span
    start_marks: BitVector
    advances: Span
    tied_from: Span  # From this offset on, a phrase's suffixes equal the ones sorted before them.

    @kernel
    def phrase_at(self, position: int) -> int:
        return self.start_marks.rank(position + 1) - 1

    @kernel
    def prefetch(self, position: int) -> None:
        prefetch(self.spelled, position - 1)
        prefetch(self.start_marks.data, position >> 3)
        prefetch(self.start_marks.word_ranks, position >> 6)

    @kernel
    def _spell(self, phrases: Phrases, dense: Span) -> None:
        for phrase in range(len(self.advances)):
            at, codes = self.starts[phrase], phrases.codes_of(phrase)
            opening, closing = phrases.borders[phrase] >> 2, phrases.borders[phrase] & 3
            if opening != TRIGGER:
                self.spelled[at] = opening
                at += 1
            for index in range(len(codes)):
                self.spelled[at + index] = dense[FIRST_LETTER + codes[index]]
            if closing != TRIGGER:
                self.spelled[at + len(codes)] = closing

    @kernel
    def _drop_short(self, order: Span, previous: Span) -> int:
        """Keep the suffixes longer than a closing trigger, and note each one's predecessor."""
        kept = 0
        for row in range(len(order)):
            upcoming = order[min(row + _LOOKAHEAD, len(order) - 1)]
            self.prefetch(upcoming)
            prefetch(previous, upcoming)
            position = order[row]
            phrase = self.phrase_at(position)
            if position - self.starts[phrase] < self.advances[phrase]:
                previous[position] = order[kept - 1] if kept else -1
                order[kept] = position
                kept += 1
        return kept

    @kernel
    def _equal(self, position: int, end: int, other: int) -> bool:
        if other < 0 or self.starts[self.phrase_at(other) + 1] - other != end - position:
            return False
        index = 0
        while (
            position + index < end and self.spelled[position + index] == self.spelled[other + index]
        ):
            index += 1
        return position + index == end

    @kernel
    def _find_ties(self, previous: Span) -> None:
        """If a suffix ties with its predecessor, so does each shorter one: bisect."""
        for phrase in range(len(self.advances)):
            start, low, high = self.starts[phrase], 0, self.advances[phrase]
            while low < high:
                middle = (low + high) >> 1
                if self._equal(start + middle, self.starts[phrase + 1], previous[start + middle]):
                    high = middle
                else:
                    low = middle + 1
            self.tied_from[phrase] = low


def sort_phrase_suffixes(phrases: Phrases, threads: int) -> tuple[PhraseSuffixes, Span]:
    """The spelled phrases, and the positions of their long suffixes in sorted order."""
    present = np.zeros(TEXT_ALPHABET_SIZE, np.int64)
    present[:FIRST_LETTER] = 1
    _mark_symbols(phrases.codes[: phrases.starts[-1]], present)
    symbols = np.flatnonzero(present)
    marks = (phrases.openings != TRIGGER).astype(np.int64) + (phrases.closings != TRIGGER)
    starts = prefix_sums(np.diff(phrases.starts) + marks)
    suffixes = PhraseSuffixes(
        np.empty(starts[-1], np.uint8 if len(symbols) <= 256 else np.uint16),
        symbols,
        starts,
        BitVector.build(starts[:-1], int(starts[-1]), rank=True, select=False),
        phrases.advances,
        np.empty(phrases.count, np.int64),
    )
    suffixes._spell(phrases, prefix_sums(present))
    order = sort_byte_suffixes(suffixes.spelled, threads)
    previous = np.empty_like(order)
    kept = suffixes._drop_short(order, previous)
    suffixes._find_ties(previous)
    return suffixes, order[:kept]
