"""How often each pattern occurs: the query, and the job that asks it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Observer, Patterns
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.count import one_mismatch
from twolevel.queries.engine import Engine, SingleEngine
from twolevel.queries.interface import Shards, summed
from twolevel.queries.misses import CODE, GAP, PLAIN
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


def _exact_counts(question: Question, batch: Batch, kind: Callable[..., Count]) -> Span:
    """Only queries with no hit are read for gaps and codes, while they are in the cache."""
    kinds = batch.kinds = np.full(batch.size, PLAIN, np.uint8)

    def observe(first: int, some: Patterns, counts: Span) -> None:
        if not counts.all():
            kinds[first : first + some.size] = batch.symbols.kinds(some, counts)

    query = kind(threads=question.threads, observer=observe)
    counts = question.engine.ask(query, batch.given)  # type: ignore[arg-type]
    if len(again := np.flatnonzero(kinds & (GAP | CODE))):
        patterns = batch.patterns.chosen(again)
        counts[again] = question.totals(kind(threads=question.threads), patterns, kinds[again])
    return counts


def count(question: Question, tolerance: Tolerance, kind: Callable[..., Count] = Count) -> Answer:
    """An experiment gives another `kind` of query, to take another route."""

    def counts_of(batch: Batch) -> Span:
        if tolerance.is_exact:
            return _exact_counts(question, batch, kind)
        query = kind(tolerance, threads=question.threads)
        return question.totals(query, batch.patterns, batch.kinds)

    batches = question.whole_patterns(tolerance)
    return Answer(np.dtype(np.int64), ((batch, [counts_of(batch)]) for batch in batches))


def counter_for(engine: Engine) -> Callable[[bytes], int]:
    """Counts a pattern exactly. Each call between it and its kernel would cost a twentieth more."""
    if isinstance(engine, SingleEngine):
        return engine.data.derived(exact_counter)
    return partial(engine.ask_one, EXACT_COUNT)
