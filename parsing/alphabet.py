"""How the bytes of a record or pattern become codes, and codes become the text's symbols."""

import functools

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import BLOCK, encode_bases
from indexes.succinct.bits import low_mask

ALPHABETS = ("dna", "protein", "bytes")

# The code of a letter that matches nothing.
UNKNOWN = 256

# The text is $ S1 $ S2 ... $ Sk $ #, where each S is a segment: a run of known letters.
END = 0
SEPARATOR = 1
FIRST_LETTER = 2  # The symbol of code 0.
NO_SYMBOL = FIRST_LETTER + UNKNOWN  # Never in the text.
TEXT_ALPHABET_SIZE = NO_SYMBOL + 1

GAPS = b"-.~"
GAPS_AND_BLANKS = GAPS + b" \t\r\n"  # No part of a sequence of DNA or protein.
AMBIGUITY_CODES = "RYSWKMBDHVI"  # With inosine, but not N, which may only mean unread.

# For `bytes.translate`: of bases and IUPAC codes. S, W, N and I are their own.
COMPLEMENTS = bytes.maketrans(b"ACGTURYKMBVDHacgturykmbvdh", b"TGCAAYRMKVBHDtgcaayrmkvbhd")


class Alphabet(Structure):
    is_dna: bool
    code_bits: int  # In the phrase dictionary.
    codes: Span  # For each byte.
    letters: Span  # For each code.

    @kernel
    def encode_block(self, letters: Span, count: int, codes: Span, packed: Span) -> int:
        """Encode `count` letters, at most BLOCK. Returns a mask of the unknown ones.

        `packed` takes `code_bits` a letter; if that is 8 it must be `codes` itself.
        """
        if not self.is_dna:
            for index in range(count):
                codes[index] = self.codes[letters[index]]
            return 0
        if len(letters) < BLOCK:  # A whole block could be read past the end of the buffer.
            for index in range(count):
                codes[index] = letters[index]
            letters = codes
        unknown = encode_bases(letters, codes, packed)
        return unknown if count == BLOCK else unknown & low_mask(count)


@functools.cache
def alphabet_named(name: str) -> Alphabet:
    everything = bytes(range(256))
    if name == "dna":
        codes = np.full(256, UNKNOWN, np.int16)
        codes[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2
        return Alphabet(True, 2, codes, np.frombuffer(b"ACGT", np.uint8))
    folded = {"protein": everything.upper(), "bytes": everything}[name]
    return Alphabet(False, 8, np.array(list(folded), np.int16), np.frombuffer(everything, np.uint8))


@functools.cache
def folding_of(name: str) -> bytes:
    """For `bytes.translate`: each byte as an index of this alphabet spells it."""
    alphabet = alphabet_named(name)
    return bytes(ord("N") if code == UNKNOWN else alphabet.letters[code] for code in alphabet.codes)
