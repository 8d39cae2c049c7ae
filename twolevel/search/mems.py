"""Long maximal exact matches, by the four algorithms of the paper's last section."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from indexes.jit import Span, kernel, outlined_kernel
from parsing.alphabet import NO_SYMBOL
from parsing.patterns import workspace_for
from parsing.triggers import BLIND_WRITES
from twolevel.levels import SYMBOLS_SKIPPED, Contents, Levels
from twolevel.patterns import Pattern, Patterns, map_slices
from twolevel.search.count import count_patterns
from twolevel.search.extension import add_to, first_possible_start, longest_suffix, parsed, unparsed

ALGORITHMS = ("forward-backward", "bml", "bml-two-level", "bml-skip")
_FORWARD_BACKWARD, _BML, _BML_TWO_LEVEL, _BML_SKIP = range(4)

_MEM_FIELDS = [("start", "<i8"), ("end", "<i8"), ("count", "<i8")]
MEM = np.dtype(_MEM_FIELDS)
QUERY_MEM = np.dtype([("query", "<i8"), *_MEM_FIELDS])
_QUERY, _START, _END, _COUNT = range(4)
_MEM_WORDS = 4
_NO_WORDS = np.zeros(0, np.int64)

_SAME = np.arange(256, dtype=np.uint8)
_COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGTUacgtu", b"TGCAATGCAA"), np.uint8)


# The levels of the text and of its reverse, and what each letter becomes in the reversed query.
Sides = tuple[Levels, Levels, Span]
# For the reversed letters, for encoding, and for the parse in each direction.
Room = tuple[Span, Span, Span, Span]


@outlined_kernel
def _find_in_piece(
    sides: Sides, letters: Span, algorithm: int, min_length: int, room: Room, out: Span, tally: Any
) -> int:
    """Write the MEMs of a piece of a query whose letters all occur. Returns the number of words."""
    levels, reverse, mirror = sides
    mirrored, workspace, parse_room, mirrored_room = room
    length, two_levels = len(letters), algorithm >= _BML_TWO_LEVEL
    query = (
        parsed(levels, letters, workspace, parse_room)
        if two_levels
        else unparsed(letters, parse_room)
    )
    mirrored_query = unparsed(mirrored[:0], mirrored_room)  # Made on first need.

    # No long MEM that is still to be found starts before `start`; letters[start:known] occurs.
    start = known = filled = 0
    while start + min_length <= length:
        window_end = start + min_length
        if algorithm != _FORWARD_BACKWARD and known < window_end:
            possible = start
            if algorithm == _BML_SKIP:
                possible = first_possible_start(levels, query, start, window_end, tally)
                add_to(tally, SYMBOLS_SKIPPED, possible - start)
            if possible == start:
                possible = longest_suffix(levels, query, start, window_end, tally)[0]
            if possible > start:
                start = possible
                continue

        if not len(mirrored_query[0]):
            for index in range(length):
                mirrored[index] = mirror[letters[length - 1 - index]]
            mirrored_query = unparsed(mirrored[:length], mirrored_room)
            if two_levels:
                mirrored_query = parsed(reverse, mirrored[:length], workspace, mirrored_room)
        rest, count = longest_suffix(reverse, mirrored_query, 0, length - start, tally)
        end = length - rest
        if end >= window_end:
            out[filled + _START], out[filled + _END], out[filled + _COUNT] = start, end, count
            filled += _MEM_WORDS
        if end == length:
            break
        # The next MEM holds the letter that ended this one.
        known = end + 1
        start = longest_suffix(levels, query, start + 1, known, tally)[0]
    return filled


@kernel
def _find(
    sides: Sides,
    letters: Span,
    bounds: Span,
    counts: Span,
    algorithm: int,
    min_length: int,
    room: Room,
    out: Span,
    tally: Any,
) -> int:
    """Write QUERY_MEM items, and return the words. `counts` may say which occur whole."""
    filled = 0
    for number in range(len(bounds) - 1):
        query, start = letters[bounds[number] : bounds[number + 1]], 0
        if len(counts) and counts[number] and len(query) >= min_length:
            out[filled + _QUERY], out[filled + _COUNT] = number, counts[number]
            out[filled + _START], out[filled + _END] = 0, len(query)
            filled += _MEM_WORDS
            continue
        while start + min_length <= len(query):
            end = start
            while end < len(query) and sides[0].symbols[query[end]] != NO_SYMBOL:
                end += 1
            if end - start >= min_length:
                piece, mems = query[start:end], out[filled:]
                words = _find_in_piece(sides, piece, algorithm, min_length, room, mems, tally)
                for at in range(0, words, _MEM_WORDS):
                    mems[at + _QUERY] = number
                    mems[at + _START] += start
                    mems[at + _END] += start
                filled += words
            start = end + 1
    return filled


def fastest_algorithm(contents: Contents, min_length: int) -> str:
    """By the measurements in docs/findings.md."""
    levels = contents.forward
    phrase_length = levels.text.rows // levels.parse_rows
    return "bml-skip" if min_length >= 2 * phrase_length else "bml-two-level"


def _search(
    contents: Contents,
    queries: Patterns,
    longest: int,
    min_length: int,
    algorithm: str,
    tally: Span | None,
) -> Span:
    levels, counts = contents.forward, _NO_WORDS
    if algorithm == "auto":
        algorithm = fastest_algorithm(contents, min_length)
        # Many reads occur whole, and counting is faster: its searches take turns.
        if queries.size > 1:
            counts = count_patterns(levels, queries, tally=_NO_WORDS if tally is None else tally)
    sides = (levels, contents.reverse or levels, _SAME if contents.reverse else _COMPLEMENT)
    # These have room for a trigger and a MEM at every letter; the pages beyond are never touched.
    parse_room, mirrored_room = np.empty((2, 2 * longest + BLIND_WRITES), np.int64)
    room = (np.empty(longest, np.uint8), workspace_for(longest), parse_room, mirrored_room)
    out = np.empty(_MEM_WORDS * int(queries.bounds[-1] - queries.bounds[0]), np.int64)
    method, min_length = ALGORITHMS.index(algorithm), min(min_length, longest + 1)
    words = _find(sides, *queries, counts, method, min_length, room, out, tally)
    return out[:words].reshape(-1, _MEM_WORDS)


def find_mems_of_one(contents: Contents, query: bytes, min_length: int, algorithm: str) -> Span:
    """A MEM array."""
    found = _search(contents, Patterns.of_one(query), len(query), min_length, algorithm, None)
    return found[:, _START:].flatten().view(MEM)


def find_mems(
    contents: Contents,
    queries: Iterable[Pattern] | Patterns,
    min_length: int,
    algorithm: str,
    threads: int = 1,
    tally: Span | None = None,
) -> Span:
    """A QUERY_MEM array. A `tally` is for one thread only."""

    def search(first: int, some: Patterns) -> Span:
        found = _search(contents, some, some.longest, min_length, algorithm, tally).copy()
        found[:, _QUERY] += first
        return found.ravel()

    return np.concatenate(map_slices(search, queries, threads)).view(QUERY_MEM)
