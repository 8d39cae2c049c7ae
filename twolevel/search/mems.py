"""Long maximal exact matches, by the four algorithms of the paper's last section."""

from typing import Any

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from parsing.alphabet import NO_SYMBOL
from twolevel.levels import SYMBOLS_SKIPPED, Contents
from twolevel.patterns import Patterns
from twolevel.search.extension import Side, add_to

ALGORITHMS = ("forward-backward", "bml", "bml-two-level", "bml-skip")
_FORWARD_BACKWARD, _BML, _BML_TWO_LEVEL, _BML_SKIP = range(4)

_MEM_FIELDS = [("start", "<i8"), ("end", "<i8"), ("count", "<i8")]
MEM = np.dtype(_MEM_FIELDS)
QUERY_MEM = np.dtype([("query", "<i8"), *_MEM_FIELDS])
_MEM_WORDS = 4

_SAME = np.arange(256, dtype=np.uint8)
_COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGTUacgtu", b"TGCAATGCAA"), np.uint8)


class _Finder(Structure):
    backward: Side
    forward: Side
    mirror: Span  # What each letter becomes in the reversed query.
    mirrored: Span
    algorithm: int
    min_length: int

    @outlined_kernel
    def _in_piece(self, letters: Span, offset: int, out: Span, filled: int, tally: Any) -> int:
        """Append the MEMs of a piece of a query whose letters all occur."""
        length, mirrored = len(letters), self.mirrored[: len(letters)]
        for index in range(length):
            mirrored[index] = self.mirror[letters[length - 1 - index]]
        two_levels = self.algorithm >= _BML_TWO_LEVEL
        triggers = self.backward.parse(letters) if two_levels else 0
        mirrored_triggers = -1 if two_levels else 0  # Parsed on first need.

        # No long MEM that is still to be found starts before `start`; letters[start:known] occurs.
        start = known = 0
        while start + self.min_length <= length:
            window_end = start + self.min_length
            if self.algorithm != _FORWARD_BACKWARD and known < window_end:
                possible = start
                if self.algorithm == _BML_SKIP:
                    possible = self.backward.first_possible_start(
                        triggers, start, window_end, tally
                    )
                    add_to(tally, SYMBOLS_SKIPPED, possible - start)
                if possible == start:
                    possible = self.backward.longest_suffix(
                        letters, triggers, start, window_end, tally
                    )[0]
                if possible > start:
                    start = possible
                    continue

            if mirrored_triggers < 0:
                mirrored_triggers = self.forward.parse(mirrored)
            rest, count = self.forward.longest_suffix(
                mirrored, mirrored_triggers, 0, length - start, tally
            )
            end = length - rest
            if end >= window_end:
                out[filled + 1], out[filled + 2] = offset + start, offset + end
                out[filled + 3] = count
                filled += _MEM_WORDS
            if end == length:
                break
            # The next MEM holds the letter that ended this one.
            known = end + 1
            start = self.backward.longest_suffix(letters, triggers, start + 1, known, tally)[0]
        return filled

    @kernel
    def find(self, letters: Span, bounds: Span, first_query: int, out: Span, tally: Any) -> int:
        """Write QUERY_MEM items. Returns the number of words."""
        symbols, filled = self.backward.levels.symbols, 0
        for query in range(len(bounds) - 1):
            before, start = filled, bounds[query]
            while start + self.min_length <= bounds[query + 1]:
                end = start
                while end < bounds[query + 1] and symbols[letters[end]] != NO_SYMBOL:
                    end += 1
                if end - start >= self.min_length:
                    filled = self._in_piece(
                        letters[start:end], start - bounds[query], out, filled, tally
                    )
                start = end + 1
            for at in range(before, filled, _MEM_WORDS):
                out[at] = first_query + query
        return filled


def fastest_algorithm(contents: Contents, min_length: int) -> str:
    """By the measurements in docs/mems.md."""
    levels = contents.forward
    phrase_length = levels.text.rows // levels.parse_rows
    return "bml-skip" if min_length >= 2 * phrase_length else "bml-two-level"


def find_mems(
    contents: Contents,
    queries: Patterns,
    min_length: int,
    algorithm: str,
    threads: int = 1,
    tally: Span | None = None,
) -> Span:
    """A QUERY_MEM array. A `tally` is for one thread only."""
    min_length = min(min_length, queries.longest + 1)

    def search(first: int, some: Patterns) -> Span:
        finder = _Finder(
            Side.with_room(contents.forward, some.longest),
            Side.with_room(contents.reverse or contents.forward, some.longest),
            _SAME if contents.reverse else _COMPLEMENT,
            np.empty(some.longest, np.uint8),
            ALGORITHMS.index(algorithm),
            min_length,
        )
        # A query has at most one MEM for each letter. Pages that none reaches are never touched.
        out = np.empty(_MEM_WORDS * int(some.bounds[-1] - some.bounds[0]), np.int64)
        filled = finder.find(some.letters, some.bounds, first, out, tally)
        return out[:filled].copy()

    return np.concatenate([np.zeros(0, np.int64), *queries.map_slices(search, threads)]).view(
        QUERY_MEM
    )
