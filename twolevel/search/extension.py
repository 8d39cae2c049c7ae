"""Longest matches that end at a given place in a query: what every MEM algorithm is made of.

A query is parsed once. Extending to the right is the same search, of the reversed query in the
index of the reversed text.
"""

from typing import Any

from indexes.jit import Span, kernel, outlined_kernel
from indexes.jit.intrinsics import choose
from parsing.dictionary import ABSENT
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels

# Letters that all occur in the text, their triggers, and the rank of the phrase from each trigger
# to the next. With no triggers, a search stays at the text level.
Query = tuple[Span, Span, Span]


@kernel
def add_to(tally: Any, what: int, amount: int) -> None:
    """Compiles to nothing for a tally of None."""
    if tally is not None:
        tally[what] += amount


@kernel
def unparsed(letters: Span, room: Span) -> Query:
    return letters, room[:0], room[:0]


@outlined_kernel
def parsed(levels: Levels, letters: Span, workspace: Span, room: Span) -> Query:
    """`room` takes the triggers and then the ranks."""
    found = levels.parser.scan(letters, len(letters), 0, len(letters), workspace, room)
    ranks = room[found : found + max(found - 1, 0)]
    levels.parser.look_up(workspace, room, ranks)
    return letters, room[:found], ranks


@kernel
def _last_trigger(levels: Levels, triggers: Span, end: int) -> int:
    """The last trigger that lies wholly before `end`, or -1."""
    low, high, limit = 0, len(triggers), end - levels.parser.triggers.window
    while low < high:
        middle = (low + high) >> 1
        fits = triggers[middle] <= limit
        low, high = choose(fits, middle + 1, low), choose(fits, high, middle)
    return low - 1


@kernel
def _has_phrase_before(query: Query, trigger: int, floor: int) -> bool:
    return trigger > 0 and query[1][trigger - 1] >= floor


@kernel
def _has_known_phrase_before(query: Query, trigger: int, floor: int) -> bool:
    return _has_phrase_before(query, trigger, floor) and query[2][trigger - 1] != ABSENT


@kernel
def _phrases_may_pay(levels: Levels, query: Query, trigger: int, floor: int) -> bool:
    triggers, reached = query[1], trigger
    while _has_known_phrase_before(query, reached, floor):
        reached -= 1
        if triggers[trigger] - triggers[reached] >= levels.min_phrase_span():
            return True
    return False


@outlined_kernel
def _by_letters(
    levels: Levels, letters: Span, floor: int, at: int, low: int, high: int
) -> tuple[int, int, int]:
    """Extend rows [low, high) from `at` towards `floor` while any remain."""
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


@outlined_kernel
def _by_phrases(
    levels: Levels, query: Query, floor: int, trigger: int, low: int, high: int, tally: Any
) -> tuple[int, int, int]:
    """Extend parse rows [low, high) from a trigger towards `floor` while any remain."""
    first, last = levels.parse.seek(low), levels.parse.seek(high - 1)
    while _has_known_phrase_before(query, trigger, floor):
        new_first, new_last = levels.parse.step(query[2][trigger - 1], first, last)
        add_to(tally, PHRASE_STEPS, 1)
        if new_first[0] > new_last[0]:
            break
        trigger, first, last = trigger - 1, new_first, new_last
    return trigger, first[0], last[0] + 1


@outlined_kernel
def longest_suffix(
    levels: Levels, query: Query, floor: int, end: int, tally: Any
) -> tuple[int, int]:
    """The start and count of the longest suffix of the query's [floor, end) that occurs."""
    letters, triggers, _ = query
    at, low, high = end, 0, levels.text.rows
    trigger = _last_trigger(levels, triggers, end)
    if _phrases_may_pay(levels, query, trigger, floor):
        at, low, high = _by_letters(levels, letters, triggers[trigger], at, low, high)
        add_to(tally, TEXT_STEPS, end - at)
        if at > triggers[trigger]:
            add_to(tally, TEXT_STEPS, 1)
            return at, high - low
        row = levels.bridge.to_parse(low)
        trigger, low, high = _by_phrases(
            levels, query, floor, trigger, row, row + high - low, tally
        )
        row = levels.bridge.to_text(low)
        at, low, high = triggers[trigger], row, row + high - low
    # A phrase that failed is now matched letter by letter, to the exact place.
    start, low, high = _by_letters(levels, letters, floor, at, low, high)
    add_to(tally, TEXT_STEPS, at - start + (start > floor))
    return start, high - low


@kernel
def first_possible_start(levels: Levels, query: Query, floor: int, end: int, tally: Any) -> int:
    """From whole phrases alone: a place from `floor` on before which no match reaches `end`."""
    trigger = _last_trigger(levels, query[1], end)
    if _has_known_phrase_before(query, trigger, floor):
        trigger = _by_phrases(levels, query, floor, trigger, 0, levels.parse_rows, tally)[0]
    return query[1][trigger - 1] + 1 if _has_phrase_before(query, trigger, floor) else floor
