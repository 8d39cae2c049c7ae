"""The two-level backward search, for a batch of patterns.

A pattern is matched symbol by symbol back to its rightmost trigger, phrase by phrase back to its
leftmost, and symbol by symbol again. Its last phrases are looked up before all that, since one that
the dictionary lacks settles the matter.
"""

from typing import Any

import numpy as np

from indexes.jit import Span, kernel, stack_array
from indexes.jit.spans import stack_bytes
from parsing.patterns import workspace_for, workspace_size
from twolevel.levels import PHRASE_STEPS, TEXT_STEPS, Levels
from twolevel.patterns import Patterns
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
    HIGH,
    LOW,
    SEARCH_WORDS,
    STOP,
    step_in_turn,
)

# A group of patterns goes through the three parts together. Its tails share one pool of triggers.
_GROUP = 512
_GROUP_WORDS = _GROUP * SEARCH_WORDS
_TAIL_STARTS = _GROUP + 1
_POOL = 4 * _GROUP + FIRST_STRETCH + SPARE_TRIGGERS

_SHORT_PATTERN = 1 << 14
_SHORT_WORKSPACE = workspace_size(_SHORT_PATTERN)


@kernel
def _begin(levels: Levels, letters: Span, stop: int, end: int, search: Span, locating: bool) -> int:
    """Start the search for the pattern that ends at `end`. Returns the letters already matched."""
    search[LOW], search[HIGH], search[AT], search[STOP] = 0, levels.text.rows, end, stop
    search[BREAK_AT], search[BREAK_HIGH] = end - 1, levels.text.rows
    if end - levels.seeds.length >= stop and not locating:  # The table knows nothing of breaks.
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
    searches, triggers, ranks = stack_array(_GROUP_WORDS), stack_array(_POOL), stack_array(_POOL)
    tail_starts, unparsed = stack_array(_TAIL_STARTS), stack_array(_GROUP)
    locating = len(toeholds) > 0
    min_span = levels.min_phrase_span()
    group = text_steps = phrase_steps = 0
    while group < len(counts):
        size = pooled = tail_starts[0] = 0
        while size < min(len(counts) - group, _GROUP) and pooled <= 4 * _GROUP:
            start, end = bounds[group + size], bounds[group + size + 1]
            search, phrases, stop = searches[size * SEARCH_WORDS :], 0, start
            if use_phrases and end - start >= 2 * min_span:
                tail_triggers, tail_ranks = triggers[pooled:], ranks[pooled:]
                phrases, unparsed[size] = parse_tail(
                    levels,
                    letters[start:],
                    end - start,
                    FIRST_STRETCH,
                    workspace,
                    tail_triggers,
                    tail_ranks,
                )
                if phrases > 0 and (
                    unparsed[size] or tail_triggers[phrases] - tail_triggers[0] >= min_span
                ):
                    stop, pooled = start + tail_triggers[phrases], pooled + phrases + 1
            if phrases == CANNOT_OCCUR or start == end:
                search[LOW] = search[HIGH] = search[AT] = search[STOP] = 0
            else:
                text_steps += _begin(levels, letters, stop, end, search, locating)
            size += 1
            tail_starts[size] = pooled
        text_steps += step_in_turn(levels, letters, searches[: size * SEARCH_WORDS], locating)

        for member in range(size):
            start, search = bounds[group + member], searches[member * SEARCH_WORDS :]
            first, last = tail_starts[member], tail_starts[member + 1] - 1
            if first < last and search[LOW] < search[HIGH]:
                tail = (triggers[first:], ranks[first:last], unparsed[member] > 0)
                phrase_steps += step_by_phrases(
                    levels, letters, start, tail, search, workspace, locating
                )
            search[STOP] = start
        text_steps += step_in_turn(levels, letters, searches[: size * SEARCH_WORDS], locating)

        for pattern in range(group, group + size):
            search = searches[(pattern - group) * SEARCH_WORDS :]
            counts[pattern] = _finish(
                levels, letters, bounds[pattern], search, toeholds[2 * pattern :]
            )
        group += size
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
