"""The pieces of a read that genomes hold or lack: whole matches, or windows cut from them."""

import numpy as np

from indexes.jit import Record, Records, Span, kernel, stack_array
from twolevel.queries.classify.matches import Matches, code_of, has_words

WINDOW = 20


class Piece(Record):
    read: int
    start: int  # Among the batch's letters.
    end: int
    joins: int  # If it overlaps the window before it, and the two count as one.
    key: int  # A window's bases, or those of its reverse complement if they are the less.
    row: int  # Of its holders, in their table.
    node: int  # The lowest that has them all.


def whole_matches(matches: Matches) -> Span:
    pieces = Piece.array(len(matches.reads))
    pieces["read"] = matches.reads
    pieces["start"] = matches.starts
    pieces["end"] = matches.ends
    return pieces


@kernel
def _key(bases: Span) -> int:
    forward = reverse = 0
    for at in range(len(bases)):
        forward = forward << 2 | code_of(bases[at])
        reverse |= (code_of(bases[at]) ^ 2) << 2 * at
    return min(forward, reverse)


@kernel
def _cut(
    letters: Span, reads: Span, starts: Span, ends: Span, length: int, pieces: Records[Piece]
) -> int:
    seen = stack_array(4)
    filled = reached = last_end = 0
    for match in range(len(reads)):
        reached = max(reached, starts[match])
        while reached < ends[match]:
            reached = min(reached + length, ends[match])
            bases = letters[reached - length : reached]
            if has_words(bases, length // 2, seen):
                piece = pieces[filled]
                piece.read = reads[match]
                piece.start, piece.end = reached - length, reached
                piece.joins = piece.start < last_end
                piece.key = _key(bases)
                last_end = reached
                filled += 1
    return filled


def windows(letters: Span, matches: Matches, length: int) -> Span:
    """They lie side by side, but each match's last ends where it ends. Simple ones are left out."""
    room = int((-((matches.starts - matches.ends) // length)).sum())
    pieces = np.empty(room, Piece.dtype)
    return pieces[: _cut(letters, matches.reads, matches.starts, matches.ends, length, pieces)]
