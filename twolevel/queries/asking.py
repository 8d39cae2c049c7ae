"""A Python caller's question: its answer, and warnings where that may not be what was meant."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.engine import Engine, SingleEngine
from twolevel.model.patterns import Patterns, as_bytes
from twolevel.queries.count.query import EXACT_COUNT, Count, exact_counter
from twolevel.queries.mems.query import FindMems
from twolevel.queries.other_strand import SHORTEST, OtherStrand, has_one_strand
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.queries.unmatched import Memless, Unmatched, explain, is_plain
from twolevel.readers import objects


def name_in(queries: objects.Queries, number: int) -> str:
    entry = queries.patterns[number]
    label = objects.name_of(entry) if queries.labels is None else queries.labels[number]
    if label is not None:
        return str(label)
    return as_bytes(entry)[:200].decode(errors="replace") or f"queries[{number}]"


def _try_other_strand(
    engine: Engine, tolerance: Tolerance, queries: objects.Queries, missed: Span
) -> None:
    other_strand = OtherStrand(engine, Count(tolerance))
    other_strand.note(missed, lambda at: as_bytes(queries.patterns[at]), partial(name_in, queries))
    other_strand.warn()


def ask(engine: Engine, query: Tolerant, patterns: Any) -> tuple[Any, int]:
    """The answer for any batch, and the number of its patterns."""
    alphabet, tolerance = engine.description["alphabet"], query.tolerance
    queries = objects.queries_of(patterns, alphabet)
    joined = Patterns.of(queries.patterns)
    if joined is queries.patterns:  # From our own code, which warns by itself.
        return engine.ask(query, joined), joined.size
    unmatched = Unmatched(alphabet, tolerance.degenerate)
    unmatched.note(joined, partial(name_in, queries))
    unmatched.warn()
    answer = engine.ask(query, joined)
    if has_one_strand(engine.description) and getattr(query, "limit", None) != 0:
        missed = np.flatnonzero(query.missed(answer, joined.size))
        _try_other_strand(engine, tolerance, queries, missed)
    return answer, joined.size


def count_exactly(
    engine: Engine, patterns: Any, threads: int, kind: Callable[..., Count] = Count
) -> Span:
    """As `ask`, but only patterns with no hit are looked at, while they are in the cache."""
    alphabet = engine.description["alphabet"]
    queries, slices = objects.queries_of(patterns, alphabet), dict[int, Unmatched]()

    def observe(first: int, some: Patterns, counts: Span) -> None:
        if not counts.all() and not isinstance(queries.patterns, Patterns):
            slices[first] = Unmatched(alphabet)
            slices[first].note(some, lambda number: name_in(queries, first + number), counts)

    batch: Any = queries.patterns
    counts = engine.ask(kind(observer=observe, threads=threads), batch)
    if slices:
        unmatched = Unmatched(alphabet)
        for first in sorted(slices):
            unmatched.extend(slices[first])
        unmatched.warn()
        if has_one_strand(engine.description):
            _try_other_strand(engine, Tolerance(), queries, np.flatnonzero(counts == 0))
    return counts


def counter_for(engine: Engine) -> Callable[[bytes], int]:
    """Counts a pattern exactly. Each call between it and its kernel would cost a twentieth more."""
    if isinstance(engine, SingleEngine):
        return engine.data.derived(exact_counter)
    return partial(engine.ask_one, EXACT_COUNT)


def count_one(engine: Engine, query: Count, pattern: bytes) -> int:
    """For a lone pattern with differences."""
    alphabet, tolerance = engine.description["alphabet"], query.tolerance
    if len(pattern) <= tolerance.most or tolerance.degenerate or not is_plain(pattern, alphabet):
        # It may need an error, or a warning even if it has hits.
        return int(ask(engine, query, [pattern])[0][0])
    if not (count := engine.ask_one(query, pattern)):
        explain_miss(engine, tolerance, pattern)
    return int(count)


def explain_miss(engine: Engine, tolerance: Tolerance, pattern: bytes) -> None:
    """For a lone pattern that had no hit."""
    explain(pattern, engine.description["alphabet"], tolerance.degenerate)
    if len(pattern) >= SHORTEST and has_one_strand(engine.description):
        other = pattern.translate(COMPLEMENTS)[::-1]
        # Asked alone first, since that is several times as fast as a batch.
        if engine.ask_one(EXACT_COUNT if tolerance.is_exact else Count(tolerance), other):
            _try_other_strand(engine, tolerance, objects.Queries([pattern]), np.zeros(1, np.int64))


def explain_mems(engine: Engine, query: FindMems, queries: objects.Queries, mems: Span) -> None:
    """`mems` is their QUERY_MEM array or, for one query, any empty one."""
    if isinstance(queries.patterns, Patterns):
        return
    size = len(queries.patterns)
    missed = np.flatnonzero(query.missed(mems, size)).tolist() if len(mems) else range(size)
    if missed:
        memless = Memless(engine, query)
        some = Patterns.of([queries.patterns[number] for number in missed])
        memless.note_missed(some, np.ones(some.size, bool), lambda at: name_in(queries, missed[at]))
        memless.warn()
