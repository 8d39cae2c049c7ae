"""Genetic codes, by NCBI's numbers."""

import itertools

_CODONS = ["".join(each) for each in itertools.product("TCAG", repeat=3)]
_RESIDUES = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
STANDARD = dict(zip(_CODONS, _RESIDUES, strict=True))
_CHANGES = {
    1: {},
    2: {"TGA": "W", "ATA": "M", "AGA": "*", "AGG": "*"},
    3: {"TGA": "W", "ATA": "M", "CTT": "T", "CTC": "T", "CTA": "T", "CTG": "T"},
    4: {"TGA": "W"},
    5: {"TGA": "W", "ATA": "M", "AGA": "S", "AGG": "S"},
    6: {"TAA": "Q", "TAG": "Q"},
    11: {},
    12: {"CTG": "S"},
    25: {"TGA": "G"},
}
GENETIC_CODES = {number: STANDARD | changes for number, changes in _CHANGES.items()}
START_CODONS = ("ATG", "GTG", "TTG", "CTG", "ATT", "ATC", "ATA")


def translated(bases: str, code: dict[str, str] = STANDARD) -> str:
    """Whole codons, with X for one that is not three bases."""
    return "".join([code.get(bases[at : at + 3], "X") for at in range(0, len(bases) - 2, 3)])


def plain_bases(letters: bytes) -> str:
    return letters.decode("latin-1").upper().replace("U", "T")


def is_reading_frame(letters: bytes) -> bool:
    """Whole codons with no stop before the last, from a start codon or to a stop."""
    bases = plain_bases(letters)
    protein = translated(bases)
    has_end = bases.startswith(START_CODONS) or protein.endswith("*")
    return len(bases) % 3 == 0 and has_end and "*" not in protein[:-1]
