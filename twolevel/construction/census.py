"""What a collection's letters say of its alphabet."""

import string

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import BLOCK, encode_bases, popcount, stack_bytes, trailing_zeros
from parsing.alphabet import AMBIGUITY_CODES, GAPS, GAPS_AND_BLANKS

_GAPS = list(GAPS_AND_BLANKS)
_BASES = list(b"ACGTUNacgtun")
_CODES = list((AMBIGUITY_CODES + AMBIGUITY_CODES.lower()).encode())
_DNA_SHARE = 0.9
# Many amino acids are written as IUPAC codes are, so codes count only among so many bases, and
# beside so few letters that are amino acids alone.
_LEAST_BASE_SHARE = 0.6
_MOST_STRANGERS = 0.05  # For each code.
_MASKS = list(b"Xx")
_FEWEST_BESIDE_MASKS = 10
_A = ord("A")
_LETTERS = list(string.ascii_letters.encode())
# Neither bases nor IUPAC codes; about a third of a protein.
NO_NUCLEOTIDES = list(b"EFJLOPQZefjlopqz")
_WORD_LENGTH = 20  # Two of those this close together are no slip.


@kernel
def _count(letters: Span, is_dna: bool, census: Span) -> None:
    codes, packed = stack_bytes(BLOCK), stack_bytes(BLOCK)
    in_blocks = len(letters) & -BLOCK if is_dna else 0
    for at in range(0, in_blocks, BLOCK):
        others = encode_bases(letters[at:], codes, packed)
        census[_A] += BLOCK - popcount(others)
        while others:
            census[letters[at + trailing_zeros(others)]] += 1
            others &= ~(1 << trailing_zeros(others))
    for at in range(in_blocks, len(letters)):
        census[letters[at]] += 1


def census_of(letters: Span, is_dna: bool = False) -> Span:
    """How often each byte occurs. With `is_dna` any base may count as A, which is far quicker."""
    census = np.zeros(256, np.int64)
    _count(letters, is_dna, census)
    return census


def alphabet_for(census: Span, formats: list[str]) -> str:
    """What `auto` takes, given how often each byte occurs."""
    bases, gaps, total = census[_BASES].sum(), census[list(GAPS)].sum(), census.sum()
    if bases >= _FEWEST_BESIDE_MASKS:
        total -= census[_MASKS].sum() + census[_GAPS].sum() - gaps
    codes = census[_CODES].sum()
    are_codes = bases >= max(_LEAST_BASE_SHARE * (total - gaps), _FEWEST_BESIDE_MASKS)
    are_codes &= census[NO_NUCLEOTIDES].sum() <= _MOST_STRANGERS * codes
    like_dna = bases + gaps + codes * are_codes
    # An alignment of proteins can be nine tenths gaps.
    if like_dna >= _DNA_SHARE * total and not is_unlike_dna(census):
        return "dna"
    return "protein" if formats and set(formats) <= {"fasta", "fastq"} else "bytes"


def is_unlike_dna(census: Span) -> bool:
    return bool(census[NO_NUCLEOTIDES].sum() > (1 - _DNA_SHARE) * census[_LETTERS].sum() + 0.5)


class WordFinder:
    """Finds the first word or protein among DNA. A lone stray letter is only an unknown base."""

    def __init__(self) -> None:
        self.place: int | None = None
        self.letters = b""  # Around it.
        self._last = -_WORD_LENGTH

    def look_at(self, letters: Span, before: int) -> None:
        """So many letters came `before` these."""
        if self.place is not None:
            return
        strays = np.append(self._last - before, np.flatnonzero(np.isin(letters, NO_NUCLEOTIDES)))
        self._last = before + int(strays[-1])
        if len(close := np.flatnonzero(np.diff(strays) < _WORD_LENGTH)):
            at = int(strays[close[0] + 1])
            self.place = before + at
            self.letters = letters[max(at - _WORD_LENGTH, 0) : at + _WORD_LENGTH].tobytes()
