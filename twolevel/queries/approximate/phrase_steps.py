"""A backtracker's steps by whole phrases, where a long pattern is matched without error.

A string that starts with one of the pattern's triggers crosses the bridge, and takes the pattern's
phrases for as long as every row has them. The phrase in which rows differ goes letter by letter.
The patterns are parsed once for all their branches.
"""

import numpy as np

from indexes.backends.protocol import Backend
from indexes.jit import Span, Structure, kernel, outlined_kernel
from parsing.alphabet import COMPLEMENTS, UNKNOWN
from parsing.dictionary import ABSENT
from parsing.patterns import SCAN_TRIGGERS, ParsedPatterns
from twolevel.model.bridge import Bridge
from twolevel.model.levels import Levels
from twolevel.queries.approximate.scheme import Scheme
from twolevel.search.extension import BLOCK_BITS, Side
from twolevel.search.plans import plan_for

# Patterns that average fewer phrases than this have too few whole ones after a branch point.
_FEWEST_PHRASES = 4
_NONE = np.empty(0, np.int64)


class PhraseSteps(Structure):
    """A place is the number of letters that lie ahead of a backtracker, in all its patterns."""

    bridge: Bridge
    parse: Backend
    window: int
    triggers: Span  # After one at a place that is never reached.
    ranks: Span  # Of the phrase that ends in each trigger, or ABSENT.
    last_trigger: Span  # For each place. Empty if phrase steps would not pay.

    @staticmethod
    def of(levels: Levels, scheme: Scheme, direction: int, complemented: bool) -> "PhraseSteps":
        letters, parts = scheme.letters, (_NONE, _NONE, _NONE)
        if len(letters) >= _FEWEST_PHRASES * levels.mean_phrase * len(scheme.exact_counts):
            turned = letters.tobytes()[::-direction].translate(
                COMPLEMENTS if complemented else None
            )
            parts = _parsed(levels, np.frombuffer(turned, np.uint8))
        return PhraseSteps(levels.bridge, levels.parse, levels.parser.triggers.window, *parts)

    @kernel
    def can_take(self, trigger: int, floor: int) -> bool:
        return self.ranks[trigger] != ABSENT and self.triggers[trigger - 1] >= floor

    @outlined_kernel
    def take(
        self, trigger: int, floor: int, low: int, high: int, keep_rows: bool
    ) -> tuple[int, int, int]:
        """From rows that start with a trigger: the place reached, and its rows.

        It stays at or above `floor`, and with `keep_rows` short of a phrase that some row lacks.
        """
        size, start = high - low, self.bridge.to_parse(low)
        first, last = self.parse.seek(start), self.parse.seek(start + size - 1)
        while self.can_take(trigger, floor):
            first, last = self.parse.step(self.ranks[trigger], first, last)
            if keep_rows and last[0] + 1 - first[0] != size:
                break
            if first[0] > last[0]:
                return floor, 0, 0
            trigger, start, size = trigger - 1, first[0], last[0] + 1 - first[0]
        low = self.bridge.to_text(start)
        return self.triggers[trigger], low, low + size


def _parsed(levels: Levels, letters: Span) -> tuple[Span, Span, Span]:
    triggers, ranks = np.empty((2, len(letters) + SCAN_TRIGGERS + 3), np.int64)
    packed, blocks = levels.parser.packed_for(len(letters)), (len(letters) >> BLOCK_BITS) + 2
    parsed = ParsedPatterns(letters, packed, triggers[1:], ranks[2:])
    side = Side(levels, plan_for(levels), parsed, np.empty(blocks, np.int64))
    side.parse()
    count, window = int(side.block_triggers[-1]) + 1, levels.parser.triggers.window
    triggers, ranks = triggers[:count], ranks[:count]
    triggers[0], ranks[:2] = -len(letters), ABSENT
    # The parser takes a code or an unknown letter for some base.
    unknown = np.flatnonzero(np.take(levels.parser.alphabet.codes == UNKNOWN, letters))
    spoiled = unknown.searchsorted(triggers[:-1]) < unknown.searchsorted(triggers[1:] + window)
    ranks[1:][spoiled] = ABSENT
    spans = np.diff(triggers.clip(0), append=len(letters) + 1)
    return triggers, ranks, np.repeat(np.arange(count), spans)
