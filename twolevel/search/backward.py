"""The two-level backward search, for a batch of patterns.

A pattern is matched from its end to its last trigger, then phrase by phrase to its first, and then
to its start. One with no trigger is sought inside the long phrases, or else letter by letter.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from indexes.jit import Records, Span, kernel, outlined_kernel, stack_array, stack_records
from indexes.jit.intrinsics import stack_bytes
from indexes.jit.kernels import prepared
from parsing.patterns import ParsedPatterns, packed_size
from twolevel.model.levels import Levels
from twolevel.model.patterns import Observer, Pattern, Patterns, map_slices
from twolevel.search.inside_phrases import Places, fits_long_phrases, match_inside_phrases
from twolevel.search.level_switch import leave_parse
from twolevel.search.matches import (
    LONGEST_PERIOD,
    NO_PLACES,
    PARSE_ROWS,
    PLACED,
    SYMBOL_BITS,
    TEXT_ROWS,
    TOEHOLD,
    Match,
    Place,
)
from twolevel.search.phrase_level import match_to_first_triggers
from twolevel.search.plans import plan_for
from twolevel.search.state import (
    AT_PREFIX,
    BY_LETTERS,
    COUNTING,
    FAILED,
    GROUP,
    IN_PHRASES,
    NO_UPDATE,
    TEXT_TOEHOLD,
    TOO_SHORT,
    UNPARSED,
    Plan,
    Route,
    Search,
    StepCounts,
)
from twolevel.search.text_level import begin_by_letters, step_by_letters

# A few text steps end a pattern that is full of errors sooner than parsing does, and are wasted on
# any other. So a sample of each group takes them first, and the rest only if most of it fails.
_SCREENED_LETTERS = 24
_SCREENED_SAMPLE = 8
_FEWEST_SCREENED = 32

# Few reads are left to the text level, so it takes those of several groups to fill its lanes.
_AT_ONCE = 8 * GROUP

# A pattern whose places pass the room goes letter by letter.
_PLACES_PER_PATTERN = 8
_SPARE_PLACES = 256

_SHORT_PATTERN = 1 << 14
_SHORT_PACKED = packed_size(_SHORT_PATTERN, 8)


@outlined_kernel
def _screen(
    levels: Levels, letters: Span, searches: Records[Search], step_counts: StepCounts
) -> int:
    """Fail each UNPARSED search whose last letters do not occur. Returns how many."""
    for search in searches:
        if search.stage == UNPARSED:
            stop = max(search.end - _SCREENED_LETTERS, search.floor)
            begin_by_letters(levels, letters, search, stop, COUNTING)
            search.stage = UNPARSED
    step_counts.text_steps += step_by_letters(levels, letters, searches, COUNTING)
    failed = 0
    for search in searches:
        if search.stage == UNPARSED and search.low == search.high:
            search.stage, failed = FAILED, failed + 1
    return failed


@kernel
def _choose_parsed(
    levels: Levels, plan: Plan, letters: Span, searches: Records[Search], step_counts: StepCounts
) -> bool:
    """Begin each search as UNPARSED, TOO_SHORT or FAILED. Returns whether any is to be parsed."""
    parsed = 0
    for search in searches:
        search.at = search.stop = search.end
        search.goal = search.trigger = 0
        search.stage = UNPARSED if search.end - search.floor >= plan.min_length else TOO_SHORT
        parsed += search.stage == UNPARSED
    if parsed >= _FEWEST_SCREENED:
        failed = _screen(levels, letters, searches[:_SCREENED_SAMPLE], step_counts)
        if 2 * failed > _SCREENED_SAMPLE:
            _screen(levels, letters, searches[_SCREENED_SAMPLE:], step_counts)
    return parsed > 0


@kernel
def _count_rows(search: Search) -> int:
    if search.stage == AT_PREFIX:
        return search.count
    if search.stage == IN_PHRASES:
        return search.count if search.at == search.floor else 0
    found = search.stage == BY_LETTERS and search.floor < search.end
    return search.high - search.low if found else 0


@kernel
def _search_by_phrases(
    levels: Levels,
    plan: Plan,
    parsed: ParsedPatterns,
    searches: Records[Search],
    places: Places,
    step_counts: StepCounts,
) -> None:
    # Suffixes, and then whole phrases. A prefix needs no trigger but the one that it ends in.
    match_to_first_triggers(levels, plan, parsed.letters, parsed.packed, searches, step_counts)
    leave_parse(levels, plan, parsed, searches, step_counts)
    for search in searches:
        if search.stage == UNPARSED and fits_long_phrases(levels, plan, search.end - search.floor):
            search.stage = IN_PHRASES
    step_counts.dictionary_probes += match_inside_phrases(levels, parsed.packed, searches, places)


@outlined_kernel
def _search(
    levels: Levels,
    plan: Plan,
    letters: Span,
    packed: Span,
    searches: Records[Search],
    purpose: int,
    places: Places,
    step_counts: StepCounts,
) -> None:
    """Match letters [floor, end) for each search, and set its `count`."""
    none = stack_array(1)[:0]
    parsed = ParsedPatterns(letters, packed, none, none)
    for first in range(0, len(searches), GROUP):
        group = searches[first : first + GROUP]
        if _choose_parsed(levels, plan, letters, group, step_counts):
            _search_by_phrases(levels, plan, parsed, group, places, step_counts)
    # The text level takes the other patterns with no trigger, and prefixes that crossed the bridge.
    for search in searches:
        if search.stage in (UNPARSED, TOO_SHORT):
            begin_by_letters(levels, letters, search, search.floor, purpose)
    step_counts.text_steps += step_by_letters(levels, letters, searches, purpose)
    for search in searches:
        search.count = _count_rows(search)


@kernel
def _note_period(levels: Levels, pattern: Span, match: Match) -> None:
    for period in range(1, min(len(pattern) // 2, LONGEST_PERIOD) + 1):
        at = period
        while at < len(pattern) and pattern[at] == pattern[at - period]:
            at += 1
        if at == len(pattern):
            match.period, match.unit = period, 0
            for place in range(period):
                match.unit |= levels.symbols[pattern[place]] << SYMBOL_BITS * place
            return


@outlined_kernel
def _describe(levels: Levels, letters: Span, search: Search, purpose: int, match: Match) -> None:
    match.form, match.count, match.shift = TEXT_ROWS, search.count, 0
    match.low, match.high, match.period = search.low, search.high, 0
    if search.stage == AT_PREFIX:
        match.form, match.shift = PARSE_ROWS, search.floor - search.switched_at
        match.low_colex, match.high_colex = search.low_colex, search.high_colex
    elif search.count and search.stage == IN_PHRASES:
        match.form = PLACED
        match.first_place, match.end_place = search.first_place, search.end_place
    elif search.count and purpose == TEXT_TOEHOLD and search.toehold_at != NO_UPDATE:
        symbol = levels.symbols[letters[search.toehold_at]]
        match.form, match.shift = TOEHOLD, search.floor - search.toehold_at - 1
        match.low = levels.text.lf_and_piece(symbol, search.toehold_high)[1]
    elif search.count > 1:
        _note_period(levels, letters[search.floor : search.end], match)


@kernel
def search_batch(
    levels: Levels,
    plan: Plan,
    letters: Span,
    bounds: Span,
    packed: Span,
    purpose: int,
    counts: Span,
    matches: Records[Match],
    places: Places,
    all_counts: Records[StepCounts],
) -> None:
    """Count the patterns letters[bounds[i]:bounds[i + 1]]. `matches` may be empty."""
    room, letters = stack_records(Search, _AT_ONCE), letters[bounds[0] :]
    for first in range(0, len(counts), _AT_ONCE):
        searches = room[: len(counts) - first]
        for number in range(len(searches)):
            searches[number].floor = bounds[first + number] - bounds[0]
            searches[number].end = bounds[first + number + 1] - bounds[0]
        _search(levels, plan, letters, packed, searches, purpose, places, all_counts[0])
        for number in range(len(searches)):
            counts[first + number] = searches[number].count
            if len(matches):
                _describe(levels, letters, searches[number], purpose, matches[first + number])


@kernel
def _count_short(levels: Levels, plan: Plan, pattern: Any) -> int:
    """With all its arrays on the stack, since handing over each one costs a microsecond."""
    searches, step_counts = stack_records(Search, 1), stack_records(StepCounts, 1)[0]
    searches[0].floor, searches[0].end = 0, len(pattern)
    packed = stack_bytes(_SHORT_PACKED)
    unwanted = Places(stack_records(Place, 1)[:0], stack_array(1))
    _search(levels, plan, pattern, packed, searches, COUNTING, unwanted, step_counts)
    return searches[0].count


def lone_counter(levels: Levels, plan: Plan) -> Callable[[bytes], int]:
    """Counts one pattern, with none of the checks that a kernel's call makes."""
    count_short = prepared(_count_short, levels, plan, b"")

    def count(pattern: bytes) -> int:
        if len(pattern) <= _SHORT_PATTERN:
            return count_short(levels, plan, pattern)
        return int(_search_slice(levels, plan, Patterns.of_one(pattern), StepCounts.array(1))[0])

    return count


_NO_MATCHES = Match.array(0)
_UNWANTED = Places(NO_PLACES, np.zeros(1, np.int64))


def _search_slice(
    levels: Levels,
    plan: Plan,
    patterns: Patterns,
    step_counts: Span,
    purpose: int = COUNTING,
    matches: Span = _NO_MATCHES,
    places: Places = _UNWANTED,
) -> Span:
    counts = np.empty(patterns.size, np.int64)
    packed = levels.parser.packed_for(int(patterns.bounds[-1] - patterns.bounds[0]))
    search_batch(levels, plan, *patterns, packed, purpose, counts, matches, places, step_counts)
    return counts


def count_patterns(
    levels: Levels,
    patterns: Iterable[Pattern] | Patterns,
    threads: int = 1,
    observer: Observer | None = None,
    *,
    route: Route = Route.DICTIONARY,
    step_counts: Span | None = None,
) -> Span:
    """`step_counts` is `StepCounts.array(1)`, and is for one thread only."""
    plan = plan_for(levels, route)

    def count(first: int, some: Patterns) -> Span:
        steps = StepCounts.array(1) if step_counts is None else step_counts
        counts = _search_slice(levels, plan, some, steps)
        if observer:
            observer(first, some, counts)
        return counts

    return np.concatenate(map_slices(count, patterns, threads))


def find_matches(
    levels: Levels, plan: Plan, patterns: Patterns, threads: int = 1, purpose: int = COUNTING
) -> tuple[Span, Span]:
    """A Match for each pattern, and the places of those that are PLACED."""
    matches = np.empty(patterns.size, Match.dtype)

    def find(first: int, some: Patterns) -> tuple[Span, Span]:
        room = np.empty(_PLACES_PER_PATTERN * some.size + _SPARE_PLACES, Place.dtype)
        own, places = matches[first : first + some.size], Places(room, np.zeros(1, np.int64))
        _search_slice(levels, plan, some, StepCounts.array(1), purpose, own, places)
        return own, room[: places.used[0]]

    parts, before = map_slices(find, patterns, threads), 0
    if len(parts) == 1:
        return matches, parts[0][1]
    for own, places in parts:
        own["first_place"] += before
        own["end_place"] += before
        before += len(places)
    return matches, np.concatenate([places for _, places in parts])
