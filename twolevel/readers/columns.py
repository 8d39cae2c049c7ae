"""Which columns of a table hold the sequences and the names, by their headings and content."""

import re
from typing import NamedTuple

from twolevel.notices import quoted
from twolevel.readers import oligos
from twolevel.readers.cells import (
    JUDGED_BYTES,
    NAME_WORDS,
    OLIGO_WORDS,
    REMARK_WORDS,
    SEQUENCE_WORDS,
    Kind,
    is_heading,
    kind_of,
    words_of,
)
from twolevel.readers.rows import SPACES, Dialect, Row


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
        elif 2 * short > len(kinds) and not residues:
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

    def __str__(self) -> str:
        return f"{self.number + 1} ({quoted(self.heading or self.cells[0], 24)})"


def columns_of(header: Row, rows: list[Row]) -> list[Column]:
    width = max((len(row.cells) for row in rows), default=0)
    return [Column.of(number, header, rows) for number in range(width)]


def sequence_columns(
    columns: list[Column], residues: bool | None, sure: bool
) -> tuple[list[Column], list[Column]]:
    """Those that hold sequences, and those that may."""
    unnamed = [each for each in columns if each.name_rank < 2]
    bases = [each for each in unnamed if each.kind is Kind.BASES]
    short = [each for each in unnamed if each.kind is Kind.SHORT_BASES and each.name_rank >= 0]
    proteins = [each for each in unnamed if each.kind is Kind.RESIDUES and each.name_rank >= 0]
    told = [
        each for each in proteins if each.is_announced and words_of(each.heading) & SEQUENCE_WORDS
    ]
    long = [each for each in proteins if each.is_long or each in told]
    if residues and proteins:
        announced = [each for each in proteins if each.is_announced]
        chosen = long or announced or ([] if bases else proteins[1:] or proteins)
        if chosen:
            return (chosen, []) if long or announced or not chosen[1:] else ([], chosen)
    if bases:
        # A column headed "Primer" holds names, if a column of real sequences stands beside it.
        bases += [
            each for each in short if each.is_announced and each.longest >= 5 and each.name_rank < 1
        ]
        doubtful = [each for each in short if each not in bases and _may_be_sequences(each, bases)]
        return sorted(bases), doubtful + (long if residues is None else [])
    if long:
        return long, []
    announced = [each for each in short + proteins if each.is_announced]
    if announced:
        best = [each for each in announced if words_of(each.heading) & SEQUENCE_WORDS]
        return sorted(best or announced), []
    if sure:
        return [], []
    plain = [each for each in short if each.longest >= 2] or [
        each for each in proteins if each.longest >= 8
    ]
    return (
        (plain, [])
        if len(plain) < 2
        or all(each.longest >= 4 and each.kind is Kind.SHORT_BASES for each in plain)
        else ([], plain)
    )


def _may_be_sequences(short: Column, bases: list[Column]) -> bool:
    """Longer than genes' names such as CAT and GATA, and with no heading to settle it."""
    is_plain = all(oligos.base_share(oligos.bare(cell)) == 1 for cell in short.cells)
    is_settled = short.heading and any(each.is_announced for each in bases)
    return is_plain and short.longest >= 5 and not is_settled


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
        is_about_oligos = bool(words_of(column.heading) & (OLIGO_WORDS | SEQUENCE_WORDS))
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
    if (
        dialect.separator == SPACES
        and not has_header
        and first_sequence > 1
        and not (best and best.is_distinct and best.number == 0)
    ):
        return tuple(range(first_sequence))  # "Primer 1" is one name.
    return (best.number,) if best else ()
