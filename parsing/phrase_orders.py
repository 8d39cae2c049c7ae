"""The phrases in lexicographic and in co-lexicographic order, to match a pattern's two ends.

A pattern's *tail* runs from its last trigger to its end, and is a prefix of a range of phrases in
the first order, which is that of their ranks. Its *head* runs from its start to the end of its
first trigger, and is a suffix of a range of phrases in the second.
"""

from typing import NamedTuple

import numpy as np

from indexes.bits import PackedInts, low_mask, read_bits
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import byte_swap, choose, shift_right
from parsing.bit_strings import PIECE_BITS, Bits, shared_prefix, shared_suffix
from parsing.dictionary import Dictionary
from parsing.phrases import TRIGGER, Phrases

_KEY_SPACING_BITS = 4
_LOW_PAIRS, _LOW_NIBBLES = 0x3333_3333_3333_3333, 0x0F0F_0F0F_0F0F_0F0F


class Comparison(NamedTuple):
    """Of a phrase with a head or a tail."""

    shared: int  # Bits, from the end at which they are compared.
    below: bool  # If the phrase sorts first, and does not hold all of the head or tail.


@kernel
def compare_prefix(phrase: Bits, tail: Bits, code_bits: int) -> Comparison:
    shared = shared_prefix(phrase, tail) & -code_bits
    ours = read_bits(phrase.data, phrase.start + shared, code_bits)
    theirs = read_bits(tail.data, tail.start + shared, code_bits)
    return Comparison(
        shared, (shared < tail.size()) & ((shared == phrase.size()) | (ours < theirs))
    )


@kernel
def compare_suffix(phrase: Bits, head: Bits, code_bits: int) -> Comparison:
    shared = shared_suffix(phrase, head) & -code_bits
    ours = read_bits(phrase.data, max(phrase.end - shared - code_bits, 0), code_bits)
    theirs = read_bits(head.data, max(head.end - shared - code_bits, 0), code_bits)
    return Comparison(
        shared, (shared < head.size()) & ((shared == phrase.size()) | (ours < theirs))
    )


@kernel
def _prefix_key(string: Bits, code_bits: int) -> int:
    """The first PIECE_BITS, with the first code highest, so that keys sort as strings do."""
    key = byte_swap(read_bits(string.data, string.start, min(string.size(), PIECE_BITS)))
    if code_bits == 2:
        key = (key & _LOW_NIBBLES) << 4 | shift_right(key, 4) & _LOW_NIBBLES
        key = (key & _LOW_PAIRS) << 2 | shift_right(key, 2) & _LOW_PAIRS
    return shift_right(key, 64 - PIECE_BITS)


@kernel
def _prefix_keys(dictionary: Dictionary, first: int, code_bits: int, keys: Span) -> None:
    for number in range(len(keys)):
        phrase = dictionary.spelling(first + (number << _KEY_SPACING_BITS))
        keys[number] = _prefix_key(phrase, code_bits)


class PhraseOrders(Structure):
    """All is empty unless the dictionary spells every phrase."""

    opened_by_marks: int  # So many phrases open with a separator or the end mark. They rank first.
    prefix_keys: Span  # Of every few of the others.
    closed_by_marks: int  # So many close with one. They stand first in `by_suffix`.
    by_suffix: PackedInts  # The phrases' ranks. A phrase's place here is its *label*.

    @staticmethod
    def build(phrases: Phrases, dictionary: Dictionary, code_bits: int) -> "PhraseOrders":
        opened = int(np.count_nonzero(phrases.openings != TRIGGER))
        keys = np.empty(len(range(opened, phrases.count, 1 << _KEY_SPACING_BITS)), np.int64)
        _prefix_keys(dictionary, opened, code_bits, keys)
        closed = int(np.count_nonzero(phrases.closings != TRIGGER))
        return PhraseOrders(opened, keys, closed, PackedInts.build(phrases.colex_order()))

    @staticmethod
    def none() -> "PhraseOrders":
        return PhraseOrders(0, np.zeros(0, np.int64), 0, PackedInts.build(np.zeros(0, np.int64)))

    @kernel
    def ranks_near(self, tail: Bits, code_bits: int) -> tuple[int, int]:
        """A short range of ranks that holds all phrases with this prefix."""
        keys, least = self.prefix_keys, _prefix_key(tail, code_bits)
        greatest = least | low_mask(max(PIECE_BITS - tail.size(), 0))
        below = up_to = 0  # How many keys are below `least`, and how many up to `greatest`.
        count = len(keys)
        while count:
            half = (count + 1) >> 1
            below += choose(keys[below + half - 1] < least, half, 0)
            up_to += choose(keys[up_to + half - 1] <= greatest, half, 0)
            count -= half
        low = self.opened_by_marks + max(((below - 1) << _KEY_SPACING_BITS) + 1, 0)
        return low, min(self.opened_by_marks + (up_to << _KEY_SPACING_BITS), self.by_suffix.count)
