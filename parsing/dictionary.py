"""From a pattern's phrase to its rank, exactly or by fingerprint.

Only phrases from trigger to trigger are held: no pattern has a separator.
"""

import itertools

import numpy as np
import xxhash

from indexes.bits import PackedInts, low_mask, write_column, zero_bits
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.runs import prefix_sums
from parsing.fingerprints import PRIME, equal_bits, fingerprint, home_slot
from parsing.phrases import TRIGGER, Phrases

ABSENT = -1
_SLOT_BITS = 32


@kernel
def _pack(phrases: Phrases, starts: Span, code_bits: int, packed: Span) -> None:
    for phrase in range(len(starts) - 1):
        if starts[phrase + 1] > starts[phrase]:
            write_column(packed, starts[phrase], code_bits, code_bits, phrases.codes_of(phrase))


@kernel
def _fingerprint_all(packed: Span, starts: Span, base: int, fingerprints: Span) -> None:
    for phrase in range(len(fingerprints)):
        fingerprints[phrase] = fingerprint(packed, starts[phrase], starts[phrase + 1], base)


class Dictionary(Structure):
    base: int
    rank_bits: int
    slots: Span  # By linear probing: low bits of the fingerprint over the rank; 0 if free.
    exact: bool
    starts: PackedInts  # If exact: where each phrase starts in `packed`, in bits.
    packed: Span
    fingerprints: Span  # If not.

    @staticmethod
    def build(phrases: Phrases, code_bits: int, exact: bool) -> "Dictionary":
        whole = (phrases.openings == TRIGGER) & (phrases.closings == TRIGGER)
        held = np.flatnonzero(whole)
        starts = prefix_sums(np.diff(phrases.starts) * whole) * code_bits
        packed = zero_bits(int(starts[-1]))
        _pack(phrases, starts, code_bits, packed)

        # The base is drawn from the phrases, so that one collection always gives the same index.
        fingerprints = np.empty(phrases.count, np.int64)
        for attempt in itertools.count():
            base = xxhash.xxh3_64_intdigest(packed.data, seed=attempt) % PRIME
            _fingerprint_all(packed, starts, base, fingerprints)
            if exact or np.diff(np.sort(fingerprints[held])).all():
                break

        dictionary = Dictionary(
            base,
            phrases.count.bit_length(),
            np.zeros(len(held) * 3 // 2 + 1, np.uint32),
            exact,
            PackedInts.build(starts if exact else starts[:0]),
            packed if exact else packed[:0].copy(),
            fingerprints[:0].copy() if exact else fingerprints,
        )
        dictionary._insert(held, fingerprints)
        return dictionary

    @kernel
    def _tag(self, hashed: int) -> int:
        return hashed & low_mask(_SLOT_BITS - self.rank_bits)

    @kernel
    def _after(self, slot: int) -> int:
        return slot + 1 if slot + 1 < len(self.slots) else 0

    @kernel
    def _insert(self, ranks: Span, fingerprints: Span) -> None:
        for index in range(len(ranks)):
            hashed = fingerprints[ranks[index]]
            slot = home_slot(hashed, len(self.slots))
            while self.slots[slot]:
                slot = self._after(slot)
            self.slots[slot] = self._tag(hashed) << self.rank_bits | ranks[index]

    @kernel
    def announce(self, packed: Span, start: int, end: int) -> int:
        """The fingerprint of the phrase in bits [start, end). Its slot starts loading."""
        hashed = fingerprint(packed, start, end, self.base)
        prefetch(self.slots, home_slot(hashed, len(self.slots)))
        return hashed

    @kernel
    def _next_tagged(self, hashed: int, slot: int) -> int:
        """The first slot from this one on that is free or has the fingerprint's tag."""
        while self.slots[slot] and self.slots[slot] >> self.rank_bits != self._tag(hashed):
            slot = self._after(slot)
        return slot

    @kernel
    def likely_rank(self, hashed: int) -> int:
        """The first rank with an announced phrase's tag, or 0. Its entry starts loading."""
        slot = self._next_tagged(hashed, home_slot(hashed, len(self.slots)))
        rank = self.slots[slot] & low_mask(self.rank_bits)
        if self.exact:
            prefetch(self.starts.data, rank * self.starts.width >> 3)
        else:
            prefetch(self.fingerprints, rank)
        return rank

    @kernel
    def prefetch_codes(self, rank: int) -> None:
        if self.exact:
            prefetch(self.packed, self.starts.get(rank) >> 3)
            prefetch(self.packed, self.starts.get(rank + 1) >> 3)

    @kernel
    def _holds(self, rank: int, hashed: int, packed: Span, start: int, end: int) -> bool:
        if not self.exact:
            return self.fingerprints[rank] == hashed
        stored = self.starts.get(rank)
        if self.starts.get(rank + 1) - stored != end - start:
            return False
        return equal_bits(self.packed, stored, packed, start, end - start)

    @kernel
    def rank_of(self, hashed: int, likely: int, packed: Span, start: int, end: int) -> int:
        """The rank of an announced phrase, or ABSENT."""
        rank, slot = likely, -1
        while rank and not self._holds(rank, hashed, packed, start, end):
            following = home_slot(hashed, len(self.slots)) if slot < 0 else self._after(slot)
            slot = self._next_tagged(hashed, following)
            rank = self.slots[slot] & low_mask(self.rank_bits)
        return rank if rank else ABSENT
