"""Each query's long maximal exact matches, from one index or from its shards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import checked_choice, checked_integer
from twolevel.queries.count.query import Count
from twolevel.queries.interface import Query, Shards
from twolevel.queries.mems.finding import find_mems, find_mems_of_one
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.runtime import rows
from twolevel.runtime.rows import by_query_and, merged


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
