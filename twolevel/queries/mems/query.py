"""Each query's long maximal exact matches: the query, the job that asks it, and what follows.

Within a query, the MEMs' starts and ends both ascend.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, kernel
from twolevel.errors import OptionError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import checked_choice, checked_integer
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.count.query import Count
from twolevel.queries.interface import Query, Shards
from twolevel.queries.mems.finding import find_mems, find_mems_of_one
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.runtime import rows
from twolevel.runtime.rows import by_query_and, merged

_MEMS = rows.integer_fields("query", "start", "end", "count")
_GAPS = rows.integer_fields("query", "start", "end", "length")
_COVERAGE = rows.integer_fields("query", "length", "covered")


def maximal_mems(answers: Sequence[Span]) -> Span:
    """A MEM of the whole is one in every shard that holds it, and lies inside no shard's other."""
    longest = max(int(each["end"].max(initial=0)) for each in answers)
    mems = merged(answers, by_query_and("start", longest + 1))
    if not len(mems):
        return mems
    # With queries laid end to end, each MEM reaches further than all that start before it.
    starts, ends = (by_query_and(field, longest + 1)(mems) for field in ("start", "end"))
    opens = np.diff(starts, prepend=-1) > 0
    firsts = np.flatnonzero(opens)
    reaches = np.maximum.reduceat(ends, firsts)
    counts = np.add.reduceat(mems["count"] * (ends == reaches[np.cumsum(opens) - 1]), firsts)
    mems = mems.take(firsts)
    mems["end"] += reaches - ends[firsts]
    mems["count"] = counts
    return mems.compress(np.diff(np.maximum.accumulate(reaches), prepend=-1) > 0)


@dataclass(frozen=True, eq=False)
class FindMems(Query[Span]):
    """A QUERY_MEM array."""

    needs = ("mems",)

    min_length: int
    algorithm: str = "auto"

    def __post_init__(self) -> None:
        checked_choice("algorithm", self.algorithm, ("auto", *ALGORITHMS))
        object.__setattr__(self, "min_length", checked_integer("min_length", self.min_length, 1))

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        return find_mems(data, patterns, self.min_length, self.algorithm, self.threads)

    def run_one(self, data: IndexData, pattern: bytes) -> Span:
        return find_mems_of_one(data, pattern, self.min_length, self.algorithm)

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        if shards.local is not None:
            return self._in_turn(shards.local, patterns)
        parts = shards.answers(self, patterns)
        return rows.joined([rows.shifted(maximal_mems(mems), first) for first, mems in parts])

    def _in_turn(self, shards: Sequence[IndexData], queries: Patterns) -> Span:
        """A query that one shard holds whole has no other MEM, so the later ones only count it."""
        lengths, later_copies = np.diff(queries.bounds), np.zeros(queries.size, np.int64)
        is_whole, answers, count = np.zeros(queries.size, bool), [], Count(threads=self.threads)
        for data in shards:
            whole, others = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
            if len(whole):
                later_copies[whole] += count.run(data, queries.chosen(whole))
            mems = self.run(data, queries.chosen(others))
            mems["query"] = numbers = others[mems["query"]]
            is_whole[numbers[mems["end"] - mems["start"] == lengths[numbers]]] = True
            answers.append(mems)
        mems = maximal_mems(answers)
        mems["count"] += later_copies[mems["query"]]
        return mems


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
