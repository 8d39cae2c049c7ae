"""A table of what is known about each genome, and the groups that its columns make."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.errors import InputError, OptionError
from twolevel.readers import dates, encodings, foreign
from twolevel.readers.code_pages import CodePageDecoder
from twolevel.readers.dialects import SPACES, WIDE_SPACES, Dialect, Row
from twolevel.readers.source import Source, is_open_file, peek
from twolevel.runtime.messages import counted, quoted, silenced, warn

NO_ROW, UNKNOWN = "(no metadata)", "(unknown)"

_SEPARATORS = (b"\t", b",", b";", b"|", WIDE_SPACES, SPACES)
_HEAD_LINES, _BLOCK_ROWS = 200, 2000
_MISSING = re.compile(
    r"|[-.?]+|#?n/?a|nan|nat|<na>|null|unknown|missing(: .*)?"
    r"|not (applicable|available|collected|provided)",
    re.IGNORECASE,
)
_ACCESSION = re.compile(r"([a-z]{1,6}_?[a-z]{,6}\d{5,})\.\d+(_.*_genomic)?")
_FILE_NAME = re.compile(r"(?:.*/)?([^/]+)\.(?:fa|fas|fasta|fna|fsa)(?:\.\w{2,4})?")


@dataclass(frozen=True, eq=False)
class Groups:
    """Each genome is in one group. Groups are in order of their labels, the unknown last."""

    columns: tuple[str, ...]  # As they were asked for, such as `date:month`.
    labels: tuple[tuple[str, ...], ...]  # Of each group, one for each column.
    of_genomes: np.ndarray  # int64

    @staticmethod
    def of(columns: Sequence[str], labels: Sequence[tuple[str, ...]]) -> "Groups":
        """From each genome's labels."""
        distinct = sorted(set(labels), key=lambda each: list(map(_in_order, each)))
        numbers = {each: number for number, each in enumerate(distinct)}
        of_genomes = np.array([numbers[each] for each in labels], np.int64)
        return Groups(tuple(columns), tuple(distinct), of_genomes)

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_genomes, minlength=len(self.labels))


def _in_order(label: str) -> tuple[Any, ...]:
    """B.1.2 comes before B.1.10."""
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), label.casefold())
    return label == NO_ROW, label == UNKNOWN, padded, label


@dataclass(frozen=True, eq=False)
class Metadata:
    name: str
    headings: list[str]
    rows: list[list[list[str]]]  # Of each genome: usually one.

    def groups(self, group_by: str | Sequence[str]) -> Groups:
        columns = checked_group_by(group_by)
        return Groups.of(columns, list(zip(*map(self._labels, columns), strict=True)))

    def date_column(self) -> str | None:
        """The one that most likely says when the samples were collected."""
        for pattern in (r"(collect|sampl|isolat).*date|date.*collect", r"\Adate\Z", "date", "year"):
            for heading in self.headings:
                if re.search(pattern, heading, re.IGNORECASE) and "update" not in heading.lower():
                    return heading
        return None

    def _labels(self, column: str) -> list[str]:
        number, cut = _column_of(column, self.headings, self.name)
        cells = [[row[number] if number < len(row) else "" for row in rows] for rows in self.rows]
        texts = {text for text in set(itertools.chain(*cells)) if not _MISSING.fullmatch(text)}
        labels: Mapping[str, str | None] = {text: text for text in texts}
        if cut:
            labels = dates.cut_dates(texts, cut, self.name)
            if odd := texts - labels.keys():
                if not labels:
                    raise InputError(
                        f"{self.name}: {column} needs dates, but that column has {quoted(min(odd))}"
                    )
                warn(
                    f"{self.name}: {counted(len(odd), 'value')} for {column} could not be read as"
                    f" a date, such as {quoted(min(odd))}; their genomes are in {UNKNOWN}"
                )
        chosen = [labels.get(each[0]) or UNKNOWN if each else NO_ROW for each in cells]
        clashes = []
        for genome, each in enumerate(cells):
            if len(each) > 1:
                known = sorted(set(filter(None, map(labels.get, each))))
                chosen[genome] = known[0] if len(known) == 1 else UNKNOWN
                clashes += [known] * (len(known) > 1)
        if clashes:
            warn(
                f"{self.name}: rows disagree on {column} for {counted(len(clashes), 'genome')},"
                f" as in {' and '.join(map(quoted, clashes[0][:2]))}; those are in {UNKNOWN}"
            )
        return chosen


def checked_group_by(group_by: str | Sequence[str]) -> list[str]:
    items = group_by.split(",") if isinstance(group_by, str) else group_by
    columns = [str(each).strip() for each in items] if isinstance(items, Iterable) else [str(items)]
    if not columns or not all(columns) or len(set(columns)) < len(columns):
        raise OptionError(f"group_by (--group-by) must name different columns, not {group_by!r}")
    return columns


def _column_of(column: str, headings: list[str], name: str) -> tuple[int, str | None]:
    """Its number, and how its dates are to be cut."""
    heading, _, cut = column.rpartition(":")
    for wanted, how in [(column, None), (heading, cut.lower())]:
        found = [at for at, each in enumerate(headings) if each == wanted != ""] or [
            at for at, each in enumerate(headings) if _plain(each) == _plain(wanted) != ""
        ]
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
            found = [int(wanted) - 1]
        if len(found) == 1 and how not in (None, *dates.CUTS):
            raise OptionError(f"a date is cut to its :year, :month or :week, not to {':' + cut!r}")
        if len(found) == 1:
            return found[0], how
    listed = ", ".join(itertools.islice(map(quoted, filter(None, headings)), 30))
    has = f"its headings are {listed}" if listed else "it has no header, so give a column's number"
    raise InputError(f"{name}: the table has no single column {column!r}; {has}")


def _plain(heading: str) -> str:
    return re.sub(r"[\s_]+", " ", heading.casefold())


def _loosened(name: str) -> str:
    """What stays the same when a name goes from a table to a FASTA header or a file's name."""
    name = name.casefold().removeprefix(">").partition("|")[0].strip().replace(" ", "_")
    for pattern in (_FILE_NAME, _ACCESSION):
        name = found[1] if (found := pattern.fullmatch(name)) else name
    return name


class _Names:
    """Finds the genome that a cell names: as it stands, or else loosely if that is unambiguous."""

    def __init__(self, genomes: Sequence[str]) -> None:
        self.exact = set(genomes)
        self._loose: dict[str, str | None] = {}

    def genome_in(self, cell: str) -> str | None:
        if cell in self.exact:
            return cell
        if not self._loose:
            for genome in self.exact:
                key = _loosened(genome)
                self._loose[key] = None if key in self._loose else genome
        return self._loose.get(_loosened(cell)) if cell else None

    def best_column(self, rows: list[list[str]]) -> int | None:
        columns = [set(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]
        merits = [len(cells & self.exact) for cells in columns]
        if 2 * max(merits, default=0) < len(rows):
            merits = [len(set(map(self.genome_in, cells)) - {None}) for cells in columns]
        return merits.index(max(merits)) if any(merits) else None


def read_metadata(table: Any, genomes: Sequence[str]) -> Metadata:
    """`table` is a path, an open file or a data frame. Rows of other genomes are not kept."""
    if hasattr(table, "columns") and hasattr(table, "dtypes"):
        return _matched("the metadata", _rows_of_frame(table), genomes)
    if not (isinstance(table, str | os.PathLike) or is_open_file(table)):
        raise OptionError(f"metadata must be a file or a data frame, not {type(table).__name__}")
    source = Source(table)
    try:
        return _matched(source.name, _rows_of_file(source), genomes)
    finally:
        source.close()


def read_groups(
    table: Any, group_by: str | Sequence[str] | None, genomes: Sequence[str]
) -> Groups | None:
    """None if neither is given."""
    if table is None and group_by is None:
        return None
    if table is None or group_by is None:
        raise OptionError("metadata (--metadata) and group_by (--group-by) need each other")
    return read_metadata(table, genomes).groups(checked_group_by(group_by))


def _rows_of_frame(frame: Any) -> Iterator[list[str]]:
    def text(value: Any) -> str:
        is_whole = isinstance(value, float) and value.is_integer()  # Years, if one is missing.
        return "" if value is None else str(int(value)) if is_whole else str(value).strip()

    if hasattr(frame, "index") and list(frame.index) != list(range(len(frame))):
        frame = frame.reset_index(allow_duplicates=True)
    yield list(map(str, frame.columns))
    for row in frame.itertuples(index=False) if hasattr(frame, "index") else frame.iter_rows():
        yield list(map(text, row))


def _rows_of_file(source: Source) -> Iterator[list[str]]:
    """The header and what follows it."""
    start, blocks = peek(source.blocks(), 1 << 12)
    foreign.refuse_binary(start, source.name)
    if encoding := encodings.wide_encoding(start):
        blocks = encodings.to_utf8(blocks, encoding)
    lines = encodings.lines_of(encodings.without_invisibles(blocks))
    try:
        head = list(itertools.islice(lines, _HEAD_LINES))
        dialect, first_line = _layout(head, source.name)
        decoder = CodePageDecoder(source.name, head)
        for row in dialect.rows(itertools.chain(head, lines), source.name):
            if row.line == first_line or (row.line > first_line and not row.is_comment):
                yield [_text(cell, decoder) for cell in row.cells]
    except UnicodeError:
        raise InputError(f"{source.name}: the {encoding} text is damaged") from None


def _text(cell: bytes, decoder: CodePageDecoder) -> str:
    text = decoder.to_utf8(cell).decode()
    return text if text.isprintable() else " ".join(text.replace("\0", "").split())


def _layout(head: list[bytes], name: str) -> tuple[Dialect, int]:
    """The separator that splits most rows alike, and the line of the header, below any titles."""

    def rows_of(dialect: Dialect) -> list[Row]:
        with silenced():
            return list(dialect.rows(head, name, strict=False))

    def merit(dialect: Dialect) -> tuple[bool, bool, int]:
        widths = [len(row.cells) for row in rows_of(dialect) if not row.is_comment]
        split = [width for width in widths if width > 1]
        is_split = 2 * len(split) > len(widths)
        is_tabs = is_split and dialect.separator == b"\t"
        alike = max(map(split.count, set(split)), default=0)
        return is_split and not dialect.is_spaced, is_tabs, alike

    dialect = max(map(Dialect, _SEPARATORS), key=merit)
    rows = rows_of(dialect)
    # R and pandas leave the names' column without a heading.
    filled = [len(row.cells) - row.cells[1:].count(b"") for row in rows]
    data = [width for row, width in zip(rows, filled, strict=True) if not row.is_comment]
    if max(data, default=0) < 2:
        raise InputError(f"{name}: metadata needs a column of genome names, and one to group by")
    usual = sorted(data)[len(data) // 2]
    wide = [row for row, width in zip(rows, filled, strict=True) if width >= max(usual - 1, 2)]
    first = next(at for at, row in enumerate(wide) if not row.is_comment)
    return dialect, wide[max(first - 1, 0)].line


def _matched(name: str, rows: Iterator[list[str]], genomes: Sequence[str]) -> Metadata:
    names, column = _Names(genomes), None
    above: list[list[str]] = []
    while column is None and (block := list(itertools.islice(rows, _BLOCK_ROWS))):
        above = above or block[:_HEAD_LINES]
        column = names.best_column(block)
    if column is None:
        example = f", such as {quoted(genomes[0])}" if genomes else ""
        raise InputError(f"{name}: no column holds the names of this index's genomes{example}")
    exact: dict[str, list[list[str]]] = {}
    loose: dict[str, list[list[str]]] = {}
    for row in itertools.chain(block, rows):
        if column < len(row) and (genome := names.genome_in(row[column])):
            (exact if genome == row[column] else loose).setdefault(genome, []).append(row)
    found = [exact.get(genome) or loose.get(genome, []) for genome in genomes]
    if lacking := [genome for genome, each in zip(genomes, found, strict=True) if not each]:
        warn(
            f"{name} has no row for {len(lacking):,} of {counted(len(genomes), 'genome')}, such as"
            f" {quoted(lacking[0])}; they form the group {NO_ROW}"
        )
    return Metadata(name, _headings(above, column, names), found)


def _headings(rows: list[list[str]], column: int, names: _Names) -> list[str]:
    """The fullest of the rows above the first genome's, and blanks if there is none."""
    width = max(map(len, rows))
    above = itertools.takewhile(lambda row: not any(map(names.genome_in, row[column:][:1])), rows)
    header = max(list(above)[:2], key=lambda row: len(row) - row.count(""), default=[])
    # R's write.table leaves out the heading of the rows' names.
    is_shifted = header and column == 0 and all(len(row) == len(header) + 1 for row in rows[1:])
    return ([""] * bool(is_shifted) + header + [""] * width)[:width]
