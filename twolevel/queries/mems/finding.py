"""Long maximal exact matches: queries are parsed and cut, and their pieces' MEMs put in order."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from indexes.jit import Records, Span, kernel, stack_array, stack_records
from parsing.patterns import SCAN_TRIGGERS, ParsedPatterns, packed_size
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Pattern, Patterns, map_slices
from twolevel.queries.mems.pieces import MAX_PIECES, next_pieces, piece_length
from twolevel.queries.mems.rounds import (
    ALGORITHMS,
    BML_TWO_LEVEL,
    PIECES_IN_ROUND,
    Mem,
    MemSearch,
    Piece,
    Progress,
)
from twolevel.search.extension import BLOCK_BITS, Side
from twolevel.search.plans import plan_for
from twolevel.search.state import Plan, Route, Search, StepCounts

QUERY_MEM = Mem.dtype
MEM = np.dtype(QUERY_MEM.descr[1:])

_GROWTH = 4
# The first guess at the number of MEMs is two for every so many letters, or for every L if fewer.
_LETTERS_PER_MEM = 64
_SPARE_MEMS = 512
_BITS_BEYOND_CHANCE = 8

_A, _T = b"AT"
_C_OR_G, _C_TO_G, _T_OR_U = 0x02, 0x04, 0x10


class _Task(NamedTuple):
    algorithm: int
    min_length: int
    trusted_length: int
    piece_length: int
    complement: bool  # If the reverse side is the other strand of the same index.


@kernel
def _complement(base: int) -> int:
    """Of one of ACGTU in either case, from its bits: a table would keep loops from vectorising."""
    return base ^ _C_TO_G if base & _C_OR_G else _A if base & _T_OR_U else _T


@kernel
def _mirror(letters: Span, complement: bool, mirrored: Span) -> None:
    for index in range(len(letters)):
        letter = letters[len(letters) - 1 - index]
        mirrored[index] = _complement(letter) if complement else letter


@kernel
def _side(levels: Levels, plan: Plan, letters: Span, packed: Span, words: Span) -> Side:
    """`words` is the room for its parse, or empty if there is to be none."""
    blocks = (len(letters) >> BLOCK_BITS) + 2 if len(words) else 0
    middle = (len(words) + blocks) >> 1
    parsed = ParsedPatterns(letters, packed, words[blocks:middle], words[middle:])
    return Side(levels, plan, parsed, words[:blocks])


@kernel
def _put_in_order(
    found: Records[Mem], pieces: Records[Piece], bounds: Span, out: Records[Mem]
) -> None:
    """A counting sort by piece, into the coordinates of each piece's query."""
    places, total = stack_array(MAX_PIECES), 0
    for piece in range(len(pieces)):
        places[piece] = 0
    for mem in found:
        places[mem.query] += 1
    for piece in range(len(pieces)):
        places[piece], total = total, total + places[piece]
    for mem in found:
        piece, query = mem.query, pieces[mem.query].query
        origin = bounds[query] - bounds[0]
        mem.query, mem.start, mem.end = query, mem.start - origin, mem.end - origin
        out[places[piece]] = mem
        places[piece] += 1


@kernel
def _find(
    levels: Levels,
    reverse_levels: Levels,
    plan: Plan,
    task: _Task,
    letters: Span,
    bounds: Span,
    spare_bytes: Span,
    spare_words: Span,
    mems: Records[Mem],
    all_counts: Records[StepCounts],
) -> int:
    """Write the MEMs in order in the first half of `mems`, and return how many.

    Without room for them or for the triggers, returns the negative of a guess at how many.
    """
    letters = letters[bounds[0] : bounds[len(bounds) - 1]]
    mirrored, packed = spare_bytes[: len(letters)], spare_bytes[len(letters) :]
    _mirror(letters, task.complement, mirrored)
    half_bytes, half_words, half_mems = len(packed) >> 1, len(spare_words) >> 1, len(mems) >> 1
    forward = _side(levels, plan, letters, packed[:half_bytes], spare_words[:half_words])
    reverse = _side(reverse_levels, plan, mirrored, packed[half_bytes:], spare_words[half_words:])
    if len(spare_words):
        if not forward.parse():
            return -1
        if levels.parser.dictionary.is_mirrored():
            reverse.mirror(forward)
        elif not reverse.parse():
            return -1

    pieces, searches = stack_records(Piece, MAX_PIECES), stack_records(Search, PIECES_IN_ROUND)
    progress, filled = stack_records(Progress, 1)[0], 0
    progress.query = progress.at = 0
    while progress.query < len(bounds) - 1:
        unordered = mems[half_mems + filled :]
        search = MemSearch(
            forward,
            reverse,
            task.algorithm,
            task.min_length,
            task.trusted_length,
            pieces,
            unordered,
            progress,
            searches,
            all_counts[0],
        )
        next_pieces(search, bounds, task.piece_length)
        search.run()
        if progress.mems > len(unordered):
            return -(filled + progress.mems)
        _put_in_order(unordered[: progress.mems], pieces[: progress.pieces], bounds, mems[filled:])
        filled += progress.mems
    return filled


def fastest_algorithm(data: IndexData, min_length: int) -> str:
    """By the measurements in docs/explanation/findings.md."""
    return "bml-skip" if min_length >= 2 * data.forward.mean_phrase else "bml-two-level"


def _trusted_length(levels: Levels, min_length: int) -> int:
    """A match of DNA that is this long is seldom chance. With a far longer L it says little."""
    length = (levels.text.runs.bit_length() + _BITS_BEYOND_CHANCE) // 2
    return length if levels.parser.alphabet.is_dna and min_length <= 2 * length else min_length


def search_mems(
    data: IndexData,
    queries: Patterns,
    min_length: int,
    algorithm: str,
    plan: Plan,
    step_counts: Span | None = None,
) -> Span:
    """The MEMs as rows of four words.

    Room for triggers and MEMs is a guess. If it runs out, the search starts again with more.
    """
    levels, letters = data.forward, int(queries.bounds[-1] - queries.bounds[0])
    trusted = min_length = min(min_length, letters + 1)
    if algorithm == "auto":
        algorithm, trusted = (
            fastest_algorithm(data, min_length),
            _trusted_length(levels, min_length),
        )
    length = piece_length(letters, min_length)
    task = _Task(ALGORITHMS.index(algorithm), min_length, trusted, length, data.reverse is None)
    reverse = data.reverse or levels
    packed = packed_size(letters, levels.parser.alphabet.code_bits)
    spare_bytes = np.empty(letters + 2 * packed, np.uint8)
    triggers = 2 * letters // levels.mean_phrase + 2 * SCAN_TRIGGERS
    room = 2 * letters // min(min_length, _LETTERS_PER_MEM) + _SPARE_MEMS
    while True:
        words = (letters >> BLOCK_BITS) + 2 + 2 * triggers if task.algorithm >= BML_TWO_LEVEL else 0
        mems = np.empty(2 * room, QUERY_MEM)
        all_counts = StepCounts.array(1) if step_counts is None else step_counts
        spare_words = np.empty(2 * words, np.int64)
        found = _find(
            levels, reverse, plan, task, *queries, spare_bytes, spare_words, mems, all_counts
        )
        if found >= 0:
            return mems[:found].view(np.int64).reshape(found, QUERY_MEM.itemsize // 8)
        triggers = min(_GROWTH * triggers, letters + 2 * SCAN_TRIGGERS)
        room = min(max(_GROWTH * room, -found), letters)


def find_mems_of_one(data: IndexData, query: bytes, min_length: int, algorithm: str) -> Span:
    """A MEM array."""
    plan = plan_for(data.forward)
    found = search_mems(data, Patterns.of_one(query), min_length, algorithm, plan)
    return found[:, 1:].flatten().view(MEM)


def find_mems(
    data: IndexData,
    queries: Iterable[Pattern] | Patterns,
    min_length: int,
    algorithm: str,
    threads: int = 1,
    step_counts: Span | None = None,
    route: Route = Route.DICTIONARY,
) -> Span:
    """A QUERY_MEM array. `step_counts` is `StepCounts.array(1)`, and is for one thread only."""

    def search(first: int, some: Patterns) -> Span:
        plan = plan_for(data.forward, route)
        found = search_mems(data, some, min_length, algorithm, plan, step_counts).flatten()
        found.view(QUERY_MEM)["query"] += first
        return found

    return np.concatenate(map_slices(search, queries, threads)).view(QUERY_MEM)
