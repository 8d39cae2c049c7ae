"""Where the shards answer: in this process, unless shards/cluster.py has them on Dask."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.interface import Answer
from twolevel.shards.shard import Shard

Question = Callable[[IndexData, Patterns], Answer]


class Workers(Protocol):
    """Each shard has its own question, which must pickle, as its answer must. A batch is answered
    in parts, as `Shards` describes."""

    def call(
        self, function: Callable[[IndexData], Answer], shards: Sequence[int]
    ) -> list[Answer]: ...

    def ask(
        self, questions: Sequence[Question[Answer]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]: ...

    def stream(
        self, questions: Sequence[Question[Iterator[Span]]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        """For answers that come as arrays with an ascending field `query`, in bounded memory."""


class ThisProcess:
    def __init__(self, shards: Sequence[Shard]) -> None:
        self.loaded = [shard.data for shard in shards]

    def call(self, function: Callable[[IndexData], Answer], shards: Sequence[int]) -> list[Answer]:
        return [function(self.loaded[shard]) for shard in shards]

    def ask(
        self, questions: Sequence[Question[Answer]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]:
        yield 0, [ask(data, patterns) for ask, data in zip(questions, self.loaded, strict=True)]

    def stream(
        self, questions: Sequence[Question[Iterator[Span]]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        return self.ask(questions, patterns)
