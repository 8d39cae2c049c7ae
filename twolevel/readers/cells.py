"""What a table's cell holds, and what a heading announces."""

import enum
import functools
import re

from twolevel.readers import oligos

JUDGED_BYTES = 200
_PLACEHOLDER = re.compile(rb"|[-.?]+|NA|#?[Nn]/[Aa]|NaN|nan|None|none|null|NULL|TB[AD]")
_LEADING_GAPS = re.compile(rb"[-.~?]{10,}+(?=[A-Za-z])")  # Of an aligned genome.
_PROTEIN = re.compile(rb"[A-Z][A-Z*.~-]{4,}|[a-z][a-z*.~-]{19,}")
_WORDS = re.compile(rb"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
NAME_WORDS = {b"name": 3, b"names": 3, b"id": 2, b"identifier": 2, b"accession": 2, b"label": 2}
OLIGO_WORDS = set(b"primer primers oligo oligos oligonucleotide probe probes query queries".split())
SEQUENCE_WORDS = set(
    b"sequence sequences seq seqs sequenz secuencia pattern patterns kmer kmers barcode spacer"
    b" guide motif dna rna bases".split()
)
_PROTEIN_WORDS = set(b"peptide peptides protein proteins epitope translation".split())
_PAIR_WORDS = set(b"forward reverse fwd rev left right sense antisense".split())
NOTE_WORDS = set(b"note notes comment comments remark remarks".split())
REMARK_WORDS = NOTE_WORDS | set(
    b"tm gc length len size pool strand direction start end position count date scale".split()
)


class Kind(enum.Enum):
    EMPTY = enum.auto()
    TEXT = enum.auto()
    SHORT_BASES = enum.auto()  # Or a name such as CAT.
    BASES = enum.auto()
    RESIDUES = enum.auto()  # Or a name such as SPIKE.


@functools.lru_cache(maxsize=1 << 12)
def _kind_of(cell: bytes) -> Kind:
    if _PLACEHOLDER.fullmatch(cell):
        return Kind.EMPTY
    symbols = oligos.bare(cell)
    # In a short cell, a dot is more likely a name's.
    letters = symbols.translate(None, b"Xx" + (oligos.GAPS if len(symbols) >= 10 else b"-"))
    if oligos.is_nucleotides(letters):
        return Kind.BASES if len(symbols) >= 10 else Kind.SHORT_BASES
    if not letters and len(symbols) >= 10:
        return Kind.BASES
    # An oligo with a slip or an unknown label must not pass for a title, but a cell's barcode
    # such as AAACCTGAGAAACCAT-1 is a name.
    is_name = re.search(rb"\A[^/\[(]*_|[-.][0-9]+\Z", symbols)
    if (
        not is_name
        and re.search(rb"[ACGTU]{12}|[acgtu]{12}", symbols)
        and oligos.base_share(letters) >= 0.5
    ):
        return Kind.BASES
    if not is_name and len(letters) >= 12 and oligos.base_share(letters) >= 0.8:
        return Kind.BASES
    is_prose = b" " in cell and not re.match(rb"\S{10} \S", cell)
    return Kind.RESIDUES if _PROTEIN.fullmatch(symbols) and not is_prose else Kind.TEXT


def kind_of(cell: bytes) -> Kind:
    gaps = _LEADING_GAPS.match(cell)
    start = gaps.end() if gaps else 0
    return _kind_of(cell[start : start + JUDGED_BYTES])


def words_of(heading: bytes) -> set[bytes]:
    return {word.lower() for word in _WORDS.findall(heading[:JUDGED_BYTES])}


def is_heading(cell: bytes) -> bool:
    """Whether this cell announces a column of sequences."""
    known = SEQUENCE_WORDS | OLIGO_WORDS | _PAIR_WORDS | _PROTEIN_WORDS
    return bool(words_of(cell) & known) and kind_of(cell) is not Kind.BASES
