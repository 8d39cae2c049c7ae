"""Records from tables: TSV, CSV and columns of spaces, as spreadsheets and people write them."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from twolevel.errors import InputError
from twolevel.readers import oligos
from twolevel.readers.cells import NAME_WORDS, Kind, is_heading, kind_of
from twolevel.readers.chunks import Chunk
from twolevel.readers.code_pages import CodePageDecoder
from twolevel.readers.columns import PLACE
from twolevel.readers.dialects import SEPARATORS, SPACES, Dialect, Row, first_sequence
from twolevel.readers.layout import Layout, chosen_layout, find_layout
from twolevel.runtime.messages import counted, quoted, warn

_DIALECT_LINES = 100
_FEWEST_SAMPLED, _MOST_SAMPLED = 30, 2000
_SAMPLED_BYTES = 1 << 22
_LONG_WORD = re.compile(rb"([A-Za-z][A-Za-z-]{59})[A-Za-z-]+")
_NEVER_IN_RECORDS = re.compile(rb"[^A-Za-z*._~?-]")
_CONTROLS = re.compile(rb"[\0- \x7f]+")
_THREE_TO_FIVE = re.compile(rb"(?<![0-9])3['`\x80-\xff][^0-9A-Za-z]*(?:to ?)?5['`\x80-\xff]")
_SURE = 2


def _shortened(lines: Iterable[bytes]) -> list[bytes]:
    """The start of a genome says enough about its cell."""
    return [_LONG_WORD.sub(rb"\1", line) if len(line) > 200 else line for line in lines]


def find_dialect(lines: list[bytes]) -> Dialect | None:
    """The separator that sets sequences apart in the most rows. None if the rows are not split."""
    best, most = None, (0, 0)
    for separator in SEPARATORS:
        if not any(separator in line for line in lines):
            continue
        dialect = _dialect_of(separator, lines)
        rows = [row for row in dialect.rows(lines, "", strict=False) if not row.is_comment]
        worths = [max(map(_worth, row.cells)) for row in rows]
        least = _SURE if max(worths, default=0) >= _SURE else 1
        judged = [(row, worth) for row, worth in zip(rows, worths, strict=True) if worth >= least]
        split = [(row, worth) for row, worth in judged if _is_split(row, dialect)]
        # Half of the rows will do if they have names.
        has_names = least == _SURE and any(_has_names(row) for row, _ in split)
        merit = least, sum(worth for _, worth in split)
        if 2 * len(split) + has_names > len(judged) and merit > most:
            best, most = dialect, merit
    return best


def _dialect_of(separator: bytes, lines: list[bytes]) -> Dialect:
    if separator != SPACES:
        return Dialect(separator)
    rows = [row.cells for row in Dialect(SPACES).rows(lines, "") if not row.is_comment]
    before = [cells[:at] for cells in rows if (at := first_sequence(cells)) is not None]
    named = list(filter(_has_words, before))
    if named and 2 * len(named) >= len(before):
        return Dialect(SPACES, min(map(len, named)))
    headers = (cells for cells in rows if len(cells) > 1 and cells[0].lower() in NAME_WORDS)
    return Dialect(SPACES, int(any(is_heading(cells[1]) for cells in headers)))


def _worth(cell: bytes) -> int:
    """A long sequence with nothing else in its cell is the best evidence."""
    kind = kind_of(cell)
    if kind is Kind.BASES or (kind is Kind.RESIDUES and len(cell) >= 20):
        return 3 if oligos.bare(cell).isalpha() else _SURE
    return int(kind in (Kind.SHORT_BASES, Kind.RESIDUES))


def _is_split(row: Row, dialect: Dialect) -> bool:
    """Blanks also stand inside one sequence, which is then no table's row."""
    if dialect.separator not in (b"\t", b" ", b"  "):
        is_glued = any(b"\t" in cell and _worth(cell) >= _SURE for cell in row.cells)
        return len(row.cells) > 1 and not is_glued
    cells = list(filter(None, row.cells))
    if len(cells) < 2 or dialect.leading:
        return len(cells) > 1
    symbols = [oligos.bare(cell) for cell in cells]
    sizes = [len(each) for each in symbols]
    if sum(size >= oligos.LONG_WORD for size in sizes) > 1:
        return True
    if oligos.are_blocks(cells, dialect.is_spaced):
        return False
    if _has_words(symbols):
        return True
    # Bases all over. One space does not part a name such as CAT from its sequence.
    is_clear = max(sizes) >= oligos.LONG_WORD or len(set(sizes)) == 1 or sizes[0] <= 3
    return dialect.separator != SPACES and is_clear


def _has_names(row: Row) -> bool:
    return any(kind_of(cell) in (Kind.TEXT, Kind.RESIDUES) for cell in row.cells)


def _has_words(cells: list[bytes]) -> bool:
    return bool(b"".join(cells).translate(None, oligos.NUCLEOTIDES + b"- "))


def is_table(head: bytes, name: str, *, residues: bool | None, queries: bool) -> bool:
    lines = _shortened(head.splitlines(keepends=True)[:_DIALECT_LINES])
    dialect = find_dialect(lines)
    if dialect is None and not any(line.startswith(b'"') for line in lines):
        return False
    dialect = dialect or Dialect(b",")
    rows = list(dialect.rows(lines, name, strict=False))
    return find_layout(rows, dialect, name, residues=residues, sure=not queries) is not None


class TableReader:
    """`columns` are as `checked_columns` gives them. `verbatim` cells are not cleaned."""

    def __init__(
        self,
        name: str,
        *,
        columns: list[str] | None,
        first_number: int,
        residues: bool | None,
        queries: bool,
        verbatim: bool,
    ) -> None:
        self._name, self._columns, self._number = name, columns, first_number
        self._residues, self._is_queries, self._verbatim = residues, queries, verbatim
        self._skipped = 0
        self._first_skipped = ""
        self._has_joined = False

    def chunks(self, lines: Iterator[bytes], chunk_bytes: int) -> Iterator[Chunk]:
        sample = _sample(lines)
        if not any(map(bytes.strip, sample)):
            return
        shortened = _shortened(sample)
        self._decoder = CodePageDecoder(self._name, shortened)
        dialect, layout = self._understand(shortened)
        headings = (layout.header.cell(field.column) for field in layout.fields)
        # Many such columns are mislabelled, so reversing them would be a guess.
        if backwards := next(filter(_THREE_TO_FIVE.search, headings), None):
            warn(
                f"{self._name}: the sequences under {quoted(backwards)} were read from 5' to 3';"
                " write 3'- before any that runs the other way"
            )
        rows = dialect.rows(itertools.chain(sample, lines), self._name)
        symbols, names, starts = bytearray(), list[bytes](), list[int]()
        for name, sequence in self._records(rows, layout):
            starts.append(len(symbols))
            symbols += sequence
            names.append(name + b"\n")
            if len(symbols) + 16 * len(starts) >= chunk_bytes:
                yield from _chunks_of(symbols, starts, names, chunk_bytes)
                symbols, names, starts = bytearray(), [], []
        yield from _chunks_of(symbols, starts, names, chunk_bytes)
        if self._skipped:
            skipped = counted(self._skipped, "row")
            warn(f"{self._name}: skipped {skipped} with no sequence, first {self._first_skipped}")

    def _understand(self, lines: list[bytes]) -> tuple[Dialect, Layout]:
        dialect = find_dialect(lines[:_DIALECT_LINES]) or _plainest_dialect(lines, self._columns)
        rows = [
            row._replace(cells=[self._decoder.to_utf8(cell, quiet=True) for cell in row.cells])
            for row in dialect.rows(lines, self._name, strict=False)
        ]
        if self._columns:
            return dialect, chosen_layout(rows, self._columns, self._name)
        layout = find_layout(rows, dialect, self._name, residues=self._residues, sure=False)
        if layout is None:
            raise InputError(
                f"{self._name}: no column of this table seems to hold sequences;"
                " name the columns with --columns NAME,SEQUENCE (columns=)"
            )
        return dialect, layout

    def _records(self, rows: Iterable[Row], layout: Layout) -> Iterator[tuple[bytes, bytes]]:
        for row in rows:
            if row.is_comment or row.line < layout.first_line:
                continue
            sequences = [self._sequence(row, each.column, layout.header) for each in layout.fields]
            if None in sequences or not any(sequences):
                self._skip(row, layout)
            for field, sequence in zip(layout.fields, sequences, strict=True):
                if sequence:
                    cells = tuple(map(row.cell, field.name_columns))
                    name = b"%s:%s-%s" % cells if field.name_columns is PLACE else b" ".join(cells)
                    name = _CONTROLS.sub(b" ", name)
                    name = self._decoder.to_utf8(name.strip()).removesuffix(b":").strip()
                    yield name + field.suffix if name else b"seq%d" % self._number, sequence
                    self._number += 1

    def _sequence(self, row: Row, column: int, header: Row) -> bytes | None:
        """Empty for an empty cell, and None for one that holds words."""
        cell = row.cell(column)
        if not cell.translate(None, b"ACGT"):
            return cell
        if cell.lower() == header.cell(column).lower():
            return None
        if self._verbatim:
            return cell
        # Only if need be: a wrong guess at a two-byte code page would swallow a base.
        if not cell.isascii() and not oligos.is_nucleotides(oligos.bare(cell)):
            cell = self._decoder.to_utf8(cell, quiet=True)
        kind, symbols = kind_of(cell), oligos.read(cell)
        if kind is Kind.EMPTY:
            return b""
        if kind is Kind.TEXT and not (cell.isalpha() and cell.isupper()):
            return None
        if not self._is_queries and (stranger := _NEVER_IN_RECORDS.search(symbols)):
            found = quoted(symbols[stranger.start() : stranger.start() + 8])
            raise InputError(f"{self._name}, line {row.line}: {found} is not part of a sequence")
        if not self._has_joined and oligos.are_several(cell):
            self._has_joined = True
            warn(
                f"{self._name}, line {row.line}: {quoted(cell)} was read as one sequence; give each"
                " oligo a cell of its own"
            )
        return symbols

    def _skip(self, row: Row, layout: Layout) -> None:
        expected = {field.column for field in layout.fields}
        if len(row.cells) > 1:
            expected.update(column for field in layout.fields for column in field.name_columns)
        for column, cell in enumerate(row.cells):
            if column not in expected and kind_of(cell) is Kind.BASES and not self._columns:
                raise InputError(
                    f"{self._name}, line {row.line}: the sequence is in column {column + 1} here,"
                    f" but in column {layout.fields[0].column + 1} elsewhere; is a separator"
                    " missing, or one too many?"
                )
        is_rule = not re.search(rb"[^-=:+ ]", b"".join(row.cells))
        if not is_rule and row.cells != layout.header.cells:
            self._skipped += 1
            text = quoted(b" ".join(filter(None, row.cells)))
            self._first_skipped = self._first_skipped or f"line {row.line}: {text}"


def _plainest_dialect(lines: list[bytes], columns: list[str] | None) -> Dialect:
    """For a text that is said to be a table, though its content does not show it."""
    for separator in (b"\t", b",", b";", b"|", b"  ", SPACES):
        if 2 * sum(separator in line.strip() for line in lines) >= sum(
            map(bool, map(bytes.strip, lines))
        ):
            wanted = columns[1] if columns else ""
            leading = int(wanted) - 1 if wanted.isdecimal() and separator == SPACES else 0
            return Dialect(separator, max(leading, 0))
    return Dialect(b"\t")


def _sample(lines: Iterator[bytes]) -> list[bytes]:
    sample, size = [], 0
    for line in itertools.islice(lines, _MOST_SAMPLED):
        sample.append(line)
        size += len(line)
        if size > _SAMPLED_BYTES and len(sample) >= _FEWEST_SAMPLED:
            break
    return sample


def _chunks_of(
    symbols: bytearray, starts: list[int], names: list[bytes], size: int
) -> Iterator[Chunk]:
    """Only the last record can be longer than `size`."""
    array = np.frombuffer(symbols, np.uint8)
    for at in range(0, len(array), size):
        yield Chunk(array[at : at + size], np.array(starts, np.int64), b"".join(names))
        starts, names = [], []
