"""The phrases in lexicographic and in co-lexicographic order, to match a pattern's two ends.

A pattern's *suffix* runs from its last trigger to its end, and is a prefix of a range of phrases in
the first order, which is that of their ranks. Its *prefix* runs from its start to the end of its
first trigger, and is a suffix of a range of phrases in the second.

In a mirrored dictionary the second order is that of the phrases' mirrors, which takes T, G, C, A
for its alphabet. A phrase's place in it is its mirror's rank, so it needs no arrays of its own.
"""

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import (
    COMPARED_BYTES,
    bit_length,
    choose,
    items_below,
    prefetch,
    shift_right,
    trailing_zeros,
)
from indexes.sorting.strings import Strings, reversed_symbols
from indexes.succinct.bits import PackedInts, low_mask, read_bits
from parsing.bit_strings import PIECE_BITS, Bits, Comparison, compare_prefix, compare_suffix
from parsing.dictionary import Dictionary
from parsing.phrases import TRIGGER, Phrases

_KEY_SPACING_BITS = 4
_MOST_SHARED = 255


class Narrowing(Record):
    """The search, in either order, for the phrases that hold the string in bits [start, end)."""

    start: int
    end: int
    open_low: int  # None outside [open_low, open_high) does,
    open_high: int
    low: int  # and all in [low, high) do.
    high: int
    shared: int  # The most bits that a phrase has shared with it.
    probe: int  # Where in the order to compare next,
    place: int  # and that phrase's place in the dictionary.


class SharedLengths(Structure):
    """How many codes each phrase shares with the one before it in an order, up to _MOST_SHARED.

    With these, one comparison decides for all neighbours that would compare alike.
    """

    lengths: Span  # After and before COMPARED_BYTES of zeros.

    @staticmethod
    def build(phrases: Phrases, order: Span, first: int, at_ends: bool) -> "SharedLengths":
        """The phrases before place `first` share nothing."""
        lengths = np.zeros(len(order) + 2 * COMPARED_BYTES, np.uint8)
        _measure(phrases, order[first:], at_ends, lengths[COMPARED_BYTES + first :])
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
def _measure(phrases: Phrases, order: Span, at_ends: bool, out: Span) -> None:
    bits = phrases.code_bits
    for place in range(1, len(order)):
        Strings(bits, phrases.packed, phrases.starts, 0, 0).prefetch_after(order, place)
        one, other = phrases.spelling(order[place - 1]), phrases.spelling(order[place])
        if at_ends:
            comparison = compare_suffix(one, other, bits, False)
        else:
            comparison = compare_prefix(one, other, bits)
        out[place] = min(comparison.shared // bits, _MOST_SHARED)


@kernel
def _prefix_key(string: Bits, code_bits: int) -> int:
    """The first PIECE_BITS, with the first code highest, so that keys sort as strings do."""
    codes = read_bits(string.data, string.start, min(string.size(), PIECE_BITS))
    return shift_right(reversed_symbols(codes, code_bits), 64 - PIECE_BITS)


@kernel
def _prefix_keys(phrases: Phrases, first: int, keys: Span) -> None:
    for number in range(len(keys)):
        phrase = phrases.spelling(first + (number << _KEY_SPACING_BITS))
        keys[number] = _prefix_key(phrase, phrases.code_bits)


class PhraseOrders(Structure):
    """All is empty unless the dictionary spells every phrase."""

    opened_by_marks: int  # So many phrases open with a separator or the end mark. They rank first.
    prefix_keys: Span  # Of every few of the others.
    prefixes: SharedLengths
    closed_by_marks: int  # So many close with one. They stand first in `by_suffix`.
    by_suffix: PackedInts  # The phrases' ranks. A phrase's place here is its *colex rank*.
    suffixes: SharedLengths

    @staticmethod
    def build(phrases: Phrases, dictionary: Dictionary) -> "PhraseOrders":
        opened = int(np.count_nonzero(phrases.openings != TRIGGER))
        closed = int(np.count_nonzero(phrases.closings != TRIGGER))
        keys = np.empty(len(range(opened, phrases.count, 1 << _KEY_SPACING_BITS)), np.int64)
        _prefix_keys(phrases, opened, keys)
        by_prefix = np.arange(phrases.count, dtype=np.int32)
        prefixes = SharedLengths.build(phrases, by_prefix, opened, at_ends=False)
        if len(phrases.mirrors):
            return PhraseOrders(opened, keys, prefixes, closed, dictionary.mirrors, prefixes)
        by_suffix = phrases.colex_order()
        suffixes = SharedLengths.build(phrases, by_suffix, closed, at_ends=True)
        return PhraseOrders(opened, keys, prefixes, closed, PackedInts.build(by_suffix), suffixes)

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
                prefetch(keys, suffix.open_low + (half >> 1))
            count -= half
        first, end = self.opened_by_marks, self.by_suffix.count
        for suffix in suffixes:
            suffix.open_low = first + max(((suffix.open_low - 1) << _KEY_SPACING_BITS) + 1, 0)
            suffix.open_high = min(first + (suffix.open_high << _KEY_SPACING_BITS), end)
            suffix.low = suffix.high = suffix.shared = 0
