"""What a token index holds, and how it is built.

The text is each sequence's symbols and a SEPARATOR, and then END. Its BWT goes to a backend as a
parse's does, and its samples are the r-index's, as a parse's are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.phi import ShortPhi
from indexes.bwt.runs import Runs
from indexes.jit import Span, Structure
from indexes.sorting.suffixes import MAX_INTEGERS
from indexes.succinct.bits import PackedInts
from parsing.alphabet import END, FIRST_LETTER, SEPARATOR
from twolevel.errors import InputError, ResourceError
from twolevel.runtime.resources import budgeted
from twolevel.tokens.batches import Tokens
from twolevel.tokens.vocabulary import Vocabulary

# Peak bytes beyond the tokens themselves.
_SORTING_BYTES_PER_TOKEN = 20
_BYTES_PER_RUN = 24
_SAMPLES_BYTES_PER_RUN = 72
SMALLER = "index fewer sequences at a time"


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
    from twolevel.construction.parse_bwt import cut_starts_of

    firsts = suffixes[runs.starts[:-1]].astype(np.int64)
    order, cuts = np.argsort(firsts), cut_starts_of(runs, sampled=True)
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
