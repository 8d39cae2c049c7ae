"""The lane scheduler: it interleaves independent walks, so that their cache misses overlap.

One step of a search is a chain of dependent loads, and the CPU waits for each. A lane holds the
state of one search. With a few dozen in hand, a structure can take each stage of a step for all
lanes in turn, prefetching what the next stage needs, and the waits overlap.
"""

from typing import Any, Protocol

from indexes.jit import Records, kernel

LANES = 32


class Walk(Protocol):
    """What is interleaved: in practice a NamedTuple whose methods are kernels."""

    def has_task(self, task: int) -> bool:
        """Whether more is waiting, once `task` tasks have begun. Steps may add to what waits."""

    def begin(self, lane: Any, task: int) -> bool:
        """Put the next task in a free lane. False if it needs no step."""

    def advance(self, lanes: Any) -> None:
        """Take one step in each of these lanes."""

    def goes_on(self, lane: Any) -> bool:
        """After a step: prepare the lane's next one, or store its result and return False."""


@kernel
def interleave(walk: Walk, lanes: Records[Any]) -> int:
    """Fill, advance and retire `lanes` until no task is left. Returns the number of steps."""
    active = begun = steps = 0
    while True:
        while active < len(lanes) and walk.has_task(begun):
            active += walk.begin(lanes[active], begun)
            begun += 1
        if not active:
            return steps
        walk.advance(lanes[:active])
        steps += active
        for lane in range(active - 1, -1, -1):
            if not walk.goes_on(lanes[lane]):
                active -= 1
                lanes[lane] = lanes[active]
