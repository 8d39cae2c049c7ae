"""Numbers for distinct things, which are told apart by hashes of 128 bits."""

import numpy as np

from indexes.jit import Record, Records, Span, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low

_LOW_MIXER, _HIGH_MIXER = 0x2D35_8DCC_AA6C_78A5, 0x4B33_A62E_D433_D4A3


@kernel
def _mixed(value: int, mixer: int) -> int:
    return multiply_low(value, mixer) ^ multiply_high(value, mixer)


class Hashed(Record):
    low_hash: int
    high_hash: int


@kernel
def begin_hash(thing: Hashed) -> None:
    thing.low_hash, thing.high_hash = _HIGH_MIXER, _LOW_MIXER


@kernel
def add_to_hash(thing: Hashed, value: int) -> None:
    thing.low_hash = _mixed(thing.low_hash ^ value, _LOW_MIXER)
    thing.high_hash = _mixed(thing.high_hash ^ ~value, _HIGH_MIXER)


class _Slot(Hashed):
    successor: int  # Of its number, so that 0 is free.


@kernel
def _slot_of(slots: Records[_Slot], thing: Hashed) -> _Slot:
    """Its own, or the free one that it should take."""
    at = thing.low_hash & len(slots) - 1
    while slots[at].successor and (
        slots[at].low_hash != thing.low_hash or slots[at].high_hash != thing.high_hash
    ):
        at = at + 1 & len(slots) - 1
    slot = slots[at]
    slot.low_hash, slot.high_hash = thing.low_hash, thing.high_hash
    return slot


@kernel
def _move(old: Records[_Slot], slots: Records[_Slot]) -> None:
    for each in old:
        if each.successor:
            _slot_of(slots, each).successor = each.successor


@kernel
def _number(
    slots: Records[_Slot], known: int, things: Records[Hashed], numbers: Span, new: Span
) -> int:
    count = 0
    for at in range(len(things)):
        slot = _slot_of(slots, things[at])
        if not slot.successor:
            new[count] = at
            count += 1
            slot.successor = known + count
        numbers[at] = slot.successor - 1
    return count


class Numbering:
    def __init__(self) -> None:
        self.count = 0
        self._slots = _Slot.array(1)

    def add(self, things: Span) -> tuple[Span, Span]:
        """Each one's number, and those that are the first of their kind, in the numbers' order."""
        needed = 3 * (self.count + len(things)) // 2
        if needed >= len(self._slots):
            old, self._slots = self._slots, _Slot.array(1 << needed.bit_length())
            _move(old, self._slots)
        numbers, new = np.empty(len(things), np.int32), np.empty(len(things), np.int64)
        count = _number(self._slots, self.count, things, numbers, new)
        self.count += count
        return numbers, things.take(new[:count])
