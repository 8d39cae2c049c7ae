"""A table of what is known about each genome, and the groups that its columns make."""

import itertools
import os
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from twolevel.errors import InputError, OptionError
from twolevel.readers import dates
from twolevel.readers.columns import find_column
from twolevel.readers.names import Names, folded, is_name_heading
from twolevel.readers.rows import Row, header_above, is_frame, read_rows, rows_of_frame
from twolevel.readers.source import Source, is_open_file
from twolevel.runtime.messages import counted, quoted, warn

NO_ROW, UNKNOWN = "(no metadata)", "(unknown)"

_BLOCK_ROWS = 2000
_MISSING = re.compile(
    r"|[-.?]+|#?n/?a|nan|nat|<na>|null|unknown|missing(: .*)?|#[a-z/0]+[!?]"
    r"|not (applicable|available|collected|provided)",
    re.IGNORECASE,
)
# As spreadsheets save whole numbers: 11320.0, 11,320 and 1.132E+04.
_SAVED_NUMBER = re.compile(r"[1-9]\d*\.0+|[1-9]\d{,2}([, ]\d{3})+|\d(\.\d+)?[Ee]\+\d\d?")


@dataclass(frozen=True, eq=False)
class Groups:
    """Each genome is in one group. Groups are in order of their labels, the unknown last."""

    columns: tuple[str, ...]  # As they were asked for, such as `date:month`.
    labels: tuple[tuple[str, ...], ...]  # Of each group, one for each column.
    of_genomes: np.ndarray  # int64

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_genomes, minlength=len(self.labels))


def _in_order(label: str) -> tuple[Any, ...]:
    """B.1.2 comes before B.1.10."""
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), label.casefold())
    return label == NO_ROW, label == UNKNOWN, padded, label


def _spellings(cells: Iterable[str]) -> Mapping[str, str | None]:
    """The label of each cell that is not missing: the commonest way in which it is written."""
    counts = Counter(cells)
    texts = [text for text in counts if not _MISSING.fullmatch(text)]
    texts.sort(key=lambda text: (-counts[text], text.islower(), text.isupper(), len(text), text))
    # NA is a segment beside HA and PB2, and a country beside ZA.
    are_codes = all(re.fullmatch(r"[A-Z]{1,2}\d?", text) for text in texts)
    if "NA" in counts and are_codes and any(re.fullmatch("[A-Z]{2}", text) for text in texts):
        texts.append("NA")
    if all(text.isdecimal() or _SAVED_NUMBER.fullmatch(text) for text in texts):
        saved = {text: Decimal(re.sub("[, ]", "", text)) for text in texts if not text.isdecimal()}
        if saved and all(number == int(number) for number in saved.values()):
            return {text: str(int(saved[text])) if text in saved else text for text in texts}
    commonest: dict[str, str] = {}
    return {text: commonest.setdefault(folded(text).rstrip("."), text) for text in texts}


def _columns_with(names: Names, rows: list[Row]) -> list[int]:
    """The columns that hold any of the names, the one with most first."""
    cells = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    columns = list(map(set, cells))
    counts = [len(column & names.exact) for column in columns]
    if 2 * max(counts) < min(len(rows), len(names.exact)):
        counts = [len(set(map(names.find, column)) - {None}) for column in columns]
    return sorted((at for at, count in enumerate(counts) if count), key=lambda at: -counts[at])


def _split_at_header(rows: list[Row], names: Names, column: int) -> tuple[Row, list[Row]]:
    data = [row for row in rows if not row.is_comment]
    first = next((row for row in data if names.find(row.cell(column))), rows[-1])
    header = header_above(first, rows, lambda row: is_name_heading(row.cell(column)))
    data = [row for row in data if row.line > header.line]
    if not header.cells:
        return Row(0, [""] * len(first.cells)), [row for row in data if row.line >= first.line]
    lacks_first_heading = not is_name_heading(header.cells[0]) and all(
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
    headed = headed or [at for at in columns if is_name_heading(header.cell(at))]
    has_better = any(map(is_name_heading, header.cells))
    if len(headed) == 1 or not (columns[1:] or has_better):
        return (headed or columns)[0]
    raise InputError(f"{table}: it is not clear which column holds the names; head that one 'name'")


def _checked(
    rows: Iterable[Row], header: Row, sample: list[Row], names: Names, table: str
) -> Iterator[Row]:
    """With a cell too many or too few, a row would give its neighbours' values."""
    width = len(header.cells)
    headed = max((at + 1 for at, cell in enumerate(header.cells) if cell), default=width)
    # Some programs end every row with a separator.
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


class _NamedRows:
    """The rows of each name, usually one, from a path, an open file or a data frame."""

    def __init__(self, table: Any, names: Sequence[str], noun: str) -> None:
        if is_frame(table):
            self.name = "the data frame"
            self._match(rows_of_frame(table), names, noun)
        elif isinstance(table, str | os.PathLike) or is_open_file(table):
            with Source(table) as source:
                self.name = source.name
                self._match(read_rows(source), names, noun)
        else:
            raise OptionError(f"a table must be a file or a data frame, not {type(table).__name__}")

    def _match(self, rows: Iterator[Row], wanted: Sequence[str], noun: str) -> None:
        names = Names(wanted)
        block = top = list(itertools.islice(rows, _BLOCK_ROWS))
        while block and not (columns := _columns_with(names, block)):
            block = list(itertools.islice(rows, _BLOCK_ROWS))
        if not block:
            example = f", such as {quoted(wanted[0])}" if wanted else ""
            raise InputError(f"{self.name}: no column holds the names of the {noun}s{example}")
        header, data = _split_at_header(top, names, columns[0])
        column = _column_of_names(columns, header, block, names, self.name)
        rest = itertools.chain(data, [] if block is top else block, rows)
        exact: dict[str, list[Row]] = {}
        loose: dict[str, list[Row]] = {}
        for row in _checked(rest, header, data, names, self.name):
            if name := names.find(row.cell(column)):
                (exact if name == row.cell(column) else loose).setdefault(name, []).append(row)
        self.headings = header.cells
        self.rows = [exact.get(name) or loose.get(name, []) for name in wanted]

    def labels(self, column: str) -> list[list[str]]:
        """For each name, the different labels that its rows have in this column."""
        heading, _, cut = column.rpartition(":")
        if column in self.headings or not heading:
            heading, cut = column, ""
        number = find_column(heading, self.headings, self.name)
        if cut.lower() not in ("", *dates.CUTS):
            raise OptionError(f"a date is cut to its :year, :month or :week, not to {':' + cut!r}")
        labels = _spellings(row.cell(number) for rows in self.rows for row in rows)
        if cut:
            texts = labels.keys()
            labels = dates.cut_dates(texts, cut.lower(), self.name)
            if (odd := texts - labels.keys()) and not labels:
                found = quoted(min(odd))
                raise InputError(f"{self.name}: {column} needs dates, but that column has {found}")
            if odd:
                warn(
                    f"{self.name}: {counted(len(odd), 'value')} for {column} could not be read as"
                    f" a date, such as {quoted(min(odd))}; their genomes are in {UNKNOWN}"
                )
        of_names = ({labels.get(row.cell(number)) for row in rows} for rows in self.rows)
        return [sorted(filter(None, each)) for each in of_names]


class Metadata(_NamedRows):
    def __init__(self, table: Any, genomes: Sequence[str]) -> None:
        super().__init__(table, genomes, "genome")
        if lacking := [genome for genome, own in zip(genomes, self.rows, strict=True) if not own]:
            warn(
                f"{self.name} has no row for {len(lacking):,} of {counted(len(genomes), 'genome')},"
                f" such as {quoted(lacking[0])}; they form the group {NO_ROW}"
            )

    def groups(self, group_by: str | Sequence[str]) -> Groups:
        items = group_by.split(",") if isinstance(group_by, str) else group_by
        columns = [
            str(each).strip() for each in (items if isinstance(items, Iterable) else [items])
        ]
        if not columns or not all(columns) or len(set(columns)) < len(columns):
            raise OptionError(f"group_by (--group-by) must name different columns: {group_by!r}")
        labels = list(zip(*map(self._one_label_each, columns), strict=True))
        distinct = sorted(set(labels), key=lambda each: list(map(_in_order, each)))
        numbers = {each: number for number, each in enumerate(distinct)}
        of_genomes = np.array([numbers[each] for each in labels], np.int64)
        return Groups(tuple(columns), tuple(distinct), of_genomes)

    def date_column(self) -> str | None:
        """The one that most likely says when the samples were collected."""
        for pattern in (r"(collect|sampl|isolat).*date|date.*collect", r"\Adate\Z", "date", "year"):
            for heading in self.headings:
                if re.search(pattern, heading, re.IGNORECASE) and "update" not in heading.lower():
                    return heading
        return None

    def _one_label_each(self, column: str) -> list[str]:
        labels = self.labels(column)
        if clashes := [each for each in labels if len(each) > 1]:
            warn(
                f"{self.name}: rows disagree on {column} for {counted(len(clashes), 'genome')},"
                f" as in {' and '.join(map(quoted, clashes[0][:2]))}; those are in {UNKNOWN}"
            )
        return [
            each[0] if len(each) == 1 else UNKNOWN if rows else NO_ROW
            for each, rows in zip(labels, self.rows, strict=True)
        ]


def read_groups(
    table: Any, group_by: str | Sequence[str] | None, genomes: Sequence[str]
) -> Groups | None:
    """None if neither is given."""
    if table is None and group_by is None:
        return None
    if table is None or group_by is None:
        raise OptionError("metadata (--metadata) and group_by (--group-by) need each other")
    return Metadata(table, genomes).groups(group_by)


def read_genome_map(table: Any, column: str, records: Sequence[str]) -> list[str]:
    """Each record's genome. A record with none would pass for a genome, so that is an error."""
    found = _NamedRows(table, records, "record")
    genomes = found.labels(column)
    for record, named in zip(records, genomes, strict=True):
        if len(named) != 1:
            cause = f"both {' and '.join(map(quoted, named[:2]))}" if named else "no genome"
            raise InputError(f"{found.name}: {column} gives the record {quoted(record)} {cause}")
    return [named[0] for named in genomes]
