"""The one writer of tab-separated tables."""

from collections.abc import Callable, Sequence
from typing import Self

from twolevel.output.cells import as_cell
from twolevel.output.columns import Column, Labels, formatted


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
