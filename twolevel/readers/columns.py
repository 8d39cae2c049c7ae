"""A table's header, and which of its columns hold the sequences and their names."""

import re

from twolevel.errors import InputError
from twolevel.readers.names import folded
from twolevel.readers.notation import LONG_SEQUENCE, Kind, bare, base_share, kind_of
from twolevel.readers.rows import Row, header_above
from twolevel.runtime.messages import quoted

_NAME_WORDS = "names?|id|identifier|accession|label"
_OLIGO_WORDS = "primers?|oligos?|oligonucleotide|probes?|query|queries"
_SEQUENCE_WORDS = (
    "sequences?|seqs?|sequenz|secuencia|patterns?|kmers?|barcode|spacer|guide|motif|dna|rna|bases"
)
_PAIR_WORDS = "forward|reverse|fwd|rev|left|right|sense|antisense"
_PROTEIN_WORDS = "peptides?|proteins?|epitope|translation"
_NOTE_WORDS = "notes?|comments?|remarks?"
_DETAIL_WORDS = "tm|gc|length|len|size|pool|strand|direction|start|end|position|count|date|scale"
_JUDGED_CELLS = 200
# Genes have names such as CAT and GATA.
_LONGER_THAN_NAMES = 5
_SHORTEST_PEPTIDE = 8


def _says(heading: str, *words: str) -> bool:
    written = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", heading[:200])
    return any(re.fullmatch("|".join(words), each.lower()) for each in written)


def is_heading(cell: str) -> bool:
    """Whether this cell announces sequences."""
    words = _SEQUENCE_WORDS, _OLIGO_WORDS, _PAIR_WORDS, _PROTEIN_WORDS
    return _says(cell, *words) and kind_of(cell) is not Kind.BASES


def is_sequence(cell: str) -> bool:
    """Or perhaps a name such as CAT, but not a word such as "in" or "Data"."""
    is_word = re.fullmatch("(?![acgtun]{3,}$)[A-Za-z][a-z]{,8}", cell)
    return not is_word and kind_of(cell) not in (Kind.EMPTY, Kind.TEXT)


def is_long_sequence(cell: str) -> bool:
    kind = kind_of(cell)
    return kind is Kind.BASES or (kind is Kind.RESIDUES and len(cell) >= LONG_SEQUENCE)


class Column:
    def __init__(self, number: int, header: Row, rows: list[Row]) -> None:
        self.number = number
        self.heading = header.cell(number)
        self.cells = [cell for row in rows if (cell := row.cell(number))]
        judged = [cell for cell in self.cells[:_JUDGED_CELLS] if kind_of(cell) is not Kind.EMPTY]
        sequences = list(filter(is_sequence, judged))
        bases = [cell for cell in sequences if kind_of(cell) is not Kind.RESIDUES]
        self.longest = max((len(bare(cell[:200])) for cell in sequences), default=0)
        self.is_long = any(map(is_long_sequence, judged)) and 2 * len(sequences) >= len(judged)
        self.has_sequences = self.is_long or 2 * len(sequences) > len(judged)
        self.has_bases = 2 * len(bases) >= len(sequences) > 0
        self.is_plain = all(base_share(cell) == 1 for cell in judged)
        self.has_words = any(re.search(r"[^\W\d]", cell) for cell in judged)
        self.is_distinct = len(set(self.cells)) == len(self.cells)
        self.is_named = _says(self.heading, _NAME_WORDS)
        self.is_detail = _says(self.heading, _NOTE_WORDS, _DETAIL_WORDS) and not self.is_named

    @property
    def may_be_names(self) -> bool:
        is_headed = self.is_named or not self.heading or _says(self.heading, _OLIGO_WORDS)
        return is_headed and self.has_words and self.is_distinct

    def __str__(self) -> str:
        return f"{self.number + 1} ({quoted(self.heading or self.cells[0], 24)})"


def columns_of(header: Row, rows: list[Row]) -> list[Column]:
    """Those that are not empty."""
    width = max((len(row.cells) for row in rows), default=0)
    return [column for number in range(width) if (column := Column(number, header, rows)).cells]


def split_at_header(rows: list[Row]) -> tuple[Row, list[Row]]:
    """The header, and the rows of data. Anything above them is a title."""
    data = [row for row in rows if not row.is_comment]
    sure = next((row for row in data if any(map(is_long_sequence, row.cells))), None)
    headings = re.compile(f"{_NAME_WORDS}|{_SEQUENCE_WORDS}", re.IGNORECASE)
    for first in data:
        numbers = [at for at, cell in enumerate(first.cells) if is_sequence(cell)]
        if sure:
            numbers = [at for at in numbers if is_long_sequence(sure.cell(at))]
            numbers = [at for at in numbers if not is_heading(first.cells[at])]
        if numbers and (sure or not any(map(headings.fullmatch, first.cells))):
            break
    else:
        return Row(0, []), []
    header = header_above(first, rows, lambda row: any(is_heading(row.cell(at)) for at in numbers))
    start = header.line + 1 if header.cells else first.line
    return header, [row for row in data if row.line >= start]


def sequence_columns(
    columns: list[Column], residues: bool | None, takes_short: bool
) -> tuple[list[Column], bool]:
    """The columns of sequences, and whether that choice is clear.

    `residues` says if proteins are wanted. Unless `takes_short`, short sequences need a heading.
    """
    candidates = [each for each in columns if each.has_sequences and not each.is_named]
    candidates = [each for each in candidates if not _says(each.heading, _NOTE_WORDS)]
    short = [each for each in candidates if not each.is_long and not each.is_detail]
    if chosen := [each for each in candidates if each.is_long]:
        # Beside long sequences, short ones under "Primer" are names.
        short = [each for each in short if each.longest >= _LONGER_THAN_NAMES]
        words = [_SEQUENCE_WORDS, _PAIR_WORDS] + ([_PROTEIN_WORDS] if residues else [])
        chosen += [each for each in short if _says(each.heading, *words)]
        if doubtful := [each for each in short if each.is_plain and not each.heading]:
            return chosen + doubtful, False
    chosen = chosen or [each for each in short if _says(each.heading, _SEQUENCE_WORDS)]
    chosen = chosen or [each for each in short if is_heading(each.heading)]
    if not chosen and takes_short:
        chosen = [each for each in short if each.has_bases and each.longest > 1]
        chosen = chosen or [each for each in short if each.longest >= _SHORTEST_PEPTIDE]
        return chosen, len(chosen) < 2
    chosen.sort(key=lambda each: each.number)
    if len({each.has_bases for each in chosen}) < 2:
        return chosen, True
    return [each for each in chosen if each.has_bases is not residues], residues is not None


def name_column(others: list[Column], first_sequence: int) -> Column | None:
    """The one that is headed so, or else the most varied."""

    def merit(column: Column) -> tuple[int, ...]:
        is_about_oligos = _says(column.heading, _OLIGO_WORDS, _SEQUENCE_WORDS)
        is_headed = column.is_named or (is_about_oligos and column.is_distinct)
        return (
            is_headed,
            is_headed or column.number < first_sequence,
            column.has_words,
            len(set(column.cells)),
            is_about_oligos,
            _says(column.heading, "names?"),
        )

    candidates = [each for each in others if each.is_named or each.has_words or each.number == 0]
    return max((each for each in candidates if not each.is_detail), key=merit, default=None)


def find_column(wanted: str, headings: list[str], table: str) -> int:
    """By its heading, in any case and with a space for `_`, or by its number from 1."""

    def plain(heading: str) -> str:
        return re.sub(r"[\s_]+", " ", folded(heading))

    found = [at for at, heading in enumerate(headings) if heading == wanted]
    found = found or [at for at, heading in enumerate(headings) if plain(heading) == plain(wanted)]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    if len(found) == 1 and wanted:
        return found[0]
    listed = ", ".join(map(quoted, list(filter(None, headings))[:30]))
    has = f"its headings are {listed}" if listed else "it has no header, so give a column's number"
    raise InputError(f"{table}: the table has no single column {wanted!r}; {has}")
