"""What a query holds besides plain letters, and the one explanation of why it could not match."""

import functools
import os
import string
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import BLOCK, encode_bases, stack_bytes, trailing_zeros
from indexes.succinct.bits import low_mask
from parsing.alphabet import AMBIGUITY_CODES, GAPS_AND_BLANKS
from twolevel.errors import InputError
from twolevel.model.patterns import Patterns
from twolevel.runtime.messages import counted, quoted, warn

if TYPE_CHECKING:
    from twolevel.queries.asking import Batch

# The kinds of symbol. A pattern's kinds are the union of its symbols'.
PLAIN = 1
GAP = 2  # Left out of the query, as it was left out of the collection.
CODE = 4  # It stands for several bases.
UNREAD = 8  # N.
FOREIGN = 16

_PLAIN_SYMBOLS = {
    "dna": b"ACGTUacgtu",
    "protein": string.ascii_letters.encode() + b"*-._~?",
    "bytes": bytes(range(256)),
}
_NOT_COUNTED = np.empty(0, np.int64)
_SCRATCH_BYTES = 2 * BLOCK
_LONGEST_PATH = 1000
_SHOWN_SYMBOLS = 4


@kernel
def _kinds_of_bases(letters: Span, start: int, end: int, table: Span, scratch: Span) -> int:
    """Only the symbols that are no bases are looked up."""
    kinds = 0
    for at in range(start, end, BLOCK):
        block = -1 if end - at >= BLOCK else low_mask(end - at)
        others = block
        if at + BLOCK <= len(letters):
            others &= encode_bases(letters[at:], scratch, scratch[BLOCK:])
        kinds |= PLAIN * (others != block)
        while others:
            kinds |= table[letters[at + trailing_zeros(others)]]
            others &= ~(1 << trailing_zeros(others))
    return kinds


@kernel
def _find_kinds(
    letters: Span, bounds: Span, table: Span, is_dna: bool, counts: Span, kinds: Span
) -> None:
    scratch = stack_bytes(_SCRATCH_BYTES)
    for pattern in range(len(kinds)):
        start, end = bounds[pattern], bounds[pattern + 1]
        found = 0
        if len(counts) and counts[pattern]:
            found = PLAIN
        elif is_dna:
            found = _kinds_of_bases(letters, start, end, table, scratch)
        else:
            for at in range(start, end):
                found |= table[letters[at]]
        kinds[pattern] = found


class Symbols:
    """The kind of each byte in a query, for one index."""

    def __init__(self, alphabet: str, drop_gaps: bool) -> None:
        self.is_dna = alphabet == "dna"
        self.table = np.full(256, FOREIGN, np.uint8)
        self.table[list(_PLAIN_SYMBOLS[alphabet])] = PLAIN
        if self.is_dna:
            self.table[list((AMBIGUITY_CODES + AMBIGUITY_CODES.lower()).encode())] = CODE
            self.table[list(b"Nn")] = UNREAD
        if drop_gaps:
            self.table[list(GAPS_AND_BLANKS)] = GAP
        self._plain = np.flatnonzero(self.table == PLAIN).astype(np.uint8).tobytes()

    @staticmethod
    def of(description: dict[str, Any]) -> "Symbols":
        return _symbols(description["alphabet"], description["drop_gaps"])

    def is_plain(self, pattern: bytes) -> bool:
        return bool(pattern) and not pattern.translate(None, self._plain)

    def kinds(self, patterns: Patterns, counts: Span = _NOT_COUNTED) -> Span:
        """Of each pattern. One that has an exact count is plain, and is not read."""
        kinds = np.empty(patterns.size, np.uint8)
        _find_kinds(*patterns, self.table, self.is_dna, counts, kinds)
        return kinds

    def without_gaps(self, patterns: Patterns) -> Patterns:
        is_gap = (self.table == GAP)[patterns.letters]
        bounds = patterns.bounds - np.searchsorted(np.flatnonzero(is_gap), patterns.bounds)
        return Patterns(patterns.letters[~is_gap], bounds)


_symbols = functools.cache(Symbols)


@dataclass
class _Cause:
    count: int = 0
    name: str = ""  # Of the first query.
    example: bytes = b""

    def add(self, batch: "Batch", is_affected: Span) -> None:
        count = int(np.count_nonzero(is_affected))
        if count and not self.count:
            self.name, self.example = batch.query(int(np.flatnonzero(is_affected)[0]))
            _refuse_path(self.example)
        self.count += count

    def report(self, singular: str, plural: str, details: str = "") -> None:
        if self.count:
            queries = counted(self.count, f"query {singular}", f"queries {plural}")
            first = "it" if self.count == 1 else "the first"
            warn(f"{queries}; {first} is {quoted(self.name)}{details}")


class Misses:
    """One warning for each cause, with a count and the first example.

    A query cannot match if it is empty, is shorter than `min_length`, or holds one of the
    `unmatched` kinds of symbol.
    """

    def __init__(self, symbols: Symbols, unmatched: int, min_length: int) -> None:
        self._symbols = symbols
        self._unmatched = unmatched
        self._min_length = min_length
        self._empty = _Cause()
        self._short = _Cause()
        self._strange = _Cause()

    def note(self, batch: "Batch") -> None:
        is_empty = (batch.kinds | GAP) == GAP
        self._empty.add(batch, is_empty)
        self._strange.add(batch, batch.kinds & self._unmatched)
        if self._min_length:
            self._short.add(batch, (batch.lengths < self._min_length) & ~is_empty)

    def warn(self) -> None:
        self._empty.report("is empty, with no sequence", "are empty, with no sequence")
        short = f"shorter than the least match, -l {self._min_length} (min_length)"
        self._short.report(f"is {short}", f"are {short}", "; lower -l to match it")
        if not self._strange.count:
            return
        example = np.frombuffer(self._strange.example, np.uint8)
        kinds = self._symbols.table[example] & self._unmatched
        strangers = dict.fromkeys(example[kinds > 0][:1000].tobytes().decode(errors="replace"))
        details = f", with {', '.join(map(repr, list(strangers)[:_SHOWN_SYMBOLS]))}"
        if (kinds == UNREAD).any():
            details += "; --degenerate (degenerate=True) lets N match any base"
        what = (
            "symbols that match nothing" if self._symbols.is_dna else "symbols that are no residues"
        )
        self._strange.report(f"holds {what}", f"hold {what}", details)


def _refuse_path(query: bytes) -> None:
    path = query.strip()
    if len(path) < _LONGEST_PATH and not path.isalpha() and os.path.isfile(path):
        raise InputError(f"{os.fsdecode(path)} is a file, not a sequence: give the open file")
