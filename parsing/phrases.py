"""Overlapping phrases, and a text's parse into them.

A phrase runs from the start of one trigger to the end of the next. The separator and the end mark
are triggers of length one; they are kept beside a phrase's codes, so that codes may be any byte.
A phrase's *mirror* is its reverse complement, with the two borders swapped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.sorting.strings import Strings, copy_symbols, sort_strings
from indexes.succinct.bits import read_bits, zero_bits
from parsing.alphabet import FIRST_LETTER, SEPARATOR
from parsing.bit_strings import Bits, equal

# A phrase opens and closes with END, SEPARATOR or this.
TRIGGER = 2
# The phrases "$#" and "#$" end every ranked parse, and rank first in every dictionary.
CLOSING_PHRASES = (1, 0)
_LOOKAHEAD = 8


@kernel
def borders_of(opening: int, closing: int) -> int:
    return opening << 2 | closing


class Phrases(Structure):
    window: int
    code_bits: int
    packed: Span  # The codes, lowest bits first.
    starts: Span  # In codes; and the end of the last.
    borders: Span
    mirrors: Span  # The rank of each one's mirror. Empty unless the text's strands parse alike.

    @staticmethod
    def blank(window: int, code_bits: int, lengths: Span, borders: Span) -> "Phrases":
        """Their codes are yet to be copied in."""
        starts = prefix_sums(lengths)
        packed = zero_bits(code_bits * int(starts[-1]))
        return Phrases(window, code_bits, packed, starts, borders, np.zeros(0, np.int32))

    @staticmethod
    def gathered(choices: "Sequence[tuple[Phrases, Span]]", mirrored: bool) -> "Phrases":
        """These numbers of each dictionary in turn; and then, if asked for, all their mirrors."""
        lengths = np.concatenate([np.diff(each.starts)[numbers] for each, numbers in choices])
        borders = np.concatenate([each.borders[numbers] for each, numbers in choices])
        if mirrored:
            lengths = np.tile(lengths, 2)
            borders = np.append(borders, (borders & 3) << 2 | borders >> 2)
        model, done = choices[0][0], 0
        gathered = Phrases.blank(model.window, model.code_bits, lengths, borders)
        for is_mirror in (False, True)[: 1 + mirrored]:
            for phrases, numbers in choices:
                target = gathered.strings._replace(starts=gathered.starts[done:])
                phrases.strings.copy_into(numbers, target, is_mirror, -is_mirror)
                done += len(numbers)
        return gathered

    @property
    def count(self) -> int:
        return len(self.borders)

    @property
    def strings(self) -> Strings:
        return Strings(self.code_bits, self.packed, self.starts)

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
        advances = np.diff(self.starts)
        advances += self.openings != TRIGGER
        advances -= np.int8(self.window) * (self.closings == TRIGGER)
        return advances

    @property
    def last_symbols(self) -> Span:
        """The text's symbol just before the next phrase starts."""
        symbols = np.empty(self.count, np.int16)
        self._find_last_symbols(symbols)
        return symbols

    @kernel
    def length(self, phrase: int) -> int:
        """In codes."""
        return self.starts[phrase + 1] - self.starts[phrase]

    @kernel
    def code(self, phrase: int, index: int) -> int:
        bits = self.code_bits
        return read_bits(self.packed, bits * (self.starts[phrase] + index), bits)

    @kernel
    def spelling(self, phrase: int) -> Bits:
        bits = self.code_bits
        return Bits(self.packed, bits * self.starts[phrase], bits * self.starts[phrase + 1])

    @kernel
    def codes_before_next(self, phrase: int) -> int:
        return self.length(phrase) - (self.window if self.borders[phrase] & 3 == TRIGGER else 0)

    @kernel
    def _find_last_symbols(self, symbols: Span) -> None:
        for phrase in range(len(symbols)):
            if self.codes_before_next(phrase):
                last = self.code(phrase, self.codes_before_next(phrase) - 1)
                symbols[phrase] = FIRST_LETTER + last
            else:
                symbols[phrase] = self.borders[phrase] >> 2

    def codes(self) -> Span:
        """All of them, a byte each."""
        return _unpacked(self.packed, self.code_bits, int(self.starts[-1]))

    def _order(self, borders: Span, backwards: bool) -> Span:
        # Phrases are prefix-free, so if the codes of one end first, a mark follows, below any code.
        order = sort_strings(self.strings, backwards=backwards)
        return order[np.argsort(borders[order], kind="stable")]

    def colex_order(self) -> Span:
        """The phrases by their closing border, and then by their codes from the last."""
        if "_colex_order" not in vars(self):
            self.remember_colex_order(self._order(self.closings, backwards=True))
        return np.asarray(vars(self)["_colex_order"])

    def remember_colex_order(self, order: Span) -> None:
        vars(self)["_colex_order"] = order

    @kernel
    def _copy_distinct(self, order: Span, distinct: "Phrases", ranks: Span) -> int:
        """In an order that has equal phrases side by side. Returns how many differ."""
        count, last, bits = 0, len(order) - 1, self.code_bits
        for place in range(len(order)):
            Strings(bits, self.packed, self.starts, 0, 0).prefetch_after(order, place)
            prefetch(self.borders, order[min(place + _LOOKAHEAD, last)])
            prefetch(ranks, order[min(place + _LOOKAHEAD, last)])
            phrase, before = order[place], order[max(place - 1, 0)]
            spelling = self.spelling(phrase)
            is_alike = place > 0 and self.borders[phrase] == self.borders[before]
            if not (is_alike and equal(spelling, self.spelling(before))):
                at = bits * distinct.starts[count]
                copy_symbols(
                    self.packed, spelling.start, spelling.end, distinct.packed, at, bits, False, 0
                )
                distinct.starts[count + 1] = distinct.starts[count] + self.length(phrase)
                distinct.borders[count] = self.borders[phrase]
                count += 1
            ranks[phrase] = count - 1
        return count

    def sorted(self) -> tuple["Phrases", Span]:
        """The distinct phrases in lexicographic order, and the rank there of each of these."""
        order = self._order(self.openings, backwards=False)
        packed, starts = np.zeros(len(self.packed), np.uint8), np.zeros(self.count + 1, np.int64)
        borders, ranks = np.empty_like(self.borders), np.empty_like(order)
        room = replace(self, packed=packed, starts=starts, borders=borders)
        count = self._copy_distinct(order, room, ranks)
        packed = packed[: len(zero_bits(self.code_bits * int(starts[count])))]
        distinct = replace(self, packed=packed, starts=starts[: count + 1], borders=borders[:count])
        return distinct, ranks

    @kernel
    def _spell_backwards(
        self, sequence: Span, flip: int, room: int, packed: Span, breaks: Span
    ) -> tuple[int, int, int]:
        """Spell phrases from the end while they fit. Returns the phrases left, codes and breaks."""
        left, filled, broken, bits = len(sequence), 0, 0, self.code_bits
        while left and broken < len(breaks):
            phrase = sequence[left - 1]
            start, length = self.spelling(phrase).start, self.codes_before_next(phrase)
            if filled + length > room:
                break
            if self.borders[phrase] & 3 == SEPARATOR:
                breaks[broken] = filled
                broken += 1
            end = start + bits * length
            copy_symbols(self.packed, start, end, packed, bits * filled, bits, True, flip)
            filled += length
            left -= 1
        return left, filled, broken


@kernel
def _spread_bases(packed: Span, codes: Span) -> None:
    for at in range(len(codes)):
        byte = packed[at]
        codes[at] = (byte | byte << 6 | byte << 12 | byte << 18) & 0x0303_0303


def _unpacked(packed: Span, code_bits: int, count: int) -> Span:
    """A byte for each code."""
    if code_bits == 8:
        return packed[:count]
    codes = np.empty((count + 3) // 4, np.uint32)
    _spread_bases(packed, codes)
    return codes.view(np.uint8)[:count]


@kernel
def _renumber(sequence: Span, ranks: Span, mirror_ranks: Span, ranked: Span) -> None:
    for index in range(len(sequence)):
        ranked[index] = ranks[sequence[index]]
    for index in range(len(sequence) if len(mirror_ranks) else 0):
        ranked[2 * len(sequence) - 1 - index] = mirror_ranks[sequence[index]]


@dataclass(frozen=True, eq=False)
class Parse:
    phrases: Phrases
    sequence: Span  # int32. Once ranked, it ends in CLOSING_PHRASES.

    def ranked(self, mirrored: bool) -> "Parse":
        """Closed, and numbered by rank among the distinct phrases, which include the closing ones.

        If `mirrored`, the text goes on with its reverse complement, which must parse as it does.
        """
        phrases, count = self.phrases, self.phrases.count
        if mirrored:
            phrases = Phrases.gathered([(phrases, np.arange(count, dtype=np.int32))], True)
        phrases, ranks = phrases.sorted()
        if mirrored:
            mirrors = np.empty(phrases.count, np.int32)
            mirrors[ranks] = np.roll(ranks, count)
            phrases = replace(phrases, mirrors=mirrors)
        sequence = np.empty((1 + mirrored) * len(self.sequence) + len(CLOSING_PHRASES), np.int32)
        _renumber(self.sequence, ranks[:count], ranks[count:], sequence)
        sequence[-len(CLOSING_PHRASES) :] = CLOSING_PHRASES
        return Parse(phrases, sequence)

    def reversed_text(self, complement: bool, chunk: int) -> Iterator[tuple[Span, Span]]:
        """The text backwards, in the form that `Parser.feed` takes."""
        phrases, left = self.phrases, len(self.sequence)
        room, bits = max(chunk, int(np.diff(phrases.starts).max())), phrases.code_bits
        while left:
            packed, breaks = zero_bits(bits * room), np.empty(chunk // 16 + 1, np.int64)
            rest = self.sequence[:left]
            left, filled, broken = phrases._spell_backwards(rest, -complement, room, packed, breaks)
            yield _unpacked(packed, bits, filled), breaks[:broken]
