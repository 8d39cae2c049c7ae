"""One backward search at the phrase level, from a trigger to the pattern's leftmost.

The pattern is parsed from the right in stretches that grow, so that little is wasted on one that
fails early. For locating, a break inside a phrase is found by replaying that one phrase at the
text level, so no backend needs samples of its own.
"""

from indexes.jit import Span, outlined_kernel, stack_array
from indexes.jit.intrinsics import prefetch
from indexes.jit.vectors import BLOCK
from parsing.dictionary import ABSENT
from parsing.patterns import HAS_UNKNOWN
from parsing.triggers import BLIND_WRITES
from twolevel.levels import Levels
from twolevel.search.text_level import AT, BREAK_AT, BREAK_HIGH, HIGH, LOW

CANNOT_OCCUR = -1

FIRST_STRETCH = 4 * BLOCK
_LONGEST_STRETCH = 32 * BLOCK
# What parsing a stretch may write, beyond a trigger for each letter.
SPARE_TRIGGERS = BLIND_WRITES + 1
_MAX_TRIGGERS = _LONGEST_STRETCH + SPARE_TRIGGERS


@outlined_kernel
def parse_tail(
    levels: Levels,
    pattern: Span,
    length: int,
    stretch: int,
    workspace: Span,
    triggers: Span,
    ranks: Span,
) -> tuple[int, bool]:
    """Parse pattern[:length] from the right, `stretch` letters at a time, until a phrase is whole.

    Returns the number of phrases or CANNOT_OCCUR, and whether any letters are left unparsed.
    """
    end, found = length, 0
    while end and found < 2:
        start, rightmost = max(end - stretch + BLOCK - 1, 0) & -BLOCK, triggers[0] if found else 0
        new = levels.parser.scan(pattern, length, start, end, workspace, triggers)
        if new == HAS_UNKNOWN:
            return CANNOT_OCCUR, False
        triggers[new], found, end = rightmost, found + new, start
    phrases = max(found - 1, 0)
    levels.parser.look_up(workspace, triggers, ranks[:phrases])
    for phrase in range(phrases):
        if ranks[phrase] == ABSENT:
            return CANNOT_OCCUR, False
    return phrases, end > 0


@outlined_kernel
def _is_lost(levels: Levels, phrase: int, row: tuple[int, ...]) -> bool:
    first, last = levels.parse.step(phrase, row, row)
    return first[0] > last[0]


@outlined_kernel
def _replay(levels: Levels, letters: Span, start: int, end: int, last: int, search: Span) -> None:
    """Note the last break in the phrase step over letters [start, end) from parse row `last`."""
    high = levels.bridge.to_text(last) + 1
    for at in range(end - 1, start - 1, -1):
        symbol = levels.symbols[letters[at]]
        following = levels.text.lf(symbol, high)
        if levels.text.lf(symbol, high - 1) == following:
            search[BREAK_AT], search[BREAK_HIGH] = at, high
        high = following


@outlined_kernel
def step_by_phrases(
    levels: Levels,
    letters: Span,
    origin: int,
    tail: tuple[Span, Span, bool],
    search: Span,
    workspace: Span,
    locating: bool,
) -> int:
    """Go on from the last trigger of the parsed `tail` of the pattern that starts at `origin`.

    Returns the number of steps.
    """
    parse, pattern = levels.parse, letters[origin:]
    triggers, ranks, more = tail
    later_triggers, later_ranks = stack_array(_MAX_TRIGGERS), stack_array(_MAX_TRIGGERS)
    row = levels.bridge.to_parse(search[LOW])
    first, last = parse.seek(row), parse.seek(row + search[HIGH] - search[LOW] - 1)
    search[HIGH] = search[LOW]  # Every early return finds no rows.
    at, stretch, steps, broken = 0, FIRST_STRETCH, 0, (0, 0, 0)
    while True:
        for index in range(len(ranks) - 1, -1, -1):
            at, old_first, old_last = triggers[index], first, last
            prefetch(pattern, at - stretch)
            prefetch(pattern, at - stretch + BLOCK)
            first, last = parse.step(ranks[index], first, last)
            steps += 1
            if first[0] > last[0]:
                return steps
            narrowed = last[0] - first[0] < old_last[0] - old_first[0]
            if locating and narrowed and _is_lost(levels, ranks[index], old_last):
                broken = (origin + at, origin + triggers[index + 1], old_last[0])
        if not more:
            break
        length, stretch = at + levels.parser.triggers.window, min(4 * stretch, _LONGEST_STRETCH)
        phrases, more = parse_tail(
            levels, pattern, length, stretch, workspace, later_triggers, later_ranks
        )
        if phrases == CANNOT_OCCUR:
            return steps
        triggers, ranks = later_triggers, later_ranks[:phrases]
    if broken[1]:
        _replay(levels, letters, broken[0], broken[1], broken[2], search)
    search[AT], search[LOW] = origin + at, levels.bridge.to_text(first[0])
    search[HIGH] = search[LOW] + last[0] - first[0] + 1
    return steps
