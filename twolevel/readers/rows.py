"""The rows and cells of a table, from a file or a data frame."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from twolevel.errors import InputError
from twolevel.readers.source import Source

SPACE = " "
WIDE_SPACE = "  "
# Where two fit equally well, the earlier one wins.
SEPARATORS = ("\t", ";", ",", "|", WIDE_SPACE, ":", "=", SPACE)

_JUDGED_LINES = 200
_LARGEST_CELL = 2**31 - 1
_SPACES = {SPACE: re.compile(r"\s+"), WIDE_SPACE: re.compile(r"\s{2,}|\t")}
# "#1" numbers a row.
_COMMENT = re.compile(r"\s*(?:#(?![0-9])|[;!])\s*")
_EMPTY_OR_RULE = re.compile(r"[-=:+]*|```\w*")
_QUOTED_CELL = re.compile(r'(?<![^\t\n])"(?:[^"]|"")*+" *(?![^\t\n])')
_OPENING_QUOTE = re.compile(r'(?<![^\t\n])"')
_WHOLE_NUMBER = re.compile(r"(\d{1,18}|\d{1,3}(?:[,. '’]\d{3}){1,5}?)(?:[.,]0{1,2})?")
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d{1,17}))?[Ee]\+(\d\d?)")
_ROUND_IN_R = re.compile(r"\de\+(0\d|1[0-7])")  # R writes 100000 as 1e+05.
_CONTROLS = re.compile(r"\x1b\[[0-9;]*[mK]|[\0-\x08\x0e-\x1f\x7f]")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def _tidy(cell: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", " ".join(_CONTROLS.sub("", cell).split()))


def whole_number(cell: str) -> int | None:
    """Also as spreadsheets save one: 11320.0, 11,320 or 1.1320E+04, but not rounded to 1.13E+04."""
    if plain := _WHOLE_NUMBER.fullmatch(cell):
        return int(re.sub(r"\D", "", plain[1]))
    if _ROUND_IN_R.fullmatch(cell):
        return int(float(cell))
    if scientific := _SCIENTIFIC.fullmatch(cell):
        digits, length = scientific[1] + (scientific[2] or ""), int(scientific[3]) + 1
        if len(digits.rstrip("0")) <= length <= len(digits):
            return int(digits[:length])
    return None


def _has_swallowed_a_row(cells: list[str], separator: str) -> bool:
    """Whether the first of its lines and a later one are each as wide as the whole."""
    first, *later = (line.count(separator) for line in separator.join(cells).split("\n"))
    return min(first, max(later, default=0)) >= max(len(cells) - 1, 1)


def _csv_rows(lines: Iterable[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    while True:
        number = reader.line_num + 1
        limit = csv.field_size_limit(_LARGEST_CELL)  # A cell may hold a genome.
        try:
            cells = next(reader, None)
        finally:
            csv.field_size_limit(limit)
        if cells is None:
            return
        if name and reader.line_num > number and _has_swallowed_a_row(cells, separator):
            raise InputError(f"{name}, line {number}: a quoted cell is not closed")
        yield number, cells


def _has_quoting(head: list[str]) -> bool:
    """Spreadsheets quote the cells between tabs, but to most programs a quote is just a symbol."""
    rest, quoted_cells = _QUOTED_CELL.subn("", "\n".join(head))
    return quoted_cells > 0 and not _OPENING_QUOTE.search(rest.rpartition("\n")[0])


def split_rows(
    lines: Iterable[str], separator: str, head: list[str], name: str = ""
) -> Iterator[Row]:
    """Those that are not empty. Only with a file's `name` is an unclosed quote refused."""
    split: Iterable[tuple[int, list[str]]]
    if separator in _SPACES:
        words = (_SPACES[separator].split(line.strip()) for line in lines)
        split = enumerate(([word.strip('"') for word in each] for each in words), 1)
    elif separator == "\t" and not _has_quoting(head):
        split = enumerate((line.split("\t") for line in lines), 1)
    else:
        split = _csv_rows(lines, separator, name)
    for number, written in split:
        cells = list(map(_tidy, written))
        if all(map(_EMPTY_OR_RULE.fullmatch, cells)):
            continue
        if comment := _COMMENT.match(cells[0]):
            cells[0] = cells[0][comment.end() :]
        yield Row(number, cells, bool(comment))


def find_separator(head: list[str]) -> str:
    """The one that splits most rows alike. Tabs go before other marks, and those before spaces."""
    head = head[:_JUDGED_LINES]

    def merit(separator: str) -> tuple[bool, bool, int]:
        rows = [row for row in split_rows(head, separator, head) if not row.is_comment]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        # Up to half of the rows may be titles.
        is_split = 2 * widths.total() >= len(rows) and separator not in _SPACES
        return is_split and separator == "\t", is_split, max(widths.values(), default=0)

    return max((each for each in SEPARATORS if each not in ":="), key=merit)


def read_rows(source: Source) -> Iterator[Row]:
    """Titles and the header are rows like any other."""
    if source.is_binary:
        raise InputError(f"{source.name}: this is not a table in plain text; save it as CSV")
    separator = find_separator(source.head_lines)
    return split_rows(source.lines(), separator, source.head_lines, source.name)


def header_above(first: Row, rows: list[Row], has_heading: Callable[[Row], bool]) -> Row:
    """Among the rows above the `first` that is known to be data. It has no cells if there is none.

    Titles are narrower than the header, and so is a row of headings for groups of columns.
    """

    def width(row: Row) -> int:
        return row.filled + (not row.cells[0])  # R and pandas leave the first heading empty.

    above = [row for row in rows if row.line < first.line and width(row) >= min(width(first), 2)]
    if known := list(filter(has_heading, above)):
        return known[-1]
    wide = [row for row in above if width(row) >= width(first) - 1]
    comments = len(list(itertools.takewhile(lambda row: row.is_comment, wide)))
    candidates = wide[max(comments - 1, 0) :][:2]
    return max(candidates, key=width, default=Row(0, []))


def is_frame(value: Any) -> bool:
    """Of pandas or polars."""
    return hasattr(value, "columns") and hasattr(value, "dtypes")


def cell_of(value: Any) -> str:
    """A data frame's value as a file would hold it."""
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    if isinstance(value, float) and value.is_integer():  # Years, if one is missing.
        return str(int(value))
    return _tidy(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def rows_of_frame(frame: Any) -> Iterator[Row]:
    """The header first. Labels of rows are a column, unless they only count from 0."""
    is_pandas = hasattr(frame, "index")
    if is_pandas and list(frame.index) != list(range(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    yield Row(1, list(map(str, frame.columns)))
    values = frame.itertuples(index=False) if is_pandas else frame.iter_rows()
    for number, row in enumerate(values, 2):
        yield Row(number, list(map(cell_of, row)))
