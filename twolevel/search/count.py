"""The two-level backward search, for a batch of patterns.

A pattern is matched symbol by symbol back to its rightmost trigger, phrase by phrase back to its
leftmost, and symbol by symbol again. At the text level many patterns take turns, so that their
cache misses overlap.

For locating, a search also notes its last break: the last step that the interval's last row did
not survive. That step landed on the end of a run, where SA is sampled. A break inside a phrase is
found by replaying that one phrase, so no backend needs samples of its own.
"""

from typing import Any

import numpy as np

from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.jit.spans import stack_bytes
from indexes.jit.vectors import BLOCK
from indexes.rlfm_index import MAX_INTERVALS
from parsing.dictionary import ABSENT
from parsing.patterns import HAS_UNKNOWN, workspace_for, workspace_size
from parsing.triggers import BLIND_WRITES
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels
from twolevel.patterns import Patterns

# A search is these words. Rows [LOW, HIGH) start with the pattern from letter AT on, the text
# level goes on to letter STOP, and the last break came at BREAK_AT with HIGH = BREAK_HIGH.
_LOW, _HIGH, _AT, _STOP, _BREAK_AT, _BREAK_HIGH = range(6)
_WORDS = 6

_GROUP = 256
_GROUP_WORDS = _GROUP * _WORDS
_LANE_ENDS = 2 * MAX_INTERVALS
# Patterns are parsed in stretches that double, so that little is wasted on one that fails early.
_FIRST_STRETCH = 2 * BLOCK
_LONGEST_STRETCH = 32 * BLOCK
_MAX_TRIGGERS = _LONGEST_STRETCH + BLOCK + BLIND_WRITES + 1
_SHORT_PATTERN = 1 << 14
_SHORT_WORKSPACE = workspace_size(_SHORT_PATTERN)


@kernel
def _note_break(levels: Levels, search: Span, symbol: int, at: int, low: int, high: int) -> None:
    """For the step from the search's rows to [low, high), which it then takes over."""
    narrowed = high - low < search[_HIGH] - search[_LOW]
    if narrowed and levels.text.lf(symbol, search[_HIGH] - 1) == high:
        search[_BREAK_AT], search[_BREAK_HIGH] = at, search[_HIGH]
    search[_LOW], search[_HIGH] = low, high


@outlined_kernel
def _step_in_turn(levels: Levels, letters: Span, searches: Span, locating: bool) -> int:
    """Take every search to its STOP, or until it is empty. Returns the number of steps."""
    owners, symbols = stack_array(MAX_INTERVALS), stack_array(MAX_INTERVALS)
    ends = stack_array(_LANE_ENDS)
    active = waiting = steps = 0
    while True:
        while active < MAX_INTERVALS and waiting < len(searches):
            search = searches[waiting:]
            if search[_AT] > search[_STOP] and search[_LOW] < search[_HIGH]:
                owners[active], symbols[active] = waiting, levels.symbols[letters[search[_AT] - 1]]
                ends[2 * active], ends[2 * active + 1] = search[_LOW], search[_HIGH]
                active += 1
            waiting += _WORDS
        if not active:
            return steps
        levels.text.step_intervals(symbols[:active], ends[: 2 * active])
        steps += active
        for lane in range(active - 1, -1, -1):
            search, low, high = searches[owners[lane] :], ends[2 * lane], ends[2 * lane + 1]
            at = search[_AT] = search[_AT] - 1
            if locating:
                _note_break(levels, search, symbols[lane], at, low, high)
            if at > search[_STOP] and low < high:
                symbols[lane] = levels.symbols[letters[at - 1]]
                continue
            search[_LOW], search[_HIGH] = low, high
            active -= 1
            owners[lane], symbols[lane] = owners[active], symbols[active]
            ends[2 * lane], ends[2 * lane + 1] = ends[2 * active], ends[2 * active + 1]


@kernel
def _stretch_before(end: int, stretch: int) -> int:
    return max(end - stretch + BLOCK - 1, 0) & -BLOCK


@outlined_kernel
def _rightmost_trigger(
    levels: Levels, letters: Span, length: int, workspace: Span, positions: Span
) -> int:
    """Where it starts; 0 if there is none, and HAS_UNKNOWN if the pattern cannot occur."""
    end = length
    while end:
        start = _stretch_before(end, _FIRST_STRETCH)
        found = levels.parser.scan(letters, length, start, end, workspace, positions)
        if found:
            return HAS_UNKNOWN if found == HAS_UNKNOWN else positions[found - 1]
        end = start
    return 0


@outlined_kernel
def _replay(levels: Levels, letters: Span, start: int, end: int, last: int, search: Span) -> None:
    """Note the last break in the phrase step over letters [start, end) from parse row `last`."""
    high = levels.bridge.to_text(last) + 1
    for at in range(end - 1, start - 1, -1):
        symbol = levels.symbols[letters[at]]
        following = levels.text.lf(symbol, high)
        if levels.text.lf(symbol, high - 1) == following:
            search[_BREAK_AT], search[_BREAK_HIGH] = at, high
        high = following


@outlined_kernel
def _step_by_phrases(
    levels: Levels, letters: Span, origin: int, search: Span, workspace: Span, locating: bool
) -> int:
    """Take a search from a trigger to its pattern's leftmost. Returns the number of steps."""
    parser, parse, pattern = levels.parser, levels.parse, letters[origin:]
    positions, ranks = stack_array(_MAX_TRIGGERS), stack_array(_MAX_TRIGGERS)
    at = search[_AT] - origin
    length = end = at + parser.triggers.window
    stretch, steps = _FIRST_STRETCH * 2, 0
    broken = (0, 0, 0)
    row = levels.bridge.to_parse(search[_LOW])
    first, last = parse.seek(row), parse.seek(row + search[_HIGH] - search[_LOW] - 1)
    while end:
        start = _stretch_before(end, stretch)
        # One letter short, so that the trigger in hand is not found again.
        found = parser.scan(pattern, length - 1, start, end, workspace, positions)
        if found == HAS_UNKNOWN:
            search[_HIGH] = search[_LOW]
            return steps
        positions[found] = at
        parser.look_up(workspace, positions, ranks[:found])
        for index in range(found - 1, -1, -1):
            if ranks[index] == ABSENT:
                search[_HIGH] = search[_LOW]
                return steps
            old_first, old_last = first, last
            first, last = parse.step(ranks[index], first, last)
            steps += 1
            if first[0] > last[0]:
                search[_HIGH] = search[_LOW]
                return steps
            narrowed = last[0] - first[0] < old_last[0] - old_first[0]
            if locating and narrowed and _is_lost(levels, ranks[index], old_last):
                broken = (origin + positions[index], origin + at, old_last[0])
            at = positions[index]
        end, stretch = start, min(2 * stretch, _LONGEST_STRETCH)
    if broken[1]:
        _replay(levels, letters, broken[0], broken[1], broken[2], search)
    search[_AT], search[_LOW] = origin + at, levels.bridge.to_text(first[0])
    search[_HIGH] = search[_LOW] + last[0] - first[0] + 1
    return steps


@outlined_kernel
def _is_lost(levels: Levels, phrase: int, row: tuple[int, ...]) -> bool:
    first, last = levels.parse.step(phrase, row, row)
    return first[0] > last[0]


@kernel
def search_batch(
    levels: Levels,
    letters: Span,
    bounds: Span,
    workspace: Span,
    use_phrases: bool,
    counts: Span,
    toeholds: Span,
    tally: Span,
) -> None:
    """Count the patterns letters[bounds[i]:bounds[i + 1]].

    Unless `toeholds` is empty, it gets two words for each: the text index's piece at the last
    break, and how far the pattern starts before that piece's sample. `tally` too may be empty.
    """
    searches, positions = stack_array(_GROUP_WORDS), stack_array(_MAX_TRIGGERS)
    locating, text_steps, phrase_steps = len(toeholds) > 0, 0, 0
    for group in range(0, len(counts), _GROUP):
        size = min(len(counts) - group, _GROUP)
        for member in range(size):
            start, end = bounds[group + member], bounds[group + member + 1]
            trigger = 0
            if use_phrases and end - start >= levels.min_parsed_length:
                trigger = _rightmost_trigger(
                    levels, letters[start:], end - start, workspace, positions
                )
            search = searches[member * _WORDS :]
            search[_LOW] = 0
            search[_HIGH] = 0 if trigger == HAS_UNKNOWN or start == end else levels.text.rows
            search[_AT], search[_STOP] = end, start + trigger
            search[_BREAK_AT], search[_BREAK_HIGH] = end - 1, levels.text.rows
            # The table knows nothing of breaks.
            if search[_HIGH] and end - levels.seeds.length >= search[_STOP] and not locating:
                search[_AT] = end - levels.seeds.length
                search[_LOW], search[_HIGH] = levels.seeds.rows_of(letters, end)
        text_steps += _step_in_turn(levels, letters, searches[: size * _WORDS], locating)

        for member in range(size):
            start, search = bounds[group + member], searches[member * _WORDS :]
            if search[_AT] > start and search[_LOW] < search[_HIGH]:
                phrase_steps += _step_by_phrases(
                    levels, letters, start, search, workspace, locating
                )
            search[_STOP] = start
        text_steps += _step_in_turn(levels, letters, searches[: size * _WORDS], locating)

        for member in range(size):
            pattern, search = group + member, searches[member * _WORDS :]
            counts[pattern] = search[_HIGH] - search[_LOW]
            if locating and counts[pattern]:
                symbol = levels.symbols[letters[search[_BREAK_AT]]]
                toeholds[2 * pattern] = levels.text.lf_and_piece(symbol, search[_BREAK_HIGH])[1]
                toeholds[2 * pattern + 1] = search[_BREAK_AT] - bounds[pattern] + 1
    if len(tally):
        tally[TEXT_STEPS] += text_steps
        tally[PHRASE_STEPS] += phrase_steps


_NOTHING = np.zeros(0, np.int64)


@kernel
def _count_short(levels: Levels, pattern: Any) -> int:
    """With all its arrays on the stack, since handing over each one costs a microsecond."""
    bounds, counts, workspace = stack_array(2), stack_array(1), stack_bytes(_SHORT_WORKSPACE)
    bounds[0], bounds[1] = 0, len(pattern)
    search_batch(levels, pattern, bounds, workspace, True, counts, counts[:0], counts[:0])
    return counts[0]


def count_one(levels: Levels, pattern: bytes) -> int:
    if len(pattern) <= _SHORT_PATTERN:
        return _count_short(levels, pattern)
    return int(count_patterns(levels, Patterns.of([pattern]))[0])


def count_patterns(
    levels: Levels,
    patterns: Patterns,
    threads: int = 1,
    *,
    use_phrases: bool = True,
    toeholds: Span = _NOTHING,
    tally: Span = _NOTHING,
) -> Span:
    """A `tally` is for one thread only."""
    counts = np.empty(patterns.size, np.int64)

    def search(first: int, some: Patterns) -> None:
        last, workspace = first + some.size, workspace_for(some.longest)
        found, held = counts[first:last], toeholds[2 * first : 2 * last]
        search_batch(levels, some.letters, some.bounds, workspace, use_phrases, found, held, tally)

    patterns.map_slices(search, threads)
    return counts
