"""From a pattern's phrase to its rank, exactly or by fingerprint, and from a rank to its codes.

Only phrases from trigger to trigger are looked up: no pattern has a separator. An exact dictionary
spells the others too. If it is *mirrored*, it stores and hashes only the lesser of each phrase and
its mirror. A phrase's *place* is twice the number of the stored one, plus one if that is the other.
"""

import itertools

import numpy as np
import xxhash

from indexes.jit import Record, Records, Span, Structure, kernel
from indexes.jit.intrinsics import choose, prefetch
from indexes.succinct.bits import PackedInts, low_mask
from indexes.succinct.bitvector import BitVector
from parsing.bit_strings import (
    PRIME,
    Bits,
    Comparison,
    compare_prefix,
    compare_suffix,
    equal,
    fingerprint,
    home_slot,
    mirror_of,
    precedes,
    quick_hash,
)
from parsing.phrases import Phrases

ABSENT = -1
UNDECIDED = 0  # No phrase from trigger to trigger has this rank.
NO_BASE = -1
_SLOT_BITS = 32
# A vector load waits even for the bytes that it masks out, which may be so many past a phrase.
_OVERREACH = 31


class Probe(Record):
    """A look-up in progress, of the phrase in bits [start, end)."""

    start: int
    end: int
    is_mirror: int  # Of the phrase that was asked about.
    hashed: int
    slot: int  # The next to try.
    rank: int
    place: int


@kernel
def _hash(phrase: Bits, base: int) -> int:
    if base == NO_BASE:
        return quick_hash(phrase)
    return fingerprint(phrase.data, phrase.start, phrase.end, base)


@kernel
def _hash_all(phrases: Phrases, base: int, hashes: Span) -> None:
    for phrase in range(len(hashes)):
        hashes[phrase] = _hash(phrases.spelling(phrase), base)


class Dictionary(Structure):
    base: int  # Of the fingerprints that key the slots, or NO_BASE if a quicker hash does.
    rank_bits: int
    slots: Span  # By linear probing: low bits of the fingerprint over the rank; 0 if free.
    exact: bool
    starts: PackedInts  # If exact: where each stored phrase starts in `packed`, in bits.
    packed: Span
    fingerprints: Span  # If not.
    mirrors: PackedInts  # If mirrored: the rank of each phrase's mirror,
    stored: BitVector  # and whether the phrase is the lesser, or its own mirror.

    @staticmethod
    def build(phrases: Phrases, exact: bool) -> "Dictionary":
        mirrors = phrases.mirrors if exact else phrases.mirrors[:0]
        ranks, stored = np.arange(phrases.count, dtype=np.int32), phrases
        if len(mirrors):
            ranks = ranks[ranks <= mirrors]
            stored = Phrases.gathered([(phrases, ranks)], mirrored=False)
        whole, hashes = stored.whole, np.empty(stored.count, np.int64)

        # The base is drawn from the phrases, so that one collection always gives the same index.
        for attempt in itertools.count():
            drawn = 0 if exact else xxhash.xxh3_64_intdigest(stored.packed.data, seed=attempt)
            base = NO_BASE if exact else drawn % PRIME
            _hash_all(stored, base, hashes)
            if exact or np.diff(np.sort(hashes[whole])).all():
                break

        kept = slice(None if exact else 0)
        dictionary = Dictionary(
            base=base,
            rank_bits=phrases.count.bit_length(),
            slots=np.zeros(np.count_nonzero(whole) * 3 // 2 + 1, np.uint32),
            exact=exact,
            starts=PackedInts.build(stored.starts[kept] * stored.code_bits),
            packed=stored.packed if exact else np.zeros(0, np.uint8),
            fingerprints=np.zeros(0, np.int64) if exact else hashes,
            mirrors=PackedInts.build(mirrors),
            stored=BitVector.build(ranks[: len(mirrors)], len(mirrors), rank=True, select=True),
        )
        dictionary._insert(ranks[whole], hashes[whole])
        return dictionary

    @kernel
    def is_mirrored(self) -> bool:
        return self.mirrors.count > 0

    @kernel
    def _tag(self, hashed: int) -> int:
        return hashed & low_mask(_SLOT_BITS - self.rank_bits)

    @kernel
    def _after(self, slot: int) -> int:
        return slot + 1 if slot + 1 < len(self.slots) else 0

    @kernel
    def _insert(self, ranks: Span, hashes: Span) -> None:
        for index in range(len(ranks)):
            slot = home_slot(hashes[index], len(self.slots))
            while self.slots[slot]:
                slot = self._after(slot)
            self.slots[slot] = self._tag(hashes[index]) << self.rank_bits | ranks[index]

    @kernel
    def place_given(self, rank: int, mirror: int) -> int:
        """For a caller who knows the mirror's rank. It is of no account if there are none."""
        if not self.is_mirrored():
            return 2 * rank
        return 2 * self.stored.rank(min(rank, mirror)) + (mirror < rank)

    @kernel
    def place_of(self, rank: int) -> int:
        return self.place_given(rank, self.mirrors.get(rank))

    @kernel
    def rank_at(self, place: int) -> int:
        if not self.is_mirrored():
            return place >> 1
        rank = self.stored.select(place >> 1)
        return self.mirrors.get(rank) if place & 1 else rank

    @kernel
    def codes_at(self, place: int) -> Bits:
        """As they are stored: at an odd place, those of the phrase's mirror."""
        return Bits(self.packed, self.starts.get(place >> 1), self.starts.get((place >> 1) + 1))

    @kernel
    def spelling(self, rank: int) -> Bits:
        """The codes of the phrase or of its mirror."""
        return self.codes_at(self.place_of(rank))

    @kernel
    def prefetch_start(self, place: int) -> None:
        self.starts.prefetch(place >> 1)

    @kernel
    def prefetch_spelling(self, place: int) -> None:
        """Once its start has been loaded."""
        codes = self.codes_at(place)
        prefetch(self.packed, codes.start >> 3)
        prefetch(self.packed, codes.end >> 3)
        prefetch(self.packed, (codes.end >> 3) + _OVERREACH)

    @kernel
    def compare(self, place: int, string: Bits, at_end: bool, code_bits: int) -> Comparison:
        """One end of a phrase with part of a pattern, in lexicographic or in colex order."""
        stored, is_mirror = self.codes_at(place), place & 1 == 1
        if is_mirror:
            string = mirror_of(string)
        if at_end == is_mirror:
            return compare_prefix(stored, string, code_bits)
        return compare_suffix(stored, string, code_bits, self.is_mirrored())

    @kernel
    def begin_probe(self, probe: Probe, phrase: Bits) -> None:
        mirror = mirror_of(phrase)
        probe.is_mirror = self.is_mirrored() and precedes(mirror, phrase)
        probe.start = choose(probe.is_mirror, mirror.start, phrase.start)
        probe.end = probe.start + phrase.size()
        probe.hashed = _hash(Bits(phrase.data, probe.start, probe.end), self.base)
        probe.slot = home_slot(probe.hashed, len(self.slots))
        prefetch(self.slots, probe.slot)

    @kernel
    def _holds(self, probe: Probe, packed: Span) -> bool:
        if not self.exact:
            return self.fingerprints[probe.rank] == probe.hashed
        return equal(self.codes_at(probe.place), Bits(packed, probe.start, probe.end))

    @kernel
    def step_probes(self, probes: Records[Probe], packed: Span) -> None:
        """Try the next slot with each one's tag. Its `rank` is then right, or UNDECIDED."""
        for probe in probes:
            slot, tag = probe.slot, self._tag(probe.hashed)
            while self.slots[slot] and self.slots[slot] >> self.rank_bits != tag:
                slot = self._after(slot)
            probe.rank, probe.slot = self.slots[slot] & low_mask(self.rank_bits), self._after(slot)
            if not self.exact:
                prefetch(self.fingerprints, probe.rank)
        if self.exact:
            for probe in probes:
                probe.place = self.place_given(probe.rank, probe.rank)
                self.prefetch_start(probe.place)
                self.mirrors.prefetch(probe.rank * probe.is_mirror)
            for probe in probes:
                self.prefetch_spelling(probe.place)
        for probe in probes:
            if not probe.rank:
                probe.rank = ABSENT
            elif self._holds(probe, packed):
                mirror = self.mirrors.get(probe.rank * probe.is_mirror)
                probe.rank = choose(probe.is_mirror, mirror, probe.rank)
            else:
                probe.rank = UNDECIDED
