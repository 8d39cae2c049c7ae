"""What `twolevel mem` derives from MEMs. Within a query, their starts and ends both ascend."""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.cli.lines import Names, write_located_mems
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.runtime.ranges import ranges_of

# MEMs may overlap, so together they can be far longer than their queries.
_LOCATED_LETTERS = 1 << 22


def _uncovered(mems: np.ndarray, lengths: Span) -> tuple[Span, Span, Span]:
    """The query, start and end of the range before each MEM and after each query's last.

    Where MEMs overlap, the range ends before it starts.
    """
    queries = np.arange(len(lengths))
    firsts, afters = (np.searchsorted(mems["query"], queries, side) for side in ("left", "right"))
    owners = np.insert(mems["query"], afters, queries)
    return owners, np.insert(mems["end"], firsts, 0), np.insert(mems["start"], afters, lengths)


def gaps(mems: np.ndarray, queries: Patterns, least: int) -> tuple[Span, ...]:
    """Columns of query, start, end and the query's length."""
    lengths = np.diff(queries.bounds)
    owners, starts, ends = _uncovered(mems, lengths)
    long = ends - starts >= least
    return owners[long], starts[long], ends[long], lengths[owners[long]]


def coverage(mems: np.ndarray, queries: Patterns) -> tuple[Span, ...]:
    """Columns of query, length and symbols covered, for the queries that have a MEM."""
    lengths = np.diff(queries.bounds)
    owners, starts, ends = _uncovered(mems, lengths)
    covered = lengths.copy()
    np.subtract.at(covered, owners, np.maximum(ends - starts, 0))
    matched = np.flatnonzero(covered)
    return matched, lengths[matched], covered[matched]


def write_with_positions(
    engine: Engine,
    record_names: Names,
    names: Names,
    queries: Patterns,
    mems: np.ndarray,
    limit: int,
    threads: int,
) -> None:
    starts, lengths = queries.bounds[mems["query"]] + mems["start"], mems["end"] - mems["start"]
    for first, last in ranges_of(prefix_sums(lengths), _LOCATED_LETTERS):
        some, matched = mems[first:last], queries.excerpts(starts[first:last], lengths[first:last])
        found = engine.occurrences(matched, limit, threads)
        write_located_mems(record_names, names, some, found.bounds, found.stream(True))
