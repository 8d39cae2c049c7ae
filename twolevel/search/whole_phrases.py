"""The phrase level's part of counting: parse from the right, and match what has been parsed.

Slices grow, so that little is wasted on a pattern that fails early. The slices of many
patterns share one pool of triggers, so that their look-ups and steps interleave.
"""

from indexes.jit import Records, Span, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import BLOCK
from parsing.dictionary import ABSENT, UNDECIDED
from parsing.patterns import LONGEST_SCAN, SCAN_TRIGGERS, ParsedPatterns
from twolevel.model.levels import Levels
from twolevel.search.level_switch import enter_parse
from twolevel.search.phrase_level import step_by_phrases
from twolevel.search.state import AT_SUFFIX, BY_PHRASES, FAILED, UNPARSED, Plan, Search, StepCounts

_FIRST_SCAN = 5 * BLOCK
_GROWTH = 4
_POOL_FILL = 2048
_POOL = _POOL_FILL + SCAN_TRIGGERS + 1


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
