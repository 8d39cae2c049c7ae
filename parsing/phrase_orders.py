"""The phrases in lexicographic and in co-lexicographic order, to match a pattern's two ends.

A pattern's *suffix* runs from its last trigger to its end, and is a prefix of a range of phrases in
the first order, which is that of their ranks. Its *prefix* runs from its start to the end of its
first trigger, and is a suffix of a range of phrases in the second.
"""

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import (
    COMPARED_BYTES,
    bit_length,
    byte_swap,
    choose,
    items_below,
    prefetch,
    shift_right,
    trailing_zeros,
)
from indexes.succinct.bits import PackedInts, low_mask, read_bits
from parsing.bit_strings import Bits, Comparison, compare_prefix, compare_suffix
from parsing.dictionary import Dictionary
from parsing.fingerprints import PIECE_BITS
from parsing.phrases import TRIGGER, Phrases

_KEY_SPACING_BITS = 4
_LOW_PAIRS, _LOW_NIBBLES = 0x3333_3333_3333_3333, 0x0F0F_0F0F_0F0F_0F0F
_MOST_SHARED = 255
_LOOKAHEAD = 16


class Narrowing(Record):
    """The search, in either order, for the phrases that hold the string in bits [start, end)."""

    start: int
    end: int
    open_low: int  # None outside [open_low, open_high) does,
    open_high: int
    low: int  # and all in [low, high) do.
    high: int
    shared: int  # The most bits that a phrase has shared with it.
    probe: int  # The place to compare next.


class SharedLengths(Structure):
    """How many codes each phrase shares with the one before it in an order, up to _MOST_SHARED.

    With these, one comparison decides for all neighbours that would compare alike.
    """

    lengths: Span  # After and before COMPARED_BYTES of zeros.

    @staticmethod
    def build(
        dictionary: Dictionary, order: Span, first: int, code_bits: int, at_ends: bool
    ) -> "SharedLengths":
        """The phrases before place `first` share nothing."""
        lengths = np.zeros(len(order) + 2 * COMPARED_BYTES, np.uint8)
        _measure(dictionary, order[first:], code_bits, at_ends, lengths[COMPARED_BYTES + first :])
        return SharedLengths(lengths)

    @kernel
    def prefetch(self, place: int) -> None:
        prefetch(self.lengths, place + 1)
        prefetch(self.lengths, place + COMPARED_BYTES)
        prefetch(self.lengths, place + 2 * COMPARED_BYTES)

    @kernel
    def narrow(self, search: Narrowing, comparison: Comparison, code_bits: int) -> None:
        """By the comparison with the phrase at `probe`."""
        matches = comparison.shared == search.end - search.start
        codes = (comparison.shared >> trailing_zeros(code_bits)) + 1 - matches
        known = codes <= _MOST_SHARED
        before = choose(known, items_below(self.lengths, search.probe + 1, codes), -1)
        after = choose(
            known, items_below(self.lengths, search.probe + 1 + COMPARED_BYTES, codes), -1
        )
        low = search.probe - COMPARED_BYTES + bit_length(before)
        high = search.probe + 1 + trailing_zeros(after)

        search.low = choose(matches, choose(search.high > 0, min(search.low, low), low), search.low)
        search.high = choose(matches, max(search.high, high), search.high)
        search.open_low = choose(matches & known & (before != 0), low, search.open_low)
        search.open_high = choose(matches & known & (after != 0), high, search.open_high)
        search.open_low = choose(comparison.below, high, search.open_low)
        search.open_high = choose(comparison.below | matches, search.open_high, low)
        search.shared = max(search.shared, comparison.shared)


@kernel
def _measure(dictionary: Dictionary, order: Span, code_bits: int, at_ends: bool, out: Span) -> None:
    for place in range(1, len(order)):
        dictionary.prefetch_start(order[min(place + 2 * _LOOKAHEAD, len(order) - 1)])
        dictionary.prefetch_spelling(order[min(place + _LOOKAHEAD, len(order) - 1)])
        one, other = dictionary.spelling(order[place - 1]), dictionary.spelling(order[place])
        comparison = (
            compare_suffix(one, other, code_bits)
            if at_ends
            else compare_prefix(one, other, code_bits)
        )
        out[place] = min(comparison.shared // code_bits, _MOST_SHARED)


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
    prefixes: SharedLengths
    closed_by_marks: int  # So many close with one. They stand first in `by_suffix`.
    by_suffix: PackedInts  # The phrases' ranks. A phrase's place here is its *colex rank*.
    suffixes: SharedLengths

    @staticmethod
    def build(phrases: Phrases, dictionary: Dictionary, code_bits: int) -> "PhraseOrders":
        opened = int(np.count_nonzero(phrases.openings != TRIGGER))
        closed = int(np.count_nonzero(phrases.closings != TRIGGER))
        keys = np.empty(len(range(opened, phrases.count, 1 << _KEY_SPACING_BITS)), np.int64)
        _prefix_keys(dictionary, opened, code_bits, keys)
        by_prefix, by_suffix = np.arange(phrases.count, dtype=np.int32), phrases.colex_order()
        return PhraseOrders(
            opened,
            keys,
            SharedLengths.build(dictionary, by_prefix, opened, code_bits, at_ends=False),
            closed,
            PackedInts.build(by_suffix),
            SharedLengths.build(dictionary, by_suffix, closed, code_bits, at_ends=True),
        )

    @staticmethod
    def none() -> "PhraseOrders":
        nothing, lengths = np.zeros(0, np.int64), SharedLengths(np.zeros(0, np.uint8))
        return PhraseOrders(0, nothing, lengths, 0, PackedInts.build(nothing), lengths)

    @kernel
    def open_suffixes(self, suffixes: Records[Narrowing], packed: Span, code_bits: int) -> None:
        """Begin each search at a short range of ranks, by interleaved bisections of the keys."""
        for suffix in suffixes:
            # For now, the least and the greatest key that starts with the suffix, and their ranks.
            suffix.low = _prefix_key(Bits(packed, suffix.start, suffix.end), code_bits)
            suffix.high = suffix.low | low_mask(max(PIECE_BITS - suffix.end + suffix.start, 0))
            suffix.open_low = suffix.open_high = 0
        keys, count = self.prefix_keys, len(self.prefix_keys)
        while count:
            half = (count + 1) >> 1
            for suffix in suffixes:
                suffix.open_low += choose(keys[suffix.open_low + half - 1] < suffix.low, half, 0)
                suffix.open_high += choose(
                    keys[suffix.open_high + half - 1] <= suffix.high, half, 0
                )
            count -= half
        first, end = self.opened_by_marks, self.by_suffix.count
        for suffix in suffixes:
            suffix.open_low = first + max(((suffix.open_low - 1) << _KEY_SPACING_BITS) + 1, 0)
            suffix.open_high = min(first + (suffix.open_high << _KEY_SPACING_BITS), end)
            suffix.low = suffix.high = suffix.shared = 0
