"""A table with a row for each genome or record: its header, and the rows of the names wanted."""

import itertools
import os
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from twolevel.errors import InputError, OptionError
from twolevel.readers.names import NAME_HEADING, Names
from twolevel.readers.rows import Row, header_above, is_frame, read_rows, rows_of_frame
from twolevel.readers.source import Source, is_open_file
from twolevel.runtime.messages import quoted

_BLOCK_ROWS = 2000


class NamedRows(NamedTuple):
    table: str  # What messages call it.
    headings: list[str]
    rows: list[list[Row]]  # Of each name: usually one.


def read_named_rows(table: Any, names: Sequence[str], noun: str) -> NamedRows:
    """`table` is a path, an open file or a data frame. The names are those of `noun`s."""
    if is_frame(table):
        return _matched("the data frame", rows_of_frame(table), names, noun)
    if not (isinstance(table, str | os.PathLike) or is_open_file(table)):
        raise OptionError(f"a table must be a file or a data frame, not {type(table).__name__}")
    with Source(table) as source:
        return _matched(source.name, read_rows(source), names, noun)


def _matched(table: str, rows: Iterator[Row], wanted: Sequence[str], noun: str) -> NamedRows:
    names = Names(wanted)
    block = top = list(itertools.islice(rows, _BLOCK_ROWS))
    while block and not (columns := _columns_with(names, block)):
        block = list(itertools.islice(rows, _BLOCK_ROWS))
    if not block:
        example = f", such as {quoted(wanted[0])}" if wanted else ""
        raise InputError(f"{table}: no column holds the names of the {noun}s{example}")
    header, data = _split_at_header(top, names, columns[0])
    column = _column_of_names(columns, header, block, names, table)
    rest = itertools.chain(data, [] if block is top else block, rows)
    exact: dict[str, list[Row]] = {}
    loose: dict[str, list[Row]] = {}
    for row in _checked(rest, header, data, names, table):
        if name := names.find(row.cell(column)):
            (exact if name == row.cell(column) else loose).setdefault(name, []).append(row)
    found = [exact.get(name) or loose.get(name, []) for name in wanted]
    return NamedRows(table, header.cells, found)


def _columns_with(names: Names, rows: list[Row]) -> list[int]:
    """The columns that hold any of the names, the one with most first."""
    cells = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    columns = list(map(set, cells))
    counts = [len(column & names.exact) for column in columns]
    if 2 * max(counts) < min(len(rows), len(names.exact)):
        counts = [len(set(map(names.find, column)) - {None}) for column in columns]
    return sorted((at for at, count in enumerate(counts) if count), key=lambda at: -counts[at])


def _is_name_heading(cell: str) -> bool:
    return bool(re.fullmatch(NAME_HEADING, cell))


def _split_at_header(rows: list[Row], names: Names, column: int) -> tuple[Row, list[Row]]:
    data = [row for row in rows if not row.is_comment]
    first = next((row for row in data if names.find(row.cell(column))), rows[-1])
    header = header_above(first, rows, lambda row: _is_name_heading(row.cell(column)))
    data = [row for row in data if row.line > header.line]
    if not header.cells:
        return Row(0, [""] * len(first.cells)), [row for row in data if row.line >= first.line]
    lacks_first_heading = not _is_name_heading(header.cells[0]) and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[-1] for row in data
    )
    return Row(header.line, [""] * lacks_first_heading + header.cells), data


def _column_of_names(
    columns: list[int], header: Row, rows: list[Row], names: Names, table: str
) -> int:
    """Names that are numbers also turn up among row numbers and counts, so they need a heading."""
    cells = [row.cell(columns[0]) for row in rows if row.line > header.line]
    if not all(cell.isdigit() for cell in cells if names.find(cell)):
        return columns[0]
    headed = [at for at in columns if header.cell(at).lower() == "name"]
    headed = headed or [at for at in columns if _is_name_heading(header.cell(at))]
    has_better = any(map(_is_name_heading, header.cells))
    if len(headed) == 1 or not (columns[1:] or has_better):
        return (headed or columns)[0]
    raise InputError(f"{table}: it is not clear which column holds the names; head that one 'name'")


def _checked(
    rows: Iterable[Row], header: Row, sample: list[Row], names: Names, table: str
) -> Iterator[Row]:
    """With a cell too many or too few, a row would give its neighbours' values."""
    headed = max(
        (at + 1 for at, cell in enumerate(header.cells) if cell), default=len(header.cells)
    )
    # Some programs end every row with a separator.
    width = len(header.cells)
    if sample and all(len(row.cells) != width for row in sample):
        width = max(statistics.mode(len(row.cells) for row in sample), headed)
    for row in rows:
        is_note = row.filled == 1 and not names.find(row.cells[0])
        if row.is_comment or is_note:
            continue
        if len(row.cells) != width or any(row.cells[headed:]):
            raise InputError(
                f"{table}, line {row.line}: this row has {len(row.cells)} cells for {headed}"
                " columns; is a separator missing, or one too many?"
            )
        yield row
