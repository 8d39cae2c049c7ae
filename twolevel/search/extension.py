"""Longest matches that end at given places in queries: what every MEM algorithm is made of.

A query is parsed once. Extending to the right is the same search, of the reversed query in the
index of the reversed text. Every letter that these searches meet occurs in the text.
"""

from typing import Any

from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import choose
from parsing.dictionary import ABSENT
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels
from twolevel.search.text_level import (
    AT,
    HIGH,
    LONGEST_MATCH,
    LOW,
    SEARCH_WORDS,
    STOP,
    step_in_turn,
)

MAX_SEARCHES = 256

# Triggers, as places among the letters, and the rank of the phrase from each to the next.
# With no triggers, a search stays at the text level.
Parse = tuple[Span, Span]


@kernel
def add_to(tally: Any, what: int, amount: int) -> None:
    """Compiles to nothing for a tally of None."""
    if tally is not None:
        tally[what] += amount


@kernel
def stored_parse(room: Span) -> Parse:
    """`room` holds the number of triggers, the triggers and the ranks."""
    found = room[0]
    return room[1 : 1 + found], room[1 + found : max(2 * found, 1)]


@outlined_kernel
def store_parse(
    levels: Levels, letters: Span, start: int, end: int, workspace: Span, room: Span
) -> int:
    """Parse letters[start:end]. Returns the words taken, which are at most two a letter."""
    room[0] = levels.parser.scan(letters[start:], end - start, 0, end - start, workspace, room[1:])
    triggers, ranks = stored_parse(room)
    levels.parser.look_up(workspace, triggers, ranks)
    for trigger in range(len(triggers)):
        triggers[trigger] += start
    return 1 + len(triggers) + len(ranks)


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
def _has_phrase_before(parse: Parse, trigger: int, floor: int) -> bool:
    return trigger > 0 and parse[0][trigger - 1] >= floor


@kernel
def _has_known_phrase_before(parse: Parse, trigger: int, floor: int) -> bool:
    return _has_phrase_before(parse, trigger, floor) and parse[1][trigger - 1] != ABSENT


@kernel
def _phrases_may_pay(levels: Levels, parse: Parse, trigger: int, floor: int) -> bool:
    triggers, reached = parse[0], trigger
    while _has_known_phrase_before(parse, reached, floor):
        reached -= 1
        if triggers[trigger] - triggers[reached] >= levels.min_phrase_span():
            return True
    return False


@outlined_kernel
def _by_phrases(
    levels: Levels, parse: Parse, floor: int, trigger: int, low: int, high: int, tally: Any
) -> tuple[int, int, int]:
    """Extend parse rows [low, high) from a trigger towards `floor` while any remain."""
    first, last = levels.parse.seek(low), levels.parse.seek(high - 1)
    while _has_known_phrase_before(parse, trigger, floor):
        new_first, new_last = levels.parse.step(parse[1][trigger - 1], first, last)
        add_to(tally, PHRASE_STEPS, 1)
        if new_first[0] > new_last[0]:
            break
        trigger, first, last = trigger - 1, new_first, new_last
    return trigger, first[0], last[0] + 1


@kernel
def _begin(levels: Levels, letters: Span, search: Span) -> None:
    search[LOW], search[HIGH] = 0, levels.text.rows
    if search[AT] - levels.seeds.length >= search[STOP]:
        low, high = levels.seeds.rows_of(letters, search[AT])
        if low < high:
            search[AT], search[LOW], search[HIGH] = search[AT] - levels.seeds.length, low, high


@outlined_kernel
def longest_suffixes(
    levels: Levels, letters: Span, searches: Span, parses: Span, pool: Span, tally: Any
) -> None:
    """Take each search's AT back to the start of the longest suffix of [STOP, AT) that occurs.

    Search i has the parse stored at pool[parses[i]]. LOW and HIGH become the suffix's rows.
    """
    floors, crossings = stack_array(MAX_SEARCHES), stack_array(MAX_SEARCHES)
    for member in range(len(parses)):
        search, parse = searches[member * SEARCH_WORDS :], stored_parse(pool[parses[member] :])
        floors[member], crossings[member] = search[STOP], -1
        trigger = _last_trigger(levels, parse[0], search[AT])
        if _phrases_may_pay(levels, parse, trigger, search[STOP]):
            search[STOP], crossings[member] = parse[0][trigger], trigger
        add_to(tally, TEXT_STEPS, search[AT])
        _begin(levels, letters, search)
    step_in_turn(levels, letters, searches, LONGEST_MATCH)

    for member in range(len(parses)):
        search, parse = searches[member * SEARCH_WORDS :], stored_parse(pool[parses[member] :])
        if crossings[member] < 0 or search[AT] > search[STOP]:
            search[STOP] = search[AT]
            continue
        row, rows = levels.bridge.to_parse(search[LOW]), search[HIGH] - search[LOW]
        floor, trigger = floors[member], crossings[member]
        trigger, low, high = _by_phrases(levels, parse, floor, trigger, row, row + rows, tally)
        add_to(tally, TEXT_STEPS, parse[0][trigger] - search[AT])
        search[AT], search[STOP], search[LOW] = parse[0][trigger], floor, levels.bridge.to_text(low)
        search[HIGH] = search[LOW] + high - low
    # A phrase that failed is now matched letter by letter, to the exact place.
    step_in_turn(levels, letters, searches, LONGEST_MATCH)

    # Text steps are the letters matched, less those of phrase steps, and the step that failed.
    for member in range(len(parses)):
        start = searches[member * SEARCH_WORDS + AT]
        add_to(tally, TEXT_STEPS, (start > floors[member]) - start)


@kernel
def first_possible_start(levels: Levels, parse: Parse, floor: int, end: int, tally: Any) -> int:
    """From whole phrases alone: a place from `floor` on before which no match reaches `end`."""
    trigger = _last_trigger(levels, parse[0], end)
    if _has_known_phrase_before(parse, trigger, floor):
        trigger = _by_phrases(levels, parse, floor, trigger, 0, levels.parse_rows, tally)[0]
    return parse[0][trigger - 1] + 1 if _has_phrase_before(parse, trigger, floor) else floor
