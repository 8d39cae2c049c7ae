"""Sorting suffixes of many short strings, by radix on keys of packed symbols.

One key holds 28 bases, which tell most suffixes of a dictionary apart, so sorting seldom leaves the
cache. Suffixes that agree for DEEP symbols are ordered by libdivsufsort, run on the long strings
alone, so that a long repeat does not take quadratic time.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import bit_length, byte_swap, choose, prefetch, shift_right
from indexes.sorting.suffixes import sort_byte_suffixes
from indexes.succinct.bits import (
    WINDOW_BITS,
    PackedInts,
    as_words,
    low_mask,
    read_bits,
    read_window,
    write_bits,
    zero_bits,
)
from indexes.succinct.bitvector import BitVector

DEEP = 512
MAX_PREFIX_BITS = 16
# A tag is a position over bits that are the caller's. The lowest of those are a label.
POSITION_SHIFT, LABEL_BITS = 26, 9

# So many bits can be read past the last string.
PADDING_BITS = 1024

_MAX_POSITIONS = 2 ** (63 - POSITION_SHIFT)
_LENGTH_BITS = 5
_FIRST_STOP = 32
_FEW = 20
_FEW_IN_DIGIT = 64
_MAX_DIGIT_BITS = 12
_MAX_DIGITS = 1 << _MAX_DIGIT_BITS
_KEY_BITS = WINDOW_BITS + _LENGTH_BITS
_DISTANCES = 2 * _KEY_BITS + 1
_NO_KEY = -1
_LOOKAHEAD = 8
_COPIED_BITS = 56
_INVERTED = 1 << 16
_LOW_PAIRS, _LOW_NIBBLES = 0x3333_3333_3333_3333, 0x0F0F_0F0F_0F0F_0F0F


@kernel
def reversed_symbols(word: int, bits: int) -> int:
    """For symbols of 2 or 8 bits."""
    word = byte_swap(word)
    if bits == 2:
        word = (word & _LOW_NIBBLES) << 4 | shift_right(word, 4) & _LOW_NIBBLES
        word = (word & _LOW_PAIRS) << 2 | shift_right(word, 2) & _LOW_PAIRS
    return word


@kernel
def copy_symbols(
    source: Span, start: int, end: int, target: Span, at: int, bits: int, backwards: bool, flip: int
) -> None:
    """Bits [start, end), xor `flip`, to those from `at` on, which are still zero."""
    for done in range(0, end - start, _COPIED_BITS):
        width = min(end - start - done, _COPIED_BITS)
        if backwards:
            word = reversed_symbols(read_window(source, end - done - width), bits)
            word = shift_right(word, 64 - width)
        else:
            word = read_window(source, start + done)
        write_bits(target, at + done, (word ^ flip) & low_mask(width))


class Strings(NamedTuple):
    """String i is the symbols from starts[i] + before to starts[i + 1] - after."""

    bits: int  # Of a symbol: 2 or 8.
    data: Span
    starts: Span
    before: int = 0
    after: int = 0

    @kernel
    def prefetch_after(self, order: Span, place: int) -> None:
        prefetch(self.starts, order[min(place + 2 * _LOOKAHEAD, len(order) - 1)])
        upcoming = order[min(place + _LOOKAHEAD, len(order) - 1)]
        prefetch(self.data, self.bits * self.starts[upcoming] >> 3)
        prefetch(self.data, self.bits * self.starts[upcoming + 1] >> 3)

    @kernel
    def copy_into(self, order: Span, target: "Strings", backwards: bool, flip: int) -> None:
        for place in range(len(order)):
            self.prefetch_after(order, place)
            start = self.bits * (self.starts[order[place]] + self.before)
            end = self.bits * (self.starts[order[place] + 1] - self.after)
            at = self.bits * (target.starts[place] + target.before)
            copy_symbols(self.data, start, end, target.data, at, self.bits, backwards, flip)


class Suffix(Record):
    key: int
    tag: int


class Range(Record):
    """Suffixes that are known to agree in their first `depth` symbols."""

    low: int
    high: int
    depth: int


@kernel
def _defer(pending: Records[Range], waiting: int, low: int, high: int, depth: int) -> int:
    """Put a range on the stack, unless it is too short to sort. Returns the stack's size."""
    part = pending[waiting]
    part.low, part.high, part.depth = low, high, depth
    return waiting + (high - low > 1)


@outlined_kernel
def _defer_ties(
    suffixes: Records[Suffix],
    low: int,
    high: int,
    shift: int,
    depth: int,
    pending: Records[Range],
    waiting: int,
) -> int:
    """Each range of keys that agree from bit `shift` up, unless it has one label other than 0."""
    start, is_mixed, labels = low, False, low_mask(LABEL_BITS)
    for end in range(low + 1, high):
        # Without a branch: most ranges hold one suffix, but not predictably.
        last, following = suffixes[end - 1], suffixes[end]
        is_closed = (last.key ^ following.key) >> shift != 0
        part = pending[waiting]
        part.low, part.high, part.depth = start, end, depth
        waiting += is_closed & is_mixed
        differs = ((last.tag ^ following.tag) & labels != 0) | (last.tag & labels == 0)
        is_mixed = (is_mixed | differs) & (not is_closed)
        start = choose(is_closed, end, start)
    return _defer(pending, waiting, start, high if is_mixed else start, depth)


@kernel
def _insertion_sort(suffixes: Records[Suffix]) -> None:
    for end in range(1, len(suffixes)):
        key, tag, at = suffixes[end].key, suffixes[end].tag, end
        while at and suffixes[at - 1].key > key:
            suffixes[at] = suffixes[at - 1]
            at -= 1
        suffixes[at].key, suffixes[at].tag = key, tag


@kernel
def _distribute(suffixes: Records[Suffix], shift: int, bits: int, scratch: Records[Suffix]) -> int:
    """By one digit. Returns how many have the commonest."""
    places = stack_array(_MAX_DIGITS)
    for digit in range(1 << bits):
        places[digit] = 0
    for index in range(len(suffixes)):
        places[suffixes[index].key >> shift & low_mask(bits)] += 1
        scratch[index] = suffixes[index]
    total = most = 0
    for digit in range(1 << bits):
        most = max(most, places[digit])
        places[digit], total = total, total + places[digit]
    for index in range(len(suffixes)):
        digit = scratch[index].key >> shift & low_mask(bits)
        suffixes[places[digit]] = scratch[index]
        places[digit] += 1
    return most


@kernel
def _distance(key: int, pivot: int) -> int:
    """Ascends with the key, and is the same for keys that leave the pivot at one bit."""
    differing = bit_length(key ^ pivot)
    return _KEY_BITS + choose(key < pivot, -differing, differing)


@kernel
def _distribute_around(
    suffixes: Records[Suffix], pivot: int, scratch: Records[Suffix], places: Span
) -> None:
    """By distance from the pivot. Leaves `places` at the end of each distance's suffixes."""
    for distance in range(len(places)):
        places[distance] = 0
    for index in range(len(suffixes)):
        places[_distance(suffixes[index].key, pivot)] += 1
        scratch[index] = suffixes[index]
    total = 0
    for distance in range(len(places)):
        places[distance], total = total, total + places[distance]
    for index in range(len(suffixes)):
        distance = _distance(scratch[index].key, pivot)
        suffixes[places[distance]] = scratch[index]
        places[distance] += 1


@kernel
def _common_key(suffixes: Records[Suffix]) -> int:
    """A key that two of three sampled suffixes have, or else _NO_KEY."""
    quarter = len(suffixes) >> 2
    first, second = suffixes[quarter].key, suffixes[2 * quarter].key
    third = suffixes[3 * quarter].key
    return choose(
        (first == second) | (first == third), first, choose(second == third, second, _NO_KEY)
    )


@kernel
def _invert(order: Span, first: int, ranks: PackedInts) -> None:
    for rank in range(len(order)):
        ranks.prefetch(order[min(rank + 2 * _LOOKAHEAD, len(order) - 1)])
        write_bits(ranks.data, order[rank] * ranks.width, first + rank)


class PackedStrings(Structure):
    """Strings are read downwards, so that one load puts earlier symbols in higher bits.

    A string's suffix of length l starts l positions above its stop. Zeros part the strings.
    """

    bits: int  # Of a symbol.
    symbols_in_key: int
    gap: int  # From a string's first symbol up to the next stop.
    data: Span
    stops: BitVector
    is_deep: BitVector  # The strings of DEEP symbols or more.
    deep_offsets: Span  # For each of those, from a position to its place in `deep_ranks`.
    deep_ranks: PackedInts

    @staticmethod
    def build(source: Strings, order: Span, *, backwards: bool) -> tuple["PackedStrings", Span]:
        """Of the strings in this order. Returns their stops too."""
        bits = source.bits
        gap, nothing = MAX_PREFIX_BITS // bits + 1, np.zeros(0, np.int64)
        stops = prefix_sums(np.diff(source.starts)[order] + gap)
        stops += _FIRST_STOP
        size = int(stops[-1]) + 1
        if size > _MAX_POSITIONS:
            raise MemoryError(f"more than {_MAX_POSITIONS:,} symbols to sort")
        marks = BitVector.build(stops, size, rank=True, select=False)
        data = zero_bits(bits * size + PADDING_BITS)
        is_deep = BitVector.build(nothing, 0, rank=True, select=False)
        strings = PackedStrings(
            bits, WINDOW_BITS // bits, gap, data, marks, is_deep, nothing, PackedInts.build(nothing)
        )
        source.copy_into(order, strings.between(stops), not backwards, 0)
        return strings, stops

    def between(self, stops: Span) -> Strings:
        return Strings(self.bits, self.data, stops, 1, self.gap - 1)

    def with_deep_ranks(self, stops: Span) -> "PackedStrings":
        lengths = np.diff(stops) - self.gap
        long = np.flatnonzero(lengths >= DEEP)
        if not len(long):
            return self
        # Each is followed by a 0, so the text's suffixes sort as the strings' do.
        ends = np.cumsum(lengths[long] + 1) - 1
        text = np.zeros(ends[-1] + 1, np.uint16)
        self._spell(stops[long], lengths[long], ends, text)
        text = text.astype(np.uint8) if text.max() < 256 else text
        order, width = sort_byte_suffixes(text), len(text).bit_length()
        ranks = PackedInts(len(order), width, zero_bits(len(order) * width))
        for first in range(0, len(order), _INVERTED):  # The order's type depends on its length.
            _invert(as_words(order[first : first + _INVERTED]), first, ranks)
        is_deep = BitVector.build(long, len(lengths), rank=True, select=False)
        offsets = ends + stops[long]
        return dataclasses.replace(self, is_deep=is_deep, deep_offsets=offsets, deep_ranks=ranks)

    @kernel
    def _spell(self, stops: Span, lengths: Span, ends: Span, text: Span) -> None:
        for string in range(len(stops)):
            for length in range(1, lengths[string] + 1):
                text[ends[string] - length] = self.symbol_at(stops[string] + length) + 1

    @kernel
    def symbol_at(self, position: int) -> int:
        return read_bits(self.data, self.bits * position, self.bits)

    @kernel
    def string_at(self, position: int) -> int:
        return self.stops.rank(position + 1) - 1

    @kernel
    def prefix(self, position: int, bits: int) -> int:
        """A suffix's first `bits`, at most MAX_PREFIX_BITS; zeros if it has fewer."""
        return read_bits(self.data, self.bits * (position + 1) - bits, bits)

    @kernel
    def key(self, position: int) -> int:
        """A suffix's first symbols, over how many there are, so that a prefix sorts first."""
        most = self.symbols_in_key
        stops = read_bits(self.stops.data, position + 1 - most, most)
        return self.key_of(position, most - bit_length(stops))

    @kernel
    def key_of(self, position: int, length: int) -> int:
        """If the suffix's length is known."""
        most, missing = self.symbols_in_key, max(self.symbols_in_key - length, 0)
        symbols = read_bits(self.data, self.bits * (position + 1 - most), self.bits * most)
        return (symbols & ~low_mask(self.bits * missing)) << _LENGTH_BITS | most - missing

    @kernel
    def prefix_in(self, key: int, bits: int) -> int:
        return key >> _LENGTH_BITS + self.bits * self.symbols_in_key - bits

    @kernel
    def give_keys(self, suffixes: Records[Suffix], depth: int) -> None:
        """Of the symbols from `depth` on."""
        for suffix in suffixes:
            position = suffix.tag >> POSITION_SHIFT
            if depth >= DEEP and self.deep_ranks.count:
                offset = self.deep_offsets[self.is_deep.rank(self.string_at(position))]
                suffix.key = self.deep_ranks.get(offset - position)
            else:
                suffix.key = self.key(position - depth)

    @kernel
    def _prefetch_keys(self, suffixes: Records[Suffix], depth: int) -> None:
        for suffix in suffixes:
            lowest = (suffix.tag >> POSITION_SHIFT) - depth - self.symbols_in_key
            prefetch(self.data, self.bits * lowest >> 3)
            prefetch(self.stops.data, lowest >> 3)

    @kernel
    def sort(
        self,
        suffixes: Records[Suffix],
        bounds: Span,
        scratch: Records[Suffix],
        pending: Records[Range],
    ) -> None:
        """Sort each suffixes[bounds[i]:bounds[i + 1]], whose keys are set.

        Neighbours with one label, other than 0, may stay in any order. `scratch` is as long as the
        longest of these buckets, and `pending` over half as long.
        """
        waiting, bucket, ends = 0, 0, stack_array(_DISTANCES)
        while waiting or bucket + 1 < len(bounds):
            if waiting:
                waiting -= 1
                low = pending[waiting].low
                high = pending[waiting].high
                depth = pending[waiting].depth
            else:
                low, high, depth, bucket = bounds[bucket], bounds[bucket + 1], 0, bucket + 1
            some, key_changes, tag_changes = suffixes[low:high], 0, 0
            for suffix in some:
                key_changes |= suffix.key ^ some[0].key
                tag_changes |= suffix.tag ^ some[0].tag
            labels = low_mask(LABEL_BITS)
            if len(some) < 2 or (some[0].tag & labels and not tag_changes & labels):
                continue
            if not key_changes:
                if some[0].key & low_mask(_LENGTH_BITS) < self.symbols_in_key:
                    continue  # The suffixes are equal.
                self.give_keys(some, depth + self.symbols_in_key)
                waiting = _defer(pending, waiting, low, high, depth + self.symbols_in_key)
                continue
            shift, pivot = 0, _common_key(some)
            if len(some) <= _FEW:
                _insertion_sort(some)
            elif pivot != _NO_KEY:
                # Among variants of one string, each pass by digits would part only a few.
                _distribute_around(some, pivot, scratch, ends)
                start = low
                for distance in range(_DISTANCES):
                    end = low + ends[distance]
                    waiting, start = _defer(pending, waiting, start, end, depth), end
                continue
            else:
                bits = min(bit_length(len(some)), _MAX_DIGIT_BITS, bit_length(key_changes))
                shift = bit_length(key_changes) - bits
                if _distribute(some, shift, bits, scratch) <= _FEW_IN_DIGIT:
                    _insertion_sort(some)  # For all digits in one go.
                    shift = 0
            before = waiting
            waiting = _defer_ties(suffixes, low, high, shift, depth, pending, waiting)
            for tied in pending[before : before if shift else waiting]:
                self._prefetch_keys(suffixes[tied.low : tied.high], depth + self.symbols_in_key)

    @kernel
    def _name_strings(self, suffixes: Records[Suffix], order: Span) -> None:
        for rank in range(len(order)):
            order[rank] = self.string_at(suffixes[rank].tag >> POSITION_SHIFT)


def sort_strings(source: Strings, *, backwards: bool) -> Span:
    """The int32 order of the strings, read in either direction."""
    count = len(source.starts) - 1
    order = np.arange(count, dtype=np.int32)
    strings, stops = PackedStrings.build(source, order, backwards=backwards)
    suffixes = Suffix.array(count)
    suffixes["tag"] = (stops[1:] - strings.gap) << POSITION_SHIFT
    del stops
    strings.give_keys(suffixes, 0)
    strings.sort(suffixes, np.array([0, count]), Suffix.array(count), Range.array(count // 2 + 1))
    strings._name_strings(suffixes, order)
    return order
