"""Matching statistics, from all of a query's MEMs.

The longest match from a position lies in a MEM and ends with it. No MEM holds another, so that is
the last one to start at or before the position.
"""

import numpy as np

from indexes.jit import Span, kernel


@kernel
def _fill(starts: Span, ends: Span, lengths: Span) -> None:
    for mem in range(len(starts)):
        start, end = starts[mem], ends[mem]
        stop = min(end, starts[mem + 1]) if mem + 1 < len(starts) else end
        for position in range(start, stop):
            lengths[position] = end - position


def matching_statistics(mems: np.ndarray, length: int) -> Span:
    lengths = np.zeros(length, np.int64)
    _fill(mems["start"].copy(), mems["end"].copy(), lengths)
    return lengths
