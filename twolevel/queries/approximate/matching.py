"""Which of the text's symbols each letter of a pattern matches."""

import functools

import numpy as np

from indexes.jit import Span, Structure, kernel
from parsing.alphabet import FIRST_LETTER, NO_SYMBOL, TEXT_ALPHABET_SIZE, alphabet_named

# Inosine, I, pairs with every base.
IUPAC_CODES = {
    **{"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"},
    **{"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT", "I": "ACGT"},
}

# These stand for a pattern's letter where any letter will do, and where even a separator will.
ANY_LETTER, ANY_SYMBOL = 256, 257


@kernel
def complement(symbol: int) -> int:
    """Of a base. A separator is its own."""
    return symbol if symbol < FIRST_LETTER else 2 * FIRST_LETTER + 3 - symbol


class Matching(Structure):
    """For each byte of a pattern, the text's symbols that it matches."""

    expected: Span  # One of them, or NO_SYMBOL.
    ambiguous: Span  # Whether there are more.
    accepted: Span  # A row of flags for each byte, for ANY_LETTER and for ANY_SYMBOL.

    @kernel
    def accepts(self, letter: int, symbol: int) -> int:
        return self.accepted[letter * TEXT_ALPHABET_SIZE + symbol]


@functools.cache
def matching_for(alphabet: str, wildcards: str, complemented: bool) -> Matching:
    symbols = alphabet_named(alphabet).codes + FIRST_LETTER
    accepted = np.zeros((ANY_SYMBOL + 1, TEXT_ALPHABET_SIZE), np.uint8)
    accepted[np.arange(ANY_LETTER), symbols] = 1
    accepted[ANY_LETTER, FIRST_LETTER:] = accepted[ANY_SYMBOL] = 1
    accepted[:, NO_SYMBOL] = 0
    for code in wildcards:
        bases = symbols[list(IUPAC_CODES[code].encode())]
        accepted[np.ix_([ord(code), ord(code.lower())], bases)] = 1
    if complemented:
        columns = slice(FIRST_LETTER, FIRST_LETTER + 4)
        accepted[:, columns] = accepted[:, columns][:, ::-1]
    expected = np.where(accepted.any(axis=1), accepted.argmax(axis=1), NO_SYMBOL).astype(np.int16)
    return Matching(expected, (accepted.sum(axis=1) > 1).astype(np.uint8), accepted.ravel())
