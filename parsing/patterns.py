"""Parsing patterns with the text's triggers and dictionary.

Patterns lie joined in one buffer of letters. Any slice of it can be scanned, which packs its
codes at the same place in a second buffer and finds its triggers. Phrases are then looked up
together, for many patterns at once. For a mirrored dictionary the other strand is packed too, from
the far end of that buffer.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Records, Span, Structure, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import BLOCK, load_word, stack_bytes, store_word
from indexes.lanes import LANES, interleave
from indexes.sorting.strings import reversed_symbols
from indexes.succinct.bits import low_mask
from parsing.alphabet import Alphabet
from parsing.bit_strings import MIRROR_PADDING, Bits
from parsing.dictionary import UNDECIDED, Dictionary, Probe
from parsing.triggers import BLIND_WRITES, SCAN_PADDING, Triggers

LONGEST_SCAN = 32 * BLOCK
# What scanning a slice may write to its list of triggers.
SCAN_TRIGGERS = LONGEST_SCAN + BLIND_WRITES
_SCAN_CODES = LONGEST_SCAN + BLOCK + SCAN_PADDING
_BASES_IN_BYTE = 4
_LOOKED_UP_AT_ONCE = 3 * LANES  # A stage is short, so it takes more lanes to outlast a cache miss.


def packed_size(letters: int, code_bits: int) -> int:
    """With room for both strands of DNA."""
    return letters * max(code_bits, 4) // 8 + SCAN_PADDING + MIRROR_PADDING


@kernel
def _mirror_bytes(packed: Span, start: int, end: int) -> None:
    """A word at a time, which never passes the last block that has been packed."""
    last = len(packed) - MIRROR_PADDING - 8 - start
    for word in range((end - start + 7) >> 3):
        mirror = ~reversed_symbols(load_word(packed, start + 8 * word), 2)
        store_word(packed, last - 8 * word, mirror)


class ParsedPatterns(NamedTuple):
    letters: Span
    packed: Span  # The codes of the letters that have been scanned.
    triggers: Span  # Places among the letters.
    ranks: Span  # Of the phrase from each trigger to the next; ABSENT if there is none.


class _Lookup(Probe):
    phrase: int


class _Lookups(NamedTuple):
    parser: "PatternParser"
    parsed: ParsedPatterns

    @kernel
    def has_task(self, phrase: int) -> bool:
        return phrase < len(self.parsed.ranks)

    @kernel
    def begin(self, lane: _Lookup, phrase: int) -> bool:
        if self.parsed.ranks[phrase] != UNDECIDED:
            return False
        triggers, window = self.parsed.triggers, self.parser.triggers.window
        codes = self.parser.codes_of(self.parsed, triggers[phrase], triggers[phrase + 1] + window)
        self.parser.dictionary.begin_probe(lane, codes)
        lane.phrase = phrase
        return True

    @kernel
    def advance(self, lanes: Records[_Lookup]) -> None:
        self.parser.dictionary.step_probes(lanes, self.parsed.packed)

    @kernel
    def goes_on(self, lane: _Lookup) -> bool:
        self.parsed.ranks[lane.phrase] = lane.rank
        return lane.rank == UNDECIDED


class PatternParser(Structure):
    alphabet: Alphabet
    triggers: Triggers
    dictionary: Dictionary

    def packed_for(self, letters: int) -> Span:
        return np.empty(packed_size(letters, self.alphabet.code_bits), np.uint8)

    def parse_whole(self, letters: Span) -> tuple[list[int], list[int]]:
        """For study: where a pattern's triggers start, and its phrases' ranks."""
        packed, triggers = self.packed_for(len(letters)), np.empty(len(letters) + BLOCK, np.int64)
        found = 0
        for start in range(0, len(letters), LONGEST_SCAN):
            end = min(start + LONGEST_SCAN, len(letters))
            found += self.scan(letters, start, end, len(letters), packed, triggers[found:])[0]
        ranks = np.full(max(found - 1, 0), UNDECIDED, np.int64)
        self.look_up(ParsedPatterns(letters, packed, triggers, ranks))
        return triggers[:found].tolist(), ranks.tolist()

    @kernel
    def codes_of(self, parsed: ParsedPatterns, start: int, end: int) -> Bits:
        return Bits(parsed.packed, start * self.alphabet.code_bits, end * self.alphabet.code_bits)

    @kernel
    def _encode(self, letters: Span, start: int, stop: int, codes: Span, packed: Span) -> bool:
        """For DNA, `codes` gets a byte a code too, from the start of `start`'s byte in `packed`."""
        if not self.alphabet.is_dna:
            self.alphabet.encode_block(letters[start:], stop - start, packed[start:], packed)
            return False
        origin, unknown = start & -_BASES_IN_BYTE, 0
        wanted = ~low_mask(start - origin)
        for at in range(origin, stop, BLOCK):
            # A block may reach into the next pattern, and then packs that one's codes rightly.
            count, target = min(len(letters) - at, BLOCK), packed[at // _BASES_IN_BYTE :]
            found = self.alphabet.encode_block(letters[at:], count, codes[at - origin :], target)
            unknown |= (found & wanted) << max(at + BLOCK - stop, 0)
            wanted = -1
        if self.dictionary.is_mirrored():
            _mirror_bytes(packed, origin // _BASES_IN_BYTE, -(-stop // _BASES_IN_BYTE))
        return unknown != 0

    @outlined_kernel
    def pack(self, letters: Span, packed: Span) -> None:
        codes = stack_bytes(_SCAN_CODES)
        for start in range(0, len(letters), LONGEST_SCAN):
            self._encode(letters, start, min(start + LONGEST_SCAN, len(letters)), codes, packed)

    @outlined_kernel
    def scan(
        self, letters: Span, start: int, end: int, limit: int, packed: Span, triggers: Span
    ) -> tuple[int, bool]:
        """Pack a slice [start, end), and list the triggers that start in it and end by `limit`.

        Returns how many there are, and if the letters read hold one that matches nothing.
        """
        window, origin = self.triggers.window, start & -_BASES_IN_BYTE
        stop = min(end + window - 1, limit)
        codes = stack_bytes(_SCAN_CODES) if self.alphabet.is_dna else packed[origin:]
        unknown = self._encode(letters, start, stop, codes, packed)
        count = self.triggers.find(codes, start - origin, stop - window + 1 - origin, triggers)
        for trigger in range(count):
            triggers[trigger] += origin
        return count, unknown

    @outlined_kernel
    def look_up(self, parsed: ParsedPatterns) -> None:
        """Replace each rank that is UNDECIDED."""
        interleave(_Lookups(self, parsed), stack_records(_Lookup, _LOOKED_UP_AT_ONCE))
