"""The rsync-style parser. It takes a text in chunks and keeps only the phrases and their order."""

from dataclasses import replace

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import load_word, multiply_low, prefetch
from indexes.sorting.strings import copy_symbols
from parsing.alphabet import END, SEPARATOR
from parsing.bit_strings import PRIME, Bits, equal, home_slot, quick_hash
from parsing.phrases import TRIGGER, Parse, Phrases, borders_of
from parsing.triggers import BLIND_WRITES, SCAN_PADDING, Triggers

_SALT = 0x1B873593_CC9E2D51
# Codes are cut this many at a time, which bounds the room that new phrases can need.
_STRIDE = 1 << 20
_LOOKAHEAD = 4
_PADDING = 16


def _with_room(array: Span, used: int, needed: int) -> Span:
    if needed <= len(array):
        return array
    grown = np.zeros(needed + needed // 2, array.dtype)
    grown[:used] = array[:used]
    return grown


@kernel
def _pack_bases(codes: Span, packed: Span) -> None:
    """Eight to an item of 16 bits."""
    for item in range(len(packed)):
        word = load_word(codes, 8 * item) & 0x0303_0303_0303_0303
        word = (word | word >> 6) & 0x000F_000F_000F_000F
        word = (word | word >> 12) & 0x0000_00FF_0000_00FF
        packed[item] = word | word >> 24


class Cuts(Structure):
    """Phrases as ranges of a buffer."""

    starts: Span
    ends: Span
    borders: Span

    @staticmethod
    def with_room(room: int) -> "Cuts":
        starts, ends = np.empty((2, room), np.int64)
        return Cuts(starts, ends, np.zeros(room, np.uint8))

    @kernel
    def put(self, index: int, start: int, end: int, opening: int, closing: int) -> int:
        self.starts[index], self.ends[index] = start, end
        self.borders[index] = borders_of(opening, closing)
        return index + 1


@kernel
def _cut(
    triggers: Triggers,
    codes: Span,
    bounds: Span,
    scanned: int,
    opening: int,
    cuts: Cuts,
    room: Span,
) -> tuple[int, int, int, int]:
    """Cut the phrase that is open at 0 and those after it. All `bounds` but the last are breaks.

    Returns how many were cut, and the open one's start, first unscanned window and opening.
    """
    count = start = 0
    for index in range(len(bounds)):
        end = bounds[index]
        limit = max(end - triggers.window + 1, scanned)
        for found in range(triggers.find(codes, scanned, limit, room)):
            count = cuts.put(count, start, room[found] + triggers.window, opening, TRIGGER)
            start, opening = room[found], TRIGGER
        scanned = limit
        if index + 1 < len(bounds):
            if end > start:
                count = cuts.put(count, start, end, opening, SEPARATOR)
            start, scanned, opening = end, end, SEPARATOR
    return count, start, scanned, opening


class _Table(Structure):
    """The distinct phrases so far, with room for more."""

    phrases: Phrases
    hashes: Span
    slots: Span  # Phrase numbers plus one, by linear probing.

    @kernel
    def free_slot(self, hashed: int) -> int:
        slot = home_slot(hashed, len(self.slots))
        while self.slots[slot]:
            slot = slot + 1 if slot + 1 < len(self.slots) else 0
        return slot

    @kernel
    def rehash(self, count: int) -> None:
        for phrase in range(count):
            upcoming = self.hashes[min(phrase + 4 * _LOOKAHEAD, count - 1)]
            prefetch(self.slots, home_slot(upcoming, len(self.slots)))
            self.slots[self.free_slot(self.hashes[phrase])] = phrase + 1

    @kernel
    def find(self, hashed: int, sought: Bits) -> int:
        slot = home_slot(hashed, len(self.slots))
        while self.slots[slot]:
            phrase = self.slots[slot] - 1
            if self.hashes[phrase] == hashed and equal(self.phrases.spelling(phrase), sought):
                return phrase
            slot = slot + 1 if slot + 1 < len(self.slots) else 0
        return -1

    @kernel
    def _prefetch(self, hashes: Span, cut: int) -> None:
        """Finding a phrase takes three dependent loads. Start one for each of three later cuts."""
        last, slots = len(hashes) - 1, self.slots
        prefetch(slots, home_slot(hashes[min(cut + 3 * _LOOKAHEAD, last)], len(slots)))
        later = slots[home_slot(hashes[min(cut + 2 * _LOOKAHEAD, last)], len(slots))] - 1
        prefetch(self.hashes, later)
        prefetch(self.phrases.starts, later)
        sooner = max(slots[home_slot(hashes[min(cut + _LOOKAHEAD, last)], len(slots))] - 1, 0)
        spelling = self.phrases.spelling(sooner)
        prefetch(spelling.data, spelling.start >> 3)
        prefetch(spelling.data, spelling.end >> 3)

    @kernel
    def intern(self, count: int, packed: Span, cuts: Cuts, hashes: Span, numbers: Span) -> int:
        """Number each cut, adding new phrases to the `count` known ones. Returns the new count."""
        phrases, bits = self.phrases, self.phrases.code_bits
        for cut in range(len(hashes)):
            # Equal codes with other borders never share a hash, so `find` need not compare those.
            salt = multiply_low(cuts.borders[cut], _SALT)
            plain = quick_hash(Bits(packed, bits * cuts.starts[cut], bits * cuts.ends[cut]))
            hashes[cut] = (plain + salt) & PRIME
        for cut in range(len(hashes)):
            self._prefetch(hashes, cut)
            start, end, hashed = cuts.starts[cut], cuts.ends[cut], hashes[cut]
            phrase = self.find(hashed, Bits(packed, bits * start, bits * end))
            if phrase < 0:
                phrase, count = count, count + 1
                at = bits * phrases.starts[phrase]
                copy_symbols(packed, bits * start, bits * end, phrases.packed, at, bits, False, 0)
                phrases.starts[count] = phrases.starts[phrase] + end - start
                phrases.borders[phrase], self.hashes[phrase] = cuts.borders[cut], hashed
                self.slots[self.free_slot(hashed)] = count
            numbers[cut] = phrase
        return count


class DistinctPhrases:
    """Numbers phrases in the order in which they are first met."""

    def __init__(self, first: Phrases) -> None:
        """It starts with these, which no cut may equal."""
        self.count = first.count
        self._table = _Table(first, np.full(first.count, -1, np.int64), np.zeros(1, np.int32))

    @property
    def codes(self) -> int:
        return int(self._table.phrases.starts[self.count])

    @property
    def phrases(self) -> Phrases:
        held = self._table.phrases
        return replace(
            held, starts=held.starts[: self.count + 1], borders=held.borders[: self.count]
        )

    def numbers_of(self, packed: Span, cuts: Cuts, count: int) -> Span:
        """Of the first `count` cuts."""
        self._reserve(count, int((cuts.ends[:count] - cuts.starts[:count]).sum()))
        hashes, numbers = np.empty(count, np.int64), np.empty(count, np.int32)
        self.count = self._table.intern(self.count, packed, cuts, hashes, numbers)
        return numbers

    def _reserve(self, phrases: int, codes: int) -> None:
        old, count = self._table, self.count
        needed, bits = count + phrases, old.phrases.code_bits
        used = bits * self.codes // 8 + 1
        packed = _with_room(old.phrases.packed, used, used + bits * codes // 8 + _PADDING)
        starts = _with_room(old.phrases.starts, count + 1, needed + 1)
        crowded = 3 * needed > 2 * len(old.slots)
        if packed is old.phrases.packed and starts is old.phrases.starts and not crowded:
            return
        borders = _with_room(old.phrases.borders, count, len(starts) - 1)
        grown = replace(old.phrases, packed=packed, starts=starts, borders=borders)
        slots = np.zeros(3 * needed, np.int32) if crowded else old.slots
        self._table = _Table(grown, _with_room(old.hashes, count, len(starts) - 1), slots)
        if crowded:
            self._table.rehash(count)


class Parser:
    def __init__(self, triggers: Triggers, code_bits: int) -> None:
        self._triggers = triggers
        self._code_bits = code_bits
        # The buffer starts with the phrase that is still open.
        self._buffer = np.empty(0, np.uint8)
        self._filled = self._scanned = 0
        self._opening = SEPARATOR
        self._cuts = Cuts.with_room(0)
        self._room_for_triggers = np.empty(0, np.int64)
        # Phrases 0 and 1 are "#$" and "$#", which close the cyclic text.
        borders = np.array([END << 2 | SEPARATOR, SEPARATOR << 2 | END], np.uint8)
        closing = Phrases.blank(triggers.window, code_bits, np.zeros(2, np.int64), borders)
        self._distinct = DistinctPhrases(closing)
        self._strands = 1 + triggers.symmetric
        self._sequence = bytearray()  # It grows in place, which an array would not.

    @property
    def length(self) -> int:
        """The number of phrases so far, with the mirrors that `finish` will add."""
        return self._strands * len(self._sequence) // 4

    @property
    def dictionary_size(self) -> int:
        """The codes held, with those of the open phrase."""
        return self._distinct.codes + self._filled

    def feed(self, codes: Span, breaks: Span) -> None:
        """Go on with `codes`. A separator stands before each of the ascending `breaks`."""
        for start in range(0, len(codes) + 1, _STRIDE):
            first, last = np.searchsorted(breaks, [start, start + _STRIDE])
            self._feed_stride(codes[start : start + _STRIDE], breaks[first:last] - start)

    def _feed_stride(self, codes: Span, breaks: Span) -> None:
        end = self._filled + len(codes)
        buffer = self._buffer = _with_room(self._buffer, self._filled, end + SCAN_PADDING)
        buffer[self._filled : end] = codes
        bounds = np.append(breaks + self._filled, end)
        room = end - self._scanned + len(bounds) + BLIND_WRITES
        if room > len(self._cuts.starts):
            self._cuts = Cuts.with_room(2 * room)
            self._room_for_triggers = np.empty(2 * room, np.int64)
        cuts, spare = self._cuts, self._room_for_triggers
        count, start, scanned, self._opening = _cut(
            self._triggers, buffer, bounds, self._scanned, self._opening, cuts, spare
        )
        packed = buffer
        if count and self._code_bits == 2:
            items = np.empty((end + SCAN_PADDING) // 8, np.uint16)
            _pack_bases(buffer, items)
            packed = items.view(np.uint8)
        self._sequence += self._distinct.numbers_of(packed, cuts, count).data
        if start:
            buffer[: end - start] = buffer[start:end]
        self._filled, self._scanned = end - start, scanned - start

    def _close(self) -> Phrases:
        self.feed(np.empty(0, np.uint8), np.zeros(1, np.int64))
        return self._distinct.phrases

    def snapshot(self) -> Parse:
        """End the open segment and return the unranked parse so far. Feeding may go on."""
        return Parse(self._close(), np.frombuffer(self._sequence, np.int32).copy())

    def finish(self) -> Parse:
        """The ranked parse, of both strands if the triggers are symmetric. The parser is spent."""
        parse = Parse(self._close(), np.frombuffer(self._sequence, np.int32))
        del self._distinct, self._buffer, self._cuts, self._room_for_triggers, self._sequence
        return parse.ranked(self._triggers.symmetric)
