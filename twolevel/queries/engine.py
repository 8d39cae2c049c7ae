"""The internal layer: what `Index`, the command and the experiments ask of an index.

An engine is one index or a folder of shards. It knows no query by name: see interface.py.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.interface import Answer, Listing, Query
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath


class Engine(ABC):
    description: dict[str, Any]  # Options and sizes, as JSON values.

    @property
    @abstractmethod
    def catalog(self) -> Catalog: ...

    @abstractmethod
    def save(self, path: StrPath) -> None: ...

    @abstractmethod
    def ask(self, query: Query[Answer], patterns: Patterns) -> Answer: ...

    @abstractmethod
    def stream(self, query: Listing, patterns: Patterns) -> Iterator[Span]:
        """The rows that `ask` would give, in pieces and in bounded memory."""

    @abstractmethod
    def each(self, function: Callable[[IndexData], Answer]) -> list[Answer]:
        """`function`, which must pickle, of the index or of every shard."""

    @abstractmethod
    def at_record(self, record: int, function: Callable[[IndexData, int], Answer]) -> Answer:
        """`function` of the index or shard that holds a record, and of its number there."""

    def ask_one(self, query: Query[Any], pattern: bytes) -> Any:
        return query.of_one(self.ask(query, Patterns.of_one(pattern)))

    def stats(self) -> dict[str, Any]:
        total: Counter[str] = Counter()
        for parts in self.each(IndexData.bytes_by_part):
            total.update(parts)
        return self.description | {"bytes": total.total(), "bytes_by_part": dict(total)}

    def require(self, *options: str) -> None:
        for option in options:
            if not self.description[option]:
                raise OptionError(
                    f"this index was built with {option}=False (--no-{option});"
                    " build it without that"
                )

    def check(self, query: Query[Any], patterns: Patterns) -> None:
        self.require(*query.needs)
        checked_integer("threads", query.threads, 1)
        query.check(self.description, patterns)


class SingleEngine(Engine):
    """One index, in this process."""

    def __init__(self, data: IndexData) -> None:
        self.data, self.description = data, data.description

    @property
    def catalog(self) -> Catalog:
        return self.data.catalog

    def save(self, path: StrPath) -> None:
        index_file.save(self.data, path)

    def ask(self, query: Query[Answer], patterns: Patterns) -> Answer:
        self.check(query, patterns)
        return query.run(self.data, patterns)

    def ask_one(self, query: Query[Any], pattern: bytes) -> Any:
        if query.needs:
            self.require(*query.needs)
        return query.run_one(self.data, pattern)

    def stream(self, query: Listing, patterns: Patterns) -> Iterator[Span]:
        self.check(query, patterns)
        return query.stream(self.data, patterns)

    def each(self, function: Callable[[IndexData], Answer]) -> list[Answer]:
        return [function(self.data)]

    def at_record(self, record: int, function: Callable[[IndexData, int], Answer]) -> Answer:
        return function(self.data, record)
