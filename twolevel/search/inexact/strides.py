"""Strides: a sweep's steps by whole phrases, where a long pattern is matched without error.

A string that starts with one of the pattern's triggers crosses the bridge, and takes the pattern's
phrases for as long as every row has them. The phrase in which rows differ goes letter by letter.
The patterns are parsed once for all their branches.
"""

import numpy as np

from indexes.backends.protocol import Backend
from indexes.jit import Span, Structure, outlined_kernel
from indexes.runs import prefix_sums
from parsing.alphabet import UNKNOWN
from parsing.dictionary import ABSENT
from parsing.patterns import STRETCH_TRIGGERS, ParsedPatterns
from twolevel.bridge import Bridge
from twolevel.levels import Levels
from twolevel.search.extension import BLOCK_BITS, Side
from twolevel.search.plans import plan_for

# Patterns that average fewer phrases than this have too few whole ones after a branch point.
_FEWEST_PHRASES = 4
_COMPLEMENTS = np.frombuffer(
    bytes(range(256)).translate(bytes.maketrans(b"ACGTUacgtu", b"TGCAAtgcaa")), np.uint8
)
_NONE = np.empty(0, np.int64)


class Strides(Structure):
    """A place is the number of letters that lie ahead of a sweep, in all its patterns."""

    bridge: Bridge
    parse: Backend
    window: int
    # The phrases that the text has, in order, after one that is never reached.
    starts: Span
    ends: Span  # The start of the closing trigger.
    ranks: Span
    last_ended: Span  # For each place, the last phrase that ends by it. Empty if there are none.

    @staticmethod
    def of(
        levels: Levels, letters: Span, patterns: int, direction: int, complemented: bool
    ) -> "Strides":
        window, parts = levels.parser.triggers.window, [_NONE] * 4
        if len(letters) >= _FEWEST_PHRASES * levels.mean_phrase * patterns:
            letters = _COMPLEMENTS[letters] if complemented else letters
            starts, ends, ranks = _known_phrases(levels, letters[::-direction].copy())
            never = [-len(letters)]
            last_ended = np.cumsum(np.bincount(ends, minlength=len(letters) + 1))
            parts = [*(np.concatenate([never, each]) for each in (starts, ends, ranks)), last_ended]
        return Strides(levels.bridge, levels.parse, window, *parts)

    @outlined_kernel
    def take(
        self, phrase: int, floor: int, low: int, high: int, keep_rows: bool
    ) -> tuple[int, int, int]:
        """From rows that start with a phrase's closing trigger: the place reached, and its rows.

        It stays at or above `floor`, and with `keep_rows` short of a phrase that some row lacks.
        """
        place, size, start = self.ends[phrase], high - low, self.bridge.to_parse(low)
        first, last = self.parse.seek(start), self.parse.seek(start + size - 1)
        while self.ends[phrase] == place and self.starts[phrase] >= floor:
            first, last = self.parse.step(self.ranks[phrase], first, last)
            if keep_rows and last[0] + 1 - first[0] != size:
                break
            if first[0] > last[0]:
                return place, 0, 0
            place, start, size = self.starts[phrase], first[0], last[0] + 1 - first[0]
            phrase -= 1
        low = self.bridge.to_text(start)
        return place, low, low + size


def _known_phrases(levels: Levels, letters: Span) -> tuple[Span, Span, Span]:
    triggers, ranks = np.empty((2, len(letters) + STRETCH_TRIGGERS + 1), np.int64)
    parsed = ParsedPatterns(letters, levels.parser.packed_for(len(letters)), triggers, ranks)
    blocks = np.empty((len(letters) >> BLOCK_BITS) + 2, np.int64)
    Side(levels, plan_for(levels), parsed, blocks).parse()
    triggers = triggers[: blocks[-1]]
    starts, ends = triggers[:-1], triggers[1:]
    # The parser takes a code or an unknown letter for some base.
    unknown = prefix_sums(levels.parser.alphabet.codes[letters] == UNKNOWN)
    plain = unknown[starts] == unknown[ends + levels.parser.triggers.window]
    known = np.flatnonzero(plain & (ranks[: len(starts)] != ABSENT))
    return starts[known], ends[known], ranks[known]
