"""The ends of the lanes' intervals, on their way through one interleaved step.

They are columns and not records, so that a stage is either a loop of loads, whose cache misses
overlap, or a loop of arithmetic, which is compiled to vector instructions.
"""

from typing import NamedTuple

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import choose
from indexes.lanes import LANES
from indexes.succinct.bits import PackedInts, low_mask

MAX_ENDS = 2 * LANES


class Ends(NamedTuple):
    """Lane i's first and last ends are numbers 2i and 2i + 1. A search fills the last two."""

    symbols: Span
    runs: Span
    blocks: Span  # The run's own if it holds the symbol; else the next that does, or would.
    found: Span  # Whether the run holds the symbol.


class Bisection(NamedTuple):
    """For each end, a search for `keys` among the items [lows, highs) of an ascending column."""

    keys: Span
    lows: Span
    highs: Span

    @kernel
    def run(self, column: PackedInts, key_bits: int, waiting: Span) -> None:
        """Take one level of each waiting end's search in turn, until `lows` are the answers.

        Only the low `key_bits` of an item count. The item at `highs` must be readable.
        """
        count = len(waiting)
        while count:
            searching, count = count, 0
            for index in range(searching):
                end = waiting[index]
                low, high = halve(column, key_bits, self.keys[end], self.lows[end], self.highs[end])
                self.lows[end], self.highs[end], waiting[count] = low, high, end
                count += low < high


@kernel
def halve(column: PackedInts, key_bits: int, key: int, low: int, high: int) -> tuple[int, int]:
    """One level of a search for the first item that is not below `key`. A finished one stays."""
    middle = (low + high) >> 1
    below = (column.get(middle) & low_mask(key_bits) < key) & (low < high)
    return choose(below, middle + 1, low), choose(below, high, middle)


@kernel
def inwards(end: int) -> int:
    """The direction from an end into its interval."""
    return 1 - 2 * (end & 1)


@kernel
def list_zeros(flags: Span, room: Span) -> Span:
    """The numbers of the flags that are 0, listed in `room` with no branch to mispredict."""
    count = 0
    for number in range(len(flags)):
        room[count] = number
        count += flags[number] == 0
    return room[:count]
