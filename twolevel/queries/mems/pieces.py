"""Cutting queries into pieces whose MEMs can be sought independently.

Queries are split at letters that the text lacks. If that leaves too few pieces to fill the lanes,
long ones are cut further. A piece may start at any cut, given how far the match from the letter
before it reaches: that is all that the search would have carried there.
"""

from indexes.jit import Records, Span, kernel
from indexes.jit.intrinsics import BLOCK, stack_bytes, trailing_zeros
from parsing.alphabet import NO_SYMBOL
from twolevel.model.levels import Levels
from twolevel.queries.mems.rounds import PIECES_IN_ROUND, MemSearch, Piece

MAX_PIECES = 8 * PIECES_IN_ROUND
_FEW_PIECES = 64
# Each cut repeats about one match, so pieces should be far longer than most matches.
_SHORTEST_PIECE = 2048
_AMPLE_PIECE = 1 << 15
_BASES = 4


def piece_length(letters: int, min_length: int) -> int:
    """So long that no segment of letters has more than PIECES_IN_ROUND pieces."""
    ample = max(letters // PIECES_IN_ROUND + 1, _AMPLE_PIECE)
    return max(min(letters // _FEW_PIECES + 1, ample), _SHORTEST_PIECE, 4 * min_length)


@kernel
def _end_of_known(levels: Levels, letters: Span, start: int, limit: int) -> int:
    """The first letter from `start` on that the text lacks, or `limit`."""
    # A text of DNA has its two marks and, nearly always, all four bases.
    if levels.parser.alphabet.is_dna and len(levels.text.common_first) == _BASES + 2:
        codes, packed = stack_bytes(BLOCK), stack_bytes(BLOCK)
        for at in range(start, limit, BLOCK):
            count = min(limit - at, BLOCK)
            unknown = levels.parser.alphabet.encode_block(letters[at:], count, codes, packed)
            if unknown:
                return at + trailing_zeros(unknown)
        return limit
    while start < limit and levels.symbols[letters[start]] != NO_SYMBOL:
        start += 1
    return start


@kernel
def _cut(search: MemSearch, pieces: Records[Piece], length: int) -> int:
    """Cut pieces[0] about every `length` letters. Returns how many pieces it makes.

    A cut is dropped if the match from before it passes the next, or a very long match would be
    found again from each cut that it covers.
    """
    origin, end = pieces[0].start, pieces[0].end
    trials = search.searches[: (end - origin) // length - 1]
    for number in range(len(trials)):
        cut = origin + (number + 1) * length
        search.aim_right(trials[number], cut - 1, cut + length)
    search.reverse.longest_suffixes(trials, True, search.step_counts)
    size = 1
    for number in range(len(trials)):
        cut, reached = origin + (number + 1) * length, search.reached_right(trials[number])
        if reached < cut + length:
            pieces[size] = pieces[size - 1]
            pieces[size - 1].limit = pieces[size].start = cut
            pieces[size].reach, size = reached + 1, size + 1
    return size


@kernel
def next_pieces(search: MemSearch, bounds: Span, length: int) -> None:
    """Fill `search.pieces` with the next ones."""
    progress = search.progress
    levels, letters, size = search.forward.levels, search.forward.parsed.letters, 0
    while size + PIECES_IN_ROUND <= len(search.pieces) and progress.query < len(bounds) - 1:
        start, limit = progress.at, bounds[progress.query + 1] - bounds[0]
        if start + search.min_length > limit:
            progress.query, progress.at = progress.query + 1, limit
            continue
        end, piece = _end_of_known(levels, letters, start, limit), search.pieces[size]
        piece.query, piece.start, piece.reach = progress.query, start, 0
        piece.limit = piece.end = end
        progress.at = end + 1
        if end - start >= 2 * length:
            size += _cut(search, search.pieces[size:], length)
        else:
            size += end - start >= search.min_length
    progress.pieces = size
