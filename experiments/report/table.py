"""A table of text, printed plainly or as LaTeX."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Any, TypeVar

from experiments.results import Row

Item = TypeVar("Item")


def figure(value: float | None) -> str:
    """Three significant digits, or all the whole ones."""
    if value is None:
        return ""
    if isinstance(value, int) or not value:
        return f"{value:,.0f}"
    return f"{value:,.{max(2 - floor(log10(abs(float(f'{value:.3g}')))), 0)}f}"


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    """In order of first appearance."""
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by(*keys: str) -> Callable[[Row], tuple[Any, ...]]:
    return lambda row: tuple(row[key] for key in keys)


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int  # This many columns name the row; the rest are figures.

    def compact(self) -> "Table":
        """Without empty columns. A label that all rows share moves to the title."""
        columns = [set(column) for column in zip(*self.rows, strict=True)]
        shared = [at for at in range(self.labels - 1) if len(columns[at]) == 1]
        kept = [at for at, values in enumerate(columns) if values != {""} and at not in shared]
        about = "; ".join(filter(None, (self.rows[0][at] for at in shared)))
        header, *rows = ([row[at] for at in kept] for row in (self.header, *self.rows))
        title = f"{self.title} ({about})" if about else self.title
        return Table(
            self.name, title, self.note, header, rows, sum(at < self.labels for at in kept)
        )

    def shown_rows(self) -> list[list[str]]:
        """Labels that repeat those above are left blank."""
        shown = [list(row) for row in self.rows]
        for row, above in zip(shown[1:], self.rows, strict=False):
            for at in range(self.labels - 1):
                if row[at] != above[at]:
                    break
                row[at] = ""
        return shown

    def as_text(self) -> str:
        rows = [self.header, *self.shown_rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if at < self.labels else cell.rjust(width)
                for at, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in rows
        ]
        return "\n".join([self.title, *textwrap.wrap(self.note, 100), "", *lines, ""])


def length_in(column: str) -> int:
    found = re.match(r"(?:L=)?(\d[\d,]*)", column)
    return int(found[1].replace(",", "")) if found else 0


def pivot(
    name: str,
    title: str,
    note: str,
    labels: Sequence[str],
    cells: Iterable[tuple[tuple[str, ...], str, str]],
) -> Table:
    """From (row labels, column, text) triples."""
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    met: dict[str, None] = {}
    for row, column, text in cells:
        rows.setdefault(row, {})[column] = text
        met[column] = None
    columns = sorted(met, key=length_in)
    body = [[*row, *(found.get(each, "") for each in columns)] for row, found in rows.items()]
    return Table(name, title, note, [*labels, *columns], body, len(labels))


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last
