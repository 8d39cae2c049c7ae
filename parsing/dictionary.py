"""From a pattern's phrase to its rank, exactly or by fingerprint.

Only phrases from trigger to trigger are looked up: no pattern has a separator. An exact dictionary
spells the others too, unless it comes from format 1.
"""

import itertools

import numpy as np
import xxhash

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.succinct.bits import PackedInts, low_mask, zero_bits
from parsing.bit_strings import Bits, equal, quick_hash
from parsing.fingerprints import PRIME, fingerprint, home_slot
from parsing.phrases import Phrases

ABSENT = -1
UNDECIDED = 0  # No phrase from trigger to trigger has this rank.
NO_BASE = -1
_SLOT_BITS = 32


class Probe(Record):
    """A look-up in progress."""

    start: int
    end: int
    hashed: int
    slot: int  # The next to try.
    rank: int


@kernel
def _hash(phrase: Bits, base: int) -> int:
    if base == NO_BASE:
        return quick_hash(phrase)
    return fingerprint(phrase.data, phrase.start, phrase.end, base)


@kernel
def _hash_all(packed: Span, starts: Span, base: int, fingerprints: Span) -> None:
    for phrase in range(len(fingerprints)):
        fingerprints[phrase] = _hash(Bits(packed, starts[phrase], starts[phrase + 1]), base)


class Dictionary(Structure):
    base: int  # Of the fingerprints that key the slots, or NO_BASE if a quicker hash does.
    rank_bits: int
    slots: Span  # By linear probing: low bits of the fingerprint over the rank; 0 if free.
    exact: bool
    starts: PackedInts  # If exact: where each phrase starts in `packed`, in bits.
    packed: Span
    fingerprints: Span  # If not.

    @staticmethod
    def build(phrases: Phrases, code_bits: int, exact: bool) -> "Dictionary":
        whole = phrases.whole
        held = np.flatnonzero(whole)
        starts = prefix_sums(np.diff(phrases.starts) * (whole | exact)) * code_bits
        packed = zero_bits(int(starts[-1]))
        spelled = np.flatnonzero(whole | exact).astype(np.int32)
        target = phrases.strings._replace(data=packed, starts=starts[spelled] // code_bits)
        phrases.strings.copy_into(spelled, target, False, 0)

        # The base is drawn from the phrases, so that one collection always gives the same index.
        fingerprints = np.empty(phrases.count, np.int64)
        for attempt in itertools.count():
            base = NO_BASE if exact else xxhash.xxh3_64_intdigest(packed.data, seed=attempt) % PRIME
            _hash_all(packed, starts, base, fingerprints)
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
    def spelling(self, rank: int) -> Bits:
        return Bits(self.packed, self.starts.get(rank), self.starts.get(rank + 1))

    @kernel
    def prefetch_start(self, rank: int) -> None:
        self.starts.prefetch(rank)

    @kernel
    def prefetch_spelling(self, rank: int) -> None:
        """Once its start has been loaded."""
        prefetch(self.packed, self.starts.get(rank) >> 3)
        prefetch(self.packed, self.starts.get(rank + 1) >> 3)

    @kernel
    def begin_probe(self, probe: Probe, packed: Span, start: int, end: int) -> None:
        """For the phrase in bits [start, end)."""
        probe.start, probe.end = start, end
        probe.hashed = _hash(Bits(packed, start, end), self.base)
        probe.slot = home_slot(probe.hashed, len(self.slots))
        prefetch(self.slots, probe.slot)

    @kernel
    def _holds(self, probe: Probe, packed: Span) -> bool:
        if not self.exact:
            return self.fingerprints[probe.rank] == probe.hashed
        return equal(self.spelling(probe.rank), Bits(packed, probe.start, probe.end))

    @kernel
    def step_probes(self, probes: Records[Probe], packed: Span) -> None:
        """Try the next slot with each one's tag. Its `rank` is then right, or UNDECIDED."""
        for probe in probes:
            slot, tag = probe.slot, self._tag(probe.hashed)
            while self.slots[slot] and self.slots[slot] >> self.rank_bits != tag:
                slot = self._after(slot)
            probe.rank, probe.slot = self.slots[slot] & low_mask(self.rank_bits), self._after(slot)
            if self.exact:
                self.prefetch_start(probe.rank)
            else:
                prefetch(self.fingerprints, probe.rank)
        if self.exact:
            for probe in probes:
                self.prefetch_spelling(probe.rank)
        for probe in probes:
            if not probe.rank:
                probe.rank = ABSENT
            elif not self._holds(probe, packed):
                probe.rank = UNDECIDED
