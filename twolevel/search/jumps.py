"""Jumping over phrases that have been neither parsed nor looked up.

A search that has just matched a phrase compares the letters before it with that phrase's chain, as
the dictionary spells it. Equal letters have equal triggers, so if they agree the pattern has those
phrases, and the jump table gives the rows after all their steps.
"""

from typing import NamedTuple

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import trailing_zeros
from indexes.jump_table import CHAIN, NO_JUMP
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits, equal
from parsing.dictionary import ABSENT
from parsing.patterns import LONGEST_STRETCH
from twolevel.levels import Levels
from twolevel.search.state import BY_PHRASES, FAILED, Plan, Search


class _Lane(Record):
    owner: int
    jump: int


class _Jumps(NamedTuple):
    levels: Levels
    plan: Plan
    letters: Span
    packed: Span
    searches: Records[Search]

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        lane.owner = number
        return self.searches[number].stage == BY_PHRASES and self.goes_on(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        table, dictionary = self.levels.jumps, self.levels.parser.dictionary
        for lane in lanes:
            for link in range(CHAIN):
                dictionary.prefetch_start(table.symbol(lane.jump, link))
        for lane in lanes:
            for link in range(CHAIN):
                dictionary.prefetch_spelling(table.symbol(lane.jump, link))
        for lane in lanes:
            self._try(lane.jump, self.searches[lane.owner])

    @kernel
    def _try(self, jump: int, search: Search) -> None:
        table, parser, search.phrase = self.levels.jumps, self.levels.parser, ABSENT
        shift, at = trailing_zeros(parser.alphabet.code_bits), search.at
        for link in range(CHAIN):
            phrase = parser.dictionary.spelling(table.symbol(jump, link))
            end = at + parser.triggers.window
            at = end - (phrase.size() >> shift)
            if at < search.packed_from and not self._pack(search, at):
                return
            if not equal(phrase, Bits(self.packed, at << shift, end << shift)):
                return
        search.low, search.high = table.land(jump, search.low), table.land(jump, search.high)
        search.at = search.stop = at
        search.unscanned = min(search.unscanned, search.at)
        search.phrase = table.symbol(jump, CHAIN - 1)
        if search.low == search.high:
            search.stage, search.phrase = FAILED, ABSENT

    @outlined_kernel
    def _pack(self, search: Search, start: int) -> bool:
        """The letters from `start` on, if the pattern has them and they all match something."""
        while search.floor <= start < search.packed_from:
            end = search.packed_from
            search.packed_from = max(end - LONGEST_STRETCH, search.floor)
            if self.levels.parser.pack(self.letters, search.packed_from, end, self.packed):
                search.stage = FAILED
        return search.floor <= start and search.stage != FAILED

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        search = self.searches[lane.owner]
        if search.phrase == ABSENT or search.at - search.floor < self.plan.min_jump:
            return False
        lane.jump = self.levels.jumps.jump_of(search.phrase)
        self.levels.jumps.prefetch(lane.jump, search.low, search.high)
        return lane.jump != NO_JUMP


@outlined_kernel
def take_jumps(
    levels: Levels, plan: Plan, letters: Span, packed: Span, searches: Records[Search]
) -> int:
    """Take each search that is BY_PHRASES as far as chains lead. Returns how many were tried."""
    return interleave(_Jumps(levels, plan, letters, packed, searches), stack_records(_Lane, LANES))
