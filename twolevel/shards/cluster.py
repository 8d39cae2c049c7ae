"""Shards on Dask. Placing tasks, and running them again when a worker dies, is left to it."""

import contextlib
import os
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError, ResourceError, TwoLevelError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.interface import Answer
from twolevel.runtime import progress
from twolevel.runtime.messages import warn
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.rows import whole_queries
from twolevel.shards.shard import ShardFile
from twolevel.shards.workers import Question

try:
    import distributed
except ImportError:
    raise OptionError("a scheduler needs Dask: pip install 'dask[distributed]'") from None

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5.0
# A part of a batch is long enough to outweigh the scheduling of its tasks.
_PART_BYTES = 1 << 24
_PAGE_ROWS = 1 << 20

_loaded: dict[tuple[Path, str, bool], ShardFile] = {}
_watched = weakref.WeakValueDictionary[int, progress.Stage]()  # By their ids.
_subscribed = weakref.WeakSet[distributed.Client]()


def connect(address: str) -> distributed.Client:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TwoLevelError(f"cannot reach a Dask scheduler at {address}: {error}") from None


@contextlib.contextmanager
def _reported(client: distributed.Client) -> Iterator[None]:
    """The cluster's failures as this package's errors."""
    try:
        # Dask's connections keep the context in which they were made, and would keep its stage.
        with progress.reported_to(None):
            yield
    except distributed.KilledWorker as error:
        task = str(error.task).rpartition("-")[0]
        raise ResourceError(
            f"Dask gave up on '{task}': its workers died, perhaps for lack of memory"
        ) from None
    except (
        CancelledError,
        distributed.client.ClosedClientError,
        distributed.comm.CommClosedError,
    ) as error:
        if isinstance(error, CancelledError) and client.status == "running":
            raise TwoLevelError(
                "the Dask cluster has been restarted, or has cancelled this index's tasks:"
                " load the index again"
            ) from None
        raise TwoLevelError("the Dask client is closed, or has lost its scheduler") from None


def _submit(
    client: distributed.Client, title: str, *call: Any, near: Sequence[str] = ()
) -> distributed.Future:
    # A key of its own keeps Dask from taking many tasks for a group that needs no locality.
    with _reported(client), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        key = f"{title}-{os.urandom(12).hex()}"
        return client.submit(*call, key=key, workers=near or None, allow_other_workers=bool(near))


def _has_ended(task: distributed.Future) -> bool:
    try:
        task.exception(_PATIENCE_SECONDS)
    except TimeoutError:
        return False
    return True


def _workers(client: distributed.Client) -> dict[str, bool]:
    """Whether each is paused."""
    found = client.scheduler_info(n_workers=-1).get("workers", {})
    return {address: each["status"] == "paused" for address, each in found.items()}


def _results(client: distributed.Client, tasks: list[distributed.Future]) -> list[Any]:
    with _reported(client):
        for task in tasks:
            while not _has_ended(task):
                if paused := [
                    address for address, is_paused in _workers(client).items() if is_paused
                ]:
                    warn(
                        f"waiting for Dask, which has paused {paused[0]} for lack of memory; mapped"
                        " shards count towards a worker's --memory-limit, so raise that"
                    )
                    return list(client.gather(tasks))
        return list(client.gather(tasks))


def run_all(
    client: distributed.Client, jobs: dict[str, Callable[[], Answer]]
) -> Iterator[tuple[str, Answer]]:
    """Each job's title and result, as they finish."""
    titles = {_submit(client, title, job): title for title, job in jobs.items()}
    for task in distributed.as_completed(titles, loop=client.loop):
        yield titles[task], _results(client, [task])[0]


def _rebased(patterns: Patterns, first: int, last: int) -> Patterns:
    bounds = patterns.bounds[first : last + 1]
    return Patterns(patterns.letters[bounds[0] : bounds[-1]], bounds - bounds[0])


def _data_of(shard: ShardFile) -> IndexData:
    """A worker loads a shard once, whichever client brings it, and forgets deleted ones."""
    if (key := shard.key) not in _loaded:
        for old in [each for each in list(_loaded) if not each[0].exists()]:
            _loaded.pop(old, None)
    return _loaded.setdefault(key, shard).current()


def _held() -> list[Any]:
    return list(_loaded)


def _forget(homes: dict[Any, list[str]], dask_worker: Any) -> None:
    for key, home in homes.items():
        if dask_worker.address not in home:
            _loaded.pop(key, None)


def _dealt(keys: Sequence[Any], held: dict[str, list[Any]]) -> list[list[str]]:
    """Each shard's worker: one that has it if that keeps the load even, or else the idlest."""
    if not held:
        return [[] for _ in keys]
    share, spare = divmod(len(keys), len(held))
    loads, homes = dict.fromkeys(held, 0), dict[Any, str]()
    for key in keys:
        holders = [worker for worker in held if key in held[worker]]
        if holders and loads[worker := min(holders, key=loads.__getitem__)] < share + (spare > 0):
            spare -= loads[worker] == share
            homes[key], loads[worker] = worker, loads[worker] + 1
    for key in [each for each in keys if each not in homes]:
        homes[key] = worker = min(loads, key=loads.__getitem__)
        loads[worker] += 1
    return [[homes[key]] for key in keys]


def _opened(shard: ShardFile) -> ShardFile:
    _data_of(shard)
    return shard


def _called(shard: ShardFile, function: Callable[[IndexData], Answer]) -> Answer:
    return function(_data_of(shard))


def _answered(shard: ShardFile, question: Question[Answer], patterns: Patterns) -> Answer:
    return question(_data_of(shard), patterns)


def _page(
    shard: ShardFile,
    question: Question[Iterator[Span]],
    patterns: Patterns,
    wanted: range,
    most: int,
) -> tuple[list[Span], int]:
    """The rows of the wanted patterns until there are `most`, and the next pattern."""
    pieces, rows, first, last = [], 0, wanted.start, wanted.stop
    for piece in whole_queries(question(_data_of(shard), _rebased(patterns, first, last))):
        pieces.append(piece := piece.copy())
        piece["query"] += first
        rows += len(piece)
        if rows >= most:
            return pieces, int(piece["query"][-1]) + 1
    return pieces, last


def _published(topic: str, stage: int, task: Callable[..., Answer], *arguments: Any) -> Answer:
    """On a worker: the task's progress goes to the client's stage."""
    worker = distributed.get_worker()
    publisher = progress.Stage(lambda items, total: worker.log_event(topic, (stage, float(items))))
    with progress.reported_to(publisher):
        return task(*arguments)


def _deliver(event: tuple[float, tuple[int, float]]) -> None:
    _, (stage, items) = event
    if listener := _watched.get(stage):
        listener.advance(items)


class Cluster:
    """`Workers` on Dask. Each shard has a home, which its queries prefer. If that worker is lost,
    or busy while others idle, they go elsewhere."""

    def __init__(self, client: distributed.Client, shards: Sequence[ShardFile]) -> None:
        if not isinstance(client, distributed.Client):
            raise OptionError(f"client must be a dask.distributed.Client, not {client!r:.40}")
        self._client, self._names = client, [shard.path.name for shard in shards]
        keys = [each.key for each in shards]
        with _reported(client):
            running = [address for address, is_paused in _workers(client).items() if not is_paused]
            held = client.run(_held, workers=running, on_error="ignore") if running else {}
        self._homes = _dealt(keys, held)
        self._shards = [
            _submit(client, f"load {each.path.name}", _opened, each, near=home)
            for each, home in zip(shards, self._homes, strict=True)
        ]
        _results(client, self._shards)
        if held:  # An idle worker may have taken another's task.
            with _reported(client):
                client.run(_forget, dict(zip(keys, self._homes, strict=True)), on_error="ignore")

    def _on(self, shard: int, task: Callable[..., Any], *arguments: Any) -> distributed.Future:
        title = f"search {self._names[shard]}"
        call = (*self._relay(), task, self._shards[shard], *arguments)
        return _submit(self._client, title, *call, near=self._homes[shard])

    def _relay(self) -> tuple[Any, ...]:
        """What goes before a task's call, if anything here listens to its progress."""
        stage = progress.current()
        if stage is None:
            return ()
        # The scheduler keeps a topic for good, so a client's searches share one.
        topic = f"twolevel-progress-{self._client.id}"
        if self._client not in _subscribed:
            with _reported(self._client):
                self._client.subscribe_topic(topic, _deliver)
            _subscribed.add(self._client)
        _watched[id(stage)] = stage
        return _published, topic, id(stage)

    def _parts(self, patterns: Patterns) -> Iterator[tuple[int, int, distributed.Future]]:
        """Each is a task's result too: data that is scattered would be lost with its worker."""
        sizes = patterns.bounds + patterns.bounds.itemsize * np.arange(patterns.size + 1)
        # An empty batch is asked too, for the type of its answer.
        for first, last in ranges_of(sizes, _PART_BYTES) or [(0, 0)]:
            part = _submit(self._client, "patterns", Patterns, *_rebased(patterns, first, last))
            yield first, last, part

    def call(self, function: Callable[[IndexData], Answer], shards: Sequence[int]) -> list[Answer]:
        return _results(self._client, [self._on(shard, _called, function) for shard in shards])

    def ask(
        self, questions: Sequence[Question[Answer]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]:
        waiting = {
            first: [self._on(shard, _answered, each, part) for shard, each in enumerate(questions)]
            for first, _, part in self._parts(patterns)
        }
        for first in list(waiting):
            yield first, _results(self._client, waiting.pop(first))

    def _pages(
        self, shard: int, question: Question[Iterator[Span]], part: distributed.Future, size: int
    ) -> Iterator[Span]:
        """The worker is a page ahead of the reader, from this call on."""

        def read(task: distributed.Future) -> Iterator[Span]:
            first = 0
            while first < size:
                pieces, reached = _results(self._client, [task])[0]
                first, last = reached, min(reached + 2 * (reached - first), size)
                if first < size:
                    task = self._on(shard, _page, question, part, range(first, last), _PAGE_ROWS)
                yield from pieces

        return read(self._on(shard, _page, question, part, range(size), _PAGE_ROWS))

    def stream(
        self, questions: Sequence[Question[Iterator[Span]]], patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        for first, last, part in self._parts(patterns):
            yield first, [self._pages(*each, part, last - first) for each in enumerate(questions)]
