"""A repetitive parse, parsed once more.

Some phrases are *stops*, and a *second-level phrase* ends with the first stop that it meets. So no
suffix of a second-level phrase is a proper prefix of another.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import choose, multiply_high, multiply_low, prefetch, shift_right

_MIXER = 0x2545_F491_4F6C_DD1D
_STOP_BITS = 3  # One phrase in 2^this is a stop.
# A second level pays if its parse and its dictionary are each so many times shorter than the first.
_LEAST_SHRINKING = 4
_SPARE_ROOM = 1 << 10
_BATCH = 1 << 13
_LOOKAHEAD = 32
_NO_ROOM = -1


@kernel
def _is_stop(phrase: int) -> bool:
    """Phrase 0, which ends the parse, is one."""
    return shift_right(multiply_low(phrase, _MIXER), 64 - _STOP_BITS) == 0


@kernel
def _cut(parse: Span, start: int, places: Span, hashes: Span) -> int:
    """Hash second-level phrases from `start` on while there is room, and note their starts."""
    count = hashed = 0
    while start < len(parse) and count < len(hashes):
        phrase, start = parse[start], start + 1
        hashed = multiply_low(hashed + phrase, _MIXER)
        hashes[count], places[count] = hashed, start
        count += _is_stop(phrase)
        hashed = choose(_is_stop(phrase), 0, hashed ^ shift_right(hashed, 32))
    return count


class SecondLevel(Structure):
    sequence: Span  # The parse's second-level phrases by number, and a 0.
    places: Span  # Where each of those starts in the parse, and the end of the last.
    phrases: Span  # Of the distinct second-level phrases, one after another.
    starts: Span  # Of each in `phrases`, and the end of the last.


class _Table(Structure):
    """The second-level phrases so far, with room whose pages are not touched until it is used."""

    second: SecondLevel
    hashes: Span  # Of the distinct ones.
    slots: Span  # Their numbers plus one, by linear probing. A power of two.

    @kernel
    def _home(self, hashed: int) -> int:
        return multiply_high(hashed, len(self.slots))

    @kernel
    def rehash(self, distinct: int) -> None:
        for long_phrase in range(distinct):
            slot = self._home(self.hashes[long_phrase])
            while self.slots[slot]:
                slot = (slot + 1) & (len(self.slots) - 1)
            self.slots[slot] = long_phrase + 1

    @kernel
    def _slot_of(self, hashed: int, phrases: Span) -> int:
        """No second-level phrase is a prefix of another, so a stored one differs before it ends."""
        slot, second = self._home(hashed), self.second
        while self.slots[slot]:
            stored, index = second.phrases[second.starts[self.slots[slot] - 1] :], 0
            while index < len(phrases) and stored[index] == phrases[index]:
                index += 1
            if index == len(phrases):
                break
            slot = (slot + 1) & (len(self.slots) - 1)
        return slot

    @kernel
    def _prefetch(self, hashes: Span, index: int) -> None:
        """A look-up takes three dependent loads. Start one for each of three later phrases."""
        last, slots, starts = len(hashes) - 1, self.slots, self.second.starts
        prefetch(slots, self._home(hashes[min(index + _LOOKAHEAD, last)]))
        prefetch(starts, slots[self._home(hashes[min(index + _LOOKAHEAD // 2, last)])] - 1)
        sooner = slots[self._home(hashes[min(index + _LOOKAHEAD // 4, last)])]
        prefetch(self.second.phrases, starts[max(sooner - 1, 0)])

    @kernel
    def intern(self, parse: Span, count: int, distinct: int, hashes: Span) -> int:
        """Number those after the first `count`. Returns how many differ, or _NO_ROOM."""
        sequence, places = self.second.sequence[count:], self.second.places[count:]
        starts = self.second.starts
        for index in range(len(hashes)):
            self._prefetch(hashes, index)
            phrases = parse[places[index] : places[index + 1]]
            slot = self._slot_of(hashes[index], phrases)
            if not self.slots[slot]:
                stored = self.second.phrases[starts[distinct] :]
                if len(phrases) > len(stored):
                    return _NO_ROOM
                for at in range(len(phrases)):
                    stored[at] = phrases[at]
                starts[distinct + 1] = starts[distinct] + len(phrases)
                self.hashes[distinct], distinct = hashes[index], distinct + 1
                self.slots[slot] = distinct
            sequence[index] = self.slots[slot] - 1
        return distinct


def second_level_of(parse: Span, alphabet_size: int) -> SecondLevel | None:
    """None if the parse repeats itself too little."""
    room = len(parse) // _LEAST_SHRINKING + _SPARE_ROOM
    if alphabet_size > room:
        return None
    sequence, places, phrases, starts = (np.zeros(room + 1, np.int32) for _ in range(4))
    second = SecondLevel(sequence, places, phrases[:room], starts)
    table = _Table(second, np.empty(room, np.int64), np.zeros(1, np.int32))
    count, distinct, hashes = 0, 0, np.empty(_BATCH, np.int64)
    while places[count] < len(parse):
        cut = _cut(parse, places[count], places[count + 1 :], hashes[: room - count])
        if 2 * (distinct + cut) > len(table.slots):
            slots = np.zeros(2 << (distinct + cut).bit_length(), np.int32)
            table = _Table(second, table.hashes, slots)
            table.rehash(distinct)
        distinct = table.intern(parse, count, distinct, hashes[:cut])
        if not cut or distinct == _NO_ROOM:
            return None
        count += cut
    distinct_long_phrases = phrases[: starts[distinct]], starts[: distinct + 1]
    return SecondLevel(sequence[: count + 1], places[: count + 1], *distinct_long_phrases)
