"""Where the shards answer: in this process, unless shards/cluster.py has them on Dask."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol, TypeVar

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.shards.progress import NewProgress, Totals
from twolevel.shards.shard import Shard

Answer = TypeVar("Answer")
Question = Callable[[Engine, Patterns], Answer]


class Workers(Protocol):
    """Questions and answers must pickle. A batch is answered in one or more consecutive parts,
    each given as its first pattern's number and an answer from every shard."""

    def call(self, function: Callable[[Engine], Answer], shards: Sequence[int]) -> list[Answer]: ...

    def ask(
        self, question: Question[Answer], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]: ...

    def stream(
        self, question: Question[Iterator[Span]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        """For answers that come as arrays with an ascending field `query`, in bounded memory."""

    def relaying(self, totals: Totals) -> AbstractContextManager[NewProgress]:
        """What a question must hold for its tasks' progress to reach `totals`."""


class ThisProcess:
    def __init__(self, shards: Sequence[Shard]) -> None:
        self.engines = [shard.engine for shard in shards]

    def call(self, function: Callable[[Engine], Answer], shards: Sequence[int]) -> list[Answer]:
        return [function(self.engines[shard]) for shard in shards]

    def ask(
        self, question: Question[Answer], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]:
        yield 0, [question(engine, patterns) for engine in self.engines]

    def stream(
        self, question: Question[Iterator[Span]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        return self.ask(question, patterns)

    def relaying(self, totals: Totals) -> AbstractContextManager[NewProgress]:
        return nullcontext(totals.new_progress)
