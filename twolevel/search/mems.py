"""Long maximal exact matches: queries are cut into pieces, and the pieces' MEMs put in order."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from indexes.jit import Span, kernel, stack_array
from parsing.alphabet import NO_SYMBOL
from parsing.patterns import workspace_for
from parsing.triggers import BLIND_WRITES
from twolevel.levels import Contents
from twolevel.patterns import Pattern, Patterns, map_slices
from twolevel.search.mem_rounds import (
    ALGORITHMS,
    BEGIN,
    COUNT,
    END,
    MAX_PIECES,
    MEM_END,
    MEM_START,
    MEM_WORDS,
    OWNER,
    PIECE_WORDS,
    POOL_HEAD,
    Room,
    Sides,
    find_in_pieces,
)

_MEM_FIELDS = [("start", "<i8"), ("end", "<i8"), ("count", "<i8")]
MEM = np.dtype(_MEM_FIELDS)
QUERY_MEM = np.dtype([("query", "<i8"), *_MEM_FIELDS])
_PIECES_WORDS = MAX_PIECES * PIECE_WORDS


@kernel
def _end_of_piece(symbols: Span, letters: Span, start: int, limit: int) -> int:
    end = start
    while end < limit and symbols[letters[end]] != NO_SYMBOL:
        end += 1
    return end


@kernel
def _put_in_order(found: Span, queries: Span, bounds: Span, out: Span) -> None:
    """A counting sort by piece, into the coordinates of each piece's query."""
    places, total = stack_array(MAX_PIECES), 0
    for piece in range(len(queries)):
        places[piece] = 0
    for at in range(0, len(found), MEM_WORDS):
        places[found[at + OWNER]] += MEM_WORDS
    for piece in range(len(queries)):
        places[piece], total = total, total + places[piece]
    for at in range(0, len(found), MEM_WORDS):
        mem, piece = found[at:], found[at + OWNER]
        target, origin = out[places[piece] :], bounds[queries[piece]] - bounds[0]
        target[OWNER], target[COUNT] = queries[piece], mem[COUNT]
        target[MEM_START], target[MEM_END] = mem[MEM_START] - origin, mem[MEM_END] - origin
        places[piece] += MEM_WORDS


@kernel
def _find(
    sides: Sides,
    letters: Span,
    bounds: Span,
    algorithm: int,
    min_length: int,
    room: Room,
    unordered: Span,
    out: Span,
    tally: Any,
) -> int:
    """Write QUERY_MEM items, and return the number of words."""
    pieces, queries = stack_array(_PIECES_WORDS), stack_array(MAX_PIECES)
    letters, query, start, filled = letters[bounds[0] :], 0, 0, 0
    while query < len(bounds) - 1:
        size = 0
        while size < MAX_PIECES and query < len(bounds) - 1:
            limit = bounds[query + 1] - bounds[0]
            if start + min_length > limit:
                query, start = query + 1, limit
                continue
            end = _end_of_piece(sides[0].symbols, letters, start, limit)
            piece, queries[size] = pieces[size * PIECE_WORDS :], query
            piece[BEGIN], piece[END] = start, end
            size, start = size + (end - start >= min_length), end + 1
        some = pieces[: size * PIECE_WORDS]
        words = find_in_pieces(sides, letters, some, algorithm, min_length, room, unordered, tally)
        _put_in_order(unordered[:words], queries[:size], bounds, out[filled:])
        filled += words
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
    levels, letters = contents.forward, int(queries.bounds[-1] - queries.bounds[0])
    if algorithm == "auto":
        algorithm = fastest_algorithm(contents, min_length)
    sides = (levels, contents.reverse or levels, contents.reverse is None)
    # These have room for a trigger and a MEM at every letter; the pages beyond are never touched.
    pool = np.empty(POOL_HEAD + 4 * letters + BLIND_WRITES, np.int64)
    unordered, out = (np.empty(MEM_WORDS * letters, np.int64) for _ in range(2))
    room = (np.empty(letters, np.uint8), workspace_for(longest), pool)
    method, min_length = ALGORITHMS.index(algorithm), min(min_length, longest + 1)
    words = _find(sides, *queries, method, min_length, room, unordered, out, tally)
    return out[:words].reshape(-1, MEM_WORDS)


def find_mems_of_one(contents: Contents, query: bytes, min_length: int, algorithm: str) -> Span:
    """A MEM array."""
    found = _search(contents, Patterns.of_one(query), len(query), min_length, algorithm, None)
    return found[:, MEM_START:].flatten().view(MEM)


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
        found[:, OWNER] += first
        return found.ravel()

    return np.concatenate(map_slices(search, queries, threads)).view(QUERY_MEM)
