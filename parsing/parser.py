"""The rsync-style parser. It takes a text in chunks and keeps only the phrases and their order."""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import multiply_low, prefetch
from parsing.alphabet import END, SEPARATOR
from parsing.bit_strings import Bits, equal
from parsing.fingerprints import PRIME, fingerprint, home_slot
from parsing.phrases import TRIGGER, Parse, Phrases, borders_of
from parsing.triggers import BLIND_WRITES, SCAN_PADDING, Triggers

_BASE = 0x1B873593_CC9E2D51
# Codes are cut this many at a time, which bounds the room that new phrases can need.
_STRIDE = 1 << 18
_LOOKAHEAD = 4


def _with_room(array: Span, used: int, needed: int) -> Span:
    if needed <= len(array):
        return array
    grown = np.empty(needed + needed // 2, array.dtype)
    grown[:used] = array[:used]
    return grown


class _Cuts(Structure):
    """Phrases as ranges of a buffer."""

    starts: Span
    ends: Span
    borders: Span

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
    positions: Span,
    cuts: _Cuts,
) -> tuple[int, int, int, int]:
    """Cut the phrase that is open at 0 and those after it. All `bounds` but the last are breaks.

    Returns how many were cut, and the open one's start, first unscanned window and opening.
    """
    count = start = 0
    for index in range(len(bounds)):
        end = bounds[index]
        limit = max(end - triggers.window + 1, scanned)
        for found in range(triggers.find(codes, scanned, limit, positions)):
            count = cuts.put(count, start, positions[found] + triggers.window, opening, TRIGGER)
            start, opening = positions[found], TRIGGER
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
            self.slots[self.free_slot(self.hashes[phrase])] = phrase + 1

    @kernel
    def find(self, hashed: int, sought: Bits) -> int:
        slot, starts = home_slot(hashed, len(self.slots)), self.phrases.starts
        while self.slots[slot]:
            phrase = self.slots[slot] - 1
            stored = Bits(self.phrases.codes, 8 * starts[phrase], 8 * starts[phrase + 1])
            if self.hashes[phrase] == hashed and equal(stored, sought):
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
        prefetch(self.phrases.codes, self.phrases.starts[sooner])
        prefetch(self.phrases.codes, self.phrases.starts[sooner + 1])

    @kernel
    def intern(self, count: int, codes: Span, cuts: _Cuts, hashes: Span, numbers: Span) -> int:
        """Number each cut, adding new phrases to the `count` known ones. Returns the new count."""
        phrases = self.phrases
        for cut in range(len(hashes)):
            # Equal codes with other borders never share a hash, so `find` need not compare those.
            salt = multiply_low(cuts.borders[cut], _BASE)
            plain = fingerprint(codes, 8 * cuts.starts[cut], 8 * cuts.ends[cut], _BASE)
            hashes[cut] = (plain + salt) & PRIME
        for cut in range(len(hashes)):
            self._prefetch(hashes, cut)
            start, end, hashed = cuts.starts[cut], cuts.ends[cut], hashes[cut]
            phrase = self.find(hashed, Bits(codes, 8 * start, 8 * end))
            if phrase < 0:
                phrase, count = count, count + 1
                stored = phrases.codes[phrases.starts[phrase] :]
                for index in range(end - start):
                    stored[index] = codes[start + index]
                phrases.starts[count] = phrases.starts[phrase] + end - start
                phrases.borders[phrase], self.hashes[phrase] = cuts.borders[cut], hashed
                self.slots[self.free_slot(hashed)] = count
            numbers[cut] = phrase
        return count


@kernel
def _renumber(sequence: Span, ranks: Span) -> None:
    for index in range(len(sequence)):
        sequence[index] = ranks[sequence[index]]


class Parser:
    def __init__(self, triggers: Triggers) -> None:
        self._triggers = triggers
        # The buffer starts with the phrase that is still open.
        self._buffer = np.empty(0, np.uint8)
        self._filled = self._scanned = 0
        self._opening = SEPARATOR
        # Phrases 0 and 1 are "#$" and "$#", which close the cyclic text. No cut equals them.
        borders = np.array([END << 2 | SEPARATOR, SEPARATOR << 2 | END], np.uint8)
        phrases = Phrases(triggers.window, np.zeros(16, np.uint8), np.zeros(3, np.int64), borders)
        self._table = _Table(phrases, np.full(2, -1, np.int64), np.zeros(1, np.int32))
        self.distinct_phrases = 2
        self._sequence = bytearray()  # It grows in place, which an array would not.

    @property
    def length(self) -> int:
        """The number of phrases so far."""
        return len(self._sequence) // 4

    @property
    def dictionary_size(self) -> int:
        """The codes held, with those of the open phrase."""
        return int(self._table.phrases.starts[self.distinct_phrases]) + self._filled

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
        positions, starts, ends = np.empty((3, room), np.int64)
        cuts = _Cuts(starts, ends, np.empty(room, np.uint8))
        count, start, scanned, self._opening = _cut(
            self._triggers, buffer, bounds, self._scanned, self._opening, positions, cuts
        )
        self._reserve(count, int((ends[:count] - starts[:count]).sum()))
        hashes, numbers = np.empty(count, np.int64), np.empty(count, np.int32)
        known = self.distinct_phrases
        self.distinct_phrases = self._table.intern(known, buffer, cuts, hashes, numbers)
        self._sequence += numbers.data
        if start:
            buffer[: end - start] = buffer[start:end]
        self._filled, self._scanned = end - start, scanned - start

    def _reserve(self, phrases: int, codes: int) -> None:
        old, count = self._table, self.distinct_phrases
        used, needed = int(old.phrases.starts[count]), count + phrases
        grown = Phrases(
            old.phrases.window,
            _with_room(old.phrases.codes, used, used + codes + 16),
            _with_room(old.phrases.starts, count + 1, needed + 1),
            _with_room(old.phrases.borders, count, needed),
        )
        crowded = 3 * needed > 2 * len(old.slots)
        slots = np.zeros(3 * needed, np.int32) if crowded else old.slots
        self._table = _Table(grown, _with_room(old.hashes, count, needed), slots)
        if crowded:
            self._table.rehash(count)

    def _close(self) -> Phrases:
        self.feed(np.empty(0, np.uint8), np.zeros(1, np.int64))
        held, count = self._table.phrases, self.distinct_phrases
        return Phrases(held.window, held.codes, held.starts[: count + 1], held.borders[:count])

    def snapshot(self) -> Parse:
        """End the open segment and return the unranked parse so far. Feeding may go on."""
        return Parse(self._close(), np.frombuffer(self._sequence, np.int32).copy())

    def finish(self) -> Parse:
        """The parse, with phrases numbered by lexicographic rank. The parser is spent."""
        phrases, ranks = self._close().sorted()
        self._sequence += np.array([1, 0], np.int32).data
        sequence = np.frombuffer(self._sequence, np.int32)
        del self._table, self._buffer, self._sequence
        _renumber(sequence, ranks)
        return Parse(phrases, sequence)
