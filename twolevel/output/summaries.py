"""Summaries: a row for each query, or for each query and group of genomes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from twolevel.errors import OptionError
from twolevel.model.catalog import Catalog
from twolevel.output.columns import Column, Names, decimals
from twolevel.output.table import Table
from twolevel.runtime import rows
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

_ROWS = 1 << 20
_LEAST_DECIMALS = 4


def checked_groups(
    catalog: Catalog, summary: bool, metadata: Any, group_by: Any
) -> "Groups | None":
    if metadata is None and group_by is None:
        return None
    if not summary:
        raise OptionError("groups of genomes are for a summary: add --summary (summary=True)")
    from twolevel.readers.metadata import read_groups

    return read_groups(metadata, group_by, catalog.genomes)


def group_headings(groups: "Groups | None", taken: Sequence[str]) -> list[str]:
    return [f"{name}_group" if name in taken else name for name in groups.columns] if groups else []


def with_groups(summary: np.ndarray, groups: "Groups | None") -> np.ndarray:
    """With each group's labels after the first field. The rows run through the groups in turn."""
    if groups is None:
        return summary
    first, *others = fields = summary.dtype.names or ()
    labels = np.tile(np.array(groups.labels, object), (len(summary) // len(groups.labels), 1))
    named = dict(zip(group_headings(groups, fields), labels.T, strict=True))
    return rows.from_columns(
        **{first: summary[first]} | named | {field: summary[field] for field in others}
    )


class SummaryWriter:
    """Prints what `with_groups` would give."""

    def __init__(self, groups: "Groups | None", genomes: int) -> None:
        self._groups, self.sizes = groups, groups.sizes if groups else np.array([genomes])
        self.rows_at_once = max(_ROWS // len(self.sizes), 1)
        # Enough that one genome more or less shows: a share reads 1 only if no genome is missed.
        self.share_decimals = max(len(str(genomes)), _LEAST_DECIMALS)
        by_column = zip(*groups.labels, strict=True) if groups else ()
        self._labels = [Names.of(map(printable, column)) for column in by_column]

    def headings(self, first: str, fields: Sequence[str]) -> list[str]:
        return [first, *group_headings(self._groups, [first, *fields]), *fields]

    def write(self, table: Table, names: Names, first: int, summary: np.ndarray) -> None:
        """`first` is added to the first field, which picks a name."""
        subject, *fields = summary.dtype.names or ()
        group = np.arange(len(summary)) % len(self.sizes)
        columns: list[Column] = [names.at(summary[subject] + first)]
        columns += [each.at(group) for each in self._labels]
        for field in fields:
            values, places = summary[field], self.share_decimals if "share" in field else 2
            columns.append(decimals(values, places) if values.dtype.kind == "f" else values)
        table.write(*columns)
