"""The distinct suffixes of the dictionary's phrases, listed a part at a time for sorting.

Those longer than their phrase's closing trigger are prefix-free, so they order the text's suffixes
up to ties. In co-lexicographic order the phrases that end in one suffix are neighbours, a *group*,
and the first of them stands for all.
"""

from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import bit_length, trailing_zeros
from indexes.sorting.strings import (
    LABEL_BITS,
    MAX_PREFIX_BITS,
    POSITION_SHIFT,
    PackedStrings,
    Suffix,
)
from indexes.succinct.bits import low_mask, read_window
from parsing.alphabet import FIRST_LETTER
from parsing.phrases import TRIGGER, Phrases
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

# Each part takes a scan of the dictionary, and 16 bytes for each of its suffixes.
PARTS = 16
MIN_PART = 1 << 20
# A tag's label is the one symbol that precedes the suffix, if there is one. Above the label is how
# often the suffix occurs, or 0 if that does not fit.
ROWS_BITS = POSITION_SHIFT - LABEL_BITS
_SIEVE_BITS = 14
_FEWEST_SEEN_BITS = 8
_SIFTED = 60


class Ending(Record):
    """A phrase, in co-lexicographic order."""

    phrase: int  # Its lexicographic rank.
    stop: int  # In the packed strings.
    shared: int  # How many codes it ends in that the one before ends in too.
    rows_before: int  # The occurrences of all before it.


@kernel
def _find_shared(strings: PackedStrings, borders: Span, endings: Records[Ending]) -> None:
    data, bits = strings.data, strings.bits
    for number in range(1, len(borders)):
        if borders[number - 1] & 3 == borders[number] & 3:
            left, right = endings[number - 1].stop, endings[number].stop
            most = min(right - left, endings[number + 1].stop - right) - strings.gap
            shared, agreeing = 0, strings.symbols_in_key
            while shared < most and agreeing == strings.symbols_in_key:
                ours = read_window(data, bits * (right + 1 + shared))
                theirs = read_window(data, bits * (left + 1 + shared))
                agreeing = trailing_zeros(ours ^ theirs) >> trailing_zeros(bits)
                agreeing = min(agreeing, strings.symbols_in_key)
                shared += agreeing
            endings[number].shared = min(shared, most)


class _Sieve(Structure):
    """Passes the suffixes in a range of buckets, and a few others, several at one look."""

    at_once: int
    masks: Span  # For any _SIEVE_BITS that start a suffix: which of it and the next few pass.

    @staticmethod
    def build(buckets: range, prefix_bits: int, symbol_bits: int) -> "_Sieve":
        at_once = (_SIEVE_BITS - _FEWEST_SEEN_BITS) // symbol_bits + 1
        windows, masks = np.arange(1 << _SIEVE_BITS), np.zeros(1 << _SIEVE_BITS, np.uint8)
        for skipped in range(at_once):
            seen = _SIEVE_BITS - skipped * symbol_bits
            least = (windows & (1 << seen) - 1) << prefix_bits
            beyond = least + (1 << prefix_bits)
            passes = (beyond > buckets.start << seen) & (least < buckets.stop << seen)
            masks[:] = masks << 1 | passes
        return _Sieve(at_once, masks)

    @kernel
    def sift(self, strings: PackedStrings, low: int, high: int) -> int:
        """A bit for each of these positions, at most _SIFTED, that passes."""
        passed, position = 0, high - 1
        while position >= low:
            passed = passed << self.at_once | self.masks[strings.prefix(position, _SIEVE_BITS)]
            position -= self.at_once
        return passed >> low - 1 - position


class PhraseSuffixes(Structure):
    window: int
    strings: PackedStrings
    endings: Records[Ending]  # And one more, that shares nothing.
    borders: Span  # Of each ending.
    prefix_bits: int  # A suffix's bucket is this many of its first bits.
    labelled: bool  # If not, all suffixes are sorted exactly, as samples need.

    @staticmethod
    def build(phrases: Phrases, occurrences: Span, labelled: bool) -> "PhraseSuffixes":
        order = phrases.mirrors if len(phrases.mirrors) else phrases.colex_order()
        strings, stops = PackedStrings.build(phrases.strings, order, backwards=False)
        endings = Ending.array(phrases.count + 1)
        endings["phrase"][:-1], endings["stop"] = order, stops
        endings["rows_before"] = prefix_sums(occurrences[order])
        bits = min(int(stops[-1]).bit_length() // 2 + 2, MAX_PREFIX_BITS)
        strings, borders = strings.with_deep_ranks(stops), phrases.borders[order]
        _find_shared(strings, borders, endings)
        return PhraseSuffixes(phrases.window, strings, endings, borders, bits, labelled)

    @kernel
    def length_of(self, ending: int) -> int:
        """In codes."""
        return self.endings[ending + 1].stop - self.endings[ending].stop - self.strings.gap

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
        return FIRST_LETTER + self.strings.symbol_at(self.endings[ending].stop + length + 1)

    @kernel
    def _own_positions(self, ending: int) -> tuple[int, int]:
        """The range of the suffixes that this phrase stands for."""
        stop, shared = self.endings[ending].stop, self.endings[ending].shared
        return stop + max(shared, self.overlap_of(ending)) + 1, stop + self.length_of(ending) + 1

    @kernel
    def _count(self, first: int, end: int, sizes: Span) -> None:
        for ending in range(first, end):
            low, high = self._own_positions(ending)
            for position in range(low, high):
                sizes[self.strings.prefix(position, self.prefix_bits)] += 1

    @kernel
    def _tag(self, ending: int, length: int, group_end: int, uniform: bool) -> int:
        tag = (self.endings[ending].stop + length) << POSITION_SHIFT
        if not (uniform and self.labelled) or self.is_whole(ending, length):
            return tag
        rows = self.endings[group_end].rows_before - self.endings[ending].rows_before
        rows = rows if rows <= low_mask(ROWS_BITS) else 0
        return tag | rows << LABEL_BITS | self.symbol_before(ending, length)

    @kernel
    def _list(
        self, first: int, end: int, bucket: int, places: Span, sieve: _Sieve, out: Records[Suffix]
    ) -> None:
        """Put these phrases' suffixes that start in `bucket` + i at places[i] and on."""
        strings, endings = self.strings, self.endings
        for ending in range(first, end):
            low, high = self._own_positions(ending)
            # The shorter the suffix, the larger its group.
            group_end, least_shared = ending + 1, high
            while high > low:
                start = max(high - _SIFTED, low)
                passed, high = sieve.sift(strings, start, high), start
                while passed:
                    position = start + bit_length(passed) - 1
                    passed ^= 1 << position - start
                    offset = strings.prefix(position, self.prefix_bits) - bucket
                    if offset < 0 or offset >= len(places):
                        continue
                    length = position - endings[ending].stop
                    while endings[group_end].shared >= length:
                        least_shared = min(least_shared, endings[group_end].shared)
                        group_end += 1
                    suffix = out[places[offset]]
                    suffix.key = strings.key(position)
                    suffix.tag = self._tag(ending, length, group_end, least_shared > length)
                    places[offset] += 1

    def opened_by_marks(self) -> Records[Suffix]:
        """The phrases that sort before every suffix of codes, in order."""
        endings, marked = np.asarray(self.endings), np.flatnonzero(self.borders >> 2 != TRIGGER)
        marked = marked[np.argsort(endings["phrase"][marked])]
        suffixes = Suffix.array(len(marked))
        suffixes["tag"] = (endings["stop"][marked + 1] - self.strings.gap + 1) << POSITION_SHIFT
        return suffixes


class Parts:
    """Each part is its suffixes, in buckets that follow each other in order, and their bounds.

    A part lasts until the next is asked for.
    """

    def __init__(self, suffixes: PhraseSuffixes, parts: int, threads: int) -> None:
        self._suffixes, self._parts, self._threads = suffixes, parts, threads
        stops = np.asarray(suffixes.endings)["stop"]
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
        sieve = _Sieve.build(range(first, end), suffixes.prefix_bits, suffixes.strings.bits)

        def list_share(share: int) -> None:
            suffixes._list(*self._shares[share], first, places[share], sieve, out)

        map_in_threads(list_share, range(len(places)), self._threads)
        return bounds

    def __iter__(self) -> Iterator[tuple[Records[Suffix], Span]]:
        parts = ranges_of(self._bounds, max(self.total // self._parts + 1, MIN_PART))
        room = Suffix.array(int(np.diff(self._bounds[np.array(parts)]).max()))
        for first, end in parts:
            yield room, self._list(first, end, room)
