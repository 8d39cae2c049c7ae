"""What a query is: a small value that knows how to answer a batch of patterns.

It says what it needs of an index, how it runs on one, and how the answers of shards combine.
`Index`, the command and Dask's workers know nothing else about it, so it must pickle.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.runtime import rows

Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Query(ABC, Generic[Answer]):
    """One that may take long tells `progress.advance` how many of the patterns are done."""

    needs: ClassVar[tuple[str, ...]] = ()  # Options that the index must have been built with.
    threads: int = field(default=1, kw_only=True)

    def check(self, description: dict[str, Any], patterns: Patterns) -> None:
        """Refuse what an index of this description cannot answer, before any work is done."""

    @abstractmethod
    def run(self, data: IndexData, patterns: Patterns) -> Answer:
        """The answer of one index."""

    @abstractmethod
    def combine(self, shards: "Shards", patterns: Patterns) -> Answer:
        """The answer that one index of all the shards' records would give."""

    def for_shard(self, shards: "Shards", number: int) -> Self:
        """A query that holds something for each record or genome sends a shard only its share."""
        return self

    def run_one(self, data: IndexData, pattern: bytes) -> Any:
        """The answer of one index for a lone pattern. It is overridden only to be faster."""
        return self.of_one(self.run(data, Patterns.of_one(pattern)))

    def of_one(self, answer: Any) -> Any:
        """The answer for a lone pattern, from that for a batch of one."""
        return rows.without_query(answer)


class Listing(Query[Span]):
    """A query whose answer is rows, in the order of their field `query`. There may be more of
    them than memory holds, so they can be streamed. Shards' rows are merged."""

    columns: ClassVar[np.dtype]
    about: ClassVar[str] = "record"  # The field that numbers a "record" or a "genome".
    remedy: ClassVar[str] = "ask for fewer patterns at a time"  # If the rows do not fit.

    @abstractmethod
    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        """The rows of one index, in pieces of bounded size."""

    def order(self, shards: "Shards") -> rows.Key:
        """How each shard's rows ascend."""
        return rows.by_query_and(self.about, shards.description[f"{self.about}s"])

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        return rows.collected(self.stream(data, patterns), self.columns, self.remedy)

    def combine_streams(self, shards: "Shards", patterns: Patterns) -> Iterator[Span]:
        for first, streams in shards.streams(self, patterns):
            translated = (
                map(partial(rows.renumbered, self.about, numbers), stream)
                for numbers, stream in zip(shards.numbers(self.about), streams, strict=True)
            )
            for some in rows.merged_streams(translated, self.order(shards)):
                yield rows.shifted(some, first)

    def combine(self, shards: "Shards", patterns: Patterns) -> Span:
        pieces = self.combine_streams(shards, patterns)
        return rows.collected(pieces, self.columns, self.remedy)


class Shards(Protocol):
    """What `Query.combine` may ask. A genome lies whole in one shard.

    A batch is answered in one or more consecutive parts. Each is given as the number of its first
    pattern and an answer from every shard, which numbers the part's patterns from 0.
    """

    @property
    def description(self) -> dict[str, Any]: ...

    @property
    def catalog(self) -> Catalog: ...

    @property
    def local(self) -> Sequence[IndexData] | None:
        """The shards themselves, unless they are on a cluster."""

    def numbers(self, about: str) -> list[Span]:
        """For each shard, the collection's numbers for its "record"s or "genome"s. They ascend."""

    def answers(
        self, query: Query[Answer], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]: ...

    def streams(
        self, query: Listing, patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]: ...

    def each(self, function: Callable[[IndexData], Answer]) -> list[Answer]:
        """`function`, which must pickle, of every shard."""


def require_dna(job: str, description: dict[str, Any]) -> None:
    if description["alphabet"] != "dna":
        raise OptionError(f"{job} needs an index of dna, but this is {description['alphabet']}")


def summed(query: Query[Span], shards: Shards, patterns: Patterns) -> Span:
    """`combine` for an answer that is an array of counts, with an item for each pattern."""
    return np.concatenate([sum(parts) for _, parts in shards.answers(query, patterns)])
