"""What a token index holds, and how it is built.

The text is each sequence's symbols and a SEPARATOR, and then END. Its BWT goes to a backend as a
parse's does, and its samples are the r-index's, as a parse's are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from indexes.backends.protocol import Backend
from indexes.backends.searching import ABSENT
from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.phi import ShortPhi
from indexes.bwt.run_starts import LONGEST_IN_BYTES
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import cap_runs
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import multiply_high, multiply_low, prefetch, shift_right
from indexes.sorting.suffixes import MAX_INTEGERS
from indexes.succinct.bits import PackedInts
from parsing.alphabet import END, FIRST_LETTER, SEPARATOR
from twolevel.errors import InputError, ResourceError
from twolevel.runtime.resources import budgeted
from twolevel.tokens.batches import Tokens

_MIXER = 0x2545_F491_4F6C_DD1D
_SLOTS_PER_TOKEN = 3
_LOOKAHEAD = 16
# Peak bytes beyond the tokens themselves.
_SORTING_BYTES_PER_TOKEN = 20
_BYTES_PER_RUN = 24
_SAMPLES_BYTES_PER_RUN = 72
SMALLER = "index fewer sequences at a time"


def _distinct(values: Span) -> Span:
    ordered = np.sort(values)  # Many times quicker than `np.unique`.
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


class Vocabulary(Structure):
    tokens: Span  # Ascending, as `Tokens.values`. Number i is the symbol FIRST_LETTER + i.
    first_large: int
    slots: Span  # A token's number plus one, or 0, by linear probing.

    @staticmethod
    def build(collection: Tokens) -> "Vocabulary":
        values, large = collection.values, collection.large.view(bool)
        small = _distinct(values[~large] if len(large) else values)
        tokens = np.append(small, _distinct(values[np.flatnonzero(large)]))
        slots = np.zeros(_SLOTS_PER_TOKEN * len(tokens) + 1, np.int32)
        vocabulary = Vocabulary(tokens, len(small), slots)
        vocabulary._fill()
        return vocabulary

    @kernel
    def _home(self, value: int) -> int:
        mixed = multiply_low(value ^ shift_right(value, 32), _MIXER)
        return multiply_high(multiply_low(mixed ^ shift_right(mixed, 32), _MIXER), len(self.slots))

    @kernel
    def _slot_of(self, value: int, is_large: bool) -> int:
        """The token's, or else the empty one at which its search ends."""
        slot = self._home(value)
        while self.slots[slot]:
            number = self.slots[slot] - 1
            if self.tokens[number] == value and (number >= self.first_large) == is_large:
                break
            slot = slot + 1 if slot + 1 < len(self.slots) else 0
        return slot

    @kernel
    def _fill(self) -> None:
        for number in range(len(self.tokens)):
            self.slots[self._slot_of(self.tokens[number], number >= self.first_large)] = number + 1

    @kernel
    def _translate(self, values: Span, large: Span, symbols: Span) -> None:
        for at in range(len(values)):
            prefetch(self.slots, self._home(values[min(at + _LOOKAHEAD, len(values) - 1)]))
            found = self.slots[self._slot_of(values[at], len(large) > 0 and large[at] != 0)]
            symbols[at] = FIRST_LETTER + found - 1 if found else ABSENT

    def symbols_of(self, batch: Tokens) -> Span:
        """As int32, with ABSENT for a token that the collection lacks."""
        symbols = np.empty(len(batch.values), np.int32)
        self._translate(batch.values, batch.large, symbols)
        return symbols


class TokenText(Structure):
    vocabulary: Vocabulary
    starts: Span  # Where each sequence starts in the text, and then where END stands.
    backend: Backend

    @property
    def rows(self) -> int:
        return int(self.starts[-1]) + 1


class TokenSamples(Structure):
    runs: ColexRuns  # With long runs cut, and no colex ranks.
    run_ends: PackedInts  # For each of those, the suffix array at its last row.
    phi: ShortPhi


@dataclass(frozen=True, eq=False)
class TokenData:
    description: dict[str, Any]
    text: TokenText
    samples: TokenSamples | None

    @property
    def structures(self) -> dict[str, Structure]:
        return {"text": self.text, "samples": self.samples} if self.samples else {"text": self.text}


@dataclass(frozen=True, eq=False)
class TokenDraft:
    """An index short of its backend, so that one suffix sorting can serve several."""

    vocabulary: Vocabulary
    starts: Span
    runs: Runs
    samples: TokenSamples | None

    def finish(self, name: str, backend: Backend) -> TokenData:
        records, runs = len(self.starts) - 1, self.runs
        sizes = {"records": records, "tokens": runs.rows - records - 1}
        sizes |= {"distinct_tokens": len(self.vocabulary.tokens), "n": runs.rows, "r": runs.count}
        options = {"alphabet": "integers", "locate": self.samples is not None, "backend": name}
        text = TokenText(self.vocabulary, self.starts, backend)
        return TokenData(sizes | options, text, self.samples)


def text_of(collection: Tokens, vocabulary: Vocabulary) -> Span:
    bounds = collection.bounds
    marks = np.append(np.full(len(bounds) - 1, SEPARATOR), END)
    return np.insert(vocabulary.symbols_of(collection), np.append(bounds[1:], bounds[-1]), marks)


def _samples_of(runs: Runs, suffixes: Span) -> TokenSamples:
    firsts = suffixes[runs.starts[:-1]].astype(np.int64)
    order, cuts = np.argsort(firsts), cap_runs(runs, LONGEST_IN_BYTES).starts
    # φ takes the start of a run to the end of the one before.
    phi = ShortPhi.build(np.append(firsts[order], runs.rows), suffixes[runs.starts[order] - 1])
    run_ends = PackedInts.build(suffixes[cuts[1:] - 1])
    return TokenSamples(ColexRuns.build(cuts, np.zeros(0, np.int64)), run_ends, phi)


def draft_tokens(collection: Tokens, locate: bool) -> TokenDraft:
    from twolevel.construction.parse_sorting import sort_parse

    rows = len(collection.values) + len(collection.bounds)
    if not len(collection.values):
        raise InputError("the collection is empty: it has no token")
    if rows > MAX_INTEGERS:
        raise ResourceError(f"the collection passes {MAX_INTEGERS:,} tokens; {SMALLER}")
    with budgeted(_SORTING_BYTES_PER_TOKEN * rows, "sorting the tokens", SMALLER):
        vocabulary = Vocabulary.build(collection)
        text, size = text_of(collection, vocabulary), FIRST_LETTER + len(vocabulary.tokens)
        suffixes, starts = sort_parse(text, size)
    needed = len(starts) * (_BYTES_PER_RUN + _SAMPLES_BYTES_PER_RUN * locate)
    with budgeted(needed, "listing the runs", SMALLER):
        runs = Runs(text[suffixes[starts] - 1], np.append(starts, np.int64(rows)), size)
        samples = _samples_of(runs, suffixes) if locate else None
    return TokenDraft(
        vocabulary, collection.bounds + np.arange(len(collection.bounds)), runs, samples
    )
