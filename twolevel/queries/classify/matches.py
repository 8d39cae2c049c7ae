"""Which exact matches are evidence: those that are neither chance nor simple sequence.

A match that holds a sufficient one is sufficient too. So it is enough to try MEMs, and enough to
find any one.
"""

import math
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, kernel, stack_array
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import Count
from twolevel.queries.mems.combining import maximal_mems
from twolevel.queries.mems.query import FindMems

_CHANCE = 1e-4  # That a foreign read has a sufficient match.
_FEWEST_WORDS = 19  # Different ones of four bases. Random DNA has 21 in 25 bases.
_SPARE_WORDS = 2  # The shortest match must be able to have enough, and to repeat so many.
_WORD_BASES = 4
_WORD_MASK = 4**_WORD_BASES - 1


@kernel
def code_of(base: int) -> int:
    """A, C, T or U, and G are 0 to 3 in either case, so a complement differs by 2."""
    return base >> 1 & 3


@kernel
def has_words(bases: Span, wanted: int, seen: Span) -> bool:
    """Whether they hold so many different words of four. `seen` is room for four integers."""
    for at in range(len(seen)):
        seen[at] = 0
    word = found = 0
    for at in range(len(bases)):
        word = (word << 2 | code_of(bases[at])) & _WORD_MASK
        if at >= _WORD_BASES - 1:
            found += ~seen[word >> 6] >> (word & 63) & 1
            seen[word >> 6] |= 1 << (word & 63)
            if found >= wanted:
                return True
    return False


@kernel
def _describe(letters: Span, starts: Span, ends: Span, words: int, strong: Span) -> None:
    """Count each match's Cs and Gs. It gets -1 if it has too few words."""
    seen = stack_array(4)
    for number in range(len(starts)):
        bases = letters[starts[number] : ends[number]]
        count = 0
        for at in range(len(bases)):
            count += code_of(bases[at]) & 1
        strong[number] = count if has_words(bases, words, seen) else -1


@dataclass(frozen=True)
class Matches:
    """Ranges of a batch's letters, in order, each in one read or pair."""

    reads: Span
    starts: Span
    ends: Span
    copies: Span

    def chosen(self, which: Span) -> "Matches":
        return Matches(self.reads[which], self.starts[which], self.ends[which], self.copies[which])


@dataclass(frozen=True)
class Matcher:
    engine: Engine
    min_length: int
    threads: int

    def _needed_bits(self, read_lengths: Span | int) -> Span:
        """The collection's size is in bases, which unlike its runs add up over shards."""
        description = self.engine.description
        places = 2 * (description["symbols"] - description["unknown_symbols"])
        return np.log2(np.maximum(read_lengths * float(places), 1) / _CHANCE)

    def least_length(self, read_lengths: Span) -> int:
        """No match that is shorter is sufficient, in any of these reads."""
        long_enough = read_lengths[read_lengths >= self.min_length]
        shortest = long_enough.min() if len(long_enough) else 0
        return max(self.min_length, math.ceil(self._needed_bits(shortest) / 2))

    def are_sufficient(self, letters: Span, starts: Span, ends: Span, read_lengths: Span) -> Span:
        """A base is worth two bits if half are C or G, and less the further they are from that."""
        words = min(_FEWEST_WORDS, self.min_length - _WORD_BASES + 1 - _SPARE_WORDS)
        strong = np.empty_like(starts)
        _describe(letters, starts, ends, words, strong)
        lengths = ends - starts
        bits = lengths.astype(float)
        for count in (strong, lengths - strong):
            bits += count * np.log2(np.maximum(lengths, 1) / np.maximum(count, 1))
        is_long = lengths >= self.min_length
        return is_long & (strong >= 0) & (bits >= self._needed_bits(read_lengths))

    def _mems(self, sequences: Patterns, min_length: int) -> Span:
        """On both strands, whichever the index holds."""
        query = FindMems(min_length, threads=self.threads)
        mems = self.engine.ask(query, sequences)
        if self.engine.description["both_strands"]:
            return mems
        mirrored = self.engine.ask(query, sequences.reverse_complements()).copy()
        lengths = np.diff(sequences.bounds)[mirrored["query"]]
        mirrored["start"], mirrored["end"] = lengths - mirrored["end"], lengths - mirrored["start"]
        return maximal_mems([mems, mirrored[np.lexsort((mirrored["start"], mirrored["query"]))]])

    def matches(self, sequences: Patterns, mates: int) -> Matches:
        """The sufficient MEMs. With 2 `mates`, those of a pair follow each other."""
        lengths = np.diff(sequences.bounds[::mates])
        mems = self._mems(sequences, self.least_length(lengths))
        origins = sequences.bounds[mems["query"]]
        reads = mems["query"] // mates
        found = Matches(reads, origins + mems["start"], origins + mems["end"], mems["count"])
        return found.chosen(
            self.are_sufficient(sequences.letters, found.starts, found.ends, lengths[reads])
        )

    def copies(self, strings: Patterns) -> Span:
        """On both strands."""
        strands = strings.strands_for(self.engine.description)
        query = Count(threads=self.threads)
        return np.sum([self.engine.ask(query, some) for _, some in strands], axis=0)
