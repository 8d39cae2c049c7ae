"""Which exact matches are evidence, being neither chance nor simple sequence, and their windows.

A match that holds a sufficient one is sufficient too. So it is enough to try MEMs, and enough to
find any one.
"""

import math
from dataclasses import dataclass

import numpy as np

from indexes.jit import Record, Records, Span, kernel, stack_array
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import Count
from twolevel.queries.engine import Engine
from twolevel.queries.mems.query import FindMems, maximal_mems

_CHANCE = 1e-4  # That a foreign read has a sufficient match.
_FEWEST_WORDS = 19  # Different ones of four bases. Random DNA has 21 in 25 bases.
_SPARE_WORDS = 2  # The shortest match must be able to have enough, and to repeat so many.
_WORD_BASES = 4
_WORD_MASK = 4**_WORD_BASES - 1


class Piece(Record):
    """A stretch of a read that each genome holds or lacks: a match, or a window cut from one."""

    read: int
    start: int  # Among the batch's letters.
    end: int
    copies: int  # Of a match.
    key: int  # A window's bases, or those of its reverse complement if they are the less.
    joins: int  # If it overlaps the window before it, and the two count as one.
    row: int  # Of its holders, in their table.
    node: int  # The lowest that has them all.


@kernel
def _code(base: int) -> int:
    """A, C, T or U, and G are 0 to 3 in either case, so a complement differs by 2."""
    return base >> 1 & 3


@kernel
def _has_words(bases: Span, wanted: int) -> bool:
    """Whether they hold so many different words of four."""
    seen = stack_array(4)  # A bit for each word.
    for at in range(len(seen)):
        seen[at] = 0
    word = found = 0
    for at in range(len(bases)):
        word = (word << 2 | _code(bases[at])) & _WORD_MASK
        if at >= _WORD_BASES - 1:
            found += ~seen[word >> 6] >> (word & 63) & 1
            seen[word >> 6] |= 1 << (word & 63)
            if found >= wanted:
                return True
    return False


@kernel
def _describe(letters: Span, starts: Span, ends: Span, words: int, strong: Span) -> None:
    """Count each match's Cs and Gs. It gets -1 if it has too few words."""
    for number in range(len(starts)):
        bases = letters[starts[number] : ends[number]]
        count = 0
        for at in range(len(bases)):
            count += _code(bases[at]) & 1
        strong[number] = count if _has_words(bases, words) else -1


def bits_of(letters: Span, starts: Span, ends: Span, min_length: int) -> Span:
    """A base is worth two if half of its match's are C or G, and less the further they are from
    that. Simple sequence is worth nothing."""
    words = min(_FEWEST_WORDS, min_length - _WORD_BASES + 1 - _SPARE_WORDS)
    strong = np.empty_like(starts)
    _describe(letters, starts, ends, words, strong)
    lengths = ends - starts
    bits = lengths.astype(float)
    for count in (strong, lengths - strong):
        bits += count * np.log2(lengths / np.maximum(count, 1))
    return bits * (strong >= 0)


@kernel
def _cut(letters: Span, matches: Records[Piece], length: int, pieces: Records[Piece]) -> int:
    filled = reached = last_end = 0
    for match in matches:
        reached = max(reached, match.start)
        while reached < match.end:
            reached = min(reached + length, match.end)
            bases = letters[reached - length : reached]
            forward = reverse = 0
            for at in range(length):
                forward = forward << 2 | _code(bases[at])
                reverse |= (_code(bases[at]) ^ 2) << 2 * at
            if _has_words(bases, length // 2):
                piece = pieces[filled]
                piece.read = match.read
                piece.start, piece.end = reached - length, reached
                piece.joins = piece.start < last_end
                piece.key = min(forward, reverse)
                last_end = reached
                filled += 1
    return filled


def windows(letters: Span, matches: Span, length: int) -> Span:
    """They lie side by side, but each match's last ends where it ends. Simple ones are left out."""
    pieces = np.empty(-((matches["start"] - matches["end"]) // length).sum(), Piece.dtype)
    return pieces[: _cut(letters, matches, length, pieces)]


@dataclass(frozen=True)
class Matcher:
    """It searches both strands, whichever the index holds."""

    engine: Engine
    min_length: int
    threads: int

    def needed_bits(self, read_lengths: Span | int) -> Span:
        """The collection's size is in bases, which unlike its runs add up over shards."""
        description = self.engine.description
        places = 2 * (description["symbols"] - description["unknown_symbols"])
        return np.log2(np.maximum(read_lengths * float(places), 1) / _CHANCE)

    def least_length(self, read_lengths: Span) -> int:
        """No match that is shorter is sufficient, in any of these reads."""
        shortest = max(read_lengths.min(), self.min_length) if len(read_lengths) else 0
        return max(self.min_length, math.ceil(self.needed_bits(shortest) / 2))

    def _mems(self, sequences: Patterns, min_length: int) -> Span:
        query = FindMems(min_length, threads=self.threads)
        mems = self.engine.ask(query, sequences)
        if self.engine.description["both_strands"]:
            return mems
        mirrored = self.engine.ask(query, sequences.reverse_complements()).copy()
        lengths = np.diff(sequences.bounds)[mirrored["query"]]
        mirrored["start"], mirrored["end"] = lengths - mirrored["end"], lengths - mirrored["start"]
        return maximal_mems([mems, mirrored[np.lexsort((mirrored["start"], mirrored["query"]))]])

    def matches(self, sequences: Patterns, mates: int) -> Span:
        """The sufficient MEMs, as pieces. With 2 `mates`, those of a pair follow each other."""
        lengths = np.diff(sequences.bounds[::mates])
        mems = self._mems(sequences, self.least_length(lengths))
        starts, ends = (sequences.bounds[mems["query"]] + mems[end] for end in ("start", "end"))
        found = Piece.array(len(mems))
        found["read"] = mems["query"] // mates
        found["start"], found["end"] = starts, ends
        found["copies"] = mems["count"]
        bits = bits_of(sequences.letters, starts, ends, self.min_length)
        return found.compress(bits >= self.needed_bits(lengths)[found["read"]])

    def copies(self, strings: Patterns) -> Span:
        strands = strings.strands_for(self.engine.description)
        query = Count(threads=self.threads)
        return np.sum([self.engine.ask(query, some) for _, some in strands], axis=0)
