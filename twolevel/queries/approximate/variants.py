"""Counts and variants. They come from intervals alone, so they need no locate samples."""

from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.contexts import (
    Slice,
    backtracker_both_ways,
    find_contexts,
    slices_of,
)
from twolevel.queries.approximate.progress import Progress, Watch
from twolevel.queries.approximate.scheme import Scheme
from twolevel.queries.approximate.tolerance import Tolerance
from twolevel.runtime.resources import require_memory


class Variants(NamedTuple):
    """By query, then the most frequent first, then by distance and sequence."""

    queries: Span
    sequences: Patterns
    distances: Span
    counts: Span


def count_inexact(
    data: IndexData,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    threads: int = 1,
    progress: Progress | None = None,
) -> Span:
    """The number of hits of each pattern. Without edits it holds no strings, however many match."""
    tolerance.check(data.description["alphabet"], patterns)
    watch, slices = Watch(threads, progress), slices_of(patterns, threads)
    counts = np.zeros(patterns.size, np.int64)

    def count(some: Slice) -> None:
        scheme = Scheme.of(data, some.patterns, tolerance)
        counts[some.first :][: some.patterns.size] = scheme.exact_counts
        for rows, _ in backtracker_both_ways(data, scheme, tolerance, False, watch):
            np.add.at(counts, some.first + rows["query"], rows["high"] - rows["low"])
        watch.add(0, some.patterns.size)

    if tolerance.edits:
        for found in find_contexts(data, slices, tolerance, watch):
            np.add.at(counts, found.first + found.rows["query"], found.rows["count"])
    else:
        watch.map(count, slices)
    return counts


def find_variants(
    data: IndexData,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    threads: int = 1,
    progress: Progress | None = None,
) -> Variants:
    alphabet = data.description["alphabet"]
    tolerance.check(alphabet, patterns)
    if tolerance.edits:
        raise OptionError("variants are listed for mismatches (-m), not for edits (-e)")
    watch, held = Watch(threads, progress), 0
    none = np.empty(0, np.int64)
    parts = [(none, np.empty(0, np.uint8), none, none, none)]
    for found in find_contexts(data, slices_of(patterns, threads), tolerance, watch):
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
