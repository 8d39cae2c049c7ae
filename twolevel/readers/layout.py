"""A table's layout: its header, where its data starts, and which cells make each record."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from twolevel.errors import InputError, OptionError
from twolevel.readers import oligos
from twolevel.readers.cells import NAME_WORDS, SEQUENCE_WORDS, Kind, is_heading, kind_of, words_of
from twolevel.readers.columns import Column, columns_of, name_columns, sequence_columns
from twolevel.readers.dialects import SPACES, Dialect, Row
from twolevel.runtime.messages import quoted

Columns = str | Sequence[str | int | None]

MOST_TITLE_ROWS = 20
_JUDGED_ROWS = 200
_SHORT_OLIGO = re.compile(rb"[ACGTURYSWKMBDHVNI]{3,}|[acgtun]{4,}")
_NO_HEADER = Row(0, [])


class Field(NamedTuple):
    """One record of each row."""

    column: int
    name_columns: tuple[int, ...]
    suffix: bytes = b""


class Layout(NamedTuple):
    header: Row  # With no cells if there is none.
    first_line: int
    fields: list[Field]


def _width(row: Row) -> int:
    return len(row.cells) - row.cells.count(b"")


def _starts_data(row: Row, columns: list[Column]) -> bool:
    holders = [each for each in columns if each.is_long]
    cells = [row.cell(each.number) for each in holders or columns]
    if any(kind_of(cell) is Kind.BASES for cell in cells):
        return True
    is_header = any(cell.lower() in NAME_WORDS for cell in row.cells) or any(
        words_of(cell) & SEQUENCE_WORDS or (holders and is_heading(cell)) for cell in cells
    )
    if is_header or _width(row) < min(2, len(columns)):
        return False
    if any(each.kind is Kind.BASES for each in holders):
        return any(_SHORT_OLIGO.fullmatch(oligos.bare(cell)) for cell in cells)
    return any(kind_of(cell) in (Kind.SHORT_BASES, Kind.RESIDUES) for cell in cells)


def _split_at_header(rows: list[Row], headings: Iterable[bytes] = ()) -> tuple[Row, list[Row]]:
    """The header and the rows of data. Anything above them is a title."""
    data = [row for row in rows if not row.is_comment]
    wanted = {heading.lower() for heading in headings}
    for row in rows[: MOST_TITLE_ROWS + 1] if wanted else []:
        if wanted <= {cell.lower() for cell in row.cells}:
            return row, [each for each in data if each.line > row.line]
    sure = (at for at, row in enumerate(data) if Kind.BASES in map(kind_of, row.cells))
    judged = data[next(sure, 0) :][-_JUDGED_ROWS:]
    columns = [each for each in columns_of(_NO_HEADER, judged) if each.cells]
    first = next((row.line for row in data if _starts_data(row, columns)), None)
    if first is None:
        return _NO_HEADER, []
    numbers = [each.number for each in columns if each.is_long] or [each.number for each in columns]
    above = [row for row in rows if row.line < first and _width(row) >= min(2, len(columns))]
    announcing = [row for row in above if any(is_heading(row.cell(each)) for each in numbers)]
    filled = [row for row in above if not row.is_comment and any(map(row.cell, numbers))]
    header = (announcing or filled or [_NO_HEADER])[-1]
    start = header.line + 1 if announcing and not header.is_comment else first
    return header, [row for row in data if row.line >= start]


def find_layout(
    rows: list[Row], dialect: Dialect, name: str, *, residues: bool | None, sure: bool
) -> Layout | None:
    """None if no column holds sequences. With `sure`, short ones need a heading to count.

    `residues` says whether proteins are wanted, if that is known.
    """
    header, data = _split_at_header(rows)
    columns = [each for each in columns_of(header, data) if each.kind is not Kind.EMPTY]
    if dialect.separator == SPACES and not _headings_fit(columns):
        columns = [each._replace(heading=b"") for each in columns]
    holders, doubtful = sequence_columns(columns, residues, sure)
    holders = [each for each in holders if not _is_overflow(each, holders[0], data)]
    filled = sum(_holds_a_sequence(row, holders + doubtful) for row in data)
    titles = sum(not row.is_comment for row in rows) - len(data)
    is_announced = any(each.is_announced for each in holders)
    if not filled or titles > MOST_TITLE_ROWS or (2 * filled < len(data) and not is_announced):
        return None
    if doubtful:
        listed = " and ".join(map(str, sorted(holders + doubtful)))
        last = max(holders or doubtful).number + 1
        raise InputError(
            f"{name}, line {data[0].line}: it is not clear which of the columns {listed} hold the"
            f" sequences; name them with --columns NAME,SEQUENCE (columns=), as in --columns"
            f" {'1,' * (last > 1)}{last}"
        )
    return Layout(header, data[0].line, _fields(columns, holders, dialect))


def _holds_a_sequence(row: Row, columns: list[Column]) -> bool:
    return any(kind_of(row.cell(each.number)) not in (Kind.EMPTY, Kind.TEXT) for each in columns)


def _is_overflow(column: Column, first: Column, data: list[Row]) -> bool:
    """Whether it is filled only where a separator too many has moved the sequence along."""
    moved = (row.cell(first.number) for row in data if row.cell(column.number))
    is_rarer = len(column.cells) < len(first.cells)
    return is_rarer and not column.heading and all(kind_of(cell) is Kind.TEXT for cell in moved)


def _headings_fit(columns: list[Column]) -> bool:
    """Between single spaces, a heading of two words moves the later ones off their columns."""
    return any(each.is_announced and each.kind is not Kind.TEXT for each in columns)


def _fields(columns: list[Column], holders: list[Column], dialect: Dialect) -> list[Field]:
    others = {each.number: each for each in columns if each not in holders}
    own = [others.get(holder.number - 1) for holder in holders]
    if holders[1:] and all(
        each and each.has_words and each.is_distinct and (each.name_rank > 0 or not each.heading)
        for each in own
    ):
        return [Field(holder.number, (holder.number - 1,)) for holder in holders]
    names = name_columns(list(others.values()), holders[0].number, dialect)
    return _sharing_a_name([(each.number, each.heading) for each in holders], names)


def _sharing_a_name(holders: list[tuple[int, bytes]], names: tuple[int, ...]) -> list[Field]:
    if len(holders) == 1:
        return [Field(holders[0][0], names)]
    headings = [heading for _, heading in holders]
    if not all(headings) or len(set(headings)) < len(headings):
        headings = [b"%d" % place for place in range(1, len(holders) + 1)]
    return [
        Field(number, names, b"_" + b"_".join(heading.split()))
        for (number, _), heading in zip(holders, headings, strict=True)
    ]


def checked_columns(columns: Columns) -> list[str]:
    """The name's column, which may be empty, and then the sequences'."""
    if not isinstance(columns, Iterable):
        columns = [columns]
    items = columns.split(",") if isinstance(columns, str) else columns
    listed = ["" if each is None else str(each).strip() for each in items]
    listed = ["", *listed] if len(listed) == 1 else listed
    if not listed or not all(listed[1:]):
        raise OptionError(
            f"columns must be NAME,SEQUENCE,... or SEQUENCE, by heading or from 1, not {columns!r}"
        )
    return listed


def chosen_layout(rows: list[Row], columns: list[str], name: str) -> Layout:
    """The columns that the user has named, with headings given in UTF-8."""
    headings = [each.encode() for each in columns if each and not each.isdecimal()]
    header, data = _split_at_header(rows, headings)
    known = [cell.lower() for cell in header.cells]
    width = max((len(row.cells) for row in rows), default=0)

    def number_of(column: str) -> int:
        if column.isdecimal() and 1 <= int(column) <= width:
            return int(column) - 1
        if known.count(column.encode().lower()) == 1:
            return known.index(column.encode().lower())
        listed = ", ".join(itertools.islice(map(quoted, filter(None, header.cells)), 12))
        has = f"its headings are {listed}" if listed else f"it has {width} and no header"
        raise InputError(f"{name}: the table has no single column {column!r}; {has}")

    names = (number_of(columns[0]),) if columns[0] else ()
    holders = [(number, header.cell(number)) for number in map(number_of, columns[1:])]
    first_line = header.line + 1 if headings or not data else data[0].line
    return Layout(header, first_line, _sharing_a_name(holders, names))
