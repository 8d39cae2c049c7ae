"""Longest matches that end at given places in queries: what every MEM algorithm is made of.

The queries are parsed once. Extending to the right is the same search, of the reversed queries in
the index of the reversed text. Every letter that these searches meet occurs in the text.
"""

from typing import NamedTuple

from indexes.jit import Records, Span, kernel, outlined_kernel
from parsing.dictionary import ABSENT, UNDECIDED
from parsing.patterns import LONGEST_SCAN, SCAN_TRIGGERS, ParsedPatterns
from twolevel.model.levels import Levels
from twolevel.search.level_switch import enter_parse, leave_parse
from twolevel.search.phrase_level import step_by_phrases
from twolevel.search.prefixes import match_prefixes
from twolevel.search.state import (
    AT_PREFIX,
    AT_SUFFIX,
    BY_PHRASES,
    FAILED,
    LONGEST_MATCH,
    Plan,
    Search,
    StepCounts,
)
from twolevel.search.text_level import begin_by_letters, step_by_letters

BLOCK_BITS = 6


class Side(NamedTuple):
    """An index, and queries parsed for it: both as they are, or both reversed."""

    levels: Levels
    plan: Plan
    parsed: ParsedPatterns
    block_triggers: Span  # How many triggers start before each block of letters; empty if unparsed.

    @outlined_kernel
    def parse(self) -> bool:
        """Parse all letters as one string. False if the triggers do not fit.

        A search takes only phrases within its own letters, so those across queries do no harm.
        """
        parser, (letters, packed, triggers, ranks), used = self.levels.parser, self.parsed, 0
        for start in range(0, len(letters), LONGEST_SCAN):
            if used + SCAN_TRIGGERS >= len(triggers):
                return False
            end = min(start + LONGEST_SCAN, len(letters))
            used += parser.scan(letters, start, end, len(letters), packed, triggers[used:])[0]
        triggers[used] = len(letters)  # Ends every scan of the triggers.
        for block in range(len(self.block_triggers)):
            self.block_triggers[block] = 0
        for trigger in range(used):
            ranks[trigger] = UNDECIDED
            self.block_triggers[(triggers[trigger] >> BLOCK_BITS) + 1] += 1
        for block in range(1, len(self.block_triggers)):
            self.block_triggers[block] += self.block_triggers[block - 1]
        parser.look_up(ParsedPatterns(letters, packed, triggers, ranks[: max(used - 1, 0)]))
        return True

    @kernel
    def _triggers_before(self, place: int) -> int:
        count = self.block_triggers[place >> BLOCK_BITS]
        while self.parsed.triggers[count] < place:
            count += 1
        return count

    @kernel
    def _find_triggers(self, search: Search) -> None:
        """Its goal becomes the first within its letters, and its trigger the last."""
        last_start = max(search.end - self.levels.parser.triggers.window + 1, 0)
        search.goal = self._triggers_before(search.floor)
        search.trigger = self._triggers_before(last_start) - 1

    @kernel
    def _parse_may_pay(self, search: Search) -> bool:
        if not len(self.block_triggers):
            return False
        if self.plan.ends_in_dictionary and search.end - search.floor < self.plan.min_length:
            return False
        self._find_triggers(search)
        if self.plan.ends_in_dictionary:
            return search.goal <= search.trigger
        triggers, reached = self.parsed.triggers, search.trigger
        while reached > search.goal and self.parsed.ranks[reached - 1] != ABSENT:
            reached -= 1
            if triggers[search.trigger] - triggers[reached] >= self.plan.min_phrase_span:
                return True
        return False

    @outlined_kernel
    def _match_in_parse(self, searches: Records[Search], step_counts: StepCounts) -> None:
        levels, plan, parsed = self.levels, self.plan, self.parsed
        enter_parse(levels, plan, parsed, searches, step_counts)
        step_counts.phrase_steps += step_by_phrases(levels.parse, parsed, searches)
        leave_parse(levels, plan, parsed, searches, step_counts)

    @kernel
    def find_parse_rows(self, searches: Records[Search], step_counts: StepCounts) -> None:
        """Of strings that occur. Those that hold a trigger end AT_PREFIX, however short."""
        for search in searches:
            search.at = search.stop = search.end
            self._find_triggers(search)
            search.stage = AT_SUFFIX if search.goal <= search.trigger else FAILED
        self._match_in_parse(searches, step_counts)

    @outlined_kernel
    def longest_suffixes(self, searches: Records[Search], step_counts: StepCounts) -> None:
        """Set each search's `at` to the start of the longest suffix of [floor, end) that occurs."""
        levels, parsed = self.levels, self.parsed
        for search in searches:
            search.at = search.stop = search.end
            search.stage = AT_SUFFIX if self._parse_may_pay(search) else FAILED
        self._match_in_parse(searches, step_counts)
        for search in searches:
            if search.stage == FAILED:
                begin_by_letters(levels, parsed.letters, search, search.floor, LONGEST_MATCH)
        step_counts.text_steps += step_by_letters(levels, parsed.letters, searches, LONGEST_MATCH)

    @outlined_kernel
    def count_suffixes(self, searches: Records[Search], step_counts: StepCounts) -> None:
        """After `longest_suffixes`: set each `count`. A prefix cut short is matched anew."""
        for search in searches:
            if search.stage != AT_PREFIX:
                search.count = search.high - search.low
            elif search.at > search.floor:
                search.floor, search.at = search.at, search.switched_at
                search.count = search.high - search.low
                search.low_colex, search.high_colex = 0, self.levels.orders.by_suffix.count
        step_counts.dictionary_probes += match_prefixes(self.levels, self.parsed, searches)

    @outlined_kernel
    def first_possible_starts(self, searches: Records[Search], step_counts: StepCounts) -> None:
        """From whole phrases alone: set `at` to a place before which no match reaches `end`."""
        for search in searches:
            self._find_triggers(search)
            search.stage, search.low, search.high = BY_PHRASES, 0, self.levels.parse_rows
        step_counts.phrase_steps += step_by_phrases(self.levels.parse, self.parsed, searches)
        for search in searches:
            failed = search.trigger > search.goal
            search.at = self.parsed.triggers[search.trigger - 1] + 1 if failed else search.floor
