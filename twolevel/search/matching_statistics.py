"""Matching statistics, from all of a query's MEMs.

The longest match from a position lies in a MEM and ends with it. No MEM holds another, so that is
the last one to start at or before the position.
"""

import numpy as np

from indexes.jit import Span


def matching_statistics(mems: np.ndarray, length: int) -> Span:
    ends = np.arange(length, dtype=np.int64)  # Where the longest match from each position ends.
    ends[mems["start"]] = mems["end"]
    np.maximum.accumulate(ends, out=ends)
    ends -= np.arange(length)
    return ends
