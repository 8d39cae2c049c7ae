"""Why queries match nothing: one warning for each cause, with a count and the first example."""

import functools
import os
import re
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import (
    BLOCK,
    SCANNED,
    encode_bases,
    items_within,
    stack_bytes,
    trailing_zeros,
)
from indexes.succinct.bits import low_mask
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.other_strand import OtherStrand
from twolevel.runtime.messages import counted, quoted, warn

if TYPE_CHECKING:
    from twolevel.queries.mems.query import FindMems

NameOf = Callable[[int], str]

_BASES = b"ACGTUacgtu"
_CODES = b"RYSWKMBDHVNIryswkmbdhvni"
_KNOWN = {
    "dna": _BASES,
    "protein": string.ascii_letters.encode() + b"*-._~?",
    "bytes": bytes(range(256)),
}
_SCRATCH_BYTES = 2 * BLOCK
_NO_BASE = ord("L")  # Where it is known, all Latin letters are.
_CAPITAL_A, _SMALL_A, _LATIN_LETTERS = ord("A"), ord("a"), 26
_NOT_COUNTED = np.empty(0, np.int64)


@kernel
def _latin(letters: Span, at: int) -> int:
    capitals = items_within(letters, at, _CAPITAL_A, _LATIN_LETTERS)
    return capitals | items_within(letters, at, _SMALL_A, _LATIN_LETTERS)


@kernel
def _longest_segments(
    letters: Span, bounds: Span, is_known: Span, counts: Span, segments: Span
) -> tuple[int, int]:
    """Of known letters in each pattern. Returns how many patterns are empty, and have others.

    A pattern that has exact hits is not read. `counts` may be empty.
    """
    scratch, empty, strange = stack_bytes(_SCRATCH_BYTES), 0, 0
    for pattern in range(len(segments)):
        start, end, longest = bounds[pattern], bounds[pattern + 1], 0
        has_hits = len(counts) > 0 and counts[pattern] > 0
        for at in range(start, start if has_hits else end, BLOCK):
            suspects = -1
            if at + BLOCK <= len(letters) and is_known[_NO_BASE]:
                suspects = ~(_latin(letters, at) | _latin(letters, at + SCANNED) << SCANNED)
            elif at + BLOCK <= len(letters):
                suspects = encode_bases(letters[at:], scratch, scratch[BLOCK:])
            if end - at < BLOCK:
                suspects &= low_mask(end - at)
            while suspects:
                place = at + trailing_zeros(suspects)
                suspects &= ~(1 << (place - at))
                if not is_known[letters[place]]:
                    start, longest = place + 1, max(longest, place - start)
        segments[pattern] = max(longest, end - start)
        empty += bounds[pattern] == end
        strange += bounds[pattern] != start
    return empty, strange


@functools.cache
def _table_of(known: bytes) -> Span:
    table = np.zeros(256, np.uint8)
    table[list(known)] = 1
    return table


@dataclass
class _Cause:
    count: int = 0
    name: str = ""
    example: bytes = b""

    def add(self, chosen: Span, patterns: Patterns, name_of: NameOf) -> None:
        if not self.count and chosen.any():
            first = int(chosen.argmax())
            self.name, self.example = quoted(name_of(first)), patterns.pattern(first)
        self.count += int(np.count_nonzero(chosen))

    def extend(self, later: "_Cause") -> None:
        if not self.count:
            self.name, self.example = later.name, later.example
        self.count += later.count

    def report(self, singular: str, plural: str, details: str = "") -> None:
        if self.count:
            queries = counted(self.count, f"query {singular}", f"queries {plural}")
            warn(f"{queries}; {'it' if self.count == 1 else 'the first'} is {self.name}{details}")


class Unmatched:
    """Looks at the batches of one question. `degenerate` is None where it is no option."""

    def __init__(self, alphabet: str, degenerate: bool | None = False) -> None:
        self._alphabet, self._degenerate = alphabet, degenerate
        self._known = _KNOWN[alphabet] + _CODES * bool(degenerate)
        self._empty, self._strange = _Cause(), _Cause()

    def _segments(self, patterns: Patterns, counts: Span = _NOT_COUNTED) -> tuple[Span, int, int]:
        """As `_longest_segments` gives them."""
        segments = patterns.bounds[1:] - patterns.bounds[:-1]
        if self._alphabet == "bytes":
            return segments, len(segments) - int(np.count_nonzero(segments)), 0
        return segments, *_longest_segments(*patterns, _table_of(self._known), counts, segments)

    def note(self, patterns: Patterns, name_of: NameOf, counts: Span = _NOT_COUNTED) -> None:
        segments, empty, strange = self._segments(patterns, counts)
        if (empty and not self._empty.count) or (strange and not self._strange.count):
            lengths = np.diff(patterns.bounds)
            self._empty.add(lengths == 0, patterns, name_of)
            self._strange.add(segments < lengths, patterns, name_of)
        else:  # The examples are known.
            self._empty.count += empty
            self._strange.count += strange

    def extend(self, later: "Unmatched") -> None:
        self._empty.extend(later._empty)
        self._strange.extend(later._strange)

    def warn(self) -> None:
        self._empty.report("is empty, with no sequence", "are empty, with no sequence")
        if self._strange.count:
            what = (
                "symbols that match nothing"
                if self._alphabet == "dna"
                else "symbols that are no residues"
            )
            self._strange.report(
                f"holds {what}", f"hold {what}", self._advice(self._strange.example)
            )

    def _advice(self, example: bytes) -> str:
        strangers = example.translate(None, self._known)
        shown = list(dict.fromkeys(strangers[:1000].decode(errors="replace")))[:4]
        advice = [f", with {', '.join(map(repr, shown))}"]
        if len(example) < 1000 and b"\0" not in example and os.path.isfile(example.strip()):
            advice.append("that is the name of a file, which was not read")
        elif re.search(rb"\s", strangers):
            advice.append("strip its blanks and line ends")
        elif re.search(rb"[^A-Za-z]", strangers):
            advice.append("leave out gaps, labels and other marks")
        if self._alphabet == "dna" and self._degenerate is False:
            advice.append("--degenerate (degenerate=True) lets IUPAC codes, N and I match")
        return "; ".join(advice)


class Memless(Unmatched):
    """Looks at the queries that have no MEM."""

    def __init__(self, engine: Engine, query: "FindMems") -> None:
        super().__init__(engine.description["alphabet"], None)
        self._min_length, self._short = query.min_length, _Cause()
        self._other_strand = OtherStrand(engine, query, "MEM", query.min_length)

    def note_missed(self, queries: Patterns, missed: Span, name_of: NameOf) -> None:
        """`missed` is true for each query that has none."""
        if not missed.any():
            return
        lengths, segments = np.diff(queries.bounds), self._segments(queries)[0]
        is_short, is_cut = lengths < self._min_length, segments < self._min_length
        self._empty.add(lengths == 0, queries, name_of)
        self._short.add(is_short & (lengths > 0), queries, name_of)
        self._strange.add(missed & is_cut & ~is_short, queries, name_of)
        self._other_strand.note(np.flatnonzero(missed & ~is_cut), queries.pattern, name_of)

    def warn(self) -> None:
        super().warn()
        least = f"shorter than the least MEM, -l {self._min_length} (min_length)"
        length = f", with {counted(len(self._short.example), 'symbol')}; lower -l to match it"
        self._short.report(f"is {least}", f"are {least}", length)
        self._other_strand.warn()


def is_plain(pattern: bytes, alphabet: str) -> bool:
    """Whether it has only the alphabet's usual symbols."""
    return not pattern.translate(None, _KNOWN[alphabet])


def explain(pattern: bytes, alphabet: str, degenerate: bool | None = False) -> None:
    """For a lone pattern."""
    if not pattern or not is_plain(pattern, alphabet):
        unmatched = Unmatched(alphabet, degenerate)
        unmatched.note(Patterns.of_one(pattern), lambda _: pattern[:200].decode(errors="replace"))
        unmatched.warn()
