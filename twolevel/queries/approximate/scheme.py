"""The search scheme: k + 1 pieces, and one search that starts from each.

With at most k errors, exactly one piece i is such that, for every t, the t + 1 pieces from i on
hold at most t errors and the t pieces before i hold at least t (the cycle lemma; the upper bounds
are Kärkkäinen and Na's suffix filter). So search i matches its *seed*, piece i, exactly,
backtracks to the right with one more error allowed in each piece, and then to the left.
"""

from typing import Any, NamedTuple

import numpy as np

from indexes.jit import Record, Span, Structure, kernel
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.matching import Matching, matching_for
from twolevel.queries.tolerance import Tolerance
from twolevel.search.backward import count_patterns

# The last search may spend all its errors right after its seed, so a short one is lengthened.
_LAST_PIECE_PERCENT = 140
_AMPLE_SEED = 16
# Pieces this long are first counted by phrases.
_LONG_PIECE = 100


class Branch(Record):
    """A string that matches a pattern or part of one: what a backtracker starts from, or finds."""

    query: int
    seed: int
    distance: int
    low: int  # The first of its rows, and how many there are.
    count: int
    start: int  # Its symbols are [start, end). The first and last may be separators.
    end: int
    lead: int  # Once it is a context, each occurrence has a hit of `length` symbols after these.
    length: int


class Branches(NamedTuple):
    rows: Any
    symbols: Span  # In the pattern's direction. Empty if they are not wanted.


class Scheme(Structure):
    letters: Span
    most: int
    edits: bool
    degenerate: bool
    two_way: bool  # If not, each pattern is one piece, and its one search starts after it.
    pieces: int
    cuts: Span  # Where each piece of each pattern starts, and the end of the last.
    piece_at: Span  # For each letter.
    # The exact occurrences of each pattern, where they are all hits. No search need find those,
    # so an exact part of the pattern that has no more rows than that is a dead end.
    exact_counts: Span
    single_changes: Span  # The same for variants with one mismatch, as mismatches.py finds them.

    @staticmethod
    def of(data: IndexData, patterns: Patterns, tolerance: Tolerance) -> "Scheme":
        assert not tolerance.most or (np.diff(patterns.bounds) > tolerance.most).all()
        mirrored = data.reverse is not None or data.description["both_strands"]
        two_way = bool(mirrored and tolerance.most)
        pieces = tolerance.most + 1 if two_way else 1
        letters = patterns.letters[patterns.bounds[0] : patterns.bounds[-1]]
        scheme = Scheme(
            letters,
            tolerance.most,
            tolerance.edits > 0,
            bool(tolerance.wildcards),
            two_way,
            pieces,
            np.zeros(pieces * patterns.size + 1, np.int64),
            np.empty(len(letters), np.uint8),
            count_patterns(data.forward, patterns, 1),
            np.zeros(len(letters), np.int64),
        )
        matching = matching_for(data.description["alphabet"], tolerance.wildcards, False)
        scheme._cut(patterns.bounds, matching)
        return scheme

    @property
    def bounds(self) -> Span:
        return self.cuts[:: self.pieces]

    @kernel
    def _cut(self, bounds: Span, matching: Matching) -> None:
        for query in range(len(bounds) - 1):
            start, length = bounds[query] - bounds[0], bounds[query + 1] - bounds[query]
            even = (length + self.pieces - 1) // self.pieces
            last = max(even, min(length * _LAST_PIECE_PERCENT // (100 * self.pieces), _AMPLE_SEED))
            rest = max(length - last, self.pieces - 1)
            cuts = self.cuts[query * self.pieces :]
            for piece in range(self.pieces):
                is_last = piece == self.pieces - 1
                share = length if is_last else rest * (piece + 1) // (self.pieces - 1)
                cuts[piece + 1] = start + share
                for at in range(cuts[piece], cuts[piece + 1]):
                    self.piece_at[at] = piece
            # Overlapping occurrences of one repeated letter are a single local minimum.
            if self.edits and _repeats_one_letter(matching, self.letters[start : start + length]):
                self.exact_counts[query] = 0

    def searches(self, data: IndexData, matching: Matching) -> Branches:
        """Each starts from the empty string. One whose long seed leads nowhere is left out."""
        promising = np.diff(self.cuts) > 0
        if self.two_way and len(self.letters) >= _LONG_PIECE * len(promising):
            counts = count_patterns(data.forward, Patterns(self.letters, self.cuts), 1)
            promising = counts > np.repeat(self.exact_counts, self.pieces)
            if self.degenerate:
                ambiguous = matching.ambiguous[self.letters]
                promising |= np.maximum.reduceat(ambiguous, self.cuts[:-1]) > 0
        # All first searches come first, so that the others can use what they find.
        seeds, queries = np.nonzero(promising.reshape(-1, self.pieces).T)
        rows = Branch.array(len(seeds))
        rows["query"], rows["seed"] = queries, seeds + (not self.two_way)
        rows["count"] = data.forward.text.rows
        return Branches(rows, np.empty(0, np.int16))

    @kernel
    def cut(self, query: int, piece: int) -> int:
        return self.cuts[query * self.pieces + piece]

    @kernel
    def pattern(self, query: int) -> Span:
        return self.letters[self.cut(query, 0) : self.cut(query + 1, 0)]


@kernel
def _repeats_one_letter(matching: Matching, letters: Span) -> bool:
    at = 1
    while at < len(letters) and matching.expected[letters[at]] == matching.expected[letters[0]]:
        at += 1
    return at >= len(letters)
