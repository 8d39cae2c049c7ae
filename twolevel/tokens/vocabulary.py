"""From a collection's sparse tokens to the dense symbols of its BWT, by a hash table."""

import numpy as np

from indexes.backends.searching import ABSENT
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low, prefetch, shift_right
from parsing.alphabet import FIRST_LETTER
from twolevel.tokens.batches import Tokens

_MIXER = 0x2545_F491_4F6C_DD1D
_SLOTS_PER_TOKEN = 3
_LOOKAHEAD = 16


def _distinct(values: Span) -> Span:
    ordered = np.sort(values)  # Many times quicker than `np.unique`.
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


class Vocabulary(Structure):
    tokens: Span  # Ascending, as `Tokens.values`. Number i is the symbol FIRST_LETTER + i.
    first_large: int
    slots: Span  # A token's number plus one, or 0, by linear probing.

    @staticmethod
    def build(collection: Tokens) -> "Vocabulary":
        values, large = collection.values, collection.large.view(bool)
        small = _distinct(values[~large] if len(large) else values)
        tokens = np.append(small, _distinct(values[np.flatnonzero(large)]))
        slots = np.zeros(_SLOTS_PER_TOKEN * len(tokens) + 1, np.int32)
        vocabulary = Vocabulary(tokens, len(small), slots)
        vocabulary._fill()
        return vocabulary

    @kernel
    def _home(self, value: int) -> int:
        mixed = multiply_low(value ^ shift_right(value, 32), _MIXER)
        return multiply_high(multiply_low(mixed ^ shift_right(mixed, 32), _MIXER), len(self.slots))

    @kernel
    def _slot_of(self, value: int, is_large: bool) -> int:
        """The token's, or else the empty one at which its search ends."""
        slot = self._home(value)
        while self.slots[slot]:
            number = self.slots[slot] - 1
            if self.tokens[number] == value and (number >= self.first_large) == is_large:
                break
            slot = slot + 1 if slot + 1 < len(self.slots) else 0
        return slot

    @kernel
    def _fill(self) -> None:
        for number in range(len(self.tokens)):
            self.slots[self._slot_of(self.tokens[number], number >= self.first_large)] = number + 1

    @kernel
    def _translate(self, values: Span, large: Span, symbols: Span) -> None:
        for at in range(len(values)):
            prefetch(self.slots, self._home(values[min(at + _LOOKAHEAD, len(values) - 1)]))
            found = self.slots[self._slot_of(values[at], len(large) > 0 and large[at] != 0)]
            symbols[at] = FIRST_LETTER + found - 1 if found else ABSENT

    def symbols_of(self, batch: Tokens) -> Span:
        """As int32, with ABSENT for a token that the collection lacks."""
        symbols = np.empty(len(batch.values), np.int32)
        self._translate(batch.values, batch.large, symbols)
        return symbols
