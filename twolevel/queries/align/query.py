"""Every place where each query aligns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import InputError, OptionError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.aligner import Thresholds
from twolevel.queries.align.gapped import QUERY_LETTERS
from twolevel.queries.align.seeds import Seeds, shapes_for
from twolevel.queries.align.windows import WindowSearch
from twolevel.queries.interface import Listing, Shards, require_dna
from twolevel.runtime import progress, rows
from twolevel.runtime.messages import counted, quoted, warn
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

ALIGNMENT = np.dtype(
    [
        *((name, "<i8") for name in ("query", "record", "start", "end")),
        ("strand", "i1"),
        *((name, "<i8") for name in ("query_start", "query_end")),
        *((name, "<f8") for name in ("identity", "coverage")),
        ("unknown", "<i8"),
        ("cigar", "O"),
    ]
)
_DETAILS = ("matches", "errors", "unknown_in_query", "score")

SHORTEST_QUERY, LONGEST_QUERY = 50, 1 << 24
_SEEDED_LETTERS = 1 << 20
# A part of a batch has about so many hits, counting one for every few letters to be extracted.
_PART_HITS, _LEAST_PART_HITS = 1 << 21, 1 << 15
_LETTERS_PER_HIT = 64


def checked_percentage(name: str, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) <= 100:
        raise OptionError(f"{name} must be a percentage from 0 to 100, not {value!r}")
    if 0 < (number := float(value)) <= 1:
        raise OptionError(f"{name} is a percentage: for {number:g}, give {100 * number:g}")
    return number


@dataclass(frozen=True, eq=False)
class Align(Listing):
    """No piece of a stream splits a query. A row with strand 0 is no alignment: it says that some
    of its query's seeds were skipped as repeats."""

    needs = ("locate",)
    columns = np.dtype([*ALIGNMENT.descr, *((name, "<i8") for name in _DETAILS)])

    min_identity: float = 90
    min_coverage: float = 80
    with_pieces: bool = False  # Whether alignments of less coverage are listed too.
    collection: dict[str, Any] | None = None  # Its description, if the index is only a shard.

    def __post_init__(self) -> None:
        for name in ("min_identity", "min_coverage"):
            option = f"{name} (--{name.replace('_', '-')})"
            object.__setattr__(self, name, checked_percentage(option, getattr(self, name)))

    def check(self, description: dict[str, Any], patterns: Patterns) -> None:
        require_dna("align", description)
        if patterns.longest > LONGEST_QUERY:
            raise InputError(
                f"align takes queries of up to {LONGEST_QUERY:,} bases, not {patterns.longest:,}"
            )

    def for_shard(self, shards: Shards, number: int) -> Self:
        return replace(self, collection=shards.description)

    def combine_streams(self, shards: Shards, patterns: Patterns) -> Iterator[Span]:
        return rows.whole_queries(super().combine_streams(shards, patterns))

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        collection = self.collection or data.description
        queries = Patterns(QUERY_LETTERS.take(patterns.letters), patterns.bounds)
        shares = self.min_identity / 100, self.min_coverage / 100
        for first, last in ranges_of(queries.bounds, _SEEDED_LETTERS):
            some = Patterns(queries.letters, queries.bounds[first : last + 1])
            shapes = shapes_for(np.diff(some.bounds), *shares, collection["symbols"])
            seeds = Seeds.of(data, some, shapes, self.threads)
            parts = self._parts(seeds)
            for at in range(0, len(parts), self.threads):
                now = parts[at : at + self.threads]
                tasks = [
                    (first + part[0], seeds.part(*part), collection["genomes"]) for part in now
                ]
                yield from map_in_threads(lambda task: self._rows(*task), tasks, self.threads)
                progress.advance(now[-1][1] - now[0][0])

    def _parts(self, seeds: Seeds) -> list[tuple[int, int]]:
        typical, lengths = seeds.typical_counts(), np.diff(seeds.queries.bounds)
        above = np.maximum(seeds.counts - typical[seeds.owners], 0)
        weights = np.diff(prefix_sums(above)[seeds.bounds]) + np.diff(seeds.bounds)
        bounds = prefix_sums(weights + typical * (8 + lengths // _LETTERS_PER_HIT))
        even = int(bounds[-1]) // self.threads + 1
        return ranges_of(bounds, min(_PART_HITS // self.threads, max(even, _LEAST_PART_HITS)) + 1)

    def _rows(self, first: int, seeds: Seeds, genomes: int) -> Span:
        thresholds = Thresholds.of(self.min_identity, 0 if self.with_pieces else self.min_coverage)
        search = WindowSearch(seeds, thresholds, self.min_coverage / 100, genomes)
        search.run()
        found, repetitive = search.copies(), np.flatnonzero(search.has_repeats)
        lengths, unknown = np.diff(seeds.queries.bounds)[found["query"]], found["unknown_in_query"]
        held = found["query_end"] - found["query_start"]
        found["identity"] = 100 * found["matches"] / (found["matches"] + found["errors"])
        found["coverage"] = 100 * (held - unknown) / (lengths - unknown)
        out = np.zeros(len(repetitive) + len(held), self.columns)
        out["query"][: len(repetitive)] = repetitive
        for field in self.columns.names or ():
            out[field][len(repetitive) :] = found[field]
        order = np.lexsort([out[field] for field in ("end", "start", "record", "query")])
        return rows.shifted(out[order], first)


class Doubts:
    """Gathers the queries whose alignments may be incomplete, for one warning of each kind."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {"short": [], "foreign": [], "repeats": []}
        self._counts = dict.fromkeys(self._names, 0)

    def _note(self, kind: str, queries: Span, name: Callable[[int], str]) -> None:
        self._counts[kind] += len(queries)
        self._names[kind] += map(name, queries[:1].tolist())

    def note_queries(self, queries: Patterns, name: Callable[[int], str]) -> None:
        others = np.flatnonzero(QUERY_LETTERS.take(queries.letters) == ord("X"))
        lengths, unknown = np.diff([queries.bounds, np.searchsorted(others, queries.bounds)])
        self._note("foreign", np.flatnonzero(2 * unknown > lengths), name)
        self._note("short", np.flatnonzero(lengths < SHORTEST_QUERY), name)

    def alignments(self, found: Span, name: Callable[[int], str]) -> Span:
        """Those of the rows of `Align` that are alignments."""
        if found["strand"].all():
            return found
        self._note("repeats", np.unique(found["query"][found["strand"] == 0]), name)
        return found[found["strand"] != 0]

    def warn(self) -> None:
        causes = {
            "short": f"under {SHORTEST_QUERY} bases, alignments are easily missed; locate -e"
            " (search) finds every hit of a short pattern",
            "foreign": "most letters are not A, C, G, T or U, and align takes DNA alone",
            "repeats": "frequent seeds and short, scattered matches were skipped as repeats, so a"
            " copy that shares nothing else may be missed",
        }
        for kind, count in self._counts.items():
            if count:
                queries, first = counted(count, "query", "queries"), quoted(self._names[kind][0])
                warn(f"in {queries}, first {first}: {causes[kind]}")
