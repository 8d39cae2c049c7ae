"""The internal layer: what `Index`, the command and the experiments ask of an index.

An engine trusts its arguments. Its primitives are few, and the answer of each on a union of
collections follows from its answers on the parts, so shards stand behind the same interface.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from indexes.jit import Span
from twolevel import index_file
from twolevel.atomic_file import StrPath
from twolevel.catalog import Catalog
from twolevel.errors import OptionError
from twolevel.levels import Contents
from twolevel.patterns import Pattern, Patterns
from twolevel.search.count import count_one, count_patterns
from twolevel.search.extract import extract_range
from twolevel.search.locate import Occurrences
from twolevel.search.mems import MEM, find_mems, find_mems_of_one

Batch = Iterable[Pattern] | Patterns


class Hits(Protocol):
    """The exact hits of a batch, counted but not yet listed. They can be listed once."""

    @property
    def bounds(self) -> Span:
        """Pattern i has hits bounds[i] to bounds[i + 1]."""

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        """All of them, as HIT or QUERY_HIT items."""

    def stream(self, sort: bool) -> Iterator[Span]:
        """The QUERY_HIT array in pieces, in bounded memory."""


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
    def count(self, patterns: Batch, threads: int) -> Span: ...

    @abstractmethod
    def occurrences(self, patterns: Patterns, limit: int | None, threads: int) -> Hits:
        """Needs the option `locate`."""

    @abstractmethod
    def mems(self, queries: Batch, min_length: int, algorithm: str, threads: int) -> Span:
        """A QUERY_MEM array. Needs the option `mems`."""

    @abstractmethod
    def extract(self, record: int, start: int, end: int) -> bytes: ...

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


@dataclass(frozen=True, eq=False)
class SingleEngine(Engine):
    """One index, in this process."""

    contents: Contents

    @property
    def description(self) -> dict[str, Any]:
        return self.contents.description

    @functools.cached_property
    def catalog(self) -> Catalog:
        records, genomes = self.contents.records, self.contents.genomes
        return Catalog(records.names, records.lengths, genomes.names, genomes.of_records)

    def bytes_by_part(self) -> dict[str, int]:
        return self.contents.bytes_by_part()

    def save(self, path: StrPath) -> None:
        index_file.save(self.contents, path)

    def count(self, patterns: Batch, threads: int) -> Span:
        return count_patterns(self.contents.forward, patterns, threads)

    def count_one(self, pattern: bytes) -> int:
        return count_one(self.contents.forward, pattern)

    def occurrences(self, patterns: Patterns, limit: int | None, threads: int) -> Occurrences:
        return Occurrences.find(self.contents, patterns, limit, threads)

    def mems(self, queries: Batch, min_length: int, algorithm: str, threads: int) -> Span:
        return find_mems(self.contents, queries, min_length, algorithm, threads)

    def mems_of_one(self, query: bytes, min_length: int, algorithm: str) -> Span:
        return find_mems_of_one(self.contents, query, min_length, algorithm)

    def extract(self, record: int, start: int, end: int) -> bytes:
        return extract_range(self.contents, record, start, end)
