"""Counts and variants. They come from intervals alone, so they need no locate samples."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.contexts import (
    Monitor,
    Slice,
    backtrack_both_ways,
    find_contexts,
    slices_of,
)
from twolevel.queries.approximate.scheme import Scheme
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.interface import Shards
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory

_VARIANTS = np.dtype([("query", "<i8"), ("sequence", "O"), ("distance", "<i8"), ("count", "<i8")])
_SPELLED_AT_ONCE = 1 << 16


class Variants(NamedTuple):
    """By query, then the most frequent first, then by distance and sequence."""

    queries: Span
    sequences: Patterns
    distances: Span
    counts: Span


def count_inexact(
    data: IndexData, patterns: Patterns, tolerance: Tolerance, threads: int = 1
) -> Span:
    """The number of hits of each pattern. Without edits it holds no strings, however many match."""
    monitor = Monitor(threads)
    counts = np.zeros(patterns.size, np.int64)

    def count(some: Slice) -> None:
        scheme = Scheme.of(data, some.patterns, tolerance)
        counts[some.first :][: some.patterns.size] = scheme.exact_counts
        for found, _ in backtrack_both_ways(data, scheme, tolerance, False, monitor):
            np.add.at(counts, some.first + found["query"], found["count"])
        monitor.add(0, some.patterns.size)

    if tolerance.edits:
        for found in find_contexts(data, patterns, tolerance, threads):
            np.add.at(counts, found.first + found.rows["query"], found.rows["count"])
    else:
        monitor.map(count, slices_of(patterns, threads))
    return counts


def find_variants(
    data: IndexData, patterns: Patterns, tolerance: Tolerance, threads: int = 1
) -> Variants:
    alphabet = data.description["alphabet"]
    if tolerance.edits:
        raise OptionError("variants are listed for mismatches (-m), not for edits (-e)")
    held = 0
    none = np.empty(0, np.int64)
    parts = [(none, np.empty(0, np.uint8), none, none, none)]
    for found in find_contexts(data, patterns, tolerance, threads):
        # Strings of one length are in the order of their rows.
        rows = found.rows
        rows = rows[np.lexsort([rows["low"], rows["distance"], -rows["count"], rows["query"]])]
        letters = found._replace(rows=rows).spelled(alphabet)[0].letters
        queries = found.first + rows["query"]
        parts.append((queries, letters, rows["length"], rows["distance"], rows["count"]))
        held += rows.nbytes + letters.nbytes
        require_memory(held, "listing these variants", "ask for fewer patterns at a time")
    queries, letters, lengths, distances, counts = map(np.concatenate, zip(*parts, strict=True))
    return Variants(queries, Patterns(letters, prefix_sums(lengths)), distances, counts)


def spelled(variants: Variants, some: slice = slice(None)) -> list[bytes]:
    letters, bounds = variants.sequences.letters.data, variants.sequences.bounds
    extents = zip(bounds[:-1][some].tolist(), bounds[1:][some].tolist(), strict=True)
    return [letters[start:end].tobytes() for start, end in extents]


def added_variants(parts: Iterable[Variants]) -> Variants:
    """The variants in a union of collections, from those in each."""
    counts = Counter[tuple[int, int, bytes]]()
    for part in parts:
        keys = zip(part.queries.tolist(), part.distances.tolist(), spelled(part), strict=True)
        counts.update(dict(zip(keys, part.counts.tolist(), strict=True)))
    rows = sorted((query, -n, distance, text) for (query, distance, text), n in counts.items())
    queries, negated, distances = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T
    sequences = Patterns.of([row[3] for row in rows])
    return Variants(queries.copy(), sequences, distances.copy(), -negated)


class FindVariants(Tolerant):
    """Without edits."""

    def run(self, data: IndexData, patterns: Patterns) -> Variants:
        return find_variants(data, patterns, self.tolerance, threads=self.threads)

    def combine(self, shards: Shards, patterns: Patterns) -> Variants:
        return added_variants(
            each._replace(queries=first + each.queries)
            for first, found in shards.answers(self, patterns)
            for each in found
        )


def list_variants(question: Question, tolerance: Tolerance) -> Answer:
    query = FindVariants(tolerance, threads=question.threads)

    def pieces(batch: Batch) -> Iterator[Span]:
        asked = query.with_codes() if len(batch.coded) else query
        found = question.engine.ask(asked, batch.patterns)
        for first in range(0, len(found.counts), _SPELLED_AT_ONCE):
            some = slice(first, first + _SPELLED_AT_ONCE)
            yield rows.from_columns(
                query=found.queries[some],
                sequence=np.array(spelled(found, some), object),
                distance=found.distances[some],
                count=found.counts[some],
            )

    batches = question.whole_patterns(tolerance)
    return Answer(_VARIANTS, ((batch, pieces(batch)) for batch in batches))
