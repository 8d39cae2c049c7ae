"""Parsing a pattern with the text's triggers and dictionary, a stretch at a time from the right."""

import numpy as np

from indexes.jit import Span, Structure, kernel, stack_array
from indexes.jit.vectors import BLOCK
from parsing.alphabet import Alphabet
from parsing.dictionary import Dictionary
from parsing.triggers import SCAN_PADDING, Triggers

HAS_UNKNOWN = -1
_STAGED = 32


def workspace_size(longest: int) -> int:
    """The bytes needed to encode any one pattern of up to this length."""
    return 2 * (longest + SCAN_PADDING)


def workspace_for(longest: int) -> Span:
    return np.empty(workspace_size(longest), np.uint8)


class PatternParser(Structure):
    alphabet: Alphabet
    triggers: Triggers
    dictionary: Dictionary

    @kernel
    def _packed(self, workspace: Span) -> Span:
        return workspace[(len(workspace) >> 1) * self.alphabet.is_dna :]

    @kernel
    def scan(
        self, letters: Span, length: int, start: int, end: int, workspace: Span, positions: Span
    ) -> int:
        """List the triggers that start in [start, end) of the pattern letters[:length].

        `start` is a multiple of BLOCK, and all from `end` on has been scanned. Returns how many
        there are, or HAS_UNKNOWN if a letter matches nothing.
        """
        packed, unknown = self._packed(workspace), 0
        for at in range(start, end, BLOCK):
            target = packed[at * self.alphabet.code_bits >> 3 :]
            count = min(end - at, BLOCK)
            unknown |= self.alphabet.encode_block(letters[at:], count, workspace[at:], target)
        if unknown:
            return HAS_UNKNOWN
        last = min(end, length - self.triggers.window + 1)
        return self.triggers.find(workspace, start, last, positions)

    @kernel
    def look_up(self, workspace: Span, positions: Span, ranks: Span) -> None:
        """Set ranks[i] for the scanned phrase from trigger positions[i] to positions[i + 1].

        Each stage starts loading what the next one needs, for a few dozen phrases.
        """
        dictionary, packed = self.dictionary, self._packed(workspace)
        bits, window = self.alphabet.code_bits, self.triggers.window
        hashes = stack_array(_STAGED)
        for first in range(0, len(ranks), _STAGED):
            starts, some = positions[first:], ranks[first : first + _STAGED]
            for index in range(len(some)):
                start, end = bits * starts[index], bits * (starts[index + 1] + window)
                hashes[index] = dictionary.announce(packed, start, end)
            for index in range(len(some)):
                some[index] = dictionary.likely_rank(hashes[index])
            for index in range(len(some)):
                dictionary.prefetch_codes(some[index])
            for index in range(len(some)):
                start, end = bits * starts[index], bits * (starts[index + 1] + window)
                some[index] = dictionary.rank_of(hashes[index], some[index], packed, start, end)
