"""What follows from MEMs. Within a query, their starts and ends both ascend."""

import numpy as np

from indexes.jit import Span
from twolevel.runtime import rows


def _uncovered(mems: np.ndarray, lengths: Span) -> tuple[Span, Span, Span]:
    """The query, start and end of the range before each MEM and after each query's last.

    Where MEMs overlap, the range ends before it starts.
    """
    queries = np.arange(len(lengths))
    firsts, afters = (np.searchsorted(mems["query"], queries, side) for side in ("left", "right"))
    owners = np.insert(mems["query"], afters, queries)
    return owners, np.insert(mems["end"], firsts, 0), np.insert(mems["start"], afters, lengths)


def gaps(mems: np.ndarray, lengths: Span, least: int) -> np.ndarray:
    """The ranges of `least` or more that no MEM covers, each with its query's length."""
    owners, starts, ends = _uncovered(mems, lengths)
    long = ends - starts >= least
    queries = owners[long]
    return rows.from_columns(
        query=queries, start=starts[long], end=ends[long], length=lengths[queries]
    )


def coverage(mems: np.ndarray, lengths: Span) -> np.ndarray:
    """A row for each query that has a MEM."""
    owners, starts, ends = _uncovered(mems, lengths)
    covered = lengths.copy()
    np.subtract.at(covered, owners, np.maximum(ends - starts, 0))
    matched = np.flatnonzero(covered)
    return rows.from_columns(query=matched, length=lengths[matched], covered=covered[matched])
