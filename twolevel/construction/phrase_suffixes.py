"""The distinct suffixes of the dictionary's phrases, listed a part at a time for sorting.

Those longer than their phrase's closing trigger are prefix-free, so they order the text's suffixes
up to ties. In co-lexicographic order the phrases that end in one suffix are neighbours, a *group*,
and the first of them stands for all. The order of the phrases' mirrors does as well.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import (
    SCANNED,
    items_within,
    load_word,
    popcount,
    shift_right,
    store_word,
    trailing_zeros,
)
from indexes.sorting.integers import count_values
from indexes.sorting.strings import (
    DEEP,
    LABEL_BITS,
    MAX_PREFIX_BITS,
    POSITION_SHIFT,
    PackedStrings,
    Suffix,
)
from indexes.succinct.bits import low_mask, read_window
from parsing.alphabet import FIRST_LETTER
from parsing.phrases import TRIGGER, Parse, Phrases
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

# Each part takes a scan of the dictionary, and 16 bytes for each of its suffixes.
_FEWEST_PARTS, _MOST_PARTS = 16, 96
MIN_PART = 1 << 20
_AMPLE_PART = 1 << 22
# A tag's label is the one symbol that precedes the suffix, if there is one. Above the label is how
# often the suffix occurs, or 0 if that does not fit.
ROWS_BITS = POSITION_SHIFT - LABEL_BITS
# The strings are scanned in blocks of so many words, which stay in the nearest cache.
_BLOCK_WORDS = 512
_PREFIXES_IN_WORD = 64 // MAX_PREFIX_BITS
_WORDS_IN_MASK = 2 * SCANNED // _PREFIXES_IN_WORD
_MASKS_IN_BLOCK = _BLOCK_WORDS // _WORDS_IN_MASK
_BLIND_WRITES = 4
# For estimates of memory.
_BYTES_PER_DEEP_CODE = 14
_BYTES_PER_PHRASE = 44


@kernel
def _find_shared(strings: PackedStrings, borders: Span, stops: Span, shared: Span) -> None:
    data, bits = strings.data, strings.bits
    for ending in range(1, len(borders)):
        if borders[ending - 1] & 3 == borders[ending] & 3:
            left, right = stops[ending - 1], stops[ending]
            most = min(right - left, stops[ending + 1] - right) - strings.gap
            done, agreeing = 0, strings.symbols_in_key
            while done < most and agreeing == strings.symbols_in_key:
                ours = read_window(data, bits * (right + 1 + done))
                theirs = read_window(data, bits * (left + 1 + done))
                agreeing = trailing_zeros(ours ^ theirs) >> trailing_zeros(bits)
                agreeing = min(agreeing, strings.symbols_in_key)
                done += agreeing
            shared[ending] = min(done, most)


class _Owner(Record):
    """A suffix, by the phrase that stands for it."""

    ending: int
    length: int


class _Sieve(Structure):
    """Finds the positions in a block at which the strings' first bits are in [low, low + size)."""

    low: int
    size: int
    shifted: Span  # Room for a block, in items of MAX_PREFIX_BITS.
    positions: Span
    owners: Records[_Owner]  # Room for as many.

    @staticmethod
    def build(buckets: range, prefix_bits: int) -> "_Sieve":
        unseen = MAX_PREFIX_BITS - prefix_bits
        shifted = np.zeros(_PREFIXES_IN_WORD * _BLOCK_WORDS, np.uint16)
        positions = np.empty(32 * _BLOCK_WORDS + _BLIND_WRITES, np.int64)
        owners = np.empty(len(positions), _Owner.dtype)
        return _Sieve(buckets.start << unseen, len(buckets) << unseen, shifted, positions, owners)

    @kernel
    def _mark(self, data: Span, shift: int, words: int, masks: Span) -> None:
        """A bit for every item of MAX_PREFIX_BITS from bit `shift` on."""
        shifted, low, size = self.shifted, self.low, self.size
        for word in range(words):
            above = load_word(data, 8 * word + 8) << 1 << 63 - shift
            moved = shift_right(load_word(data, 8 * word), shift) | above
            store_word(shifted, _PREFIXES_IN_WORD * word, moved)
        for number in range(words // _WORDS_IN_MASK):
            lower = items_within(shifted, 2 * SCANNED * number, low, size)
            upper = items_within(shifted, 2 * SCANNED * number + SCANNED, low, size)
            masks[number] = upper << SCANNED | lower if size < 1 << MAX_PREFIX_BITS else -1

    @kernel
    def sift(self, strings: PackedStrings, first: int, words: int) -> Span:
        """Those whose prefix has its lowest bit in these words, in no order."""
        positions, masks = self.positions, stack_array(_MASKS_IN_BLOCK)
        found, symbol_shift = 0, trailing_zeros(strings.bits)
        stride = MAX_PREFIX_BITS >> symbol_shift
        for symbol in range(stride):
            self._mark(strings.data[8 * first :], symbol << symbol_shift, words, masks)
            for number in range(words // _WORDS_IN_MASK):
                least = (64 * first >> symbol_shift) + stride * (64 * number + 1) + symbol - 1
                mask = masks[number]
                total = found + popcount(mask)
                # How many pass cannot be predicted, so a few are taken at a time, blindly.
                while True:
                    for blind in range(_BLIND_WRITES):
                        positions[found + blind] = least + stride * trailing_zeros(mask)
                        mask &= mask - 1
                    found += _BLIND_WRITES
                    if not mask:
                        break
                found = total
        return positions[:found]


class PhraseSuffixes(Structure):
    """An *ending* is a phrase in the order that makes the groups.

    All that `Phrases` holds is here too, so those are let go while the suffixes are sorted.
    """

    window: int
    strings: PackedStrings
    order: Span  # Each ending's lexicographic rank.
    borders: Span
    # These three have one more item.
    stops: Span  # In the packed strings.
    shared: Span  # How many codes each ends in that the one before ends in too.
    rows_before: Span  # The occurrences of all before it.
    last_symbols: Span  # Of each phrase, by rank.
    by_mirrors: bool  # Whether the endings stand in the order of the phrases' mirrors.
    prefix_bits: int  # A suffix's bucket is this many of its first bits.
    labelled: bool  # If not, all suffixes are sorted exactly, as samples need.

    @staticmethod
    def build(parse: Parse, labelled: bool) -> "PhraseSuffixes":
        phrases = parse.phrases
        by_mirrors = len(phrases.mirrors) > 0
        order = phrases.mirrors if by_mirrors else phrases.colex_order()
        strings, stops = PackedStrings.build(phrases.strings, order, backwards=False)
        strings, borders = strings.with_deep_ranks(stops), phrases.borders[order]
        bits = min(int(stops[-1]).bit_length() // 2 + 2, MAX_PREFIX_BITS)
        shared = np.zeros(len(stops), np.int64)
        _find_shared(strings, borders, stops, shared)
        occurrences, rows_before = np.zeros(len(order), np.int32), np.zeros(len(stops), np.int32)
        count_values(parse.sequence, occurrences)
        np.cumsum(occurrences[order], out=rows_before[1:])
        return PhraseSuffixes(
            phrases.window,
            strings,
            order,
            borders,
            stops,
            shared,
            rows_before,
            phrases.last_symbols,
            by_mirrors,
            bits,
            labelled,
        )

    def places(self) -> Span:
        """Each phrase's number among the endings."""
        if self.by_mirrors:
            return self.order
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(places), dtype=np.int32)
        return places

    def to_phrases(self) -> Phrases:
        places = self.places()
        lengths = np.diff(self.stops)[places] - self.strings.gap
        phrases = Phrases.blank(self.window, self.strings.bits, lengths, self.borders[places])
        del lengths
        self.strings.between(self.stops).copy_into(places, phrases.strings, True, 0)
        if self.by_mirrors:
            return replace(phrases, mirrors=self.order)
        phrases.remember_colex_order(self.order)
        return phrases

    @kernel
    def length_of(self, ending: int) -> int:
        """In codes."""
        return self.stops[ending + 1] - self.stops[ending] - self.strings.gap

    @kernel
    def overlap_of(self, ending: int) -> int:
        """With the next phrase, in codes."""
        return self.window if self.borders[ending] & 3 == TRIGGER else 0

    @kernel
    def is_whole(self, ending: int, length: int) -> bool:
        """An opening mark counts towards the length of a whole phrase."""
        return length == self.length_of(ending) + (self.borders[ending] >> 2 != TRIGGER)

    @kernel
    def symbol_before(self, ending: int, length: int) -> int:
        """Before a suffix that is not the whole phrase."""
        if length == self.length_of(ending):
            return self.borders[ending] >> 2
        return FIRST_LETTER + self.strings.symbol_at(self.stops[ending] + length + 1)

    @kernel
    def _own_positions(self, ending: int) -> tuple[int, int]:
        """The range of the suffixes that this phrase stands for."""
        stop, shared = self.stops[ending], self.shared[ending]
        return stop + max(shared, self.overlap_of(ending)) + 1, stop + self.length_of(ending) + 1

    @kernel
    def _count(self, first: int, end: int, sizes: Span) -> None:
        for ending in range(first, end):
            low, high = self._own_positions(ending)
            for position in range(low, high):
                sizes[self.strings.prefix(position, self.prefix_bits)] += 1

    @kernel
    def _tag(self, ending: int, length: int) -> int:
        tag = (self.stops[ending] + length) << POSITION_SHIFT
        if not self.labelled or (
            length == self.length_of(ending) and self.is_whole(ending, length)
        ):
            return tag
        group_end = ending + 1
        while self.shared[group_end] >= length:
            if self.shared[group_end] == length:
                return tag  # Another symbol precedes the suffix in that phrase.
            group_end += 1
        rows = self.rows_before[group_end] - self.rows_before[ending]
        rows = rows if rows <= low_mask(ROWS_BITS) else 0
        return tag | rows << LABEL_BITS | self.symbol_before(ending, length)

    @outlined_kernel
    def _keep_own(self, positions: Span, low: int, high: int, owners: Records[_Owner]) -> int:
        """Keep those from `low` to `high` at which a phrase stands for the suffix; how many?"""
        kept = 0
        for index in range(len(positions)):
            position = min(max(positions[index], low), high)
            ending = self.strings.string_at(position)
            own_low, own_high = self._own_positions(ending)
            owner = owners[kept]
            owner.ending, owner.length = ending, position - self.stops[ending]
            kept += (own_low <= position) & (position < own_high)
        return kept

    @kernel
    def _list(
        self, first: int, end: int, bucket: int, places: Span, sieve: _Sieve, out: Records[Suffix]
    ) -> None:
        """Put these phrases' suffixes that start in `bucket` + i at places[i] and on."""
        strings = self.strings
        # No suffix starts at either of these.
        low, high = self.stops[first], self.stops[end] - 1
        first_word, end_word = (strings.bits * low - MAX_PREFIX_BITS) >> 6, strings.bits * high >> 6
        for word in range(first_word, end_word + 1, _BLOCK_WORDS):
            words = min(_BLOCK_WORDS, (end_word - word + _WORDS_IN_MASK) & -_WORDS_IN_MASK)
            kept = self._keep_own(sieve.sift(strings, word, words), low, high, sieve.owners)
            self._deal(sieve.owners[:kept], bucket, places, out)

    @outlined_kernel
    def _deal(
        self, owners: Records[_Owner], bucket: int, places: Span, out: Records[Suffix]
    ) -> None:
        for owner in owners:
            key = self.strings.key_of(self.stops[owner.ending] + owner.length, owner.length)
            tag = self._tag(owner.ending, owner.length)
            offset = self.strings.prefix_in(key, self.prefix_bits) - bucket
            suffix = out[places[offset]]
            places[offset] += 1
            suffix.key, suffix.tag = key, tag

    def opened_by_marks(self) -> Records[Suffix]:
        """The phrases that sort before every suffix of codes, in order."""
        marked = np.flatnonzero(self.borders >> 2 != TRIGGER)
        marked = marked[np.argsort(self.order[marked])]
        suffixes = Suffix.array(len(marked))
        suffixes["tag"] = (self.stops[marked + 1] - self.strings.gap + 1) << POSITION_SHIFT
        return suffixes


def listing_bytes(phrases: Phrases) -> int:
    """About the most that `PhraseSuffixes.build` takes."""
    lengths = np.diff(phrases.starts)
    return (
        (phrases.code_bits + 2) * int(phrases.starts[-1]) // 8
        + _BYTES_PER_DEEP_CODE * int(lengths[lengths >= DEEP].sum())
        + _BYTES_PER_PHRASE * phrases.count
    )


def part_size(suffixes: int) -> int:
    ample = min(suffixes // _FEWEST_PARTS + 1, _AMPLE_PART)
    return max(suffixes // _MOST_PARTS + 1, ample, MIN_PART)


class Parts:
    """Each part is its suffixes, in buckets that follow each other in order, and their bounds.

    A part lasts until the next is asked for.
    """

    def __init__(self, suffixes: PhraseSuffixes, threads: int) -> None:
        self._suffixes, self._threads = suffixes, threads
        stops = suffixes.stops
        # Each thread scans some of the phrases, and has places of its own in every bucket.
        self._shares = ranges_of(stops, max(int(stops[-1]) // threads + 1, MIN_PART))
        self._sizes = np.zeros((len(self._shares), 1 << suffixes.prefix_bits), np.int64)
        map_in_threads(self._count, range(len(self._sizes)), threads)
        self._bounds = prefix_sums(self._sizes.sum(axis=0))
        self.total = int(self._bounds[-1])

    def _count(self, share: int) -> None:
        self._suffixes._count(*self._shares[share], self._sizes[share])

    def _list(self, first: int, end: int, out: Records[Suffix]) -> Span:
        bounds = self._bounds[first : end + 1] - self._bounds[first]
        sizes = self._sizes[:, first:end]
        places = bounds[:-1] + np.cumsum(sizes, axis=0) - sizes
        suffixes = self._suffixes

        def list_share(share: int) -> None:
            sieve = _Sieve.build(range(first, end), suffixes.prefix_bits)
            suffixes._list(*self._shares[share], first, places[share], sieve, out)

        map_in_threads(list_share, range(len(places)), self._threads)
        return bounds

    def __iter__(self) -> Iterator[tuple[Records[Suffix], Span]]:
        parts = ranges_of(self._bounds, part_size(self.total))
        room = Suffix.array(int(np.diff(self._bounds[np.array(parts)]).max()))
        for first, end in parts:
            yield room, self._list(first, end, room)
