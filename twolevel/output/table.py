"""The one writer of tab-separated tables."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from twolevel.model.catalog import Catalog
from twolevel.output.columns import (
    Column,
    Labels,
    Names,
    as_cell,
    decimals,
    formatted,
    strands,
    texts,
)
from twolevel.runtime.messages import printable, quoted, warn

_NOT_FEATURES = ("#", "track", "browser")
_LEAST_SHARE_DECIMALS = 4


class BedRecords:
    """It warns once if a line starts as BED's comments and headers do."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._names = Names.of(labels)
        lines = b"\n" + self._names.text.tobytes()
        self._is_risky = None
        if any(f"\n{start}".encode() in lines for start in _NOT_FEATURES):
            self._is_risky = np.array([label.startswith(_NOT_FEATURES) for label in labels])

    def at(self, records: np.ndarray) -> Labels:
        if self._is_risky is not None and len(risky := records[self._is_risky[records]]):
            self._is_risky = None
            warn(
                f"the record {quoted(self._names.name(risky[0]))} has a hit, but bedtools and"
                " genome browsers skip lines of BED that start with #, track or browser: rename"
                " it first"
            )
        return self._names.at(records)


class Naming:
    """Rows as columns of a table, with names for the numbers of queries, records and genomes."""

    def __init__(self, catalog: Callable[[], Catalog], genomes: int, is_bed: bool) -> None:
        self._catalog = catalog  # Many tables need no name from it.
        self._is_bed = is_bed
        # Enough that one genome more or less shows: a share reads 1 only if no genome is missed.
        self._share_decimals = max(len(str(genomes)), _LEAST_SHARE_DECIMALS)

    @functools.cached_property
    def _records(self) -> Names | BedRecords:
        labels = self._catalog().labels
        return BedRecords(labels) if self._is_bed else Names.of(labels)

    @functools.cached_property
    def _genomes(self) -> Names:
        return Names.of(self._catalog().genomes)

    def columns(self, rows: np.ndarray, queries: Any = None) -> list[Column]:
        """Rows with no fields are a count for each query."""
        if rows.dtype.names is None:
            return [queries.at(np.arange(len(rows))), rows]
        return [self._column(field, rows[field], queries) for field in rows.dtype.names]

    def _column(self, field: str, values: np.ndarray, queries: Names) -> Column:
        if values.dtype.kind in "OSU":
            return texts(_as_texts(values.tolist()))
        if values.dtype.kind == "f" and "share" in field:
            return decimals(values, self._share_decimals)
        if values.dtype.kind == "f":
            # Rounding must not make a near thing look perfect.
            return decimals(np.where(values < 100, np.minimum(values, 99.99), values), 2)
        if field == "query":
            return queries.at(values)
        if field == "record":
            return self._records.at(values)
        if field == "genome":
            return self._genomes.at(values)
        return strands(values) if field == "strand" else values


def _as_texts(cells: list[Any]) -> list[str]:
    if cells and isinstance(cells[0], bytes):
        cells = [cell.decode(errors="backslashreplace") for cell in cells]
    return cells if "".join(cells).isprintable() else list(map(printable, cells))


class Table:
    """With a header it is for spreadsheets and pandas, so names are kept from being misread.
    Without one it is for other programs, and names stay as they are.

    The header waits for the first rows, or for the end of the `with` block, so that a command
    which fails early has printed nothing.
    """

    def __init__(
        self, headings: Sequence[str], header: bool, write: Callable[[bytes | memoryview], object]
    ) -> None:
        self._header, self._write = header, write
        self._pending = ("\t".join(map(as_cell, headings)) + "\n").encode() * header

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error is None:
            self._begin()

    def _begin(self) -> None:
        if self._pending:
            self._write(self._pending)
            self._pending = b""

    def write(self, *columns: Column) -> None:
        self._begin()
        if self._header:
            columns = tuple(
                each.names.as_cells.at(each.numbers) if isinstance(each, Labels) else each
                for each in columns
            )
        for lines in formatted(columns):
            self._write(lines)
