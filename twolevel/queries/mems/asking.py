"""The job of finding MEMs, and what follows from them. Within a query, their starts and ends both
ascend."""

import numpy as np

from indexes.jit import Span, kernel
from twolevel.errors import OptionError
from twolevel.options import checked_integer
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.mems.query import FindMems
from twolevel.runtime import rows

_MEMS = rows.integer_fields("query", "start", "end", "count")
_GAPS = rows.integer_fields("query", "start", "end", "length")
_COVERAGE = rows.integer_fields("query", "length", "covered")


def mems(
    question: Question,
    min_length: int,
    algorithm: str,
    gap: int | None = None,
    coverage: bool = False,
) -> Answer:
    if gap is not None and coverage:
        raise OptionError("give gap or coverage, not both")
    query = FindMems(min_length, algorithm, threads=question.threads)
    engine = question.engine
    engine.require(*query.needs)
    batches = question.batches(min_length=query.min_length)
    parts = ((batch, [engine.ask(query, batch.patterns)]) for batch in batches)
    found = Answer(_MEMS, parts)
    if gap is not None:
        least = checked_integer("gap", gap, 1)
        return found.mapped(_GAPS, lambda batch, some: _gaps(batch, some, least))
    return found.mapped(_COVERAGE, _coverage) if coverage else found


def _uncovered(found: Span, lengths: Span) -> tuple[Span, Span, Span]:
    """The query, start and end of the range before each MEM and after each query's last.

    Where MEMs overlap, the range ends before it starts.
    """
    queries = np.arange(len(lengths))
    firsts, afters = (np.searchsorted(found["query"], queries, side) for side in ("left", "right"))
    owners = np.insert(found["query"], afters, queries)
    return owners, np.insert(found["end"], firsts, 0), np.insert(found["start"], afters, lengths)


def _gaps(batch: Batch, found: Span, least: int) -> Span:
    """The ranges of `least` or more that no MEM covers, each with its query's length."""
    lengths = batch.lengths
    owners, starts, ends = _uncovered(found, lengths)
    long = ends - starts >= least
    queries = owners[long]
    return rows.from_columns(
        query=queries, start=starts[long], end=ends[long], length=lengths[queries]
    )


def _coverage(batch: Batch, found: Span) -> Span:
    """A row for each query that has a MEM."""
    lengths = batch.lengths
    owners, starts, ends = _uncovered(found, lengths)
    covered = lengths.copy()
    np.subtract.at(covered, owners, np.maximum(ends - starts, 0))
    matched = np.flatnonzero(covered)
    return rows.from_columns(query=matched, length=lengths[matched], covered=covered[matched])


@kernel
def _fill(starts: Span, ends: Span, lengths: Span) -> None:
    for mem in range(len(starts)):
        start, end = starts[mem], ends[mem]
        stop = min(end, starts[mem + 1]) if mem + 1 < len(starts) else end
        for position in range(start, stop):
            lengths[position] = end - position


def matching_statistics(every_mem: Span, length: int) -> Span:
    lengths = np.zeros(length, np.int64)
    _fill(every_mem["start"].copy(), every_mem["end"].copy(), lengths)
    return lengths
