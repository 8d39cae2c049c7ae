"""Sequences and their names from tables, as spreadsheets and people write them."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from twolevel.errors import InputError
from twolevel.readers import columns, notation
from twolevel.readers.columns import Choice, Column, is_long_sequence, is_sequence
from twolevel.readers.notation import Kind, kind_of
from twolevel.readers.rows import SEPARATORS, SPACE, Row, find_separator, split_rows
from twolevel.readers.source import Source
from twolevel.runtime.messages import counted, quoted, warn

_GUESSED_LINES = 100
_SAMPLED_ROWS = 2000
_SAMPLED_SYMBOLS = 1 << 24
_MOST_TITLE_ROWS = 20
_PLAIN = re.compile("[ACGT]*")
_BASE = "(?i:[ACGTUNRYSWKMBDHVI])"
_MARK = r"[^\w\s]"
# Between single spaces, a sequence may be in blocks and stand apart from its 5' and 3'.
_BLOCKS = rf"(?:{_BASE}{{3}} ){{2,}}{_BASE}{{1,3}}|(?:{_BASE}{{10}} )+{_BASE}{{1,10}}"
_OLIGO = rf"(?:\S*{_MARK})?(?:{_BLOCKS})\b\S*"
_SPACED_CELL = rf"(?:5{_MARK}\W* )?(?:{_OLIGO}|\S+)(?: \W*3{_MARK}+(?!\S))?"
_THREE_TO_FIVE = rf"(?<!\d)3{_MARK}\W*(?:to ?)?5{_MARK}"
# Lines of a wrapped sequence are longer than oligos.
_TWO_OLIGOS = rf"(?<!{_BASE}){_BASE}{{12,49}}(?:{_MARK}\S*)? +\S*{_BASE}{{12}}"
_BED_PLACE = (0, 1, 2)
_ADVICE = "name them with --columns NAME,SEQUENCE (columns=)"


class Field(NamedTuple):
    """One record of each row."""

    column: int
    name_columns: Sequence[int]
    suffix: str = ""

    def name(self, row: Row) -> str:
        cells = list(map(row.cell, self.name_columns))
        name = "{}:{}-{}".format(*cells) if self.name_columns is _BED_PLACE else " ".join(cells)
        name = " ".join(name.removesuffix(":").split())
        return name and name + self.suffix


class Cell(NamedTuple):
    """One that should hold a sequence. That is None if it holds words."""

    header: Row
    row: Row
    field: Field
    sequence: str | None


class Layout(NamedTuple):
    header: Row
    first_line: int
    fields: list[Field]


def _rows(lines: Iterable[str], separator: str, source: Source, name: str = "") -> Iterator[Row]:
    for row in split_rows(lines, separator, source.head_lines, name):
        if separator == SPACE:
            row = row._replace(cells=re.findall(_SPACED_CELL, " ".join(row.cells)))
        yield row


def _separator(source: Source) -> str | None:
    """The one that sets sequences apart in the most rows."""
    lines = source.head_lines[:_GUESSED_LINES]

    def worth(cell: str) -> int:
        is_clean = is_long_sequence(cell) and notation.bare(cell[:200]).isalpha()
        return is_sequence(cell) + 2 * is_clean

    def merit(separator: str) -> int:
        rows = [row for row in _rows(lines, separator, source) if not row.is_comment]
        # A sequence that has a line to itself counts against it.
        return sum(max(map(worth, row.cells)) * (1 if row.cells[1:] else -1) for row in rows)

    if find_separator(lines) == "\t" and merit("\t") > 0:
        return "\t"
    best = max(SEPARATORS, key=merit)
    if merit(best) > 0:
        return best
    return "," if any(line.startswith('"') for line in lines) else None


def _fields(holders: list[int], names: Sequence[int], header: Row) -> list[Field]:
    """For columns of sequences that share one name."""
    if len(holders) == 1:
        return [Field(holders[0], names)]
    ends = ["_".join(header.cell(number).split()) for number in holders]
    if not all(ends) or len(set(ends)) < len(ends):
        ends = [str(place + 1) for place in range(len(holders))]
    return [Field(number, names, f"_{end}") for number, end in zip(holders, ends, strict=True)]


def _names(others: dict[int, Column], first: int, header: Row, separator: str) -> Sequence[int]:
    """The columns that name a row whose `first` sequence is in that column."""
    is_bed = all(at in others and "".join(others[at].cells).isdigit() for at in (1, 2))
    if is_bed and not header.cells and 3 in others and others[3].has_words:
        return [3]
    best = columns.name_column(list(others.values()), first)
    if best is None:
        return []
    if is_bed and best.number == 0 and not best.is_named and not best.is_distinct:
        return _BED_PLACE
    if separator == SPACE and not header.cells and (best.number or not best.is_distinct):
        return range(first) or [best.number]  # "Primer 1" is one name.
    return [best.number]


def _find_layout(
    rows: list[Row], separator: str, name: str, residues: bool | None, takes_short: bool
) -> Layout | None:
    """None if no column holds sequences."""
    header, data = columns.split_at_header(rows)
    if separator == SPACE and data and len(header.cells) != len(data[0].cells):
        header = columns.NO_HEADER  # A heading of two words has moved the later ones.
    every = columns.columns_of(header, data)
    holders, is_clear = columns.sequence_columns(every, residues, takes_short)
    filled = sum(any(is_sequence(row.cell(each.number)) for each in holders) for row in data)
    titles = sum(not row.is_comment for row in rows) - len(data)
    is_announced = any(columns.is_heading(each.heading) for each in holders)
    if not filled or titles > _MOST_TITLE_ROWS + 1 or (2 * filled < len(data) and not is_announced):
        return None
    # One space does not part a name such as CAT from its sequence.
    is_all_bases = all(each.has_sequences and each.has_bases for each in every)
    if separator == SPACE and is_all_bases and not header.cells and len(holders) < len(every):
        is_clear = False
    if not is_clear:
        listed = " and ".join(str(each) for each in every if each.has_sequences)
        raise InputError(
            f"{name}, line {data[0].line}: it is not clear which of the columns {listed} hold the"
            f" sequences; {_ADVICE}"
        )
    # A column with no heading may be filled only where a separator too many has moved a sequence.
    first, *later = holders
    kept = [row for row in data if kind_of(row.cell(first.number)) is not Kind.TEXT]
    later = [each for each in later if each.heading or any(row.cell(each.number) for row in kept)]
    numbers = [each.number for each in [first, *later]]
    others = {each.number: each for each in every if each.number not in numbers}
    before = [others.get(number - 1) for number in numbers]
    if later and all(each and each.may_be_names for each in before):
        fields = [Field(number, [number - 1]) for number in numbers]
    else:
        fields = _fields(numbers, _names(others, first.number, header, separator), header)
    return Layout(header, data[0].line, fields)


def _chosen_layout(rows: list[Row], choice: Choice, name: str) -> Layout:
    header, data = columns.split_at_header(rows)
    first_line = data[0].line if data else 0
    wanted = {each.lower() for each in (choice.name, *choice.sequences) if each.strip("0123456789")}
    if wanted:
        header = next((row for row in rows if wanted <= set(map(str.lower, row.cells))), header)
        first_line = header.line + 1
    width = max((len(row.cells) for row in rows), default=0)
    headings = [header.cell(number) for number in range(width)]
    holders = [columns.find_column(each, headings, name) for each in choice.sequences]
    names = [columns.find_column(choice.name, headings, name)] if choice.name else []
    return Layout(header, first_line, _fields(holders, names, header))


def is_table(source: Source, residues: bool | None, takes_short: bool) -> bool:
    if (separator := _separator(source)) is None:
        return False
    rows = list(_rows(source.head_lines[:_GUESSED_LINES], separator, source))
    return _find_layout(rows, separator, source.name, residues, takes_short) is not None


class TableReader:
    """`verbatim` cells are not cleaned. Queries may keep symbols that match nothing."""

    def __init__(
        self, source: Source, choice: Choice | None, *, queries: bool, verbatim: bool
    ) -> None:
        self._source = source
        self._name = source.name
        self._choice = choice
        self._is_queries = queries
        self._verbatim = verbatim
        self.kept_cells: list[Cell] | None = None

    def records(self, residues: bool | None) -> Iterator[tuple[str, bytes]]:
        """A record with no name has an empty one."""
        if not any(map(str.strip, self._source.head_lines)):
            return
        separator = _separator(self._source) or find_separator(self._source.head_lines)
        rows = _rows(self._source.lines(), separator, self._source, self._name)
        sample = _sample(rows)
        layout: Layout | None
        if self._choice:
            layout = _chosen_layout(sample, self._choice, self._name)
        elif not (layout := _find_layout(sample, separator, self._name, residues, True)):
            raise InputError(f"{self._name}: no columns seem to hold sequences; {_ADVICE}")
        yield from self._records(itertools.chain(sample, rows), layout)

    def _records(self, rows: Iterable[Row], layout: Layout) -> Iterator[tuple[str, bytes]]:
        header, first_line, fields = layout
        skipped: list[int] = []
        for row in rows:
            if row.is_comment or row.line < first_line or row.cells == header.cells:
                continue
            sequences = [self._sequence(row, field.column, header) for field in fields]
            if None in sequences or not any(sequences):
                self._refuse_moved_sequence(row, fields)
                skipped.append(row.line)
            for field, sequence in zip(fields, sequences, strict=True):
                if self.kept_cells is not None:
                    self.kept_cells.append(Cell(header, row, field, sequence))
                if sequence:
                    yield field.name(row), sequence.encode()
        if skipped:
            count = counted(len(skipped), "row")
            warn(f"{self._name}: skipped {count} with no sequence, first line {skipped[0]}")

    def _sequence(self, row: Row, column: int, header: Row) -> str | None:
        """Empty for an empty cell, and None for one that holds words."""
        cell = row.cell(column)
        place = f"{self._name}, line {row.line}"
        heading = header.cell(column)
        if cell[:1].isalpha() and "3" in heading and re.search(_THREE_TO_FIVE, heading):
            raise InputError(
                f"{place}: the heading {quoted(heading)} may or may not mean that this sequence is"
                " written backwards; put 3'- before it if it is, or else correct the heading"
            )
        if self._verbatim or _PLAIN.fullmatch(cell):
            return cell
        kind = kind_of(cell)
        if kind is Kind.EMPTY:
            return ""
        if kind is Kind.TEXT and not (cell.isalpha() and cell.isupper()):
            return None
        if " " in cell and re.search(_TWO_OLIGOS, cell[:200]):
            raise InputError(f"{place}: {quoted(cell)} seems to be two oligos; give each a cell")
        symbols = notation.read(cell, place)
        if not self._is_queries and (stranger := re.search(r"[^A-Za-z*._~?-].{,7}", symbols)):
            raise InputError(f"{place}: {quoted(stranger[0])} is not part of a sequence")
        return symbols

    def _refuse_moved_sequence(self, row: Row, fields: list[Field]) -> None:
        expected = {field.column for field in fields}
        for column, cell in enumerate(row.cells):
            if column not in expected and kind_of(cell) is Kind.BASES and not self._choice:
                raise InputError(
                    f"{self._name}, line {row.line}: the sequence is in column {column + 1} here,"
                    f" but in column {fields[0].column + 1} elsewhere; is a separator missing, or"
                    " one too many?"
                )


def _sample(rows: Iterator[Row]) -> list[Row]:
    sample: list[Row] = []
    symbols = 0
    for row in itertools.islice(rows, _SAMPLED_ROWS):
        sample.append(row)
        symbols += sum(map(len, row.cells))
        if symbols > _SAMPLED_SYMBOLS:
            break
    return sample
