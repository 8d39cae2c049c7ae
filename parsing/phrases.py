"""Overlapping phrases, and a text's parse into them.

A phrase runs from the start of one trigger to the end of the next. The separator and the end mark
are triggers of length one; they are kept beside a phrase's codes, so that codes may be any byte.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.sorting.strings import sort_strings
from parsing.alphabet import FIRST_LETTER, SEPARATOR

# A phrase opens and closes with END, SEPARATOR or this.
TRIGGER = 2
CODE_PADDING = 16
_LOOKAHEAD = 8


@kernel
def borders_of(opening: int, closing: int) -> int:
    return opening << 2 | closing


class Phrases(Structure):
    window: int
    codes: Span  # Padded, so that a word can be loaded at any code.
    starts: Span  # And the end of the last.
    borders: Span

    @property
    def count(self) -> int:
        return len(self.borders)

    @property
    def openings(self) -> Span:
        return self.borders >> 2

    @property
    def closings(self) -> Span:
        return self.borders & 3

    @property
    def whole(self) -> Span:
        """Whether each runs from trigger to trigger, so that a pattern can hold it."""
        return (self.openings == TRIGGER) & (self.closings == TRIGGER)

    @property
    def advances(self) -> Span:
        """How far the next phrase starts after each one."""
        overlaps = np.where(self.closings == TRIGGER, self.window, 0)
        return np.diff(self.starts) + (self.openings != TRIGGER) - overlaps

    @property
    def last_symbols(self) -> Span:
        """The text's symbol just before the next phrase starts."""
        codes = self.advances - (self.openings != TRIGGER)
        last = self.codes[self.starts[:-1] + codes - 1].astype(np.int16) + FIRST_LETTER
        return np.where(codes > 0, last, self.openings)

    @kernel
    def codes_of(self, phrase: int) -> Span:
        return self.codes[self.starts[phrase] : self.starts[phrase + 1]]

    @kernel
    def _copy_into(self, order: Span, other: "Phrases") -> None:
        for rank in range(len(order)):
            prefetch(self.codes, self.starts[order[min(rank + _LOOKAHEAD, len(order) - 1)]])
            source, target = self.codes_of(order[rank]), other.codes_of(rank)
            for index in range(len(source)):
                target[index] = source[index]

    def _order(self, borders: Span, backwards: bool) -> Span:
        # Phrases are prefix-free, so if the codes of one end first, a mark follows, below any code.
        order = sort_strings(self.codes, self.starts, backwards=backwards)
        return order[np.argsort(borders[order], kind="stable")]

    @functools.cached_property
    def _colex_order(self) -> Span:
        return self._order(self.closings, backwards=True)

    def colex_order(self) -> Span:
        """The phrases by their closing border, and then by their codes from the last."""
        return self._colex_order

    def sorted(self) -> tuple["Phrases", Span]:
        """The phrases in lexicographic order, and the rank there of each."""
        order = self._order(self.openings, backwards=False)
        starts = prefix_sums(np.diff(self.starts)[order])
        codes = np.zeros(starts[-1] + CODE_PADDING, np.uint8)
        ranked = Phrases(self.window, codes, starts, self.borders[order])
        self._copy_into(order, ranked)
        ranks = np.empty_like(order)
        ranks[order] = np.arange(self.count, dtype=np.int32)
        return ranked, ranks

    @kernel
    def _spell_backwards(
        self, sequence: Span, flip: int, codes: Span, breaks: Span
    ) -> tuple[int, int, int]:
        """Spell phrases from the end while they fit. Returns the phrases left, codes and breaks."""
        left, filled, broken = len(sequence), 0, 0
        while left and broken < len(breaks):
            phrase = sequence[left - 1]
            source, closing = self.codes_of(phrase), self.borders[phrase] & 3
            length = len(source) - (self.window if closing == TRIGGER else 0)
            if filled + length > len(codes):
                break
            if closing == SEPARATOR:
                breaks[broken] = filled
                broken += 1
            for index in range(length):
                codes[filled + index] = source[length - 1 - index] ^ flip
            left, filled = left - 1, filled + length
        return left, filled, broken


@dataclass(frozen=True, eq=False)
class Parse:
    phrases: Phrases
    sequence: Span  # int32. Once ranked, it ends in 1 and 0, for the phrases "$#" and "#$".

    def reversed_text(self, complement: bool, chunk: int) -> Iterator[tuple[Span, Span]]:
        """The text backwards, in the form that `Parser.feed` takes."""
        room = max(chunk, int(np.diff(self.phrases.starts).max()))
        left = len(self.sequence)
        while left:
            codes, breaks = np.empty(room, np.uint8), np.empty(chunk // 16 + 1, np.int64)
            left, filled, broken = self.phrases._spell_backwards(
                self.sequence[:left], 3 if complement else 0, codes, breaks
            )
            yield codes[:filled], breaks[:broken]
