"""The minimizers of a mirrored dictionary's long phrases, to place a string that has no trigger.

Each occurrence of such a string lies inside one phrase. Among the k-mers of any SPAN bases, the
*minimizer* is the one whose hash, the same on both strands, is least. The table says where each
lies in the stored phrases, so one look-up gives all that may hold the string, on either strand.
"""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import multiply_low, shift_right, stack_array
from indexes.sorting.strings import reversed_symbols
from indexes.succinct.bits import PackedInts, low_mask, read_window
from parsing.phrases import Phrases

K = 21  # Odd, so that no k-mer is its own mirror.
_KMERS_IN_WORD = 8
_KMERS = 10 * _KMERS_IN_WORD
SPAN = _KMERS + K - 1
TIED = -1

# An entry is a tag over an offset over a rank. The greatest offset says that the phrases cannot
# answer: the k-mer lies too far in, or in a phrase that is its own mirror, or in too many.
_TAG_BITS = 4
_OFFSET_BITS = 9
NOWHERE = (1 << _OFFSET_BITS) - 1
MOST_PLACES = 48
_ENTRIES_IN_BUCKET = 6  # At most, on average.

_MIXER = 0x2545_F491_4F6C_DD1D
_KMERS_AT_ONCE = 1024


@kernel
def _hash_kmers(packed: Span, at: int, count: int, hashes: Span) -> None:
    """Of the k-mers from bit `at` on, a whole word's at a time."""
    for first in range(0, count, _KMERS_IN_WORD):
        word = read_window(packed, at + 2 * first)
        mirror = ~reversed_symbols(word, 2)
        for step in range(_KMERS_IN_WORD):
            forward = word >> 2 * step & low_mask(2 * K)
            backward = mirror >> 64 - 2 * (K + step) & low_mask(2 * K)
            hashes[first + step] = multiply_low(min(forward, backward), _MIXER)


@kernel
def _key(hashed: int, bits: int) -> int:
    """A minimizer's hash is low, so it is mixed again."""
    return shift_right(multiply_low(hashed, _MIXER), 64 - bits)


@kernel
def _last_least(hashes: Span, first: int) -> int:
    least = first
    for at in range(first + 1, first + _KMERS):
        least = at if hashes[at] <= hashes[least] else least
    return least


@kernel
def _list_entries(phrases: Phrases, rank_bits: int, entries: Span) -> int:
    """Each under as much of its key as fits. Returns how many, which may pass the room."""
    hashes, count = stack_array(_KMERS_AT_ONCE), 0
    for rank in range(len(phrases.mirrors)):
        mirror, kmers = phrases.mirrors[rank], phrases.length(rank) - K + 1
        if mirror < rank:
            continue
        for first in range(0, kmers - _KMERS + 1, _KMERS_AT_ONCE - _KMERS):
            size, least = min(kmers - first, _KMERS_AT_ONCE), -1
            _hash_kmers(phrases.packed, phrases.spelling(rank).start + 2 * first, size, hashes)
            for last in range(_KMERS - 1, size):
                if least <= last - _KMERS:
                    least = _last_least(hashes, last - _KMERS + 1)
                elif hashes[last] < hashes[least]:
                    least = last
                else:
                    continue
                offset = NOWHERE if mirror == rank else min(first + least, NOWHERE)
                key = _key(hashes[least], 63 - _OFFSET_BITS - rank_bits)
                if count < len(entries):
                    entries[count] = (key << _OFFSET_BITS | offset) << rank_bits | rank
                count += 1
    return count


@kernel
def _thin_out(entries: Span, rank_bits: int) -> int:
    """Of sorted entries, keep one for a key that the phrases cannot answer. Returns how many."""
    key_at, kept, start = _OFFSET_BITS + rank_bits, 0, 0
    for end in range(1, len(entries) + 1):
        if end < len(entries) and entries[end] >> key_at == entries[start] >> key_at:
            continue
        if end - start > MOST_PLACES or entries[end - 1] >> rank_bits & NOWHERE == NOWHERE:
            start = end - 1
            entries[start] |= NOWHERE << rank_bits
        for at in range(start, end):
            entries[kept] = entries[at]
            kept += 1
        start = end
    return kept


class LongPhrases(Structure):
    rank_bits: int
    key_bits: int  # A key is a bucket over a tag. It is 0 if there is no table.
    directory: PackedInts  # The first entry of each bucket, and then their number.
    entries: PackedInts

    @staticmethod
    def none() -> "LongPhrases":
        nothing = PackedInts.build(np.zeros(0, np.int64))
        return LongPhrases(0, 0, nothing, nothing)

    @staticmethod
    def build(phrases: Phrases) -> "LongPhrases":
        rank_bits, count = phrases.count.bit_length(), phrases.count
        while True:
            entries = np.empty(count, np.int64)
            if (count := _list_entries(phrases, rank_bits, entries)) <= len(entries):
                break
        entries, key_at = entries[:count], _OFFSET_BITS + rank_bits
        key_bits = min((count // _ENTRIES_IN_BUCKET).bit_length() + _TAG_BITS, 63 - key_at)
        entries = entries >> 63 - key_bits << key_at | entries & (1 << key_at) - 1
        entries.sort()
        entries = entries[: _thin_out(entries, rank_bits)]
        buckets = np.arange((1 << key_bits - _TAG_BITS) + 1)
        directory = PackedInts.build(np.searchsorted(entries >> key_at + _TAG_BITS, buckets))
        return LongPhrases(
            rank_bits, key_bits, directory, PackedInts.build(entries, key_at + _TAG_BITS)
        )

    @kernel
    def minimizer(self, packed: Span, at: int) -> tuple[int, int]:
        """Of the SPAN bases from bit `at` on: its offset there, or TIED, and its key."""
        hashes = stack_array(_KMERS)
        _hash_kmers(packed, at, _KMERS, hashes)
        least, copies, offset = hashes[0], 0, 0
        for kmer in range(_KMERS):
            least = min(least, hashes[kmer])
        for kmer in range(_KMERS):
            copies += hashes[kmer] == least
            offset += (hashes[kmer] == least) * kmer
        key = _key(least, self.key_bits)
        self.directory.prefetch(key >> _TAG_BITS)
        return (offset if copies == 1 else TIED), key

    @kernel
    def bucket(self, key: int) -> tuple[int, int]:
        """The entries [first, end) that may have this key."""
        return self.directory.get(key >> _TAG_BITS), self.directory.get((key >> _TAG_BITS) + 1)

    @kernel
    def entry(self, number: int, key: int) -> tuple[bool, int, int]:
        """Whether it has the key's tag, and its phrase's rank and the offset there."""
        entry = self.entries.get(number)
        has_tag = entry >> _OFFSET_BITS + self.rank_bits == key & low_mask(_TAG_BITS)
        return has_tag, entry & low_mask(self.rank_bits), entry >> self.rank_bits & NOWHERE
