"""Longest matches that end at given places in queries: what MEM algorithms are made of.

The queries are parsed once. Extending to the right is the same search, of the reversed queries in
the index of the reversed text. Every letter that these searches meet occurs in the text.
"""

from typing import NamedTuple

from indexes.jit import Records, Span, kernel, outlined_kernel, stack_array, stack_records
from indexes.jit.intrinsics import choose
from parsing.dictionary import ABSENT, UNDECIDED
from parsing.long_phrases import SPAN
from parsing.patterns import LONGEST_SCAN, SCAN_TRIGGERS, ParsedPatterns
from twolevel.model.levels import Levels
from twolevel.search.inside_phrases import Places, fits_long_phrases, match_inside_phrases
from twolevel.search.level_switch import enter_parse, leave_parse, match_prefixes
from twolevel.search.matches import Place
from twolevel.search.phrase_level import step_by_phrases
from twolevel.search.state import (
    AT_PREFIX,
    AT_SUFFIX,
    BY_LETTERS,
    BY_PHRASES,
    FAILED,
    IN_PHRASES,
    LONGEST_MATCH,
    UNPARSED,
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
        self._close_triggers(used)
        for trigger in range(used):
            ranks[trigger] = UNDECIDED
        parser.look_up(ParsedPatterns(letters, packed, triggers, ranks[: max(used - 1, 0)]))
        return True

    @outlined_kernel
    def mirror(self, other: "Side") -> None:
        """For a mirrored dictionary: the parse of these letters, from that of their mirror."""
        parser, (letters, packed, triggers, ranks) = self.levels.parser, self.parsed
        parser.pack(letters, packed)
        count = other.block_triggers[len(other.block_triggers) - 1]
        last_start = len(letters) - parser.triggers.window
        for trigger in range(count):
            triggers[trigger] = last_start - other.parsed.triggers[count - 1 - trigger]
        for phrase in range(count - 1):
            rank = other.parsed.ranks[count - 2 - phrase]
            mirror = parser.dictionary.mirrors.get(max(rank, 0))
            ranks[phrase] = choose(rank == ABSENT, ABSENT, mirror)
        self._close_triggers(count)

    @kernel
    def _close_triggers(self, count: int) -> None:
        triggers, before = self.parsed.triggers, self.block_triggers
        triggers[count] = len(self.parsed.letters)  # Ends every scan of the triggers.
        for block in range(len(before)):
            before[block] = 0
        for trigger in range(count):
            before[(triggers[trigger] >> BLOCK_BITS) + 1] += 1
        for block in range(1, len(before)):
            before[block] += before[block - 1]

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

    @kernel
    def _may_lie_in_long_phrase(self, search: Search) -> bool:
        """Given that its match stops short of its last trigger."""
        length = search.end - search.floor
        if not len(self.block_triggers) or not fits_long_phrases(self.levels, self.plan, length):
            return False
        has_trigger = search.goal <= search.trigger
        return not has_trigger or self.parsed.triggers[search.trigger] < search.end - SPAN

    @outlined_kernel
    def longest_suffixes(
        self, searches: Records[Search], may_be_long: bool, step_counts: StepCounts
    ) -> None:
        """Set each search's `at` to the start of the longest suffix of [floor, end) that occurs."""
        levels, plan, parsed = self.levels, self.plan, self.parsed
        for search in searches:
            search.at = search.stop = search.end
            search.stage = AT_SUFFIX if self._parse_may_pay(search) else FAILED
        enter_parse(levels, plan, parsed, searches, step_counts)
        step_counts.phrase_steps += step_by_phrases(levels.parse, parsed, searches)
        leave_parse(levels, plan, parsed, searches, step_counts)
        if may_be_long:
            for search in searches:
                if search.stage == FAILED and self._may_lie_in_long_phrase(search):
                    search.stage = IN_PHRASES
            unwanted = Places(stack_records(Place, 1)[:0], stack_array(1))
            step_counts.dictionary_probes += match_inside_phrases(
                levels, parsed.packed, searches, unwanted
            )
        for search in searches:
            is_short = search.stage == IN_PHRASES and not search.count
            if search.stage in (FAILED, UNPARSED) or is_short:
                begin_by_letters(levels, parsed.letters, search, search.floor, LONGEST_MATCH)
        step_counts.text_steps += step_by_letters(levels, parsed.letters, searches, LONGEST_MATCH)

    @outlined_kernel
    def count_suffixes(self, searches: Records[Search], step_counts: StepCounts) -> None:
        """After `longest_suffixes`: set each `count`. A prefix cut short is matched anew."""
        for search in searches:
            if search.stage == BY_LETTERS:
                search.count = search.high - search.low
            elif search.stage == AT_PREFIX and search.at > search.floor:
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
