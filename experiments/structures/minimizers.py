"""Minimizer digests of DNA, as texts over a large alphabet.

A digest lists the k-mer of least hash in each window of w k-mers, once for each place where one is
chosen. A choice depends on its window alone, so wherever a pattern occurs, its digest occurs in the
text's. The converse fails: a digest match need not be a match of bases.
"""

from dataclasses import dataclass

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import choose, multiply_low, shift_right
from indexes.sorting.suffixes import MAX_INTEGERS, sort_integer_suffixes
from indexes.succinct.bits import as_words, low_mask
from parsing.alphabet import END, FIRST_LETTER, SEPARATOR, UNKNOWN, alphabet_named

MAX_K = 31
MAX_W = 1 << 16
# In a digest, a run of unknown letters.
SPLIT = -1
# In a pattern's symbols, a SPLIT or a minimizer that the text lacks.
ABSENT = -1

_MIXER = 0x2545F491_4F6CDD1D


@kernel
def _order_of(kmer: int) -> int:
    """A bijection, so that only equal k-mers tie. Poly-A gets no special place."""
    mixed = multiply_low(kmer + 1, _MIXER)
    return multiply_low(mixed ^ shift_right(mixed, 32), _MIXER)


@kernel
def _digest_one(letters: Span, codes: Span, k: int, w: int, recent: Span, values: Span) -> int:
    """`recent` is a ring of k-mers, whose size is a power of two and at least w."""
    ring = len(recent) - 1
    count = known = kmer = least = 0
    chosen = written = -1
    for at in range(len(letters)):
        code = codes[letters[at]]
        if code == UNKNOWN:
            if known or at == 0:
                values[count] = SPLIT
                count += 1
            known = 0
            continue
        kmer = recent[at & ring] = (kmer << 2 | code) & low_mask(2 * k)
        known += 1
        if known < k + w - 1:
            continue
        # The leftmost of equals wins. Only a new segment or an expired choice needs a whole scan.
        start = at
        if known == k + w - 1 or chosen <= at - w:
            start = chosen = at - w + 1
            least = _order_of(recent[chosen & ring])
        for place in range(start, at + 1):
            order = _order_of(recent[place & ring])
            chosen, least = choose(order < least, place, chosen), min(order, least)
        values[count] = recent[chosen & ring]
        count += chosen != written
        written = chosen
    return count


@kernel
def _digest_all(
    letters: Span, bounds: Span, codes: Span, k: int, w: int, recent: Span, values: Span, ends: Span
) -> None:
    for index in range(len(bounds) - 1):
        sequence, rest = letters[bounds[index] : bounds[index + 1]], values[ends[index] :]
        ends[index + 1] = ends[index] + _digest_one(sequence, codes, k, w, recent, rest)


def digest(letters: Span, bounds: Span, k: int, w: int) -> tuple[Span, Span]:
    """The digests of the sequences letters[bounds[i]:bounds[i + 1]], joined, and their bounds.

    A value is a k-mer in base 4, or SPLIT. Fewer than k + w - 1 bases in a row give none.
    """
    if not (1 <= k <= MAX_K and 1 <= w <= MAX_W):
        raise ValueError(f"k must be from 1 to {MAX_K} and w from 1 to {MAX_W}, not {k} and {w}")
    values = np.empty(bounds[-1] - bounds[0], np.int64)  # Only the pages in use are ever touched.
    recent, ends = np.zeros(1 << (w - 1).bit_length(), np.int64), np.zeros(len(bounds), np.int64)
    _digest_all(letters, as_words(bounds), alphabet_named("dna").codes, k, w, recent, values, ends)
    return values[: ends[-1]].copy(), ends


@kernel
def _count_all(backend: Backend, rows: int, symbols: Span, bounds: Span, counts: Span) -> None:
    top, bottom = backend.seek(0), backend.seek(rows - 1)
    for index in range(len(counts)):
        first, last, at = top, bottom, bounds[index + 1]
        while at > bounds[index] and symbols[at - 1] != ABSENT and first[0] <= last[0]:
            at -= 1
            first, last = backend.step(symbols[at], first, last)
        whole = bounds[index] == at < bounds[index + 1]
        counts[index] = max(last[0] - first[0] + 1, 0) if whole else 0


@dataclass(frozen=True, eq=False)
class DigestIndex:
    """A collection's digest as a text, with the run-length BWT that any backend can index."""

    k: int
    w: int
    minimizers: Span  # Ascending. Number i is the symbol FIRST_LETTER + i.
    text: Span  # int32. SEPARATOR follows each record and stands for SPLIT, and END comes last.
    runs: Runs

    @staticmethod
    def build(letters: Span, bounds: Span, k: int, w: int) -> "DigestIndex":
        values, ends = digest(letters, bounds, k, w)
        values = np.insert(values, ends[1:], SPLIT)
        if len(values) >= MAX_INTEGERS:
            raise ValueError(f"the digest passes {MAX_INTEGERS:,} minimizers: raise w")
        minimizers = np.unique(values[values != SPLIT])
        text = np.full(len(values) + 1, END, np.int32)
        text[:-1] = _symbols(minimizers, values, SEPARATOR)
        alphabet_size = FIRST_LETTER + len(minimizers)
        bwt = text[sort_integer_suffixes(text, alphabet_size) - 1]
        return DigestIndex(k, w, minimizers, text, Runs.from_bwt(bwt, alphabet_size))

    def symbols_of(self, letters: Span, bounds: Span) -> tuple[Span, Span]:
        """The patterns' digests as symbols of `text` or ABSENT, joined, and their bounds."""
        values, ends = digest(letters, bounds, self.k, self.w)
        return _symbols(self.minimizers, values, ABSENT), ends

    def count(self, backend: Backend, symbols: Span, bounds: Span) -> Span:
        """The digest matches of each pattern, by a backend of `runs`. An empty digest has none."""
        counts = np.empty(len(bounds) - 1, np.int64)
        _count_all(backend, self.runs.rows, symbols, bounds, counts)
        return counts


def _symbols(minimizers: Span, values: Span, otherwise: int) -> Span:
    if not len(minimizers):
        return np.full(len(values), otherwise, np.int64)
    ranks = np.searchsorted(minimizers, values)
    return np.where(minimizers.take(ranks, mode="clip") == values, ranks + FIRST_LETTER, otherwise)
