"""Counts and variants. They come from intervals alone, so they need no locate samples."""

from typing import NamedTuple

import numpy as np

from indexes.jit import Span
from indexes.runs import prefix_sums
from twolevel.errors import OptionError
from twolevel.levels import Contents
from twolevel.patterns import Patterns
from twolevel.resources import require_memory
from twolevel.search.inexact.contexts import Slice, find_contexts, slices_of, sweep_both_ways
from twolevel.search.inexact.scheme import Scheme
from twolevel.search.inexact.tolerance import Tolerance
from twolevel.search.inexact.watch import Progress, Watch


class Variants(NamedTuple):
    """By query, then the most frequent first, then by distance and sequence."""

    queries: Span
    sequences: Patterns
    distances: Span
    counts: Span


def count_inexact(
    contents: Contents,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    threads: int = 1,
    progress: Progress | None = None,
) -> Span:
    """The number of hits of each pattern. Without edits it holds no strings, however many match."""
    tolerance.check(contents.description["alphabet"], patterns)
    watch, slices = Watch(threads, progress), slices_of(patterns, threads)
    counts = np.zeros(patterns.size, np.int64)

    def count(some: Slice) -> None:
        scheme = Scheme.of(contents, some.patterns, tolerance)
        counts[some.first :][: some.patterns.size] = scheme.exact_counts
        for rows, _ in sweep_both_ways(contents, scheme, tolerance, False, watch):
            np.add.at(counts, some.first + rows["query"], rows["high"] - rows["low"])
        watch.add(0, some.patterns.size)

    if tolerance.edits:
        for found in find_contexts(contents, slices, tolerance, watch):
            np.add.at(counts, found.first + found.rows["query"], found.rows["count"])
    else:
        watch.map(count, slices)
    return counts


def find_variants(
    contents: Contents,
    patterns: Patterns,
    tolerance: Tolerance,
    *,
    threads: int = 1,
    progress: Progress | None = None,
) -> Variants:
    alphabet = contents.description["alphabet"]
    tolerance.check(alphabet, patterns)
    if tolerance.edits:
        raise OptionError("variants are listed for mismatches (-m), not for edits (-e)")
    watch, held = Watch(threads, progress), 0
    none = np.empty(0, np.int64)
    parts = [(none, np.empty(0, np.uint8), none, none, none)]
    for found in find_contexts(contents, slices_of(patterns, threads), tolerance, watch):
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
