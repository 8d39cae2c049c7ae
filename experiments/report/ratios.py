"""The ratio of two cells' times, with the interval that says whether either has won."""

import math
import statistics
from typing import NamedTuple

from experiments.results import Row

# Student's t for two-sided 99% intervals, by the least degrees of freedom at which each holds.
_T = {1: 63.66, 2: 9.92, 3: 5.84, 4: 4.60, 5: 4.03, 6: 3.71, 7: 3.50, 8: 3.36, 10: 3.17, 14: 2.98}
_T |= {20: 2.85, 30: 2.75}
# Where a structure lies in memory changes its time a little, and no repeat shows by how much.
_PLACEMENT = 0.03
_WIDEST_SHOWN = 1000  # Its upper end over its lower. Two noisy repeats can give dozens of digits.

NO_STEP = "no step"
NOTE = (
    "Each ratio is a geometric mean over paired repeats, with its 99% confidence interval. ≈ marks"
    " one whose interval holds 1, or that has a single repeat: neither side has won."
)


class Ratio(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def decided(self) -> bool:
        return not self.low <= 1 <= self.high

    @property
    def brief(self) -> str:
        return "≈" * (not self.decided) + _digits(self.value)

    def __str__(self) -> str:
        known = self.high < _WIDEST_SHOWN * self.low
        return self.brief + f" ({_digits(self.low)}–{_digits(self.high)})" * known


def _digits(value: float) -> str:
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f}"


def ratio_of(a: Row, b: Row) -> Ratio:
    """A's time over B's. Repeat i of both ran in the same round."""
    logs = [math.log(x / y) for x, y in zip(a["seconds"], b["seconds"], strict=True)]
    mean, half = statistics.fmean(logs), math.inf
    if len(logs) > 1:
        t = min(value for freedom, value in _T.items() if freedom < len(logs))
        half = math.hypot(t * statistics.stdev(logs) / math.sqrt(len(logs)), _PLACEMENT)
    return Ratio(math.exp(mean), math.exp(mean - half), math.exp(mean + half))


def is_idle(row: Row) -> bool:
    """Whether this count or search for MEMs never called its backend."""
    return row.get("backend_steps") == 0 and row["query"] in ("count", "mems")


def same_search(a: Row, b: Row) -> bool:
    """Whether two cells differ only in backends that neither called, so that they ran one code."""
    alike = ("text_steps", "dictionary_probes", "threads", "batched", "algorithm")
    idle = is_idle(a) and is_idle(b) and all(a.get(key) == b.get(key) for key in alike)
    return idle and not (a["control"] or b["control"])
