"""One index's MEMs from those of its shards."""

from collections.abc import Sequence

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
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


def _chosen(patterns: Patterns, numbers: Span) -> Patterns:
    """`numbers` ascend."""
    if len(numbers) == patterns.size:
        return patterns
    starts = patterns.bounds[numbers]
    return patterns.excerpts(starts, patterns.bounds[numbers + 1] - starts)


def mems_in_turn(
    engines: Sequence[Engine], queries: Patterns, min_length: int, algorithm: str, threads: int
) -> Span:
    """A query that one shard holds whole has no other MEM, so the later ones only count it."""
    lengths, later_copies = np.diff(queries.bounds), np.zeros(queries.size, np.int64)
    is_whole, answers = np.zeros(queries.size, bool), []
    for engine in engines:
        whole, others = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
        if len(whole):
            later_copies[whole] += engine.count(_chosen(queries, whole), threads)
        mems = engine.mems(_chosen(queries, others), min_length, algorithm, threads)
        mems["query"] = numbers = others[mems["query"]]
        is_whole[numbers[mems["end"] - mems["start"] == lengths[numbers]]] = True
        answers.append(mems)
    mems = maximal_mems(answers)
    mems["count"] += later_copies[mems["query"]]
    return mems
