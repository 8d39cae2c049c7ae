"""Which columns of a table hold the sequences and the names, by their headings and content."""

import re
from typing import NamedTuple

from twolevel.readers import oligos
from twolevel.readers.cells import (
    JUDGED_BYTES,
    NAME_WORDS,
    NOTE_WORDS,
    OLIGO_WORDS,
    REMARK_WORDS,
    SEQUENCE_WORDS,
    Kind,
    is_heading,
    kind_of,
    words_of,
)
from twolevel.readers.dialects import SPACES, Dialect, Row
from twolevel.runtime.messages import quoted

# Genes have names such as CAT and GATA.
_LONGER_THAN_NAMES = 5
_SHORTEST_PEPTIDE = 8
# The columns that name a row of BED whose chromosome does not.
PLACE = (0, 1, 2)


def _is_only_residues(cell: bytes) -> bool:
    """Unlike a site that is mostly IUPAC codes."""
    codes = oligos.NUCLEOTIDES + oligos.IUPAC_CODES
    return kind_of(cell) is Kind.RESIDUES and bool(cell.translate(None, codes))


class Column(NamedTuple):
    number: int
    heading: bytes
    cells: list[bytes]  # Those that are not empty.
    kind: Kind

    @staticmethod
    def of(number: int, header: Row, rows: list[Row]) -> "Column":
        cells = [row.cell(number) for row in rows]
        kinds = [kind for kind in map(kind_of, cells) if kind is not Kind.EMPTY]
        long, short = kinds.count(Kind.BASES), kinds.count(Kind.SHORT_BASES)
        residues = kinds.count(Kind.RESIDUES)
        kind = Kind.TEXT if kinds else Kind.EMPTY
        if long and 2 * (long + short) >= len(kinds):
            kind = Kind.BASES
        elif 2 * short > len(kinds) and not any(map(_is_only_residues, cells)):
            kind = Kind.SHORT_BASES
        elif residues and 2 * (residues + long + short) > len(kinds):
            kind = Kind.RESIDUES
        return Column(number, header.cell(number), list(filter(None, cells)), kind)

    @property
    def longest(self) -> int:
        return max((len(oligos.bare(cell[:JUDGED_BYTES])) for cell in self.cells), default=0)

    @property
    def is_long(self) -> bool:
        """Whether its content alone shows sequences."""
        return self.kind is Kind.BASES or (self.kind is Kind.RESIDUES and self.longest >= 20)

    @property
    def name_rank(self) -> int:
        """How surely its heading announces names."""
        words = words_of(self.heading)
        rank = max((NAME_WORDS.get(word, 0) for word in words), default=0)
        return rank or (-1 if words & REMARK_WORDS else int(bool(words & OLIGO_WORDS)))

    @property
    def is_announced(self) -> bool:
        return is_heading(self.heading) and self.name_rank < 2

    @property
    def is_distinct(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @property
    def has_words(self) -> bool:
        return any(re.search(rb"[A-Za-z\x80-\xff]", cell) for cell in self.cells)

    def is_about(self, words: set[bytes]) -> bool:
        return bool(words_of(self.heading) & words)

    def __str__(self) -> str:
        return f"{self.number + 1} ({quoted(self.heading or self.cells[0], 24)})"


class Choice(NamedTuple):
    holders: list[Column]  # Of sequences.
    doubtful: list[Column]


def columns_of(header: Row, rows: list[Row]) -> list[Column]:
    width = max((len(row.cells) for row in rows), default=0)
    return [Column.of(number, header, rows) for number in range(width)]


def sequence_columns(columns: list[Column], residues: bool | None, sure: bool) -> Choice:
    """With `sure`, short sequences need a heading. `residues` says if proteins are wanted."""
    unnamed = [each for each in columns if each.name_rank < 2 and not each.is_about(NOTE_WORDS)]
    bases = [each for each in unnamed if each.kind is Kind.BASES]
    short = [each for each in unnamed if each.kind is Kind.SHORT_BASES and each.name_rank >= 0]
    proteins = [each for each in unnamed if each.kind is Kind.RESIDUES and each.name_rank >= 0]
    long = [each for each in proteins if each.is_long or each.is_about(SEQUENCE_WORDS)]
    if bases and not (residues and (long or any(each.is_announced for each in proteins))):
        # Beside real sequences, short ones under "Primer" are names.
        told = [each for each in short if each.is_announced and each.name_rank < 1]
        bases += [each for each in told if each.longest >= _LONGER_THAN_NAMES]
        doubtful = [each for each in short if each not in bases and _may_be_sequences(each, bases)]
        return Choice(sorted(bases), doubtful + (long if residues is None else []))
    announced = sorted(each for each in short + proteins if each.is_announced)
    if chosen := long or [each for each in announced if each.is_about(SEQUENCE_WORDS)] or announced:
        return Choice(chosen, [])
    if sure:
        return Choice([], [])
    if plain := [each for each in short if each.longest >= 2]:
        is_clear = len(plain) == 1 or all(each.longest >= 4 for each in plain)
    else:
        plain = [each for each in proteins if each.longest >= _SHORTEST_PEPTIDE]
        is_clear = len(plain) == 1
    return Choice(plain, []) if is_clear else Choice([], plain)


def _may_be_sequences(short: Column, bases: list[Column]) -> bool:
    """Too long for names, and with no heading to settle it."""
    is_plain = all(oligos.base_share(oligos.bare(cell)) == 1 for cell in short.cells)
    is_settled = short.heading and any(each.is_announced for each in bases)
    return is_plain and short.longest >= _LONGER_THAN_NAMES and not is_settled


def name_columns(others: list[Column], first_sequence: int, dialect: Dialect) -> tuple[int, ...]:
    by_number = {each.number: each for each in others}
    has_header = any(each.heading for each in others)
    is_bed = all(at in by_number and all(map(bytes.isdigit, by_number[at].cells)) for at in (1, 2))
    if is_bed and not has_header and 3 in by_number and by_number[3].has_words:
        return (3,)
    rows = max((len(each.cells) for each in others), default=0)
    candidates = [
        each
        for each in others
        if each.name_rank > 0 or (each.name_rank == 0 and (each.has_words or each.number == 0))
    ]

    def merit(column: Column) -> tuple[float, ...]:
        variety = len(set(column.cells)) / rows
        is_about_oligos = column.is_about(OLIGO_WORDS | SEQUENCE_WORDS)
        is_before = column.number < first_sequence
        is_headed = column.name_rank >= 2 or (column.name_rank == 1 and variety == 1)
        return (
            is_headed,
            is_headed or is_before,
            column.has_words,
            variety,
            is_about_oligos,
            column.name_rank,
            -column.number,
        )

    best = max(candidates, key=merit, default=None)
    if is_bed and best and best.number == 0 and best.name_rank < 1 and not best.is_distinct:
        return PLACE
    if (
        dialect.separator == SPACES
        and not has_header
        and first_sequence > 1
        and not (best and best.is_distinct and best.number == 0)
    ):
        return tuple(range(first_sequence))  # "Primer 1" is one name.
    return (best.number,) if best else ()
