"""The internal layer: what `Index`, the command and the experiments ask of an index.

An engine trusts its arguments. Its primitives are few, and the answer of each on a union of
collections follows from its answers on the parts, so shards stand behind the same interface.
"""

import contextlib
import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from indexes.jit import Span
from indexes.succinct.sorted_keys import SortedKeys
from twolevel.errors import OptionError, ResourceError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Pattern, Patterns, Observer
from twolevel.queries import approximate
from twolevel.queries.approximate import Progress, Tolerance, Variants
from twolevel.queries.extract.spelling import extract_range
from twolevel.queries.genomes import counting
from twolevel.queries.genomes.counting import FEWER_PATTERNS, GenomeCount
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.mems.finding import MEM, find_mems, find_mems_of_one
from twolevel.queries.mems.matching_statistics import matching_statistics
from twolevel.runtime.rows import collected
from twolevel.search.backward import count_one, count_patterns
from twolevel.search.plans import plan_for
from twolevel.search.state import Plan
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath

Batch = Iterable[Pattern] | Patterns


class Hits(Protocol):
    """The exact hits of a batch, counted but not yet listed. They can be listed once."""

    @property
    def bounds(self) -> Span:
        """Pattern i has hits bounds[i] to bounds[i + 1]."""

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        """All of them, as HIT or QUERY_HIT items."""

    def stream(self, sort: bool, block: int = ...) -> Iterator[Span]:
        """The QUERY_HIT array in pieces of about `block` hits, in bounded memory."""


class Engine(ABC):
    @property
    @abstractmethod
    def description(self) -> dict[str, Any]:
        """Options and sizes, as JSON values."""

    @property
    @abstractmethod
    def catalog(self) -> Catalog: ...

    @abstractmethod
    def bytes_by_part(self) -> dict[str, int]: ...

    @abstractmethod
    def save(self, path: StrPath) -> None: ...

    @abstractmethod
    def count(self, patterns: Batch, threads: int, watch: Observer | None = None) -> Span: ...

    @abstractmethod
    def occurrences(self, patterns: Patterns, limit: int | None, threads: int) -> Hits:
        """Needs the option `locate`."""

    @abstractmethod
    def mems(self, queries: Batch, min_length: int, algorithm: str, threads: int) -> Span:
        """A QUERY_MEM array. Needs the option `mems`."""

    @abstractmethod
    def extract(self, record: int, start: int, end: int) -> bytes: ...

    @abstractmethod
    def count_inexact(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Span:
        """Without edits."""

    @abstractmethod
    def variants(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Variants:
        """Without edits. In order of query, count descending, distance and sequence."""

    @abstractmethod
    def search(
        self,
        patterns: Patterns,
        tolerance: Tolerance,
        limit: int | None,
        sort: bool,
        threads: int,
        progress: Progress | None,
    ) -> Iterator[Span]:
        """The QUERY_MATCH array in pieces, in bounded memory. Needs the option `locate`."""

    @abstractmethod
    def count_by_genome(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Iterator[Span]:
        """GenomeCount arrays of whole queries, by query and genome. Needs the option `locate`."""

    # The rest follows from the primitives. An engine overrides it only to be faster.

    def require(self, option: str) -> None:
        if not self.description[option]:
            raise OptionError(
                f"this index was built with {option}=False (--no-{option}); build it without that"
            )

    def count_one(self, pattern: bytes) -> int:
        return int(self.count(Patterns.of_one(pattern), 1)[0])

    def mems_of_one(self, query: bytes, min_length: int, algorithm: str) -> Span:
        """A MEM array."""
        found = self.mems(Patterns.of_one(query), min_length, algorithm, 1)
        return found[["start", "end", "count"]].astype(MEM)

    def search_array(
        self, patterns: Patterns, tolerance: Tolerance, limit: int | None, threads: int, dtype: Any
    ) -> Span:
        """All of `search`, sorted, as MATCH or QUERY_MATCH items."""
        pieces = self.search(patterns, tolerance, limit, True, threads, None)
        return collected(pieces, dtype, "a limit lowers it")

    def matching_statistics(self, query: bytes) -> Span:
        return matching_statistics(self.mems_of_one(query, 1, "auto"), len(query))

    def count_by_genome_array(self, patterns: Patterns, tolerance: Tolerance, threads: int) -> Span:
        pieces = self.count_by_genome(patterns, tolerance, threads, None)
        return collected(pieces, GenomeCount.dtype, FEWER_PATTERNS)


@dataclass(frozen=True, eq=False)
class SingleEngine(Engine):
    """One index, in this process."""

    data: IndexData

    @property
    def description(self) -> dict[str, Any]:
        return self.data.description

    @functools.cached_property
    def catalog(self) -> Catalog:
        records, genomes = self.data.records, self.data.genomes
        return Catalog(records.names, records.lengths, genomes.names, genomes.of_records)

    def bytes_by_part(self) -> dict[str, int]:
        return self.data.bytes_by_part()

    def save(self, path: StrPath) -> None:
        index_file.save(self.data, path)

    def count(self, patterns: Batch, threads: int, watch: Observer | None = None) -> Span:
        return count_patterns(self.data.forward, patterns, threads, watch)

    @functools.cached_property
    def _counting_plan(self) -> Plan:
        return plan_for(self.data.forward)

    def count_one(self, pattern: bytes) -> int:
        return count_one(self.data.forward, self._counting_plan, pattern)

    def occurrences(self, patterns: Patterns, limit: int | None, threads: int) -> Occurrences:
        return Occurrences.find(self.data, patterns, limit, threads)

    def mems(self, queries: Batch, min_length: int, algorithm: str, threads: int) -> Span:
        return find_mems(self.data, queries, min_length, algorithm, threads)

    def mems_of_one(self, query: bytes, min_length: int, algorithm: str) -> Span:
        return find_mems_of_one(self.data, query, min_length, algorithm)

    def extract(self, record: int, start: int, end: int) -> bytes:
        return extract_range(self.data, record, start, end)

    def count_inexact(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Span:
        return approximate.count_inexact(
            self.data, patterns, tolerance, threads=threads, progress=progress
        )

    def variants(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Variants:
        return approximate.find_variants(
            self.data, patterns, tolerance, threads=threads, progress=progress
        )

    def search(
        self,
        patterns: Patterns,
        tolerance: Tolerance,
        limit: int | None,
        sort: bool,
        threads: int,
        progress: Progress | None,
    ) -> Iterator[Span]:
        return approximate.stream_hits(
            self.data,
            patterns,
            tolerance,
            limit=limit,
            sort=sort,
            threads=threads,
            progress=progress,
        )

    def search_array(
        self, patterns: Patterns, tolerance: Tolerance, limit: int | None, threads: int, dtype: Any
    ) -> Span:
        return approximate.find_hits(
            self.data, patterns, tolerance, limit=limit, dtype=dtype, threads=threads
        )

    @functools.cached_property
    def _genomes_at(self) -> SortedKeys:
        return counting.genome_map(self.data.records.segments, self.catalog.genome_of)

    def count_by_genome(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Iterator[Span]:
        genomes = len(self.catalog.genomes)
        if tolerance.is_exact:
            hits = self.occurrences(patterns, None, threads)
            return counting.tally_in_parts(hits, self._genomes_at, genomes, threads)
        pieces = self.search(patterns, tolerance, None, False, threads, progress)
        return counting.tally(counting.inexact_blocks(pieces, self.catalog.genome_of), genomes)

    def count_by_genome_array(self, patterns: Patterns, tolerance: Tolerance, threads: int) -> Span:
        if tolerance.is_exact:
            hits, genomes = self.occurrences(patterns, None, threads), len(self.catalog.genomes)
            # That takes room for the most rows there can be. If it lacks it, fewer may yet fit.
            with contextlib.suppress(ResourceError):
                return counting.tally_at_once(hits, self._genomes_at, genomes, threads)
        return super().count_by_genome_array(patterns, tolerance, threads)
