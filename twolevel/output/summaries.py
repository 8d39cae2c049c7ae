"""Summaries: a row for each query, or for each query and group of genomes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from twolevel.errors import OptionError
from twolevel.model.catalog import Catalog
from twolevel.runtime import rows

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups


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
