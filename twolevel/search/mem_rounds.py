"""The four MEM algorithms of the paper's last section, for many pieces of queries at once.

A piece is a stretch of letters that all occur in the text. In each round every piece gets a longest
match to the left and, unless that rules out its window, one to the right. So the pieces' searches
can take turns.
"""

from typing import Any

from indexes.jit import Span, kernel, outlined_kernel, stack_array
from twolevel.levels import SYMBOLS_SKIPPED, Levels
from twolevel.search.extension import (
    MAX_SEARCHES,
    add_to,
    first_possible_start,
    longest_suffixes,
    store_parse,
    stored_parse,
)
from twolevel.search.text_level import AT, HIGH, LOW, SEARCH_WORDS, STOP

ALGORITHMS = ("forward-backward", "bml", "bml-two-level", "bml-skip")
_FORWARD_BACKWARD, _BML, _BML_TWO_LEVEL, _BML_SKIP = range(4)

# A piece is these words, for letters [BEGIN, END). No long MEM that is still to be found starts
# before _START, and the next one holds the letter before _REACH, unless that is 0.
BEGIN, END, _START, _REACH, _PARSE, _MIRRORED_PARSE = range(6)
PIECE_WORDS = 6
MAX_PIECES = MAX_SEARCHES
_SEARCHES_WORDS = MAX_SEARCHES * SEARCH_WORDS

# A MEM is these words. Its owner is a piece's number here, and a query's in the results.
OWNER, MEM_START, MEM_END, COUNT = range(4)
MEM_WORDS = 4

# The pool of parses starts with one of no triggers, and the number of words in use.
_NO_TRIGGERS, _POOL_FILL = range(2)
POOL_HEAD = 2
_NOT_MIRRORED = -1

_A, _T = b"AT"
_C_OR_G, _C_TO_G, _T_OR_U = 0x02, 0x04, 0x10

# The levels of the text and of its reverse, and whether that is the reverse complement.
Sides = tuple[Levels, Levels, bool]
# For the reversed pieces, each at the same place as its original, for encoding, and for the pool.
Room = tuple[Span, Span, Span]


@kernel
def _pooled_parse(levels: Levels, letters: Span, piece: Span, algorithm: int, room: Room) -> int:
    if algorithm < _BML_TWO_LEVEL:
        return _NO_TRIGGERS
    _, workspace, pool = room
    at = pool[_POOL_FILL]
    pool[_POOL_FILL] += store_parse(levels, letters, piece[BEGIN], piece[END], workspace, pool[at:])
    return at


@kernel
def _skip_by_phrases(levels: Levels, piece: Span, min_length: int, pool: Span, tally: Any) -> None:
    parse, start = stored_parse(pool[piece[_PARSE] :]), -1
    while start < piece[_START] <= piece[END] - min_length:
        start = piece[_START]
        piece[_START] = first_possible_start(levels, parse, start, start + min_length, tally)
        add_to(tally, SYMBOLS_SKIPPED, piece[_START] - start)


@kernel
def _complement(base: int) -> int:
    """Of one of ACGTU in either case, from its bits: a table would keep loops from vectorising."""
    return base ^ _C_TO_G if base & _C_OR_G else _A if base & _T_OR_U else _T


@kernel
def _mirror(sides: Sides, letters: Span, piece: Span, algorithm: int, room: Room) -> None:
    source, target = letters[piece[BEGIN] : piece[END]], room[0][piece[BEGIN] :]
    for index in range(len(source)):
        letter = source[len(source) - 1 - index]
        target[index] = _complement(letter) if sides[2] else letter
    piece[_MIRRORED_PARSE] = _pooled_parse(sides[1], room[0], piece, algorithm, room)


@outlined_kernel
def find_in_pieces(
    sides: Sides,
    letters: Span,
    pieces: Span,
    algorithm: int,
    min_length: int,
    room: Room,
    out: Span,
    tally: Any,
) -> int:
    """Write the MEMs of up to MAX_PIECES, each piece's in order. Returns the number of words."""
    levels, reverse, _ = sides
    mirrored, _, pool = room
    active, extending = stack_array(MAX_PIECES), stack_array(MAX_PIECES)
    searches, parses = stack_array(_SEARCHES_WORDS), stack_array(MAX_PIECES)
    window, size = 0 if algorithm == _FORWARD_BACKWARD else min_length, len(pieces) // PIECE_WORDS
    pool[_NO_TRIGGERS], pool[_POOL_FILL], filled = 0, POOL_HEAD, 0
    for number in range(size):
        piece, active[number] = pieces[number * PIECE_WORDS :], number
        piece[_START], piece[_REACH], piece[_MIRRORED_PARSE] = piece[BEGIN], 0, _NOT_MIRRORED
        piece[_PARSE] = _pooled_parse(levels, letters, piece, algorithm, room)

    while size:
        kept = 0
        for member in range(size):
            piece = pieces[active[member] * PIECE_WORDS :]
            if algorithm == _BML_SKIP and not piece[_REACH]:
                _skip_by_phrases(levels, piece, min_length, pool, tally)
            if piece[_START] + min_length <= piece[END]:
                piece[_REACH] = piece[_REACH] or piece[_START] + window
                search = searches[kept * SEARCH_WORDS :]
                search[STOP], search[AT] = piece[_START], piece[_REACH]
                active[kept], parses[kept] = active[member], piece[_PARSE]
                kept += 1
        size = kept
        longest_suffixes(
            levels, letters, searches[: size * SEARCH_WORDS], parses[:size], pool, tally
        )

        kept = 0
        for member in range(size):
            piece = pieces[active[member] * PIECE_WORDS :]
            start, reach = searches[member * SEARCH_WORDS + AT], piece[_REACH]
            piece[_START], piece[_REACH] = start, 0
            if start + window <= reach and start + min_length <= piece[END]:
                if piece[_MIRRORED_PARSE] == _NOT_MIRRORED:
                    _mirror(sides, letters, piece, algorithm, room)
                search = searches[kept * SEARCH_WORDS :]
                search[STOP], search[AT] = piece[BEGIN], piece[BEGIN] + piece[END] - start
                extending[kept], parses[kept] = active[member], piece[_MIRRORED_PARSE]
                kept += 1
        longest_suffixes(
            reverse, mirrored, searches[: kept * SEARCH_WORDS], parses[:kept], pool, tally
        )

        for member in range(kept):
            piece = pieces[extending[member] * PIECE_WORDS :]
            search, mem = searches[member * SEARCH_WORDS :], out[filled:]
            start, end = piece[_START], piece[BEGIN] + piece[END] - search[AT]
            if end - start >= min_length:
                mem[OWNER], mem[MEM_START], mem[MEM_END] = extending[member], start, end
                mem[COUNT] = search[HIGH] - search[LOW]
                filled += MEM_WORDS
            piece[_START], piece[_REACH] = start + 1 if end < piece[END] else end, end + 1
    return filled
