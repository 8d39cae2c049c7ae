"""Backward search in the parse's index, a phrase at a time, for many searches interleaved.

Counting parses from the right, in slices that grow, so that little is wasted on a pattern that
fails early. The slices of many patterns share one pool of triggers, so that their look-ups and
steps interleave.
"""

from typing import NamedTuple

from indexes.backends.protocol import (
    MAX_CURSORS,
    Backend,
    stack_cursors,
)
from indexes.backends.searching import UNPLACED, RowsLane, step_lanes
from indexes.jit import Records, Span, kernel, outlined_kernel, stack_array, stack_records
from indexes.jit.intrinsics import BLOCK
from indexes.lanes import LANES, interleave
from parsing.dictionary import ABSENT, UNDECIDED
from parsing.patterns import LONGEST_SCAN, SCAN_TRIGGERS, ParsedPatterns
from twolevel.model.levels import Levels
from twolevel.search.level_switch import enter_parse
from twolevel.search.state import AT_SUFFIX, BY_PHRASES, FAILED, UNPARSED, Plan, Search, StepCounts

_FIRST_SCAN = 5 * BLOCK
_GROWTH = 4
_POOL_FILL = 2048
_POOL = _POOL_FILL + SCAN_TRIGGERS + 1


class _Lane(RowsLane):
    owner: int
    trigger: int
    goal: int


class _PhraseSteps(NamedTuple):
    parse: Backend
    parsed: ParsedPatterns
    searches: Records[Search]
    cursors: Span

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def _take_phrase(self, lane: _Lane) -> bool:
        lane.symbol = self.parsed.ranks[lane.trigger - 1] if lane.trigger > lane.goal else ABSENT
        return lane.symbol != ABSENT

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search = self.searches[number]
        lane.owner, lane.trigger, lane.goal = number, search.trigger, search.goal
        lane.low, lane.high, lane.place = search.low, search.high, UNPLACED
        return search.stage == BY_PHRASES and self._take_phrase(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        step_lanes(self.parse, lanes, self.cursors)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if not lane.failed:
            lane.trigger -= 1
            if self._take_phrase(lane):
                return True
        search = self.searches[lane.owner]
        search.trigger, search.low, search.high = lane.trigger, lane.low, lane.high
        search.at = search.stop = self.parsed.triggers[lane.trigger]
        return False


@outlined_kernel
def step_by_phrases(parse: Backend, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take each search that is BY_PHRASES to its goal, or to the phrase that fails.

    Returns the number of steps.
    """
    walk = _PhraseSteps(parse, parsed, searches, stack_cursors(parse, MAX_CURSORS))
    return interleave(walk, stack_records(_Lane, LANES))


@kernel
def _has_more(search: Search) -> bool:
    return search.stage in (UNPARSED, BY_PHRASES) and search.unscanned > search.floor


@kernel
def _pool_scan(levels: Levels, pool: ParsedPatterns, used: int, search: Search, size: int) -> int:
    """Add the triggers of a search's next slice to the pool. Returns how much is then used."""
    end = search.unscanned
    search.unscanned = start = max(end - size, search.floor)
    found, unknown = levels.parser.scan(
        pool.letters, start, end, search.end, pool.packed, pool.triggers[used:]
    )
    if unknown:
        search.stage = FAILED
        return used
    if search.stage == BY_PHRASES:
        pool.triggers[used + found], found = search.at, found + 1
    elif found:
        search.stage = AT_SUFFIX
    else:
        return used
    search.goal, search.trigger = used, used + found - 1
    for phrase in range(search.goal, search.trigger):
        pool.ranks[phrase] = UNDECIDED
    pool.ranks[search.trigger] = ABSENT
    return used + found


@kernel
def _match_pool(
    levels: Levels,
    plan: Plan,
    pool: ParsedPatterns,
    searches: Records[Search],
    step_counts: StepCounts,
) -> None:
    levels.parser.look_up(pool)
    for search in searches:
        for phrase in range(search.goal, search.trigger):
            if pool.ranks[phrase] == ABSENT:
                search.stage = FAILED
    enter_parse(levels, plan, pool, searches, step_counts)
    step_counts.phrase_steps += step_by_phrases(levels.parse, pool, searches)
    for search in searches:
        if search.trigger > search.goal:
            search.stage = FAILED
        search.goal = search.trigger


@outlined_kernel
def match_to_first_triggers(
    levels: Levels,
    plan: Plan,
    letters: Span,
    packed: Span,
    searches: Records[Search],
    step_counts: StepCounts,
) -> None:
    """Take each UNPARSED search to its first trigger, or to FAILED. One with no trigger stays."""
    triggers, ranks = stack_array(_POOL), stack_array(_POOL)
    for search in searches:
        search.unscanned = search.end
    size, more = _FIRST_SCAN, True
    while more:
        first = used = 0
        for number in range(len(searches)):
            if _has_more(searches[number]):
                pool = ParsedPatterns(letters, packed, triggers, ranks)
                used = _pool_scan(levels, pool, used, searches[number], size)
            if used > _POOL_FILL or (used and number == len(searches) - 1):
                pool = ParsedPatterns(letters, packed, triggers, ranks[:used])
                _match_pool(levels, plan, pool, searches[first : number + 1], step_counts)
                first, used = number + 1, 0
        size, more = min(_GROWTH * size, LONGEST_SCAN), False
        for search in searches:
            more |= _has_more(search)
