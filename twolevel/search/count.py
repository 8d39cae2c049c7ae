"""The two-level backward search, for a batch of patterns.

A pattern is matched symbol by symbol back to its rightmost trigger, phrase by phrase back to its
leftmost, and symbol by symbol again. Two things end a hopeless search early: a few text steps come
before any parsing, and the last phrases are looked up before the text steps that lead to them.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.jit.spans import stack_bytes
from parsing.patterns import workspace_for, workspace_size
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels
from twolevel.patterns import Pattern, Patterns, map_slices
from twolevel.search.phrase_level import (
    CANNOT_OCCUR,
    FIRST_STRETCH,
    SPARE_TRIGGERS,
    parse_tail,
    step_by_phrases,
)
from twolevel.search.text_level import (
    AT,
    BREAK_AT,
    BREAK_HIGH,
    COUNTING,
    HIGH,
    LOCATING,
    LOW,
    SEARCH_WORDS,
    STOP,
    step_in_turn,
)

# A group of patterns goes through each part together. Its tails share one pool of triggers.
_GROUP = 512
_GROUP_WORDS = _GROUP * SEARCH_WORDS
_TAIL_STARTS = _GROUP + 1
_POOL_FILL = 4 * _GROUP
_POOL = _POOL_FILL + FIRST_STRETCH + SPARE_TRIGGERS

_SHORT_PATTERN = 1 << 14
_SHORT_WORKSPACE = workspace_size(_SHORT_PATTERN)


@kernel
def _begin(
    levels: Levels, letters: Span, start: int, stop: int, end: int, search: Span, locating: bool
) -> int:
    """Start the search for letters[start:end]. Returns how many the seed table has matched."""
    search[LOW], search[HIGH] = 0, levels.text.rows if end > start else 0
    search[AT], search[STOP] = end, stop
    search[BREAK_AT], search[BREAK_HIGH] = end - 1, levels.text.rows
    # The table knows nothing of breaks.
    if 0 < levels.seeds.length <= end - stop and not locating:
        search[AT] = end - levels.seeds.length
        search[LOW], search[HIGH] = levels.seeds.rows_of(letters, end)
    return end - search[AT]


@kernel
def _finish(levels: Levels, letters: Span, start: int, search: Span, toehold: Span) -> int:
    count = search[HIGH] - search[LOW]
    if count and len(toehold) > 0:
        symbol = levels.symbols[letters[search[BREAK_AT]]]
        toehold[0] = levels.text.lf_and_piece(symbol, search[BREAK_HIGH])[1]
        toehold[1] = search[BREAK_AT] - start + 1
    return count


@outlined_kernel
def _cross(
    levels: Levels, letters: Span, starts: Span, searches: Span, workspace: Span, locating: bool
) -> tuple[int, int, int]:
    """Take as many searches as one pool can serve to their leftmost triggers.

    Returns how many, and the text and phrase steps.
    """
    triggers, ranks = stack_array(_POOL), stack_array(_POOL)
    tail_starts, unparsed = stack_array(_TAIL_STARTS), stack_array(_GROUP)
    size = pooled = tail_starts[0] = 0
    while size < len(starts) and pooled <= _POOL_FILL:
        start, search = starts[size], searches[size * SEARCH_WORDS :]
        if search[AT] > start and search[LOW] < search[HIGH]:
            length = search[AT] - start + levels.parser.triggers.window
            phrases, unparsed[size] = parse_tail(
                levels,
                letters[start:],
                length,
                FIRST_STRETCH,
                workspace,
                triggers[pooled:],
                ranks[pooled:],
            )
            if phrases == CANNOT_OCCUR:
                search[HIGH] = search[LOW]
            elif phrases:
                search[STOP] = start + triggers[pooled + phrases]
                pooled += phrases + 1
        size += 1
        tail_starts[size] = pooled
    purpose = LOCATING if locating else COUNTING
    text_steps = step_in_turn(levels, letters, searches[: size * SEARCH_WORDS], purpose)

    phrase_steps = 0
    for member in range(size):
        start, search = starts[member], searches[member * SEARCH_WORDS :]
        first, last = tail_starts[member], tail_starts[member + 1] - 1
        if first < last and search[LOW] < search[HIGH]:
            tail = (triggers[first:], ranks[first:last], unparsed[member] > 0)
            phrase_steps += step_by_phrases(
                levels, letters, start, tail, search, workspace, locating
            )
        search[STOP] = start
    return size, text_steps, phrase_steps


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
    room, locating = stack_array(_GROUP_WORDS), len(toeholds) > 0
    purpose = LOCATING if locating else COUNTING
    # A pattern's two ends stay at the text level, where taking turns makes steps far cheaper.
    span, window = levels.min_phrase_span(), levels.parser.triggers.window
    min_length = max(span * (2 if len(counts) == 1 else 6), window + span)
    text_steps = phrase_steps = 0
    for group in range(0, len(counts), _GROUP):
        starts = bounds[group : min(group + _GROUP, len(counts))]
        searches = room[: len(starts) * SEARCH_WORDS]
        for member in range(len(starts)):
            start, end = starts[member], bounds[group + member + 1]
            stop = (
                end - window - (span >> 1) if use_phrases and end - start >= min_length else start
            )
            text_steps += _begin(
                levels, letters, start, stop, end, searches[member * SEARCH_WORDS :], locating
            )
        text_steps += step_in_turn(levels, letters, searches, purpose)

        crossed = 0
        while crossed < len(starts):
            rest = searches[crossed * SEARCH_WORDS :]
            size, by_letters, by_phrases = _cross(
                levels, letters, starts[crossed:], rest, workspace, locating
            )
            crossed, text_steps, phrase_steps = (
                crossed + size,
                text_steps + by_letters,
                phrase_steps + by_phrases,
            )
        text_steps += step_in_turn(levels, letters, searches, purpose)

        for member in range(len(starts)):
            search, toehold = searches[member * SEARCH_WORDS :], toeholds[2 * (group + member) :]
            counts[group + member] = _finish(levels, letters, starts[member], search, toehold)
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
    return int(count_patterns(levels, Patterns.of_one(pattern))[0])


def count_patterns(
    levels: Levels,
    patterns: Iterable[Pattern] | Patterns,
    threads: int = 1,
    *,
    use_phrases: bool = True,
    toeholds: Span = _NOTHING,
    tally: Span = _NOTHING,
) -> Span:
    """A `tally` is for one thread only."""

    def search(first: int, some: Patterns) -> Span:
        counts, workspace = np.empty(some.size, np.int64), workspace_for(some.longest)
        search_batch(levels, *some, workspace, use_phrases, counts, toeholds[2 * first :], tally)
        return counts

    return np.concatenate(map_slices(search, patterns, threads))
