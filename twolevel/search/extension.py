"""Longest matches that end at a given place in a query: what every MEM algorithm is made of.

A query is parsed once. Extending to the right is the same search, of the reversed query in the
index of the reversed text.
"""

from typing import Any

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import choose
from parsing.dictionary import ABSENT
from parsing.patterns import workspace_for
from parsing.triggers import BLIND_WRITES
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels


@kernel
def add_to(tally: Any, what: int, amount: int) -> None:
    """Compiles to nothing for a tally of None."""
    if tally is not None:
        tally[what] += amount


class Side(Structure):
    """One direction of the search, with room for the parse of one query."""

    levels: Levels
    workspace: Span
    triggers: Span
    ranks: Span  # Of the phrase from each trigger to the next.

    @staticmethod
    def with_room(levels: Levels, longest: int) -> "Side":
        # Only the pages that a query's triggers reach are ever touched.
        triggers, ranks = np.empty((2, longest + BLIND_WRITES), np.int64)
        return Side(levels, workspace_for(longest), triggers, ranks)

    @outlined_kernel
    def parse(self, letters: Span) -> int:
        """Parse a query whose letters all occur in the text. Returns the number of triggers."""
        parser, length = self.levels.parser, len(letters)
        found = parser.scan(letters, length, 0, length, self.workspace, self.triggers)
        parser.look_up(self.workspace, self.triggers, self.ranks[: max(found - 1, 0)])
        return found

    @kernel
    def last_trigger(self, found: int, end: int) -> int:
        """The last of the `found` triggers that lies wholly before `end`, or -1."""
        low, high, limit = 0, found, end - self.levels.parser.triggers.window
        while low < high:
            middle = (low + high) >> 1
            fits = self.triggers[middle] <= limit
            low, high = choose(fits, middle + 1, low), choose(fits, high, middle)
        return low - 1

    @outlined_kernel
    def by_letters(
        self, letters: Span, floor: int, at: int, low: int, high: int
    ) -> tuple[int, int, int]:
        """Extend rows [low, high) from `at` towards `floor` while any remain."""
        levels = self.levels
        if high - low == levels.text.rows and at - levels.seeds.length >= floor:
            seed_low, seed_high = levels.seeds.rows_of(letters, at)
            if seed_low < seed_high:
                at, low, high = at - levels.seeds.length, seed_low, seed_high
        while at > floor:
            symbol = levels.symbols[letters[at - 1]]
            new_low, new_high = levels.text.lf(symbol, low), levels.text.lf(symbol, high)
            if new_low == new_high:
                break
            at, low, high = at - 1, new_low, new_high
        return at, low, high

    @kernel
    def has_phrase_before(self, trigger: int, floor: int) -> bool:
        return trigger > 0 and self.triggers[trigger - 1] >= floor

    @outlined_kernel
    def by_phrases(
        self, floor: int, trigger: int, low: int, high: int, tally: Any
    ) -> tuple[int, int, int]:
        """Extend parse rows [low, high) from a trigger towards `floor` while any remain."""
        parse = self.levels.parse
        first, last = parse.seek(low), parse.seek(high - 1)
        while self.has_phrase_before(trigger, floor) and self.ranks[trigger - 1] != ABSENT:
            new_first, new_last = parse.step(self.ranks[trigger - 1], first, last)
            add_to(tally, PHRASE_STEPS, 1)
            if new_first[0] > new_last[0]:
                break
            trigger, first, last = trigger - 1, new_first, new_last
        return trigger, first[0], last[0] + 1

    @outlined_kernel
    def longest_suffix(
        self, letters: Span, found: int, floor: int, end: int, tally: Any
    ) -> tuple[int, int]:
        """The start and count of the longest suffix of letters[floor:end] that occurs.

        With no triggers `found`, it stays at the text level.
        """
        levels = self.levels
        at, low, high = end, 0, levels.text.rows
        trigger = self.last_trigger(found, end)
        if self.has_phrase_before(trigger, floor) and self.ranks[trigger - 1] != ABSENT:
            at, low, high = self.by_letters(letters, self.triggers[trigger], at, low, high)
            add_to(tally, TEXT_STEPS, end - at)
            if at > self.triggers[trigger]:
                add_to(tally, TEXT_STEPS, 1)
                return at, high - low
            row = levels.bridge.to_parse(low)
            trigger, low, high = self.by_phrases(floor, trigger, row, row + high - low, tally)
            row = levels.bridge.to_text(low)
            at, low, high = self.triggers[trigger], row, row + high - low
        # A phrase that failed is now matched letter by letter, to the exact place.
        start, low, high = self.by_letters(letters, floor, at, low, high)
        add_to(tally, TEXT_STEPS, at - start + (start > floor))
        return start, high - low

    @kernel
    def first_possible_start(self, found: int, floor: int, end: int, tally: Any) -> int:
        """From whole phrases alone: a place from `floor` on before which no match reaches `end`."""
        trigger = self.last_trigger(found, end)
        if not self.has_phrase_before(trigger, floor):
            return floor
        if self.ranks[trigger - 1] != ABSENT:
            trigger = self.by_phrases(floor, trigger, 0, self.levels.parse_rows, tally)[0]
        return self.triggers[trigger - 1] + 1 if self.has_phrase_before(trigger, floor) else floor
