"""One index's MEMs from those of its shards."""

from collections.abc import Sequence

import numpy as np

from indexes.jit import Span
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
