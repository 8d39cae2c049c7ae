"""Numbers for distinct things, which are told apart by hashes of 128 bits."""

import numpy as np

from indexes.jit import Record, Records, Span, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low

_LOW_MIXER, _HIGH_MIXER = 0x2D35_8DCC_AA6C_78A5, 0x4B33_A62E_D433_D4A3
_FREE = -1


class Hashed(Record):
    low_hash: int
    high_hash: int


@kernel
def begin_hash(thing: Hashed) -> None:
    thing.low_hash, thing.high_hash = _HIGH_MIXER, _LOW_MIXER


@kernel
def add_to_hash(thing: Hashed, value: int) -> None:
    low, high = thing.low_hash ^ value, thing.high_hash ^ ~value
    thing.low_hash = multiply_low(low, _LOW_MIXER) ^ multiply_high(low, _LOW_MIXER)
    thing.high_hash = multiply_low(high, _HIGH_MIXER) ^ multiply_high(high, _HIGH_MIXER)


@kernel
def _number(
    things: Records[Hashed], slots: Span, distinct: Records[Hashed], count: int, numbers: Span
) -> int:
    for at in range(len(things)):
        thing = things[at]
        slot = thing.low_hash & len(slots) - 1
        while slots[slot] != _FREE:
            other = distinct[slots[slot]]
            if other.low_hash == thing.low_hash and other.high_hash == thing.high_hash:
                break
            slot = slot + 1 & len(slots) - 1
        if slots[slot] == _FREE:
            distinct[count] = thing
            slots[slot] = count
            count += 1
        numbers[at] = slots[slot]
    return count


class Numbering:
    def __init__(self, kind: type[Hashed]) -> None:
        self.distinct = self._room = kind.array(0)  # The first of each kind, by number.

    def numbers_of(self, things: Span) -> Span:
        count = len(self.distinct)
        numbers = np.empty(count + len(things), np.int32)
        if len(numbers) >= len(self._room):
            self._room = np.empty(1 << len(numbers).bit_length(), things.dtype)
            self._slots = np.full(2 * len(self._room), _FREE, np.int32)
            _number(self.distinct, self._slots, self._room, 0, numbers)
        self.distinct = self._room[: _number(things, self._slots, self._room, count, numbers)]
        return numbers[: len(things)].copy()
