"""Sequences and their names from tables, as spreadsheets and people write them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from twolevel.errors import InputError, OptionError
from twolevel.readers import columns, notation
from twolevel.readers.chunks import Columns, ReadOptions
from twolevel.readers.columns import Column, is_long_sequence, is_sequence
from twolevel.readers.notation import Kind, kind_of
from twolevel.readers.rows import SEPARATORS, SPACE, Row, find_separator, split_rows, whole_number
from twolevel.readers.source import Source
from twolevel.runtime.messages import counted, quoted, warn

_SEPARATOR_LINES = 50
_LAYOUT_LINES = 2000
_MOST_TITLE_ROWS = 20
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


class Table:
    """It has no `fields` if no column holds sequences."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source = source
        self._options = options
        lines = source.head_lines[:_LAYOUT_LINES]
        self._separator = find_separator(lines)
        if self._separator != "\t" or self._merit("\t") <= 0:
            best = max(SEPARATORS, key=self._merit)
            self._separator = best if self._merit(best) > 0 else self._separator
        rows = list(self._rows(lines, self._separator))
        self._header, data = columns.split_at_header(rows)
        self._first_line = data[0].line if data else 0
        if self._separator == SPACE and data and len(self._header.cells) != len(data[0].cells):
            self._header = Row(0, [])  # A heading of two words has moved the later ones.
        titles = sum(not row.is_comment for row in rows) - len(data)
        if options.columns is not None:
            self.fields = self._chosen_fields(rows, options.columns)
        else:
            self.fields = self._found_fields(data) if titles <= _MOST_TITLE_ROWS + 1 else []

    def _rows(self, lines: Iterable[str], separator: str, name: str = "") -> Iterator[Row]:
        for row in split_rows(lines, separator, self._source.head_lines, name):
            if separator == SPACE:
                row = row._replace(cells=re.findall(_SPACED_CELL, " ".join(row.cells)) or [""])
            yield row

    def _merit(self, separator: str) -> int:
        """How well it sets sequences apart. One that has a line to itself counts against it."""

        def worth(cell: str) -> int:
            is_clean = is_long_sequence(cell) and notation.bare(cell[:200]).isalpha()
            return is_sequence(cell) + 2 * is_clean

        rows = self._rows(self._source.head_lines[:_SEPARATOR_LINES], separator)
        data = (row.cells for row in rows if not row.is_comment)
        return sum(max(map(worth, cells)) * (1 if cells[1:] else -1) for cells in data)

    def _found_fields(self, data: list[Row]) -> list[Field]:
        is_said = self._options.is_queries or self._options.format == "table"
        every = columns.columns_of(self._header, data)
        holders, is_clear = columns.sequence_columns(every, self._options.residues, is_said)
        filled = sum(any(is_sequence(row.cell(each.number)) for each in holders) for row in data)
        is_announced = any(columns.is_heading(each.heading) for each in holders)
        is_quoted = any(line.startswith('"') for line in self._source.head_lines)
        is_split = is_quoted or self._options.format == "table" or self._merit(self._separator) > 0
        if not filled or not is_split or (2 * filled < len(data) and not is_announced):
            return []
        # One space does not part a name such as CAT from its sequence.
        is_all_bases = all(each.has_sequences and each.has_bases for each in every)
        if self._separator == SPACE and is_all_bases and not self._header.cells:
            is_clear &= len(holders) == len(every)
        if not is_clear:
            listed = " and ".join(str(each) for each in every if each.has_sequences)
            raise InputError(
                f"{self._source.name}, line {self._first_line}: it is not clear which of the"
                f" columns {listed} hold the sequences; {_ADVICE}"
            )
        # A column with no heading may be filled only where a separator too many moved a sequence.
        kept = [row for row in data if kind_of(row.cell(holders[0].number)) is not Kind.TEXT]
        numbers = [each.number for each in holders]
        numbers = [at for at in numbers if self._header.cell(at) or any(r.cell(at) for r in kept)]
        others = {each.number: each for each in every if each.number not in numbers}
        before = [others.get(number - 1) for number in numbers]
        if numbers[1:] and all(each and each.may_be_names for each in before):
            return [Field(number, [number - 1]) for number in numbers]
        return self._sharing_a_name(numbers, self._name_columns(others, numbers[0]))

    def _name_columns(self, others: dict[int, Column], first_sequence: int) -> Sequence[int]:
        places = [cell for at in (1, 2) for cell in (others[at].cells if at in others else [""])]
        is_bed = None not in map(whole_number, places)
        if is_bed and not self._header.cells and 3 in others and others[3].has_words:
            return [3]
        best = columns.name_column(list(others.values()), first_sequence)
        if best is None:
            return []
        if is_bed and best.number == 0 and not best.is_named and not best.is_distinct:
            return _BED_PLACE
        if self._separator == SPACE and not best.heading and (best.number or not best.is_distinct):
            return range(first_sequence) or [best.number]  # "Primer 1" is one name.
        return [best.number]

    def _sharing_a_name(self, numbers: list[int], names: Sequence[int]) -> list[Field]:
        if len(numbers) == 1:
            return [Field(numbers[0], names)]
        ends = ["_".join(self._header.cell(number).split()) for number in numbers]
        if not all(ends) or len(set(ends)) < len(ends):
            ends = [str(place + 1) for place in range(len(numbers))]
        return [Field(number, names, f"_{end}") for number, end in zip(numbers, ends, strict=True)]

    def _chosen_fields(self, rows: list[Row], choice: Columns) -> list[Field]:
        items = choice if isinstance(choice, list | tuple) else str(choice).split(",")
        listed = ["" if each is None else str(each).strip() for each in items]
        name, *sequences = listed if len(listed) > 1 else ["", *listed]
        if not sequences or not all(sequences):
            raise OptionError(f"columns must be NAME,SEQUENCE,... or SEQUENCE, not {choice!r}")
        if wanted := {each.lower() for each in listed if each and not each.isdecimal()}:
            headers = (row for row in rows if wanted <= set(map(str.lower, row.cells)))
            self._header = next(headers, self._header)
            self._first_line = self._header.line + 1
        width = max((len(row.cells) for row in rows), default=0)
        headings = [self._header.cell(number) for number in range(width)]
        numbers = [columns.find_column(each, headings, self._source.name) for each in sequences]
        names = [columns.find_column(name, headings, self._source.name)] if name else []
        return self._sharing_a_name(numbers, names)

    def records(self) -> Iterator[tuple[str, str, bytes]]:
        """Each one's name, its header, which is the same, and its symbols."""
        file = self._source.name
        if not self.fields and any(map(str.strip, self._source.head_lines)):
            raise InputError(f"{file}: no columns seem to hold sequences; {_ADVICE}")
        number = self._options.first_number
        skipped: list[int] = []
        for row in self._rows(self._source.lines(), self._separator, file):
            if row.is_comment or row.line < self._first_line or row.cells == self._header.cells:
                continue
            sequences = [self._sequence(row, field.column) for field in self.fields]
            if None in sequences or not any(sequences):
                self._refuse_moved_sequence(row)
                skipped.append(row.line)
            for field, sequence in zip(self.fields, sequences, strict=True):
                if self._options.kept_cells is not None:
                    self._options.kept_cells.append(Cell(self._header, row, field, sequence))
                if sequence:
                    name = field.name(row) or f"seq{number}"
                    number += 1
                    yield name, name, sequence.encode()
        if skipped:
            count = counted(len(skipped), "row")
            warn(f"{file}: skipped {count} with no sequence, first line {skipped[0]}")

    def _sequence(self, row: Row, column: int) -> str | None:
        """Empty for an empty cell, and None for one that holds words."""
        cell = row.cell(column)
        place = f"{self._source.name}, line {row.line}"
        heading = self._header.cell(column)
        if cell[:1].isalpha() and "3" in heading and re.search(_THREE_TO_FIVE, heading):
            raise InputError(
                f"{place}: the heading {quoted(heading)} may or may not mean that this sequence is"
                " written backwards; put 3'- before it if it is, or else correct the heading"
            )
        if self._options.verbatim or not cell.strip("ACGT"):
            return cell
        kind = kind_of(cell)
        if kind is Kind.EMPTY:
            return ""
        if kind is Kind.TEXT and not (cell.isalpha() and cell.isupper()):
            return None
        if " " in cell and re.search(_TWO_OLIGOS, cell[:200]):
            raise InputError(f"{place}: {quoted(cell)} seems to be two oligos; give each a cell")
        symbols = notation.read(cell, place)
        # A query may keep what matches nothing, which is then reported.
        stranger = re.search(r"[^A-Za-z*._~?-].{,7}", symbols)
        if stranger and not self._options.is_queries:
            raise InputError(f"{place}: {quoted(stranger[0])} is not part of a sequence")
        return symbols

    def _refuse_moved_sequence(self, row: Row) -> None:
        expected = [field.column for field in self.fields]
        for column, cell in enumerate(row.cells):
            if column not in expected and kind_of(cell) is Kind.BASES and not self._options.columns:
                raise InputError(
                    f"{self._source.name}, line {row.line}: the sequence is in column {column + 1}"
                    f" here, but in column {expected[0] + 1} elsewhere; is a separator missing?"
                )
