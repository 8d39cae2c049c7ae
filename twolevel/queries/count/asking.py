"""The job of counting."""

from collections.abc import Callable
from functools import partial

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine, SingleEngine
from twolevel.model.patterns import Patterns
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.count.query import EXACT_COUNT, Count, exact_counter
from twolevel.queries.misses import CODE, GAP, PLAIN
from twolevel.queries.tolerance import Tolerance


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
