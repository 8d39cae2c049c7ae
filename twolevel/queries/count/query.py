"""How often each pattern occurs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Observer, Patterns
from twolevel.queries.count import one_mismatch
from twolevel.queries.interface import Shards, summed
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.search.backward import count_patterns, lone_counter
from twolevel.search.plans import plan_for


def exact_counter(data: IndexData) -> Callable[[bytes], int]:
    return lone_counter(data.forward, plan_for(data.forward))


@dataclass(frozen=True, eq=False)
class Count(Tolerant):
    """Exact counting also takes a list, which it joins a part at a time as it goes."""

    observer: Observer | None = None  # Of exact counts.

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        if self.tolerance.is_exact:
            return count_patterns(data.forward, patterns, self.threads, self.observer)
        from twolevel.queries.approximate.variants import count_inexact

        return count_inexact(data, patterns, self.tolerance, threads=self.threads)

    def run_one(self, data: IndexData, pattern: bytes) -> int:
        if self.tolerance.is_exact:
            return data.derived(exact_counter)(pattern)
        if self.tolerance == _ONE_MISMATCH and 1 < len(pattern) <= one_mismatch.LONGEST:
            return one_mismatch.count_with_one_mismatch(data.forward, pattern)
        return int(super().run_one(data, pattern))

    def of_one(self, answer: Span) -> int:
        return int(answer[0])

    def for_shard(self, shards: Shards, number: int) -> Self:
        return replace(self, observer=None)

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        patterns = Patterns.of(patterns)
        counts = summed(self, shards, patterns)
        if self.observer:
            self.observer(0, patterns, counts)
        return counts


EXACT_COUNT, _ONE_MISMATCH = Count(), Tolerance(1)
