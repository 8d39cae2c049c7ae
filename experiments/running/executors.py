"""Where comparisons run. Each executor yields the rows of one comparison at a time."""

import collections
import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from experiments.config.specs import Comparison
from experiments.measuring.comparison import measure, measure_all
from experiments.results import Row, blank_rows
from twolevel.errors import OptionError, TwoLevelError

Executor = Callable[[list[Comparison], Path], Iterator[list[Row]]]

_DIED = "the process died, of a crash or for lack of memory"
_CONNECT_SECONDS = 10


def _end_with_parent() -> None:
    """Otherwise a killed run would leave its worker, and that worker's peers, running."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)


def _work(comparisons: list[Comparison], folder: Path, results: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for comparison in comparisons:
        results.send(measure(comparison, folder))


def in_child_process(comparisons: list[Comparison], folder: Path) -> Iterator[list[Row]]:
    """One at a time. A crash costs one comparison, and a new process takes the rest."""
    context, pending = multiprocessing.get_context("spawn"), collections.deque(comparisons)
    while pending:
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_work, args=(list(pending), folder, sender), daemon=True)
        with receiver:
            with sender:
                child.start()
            while pending:
                comparison = pending.popleft()
                try:
                    yield receiver.recv()
                except EOFError:
                    yield blank_rows(comparison, "failed", _DIED)
                    break
        child.join()


def on_dask(address: str) -> Executor:
    """Comparisons that share a parse are one task, so they run on one worker."""
    try:
        import distributed
    except ImportError:
        raise OptionError("--scheduler needs Dask: pip install 'dask[distributed]'") from None

    def run(comparisons: list[Comparison], folder: Path) -> Iterator[list[Row]]:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise TwoLevelError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            groups = [list(same) for _, same in itertools.groupby(comparisons, lambda c: c.setup)]
            tasks = {client.submit(measure_all, each, folder, pure=False): each for each in groups}
            for task in distributed.as_completed(tasks, loop=client.loop):
                try:
                    finished = task.result()
                except Exception as error:
                    killed = isinstance(error, distributed.KilledWorker)
                    cause = _DIED if killed else " ".join(f"Dask: {error!r}".split())
                    finished = [blank_rows(each, "failed", cause) for each in tasks[task]]
                yield from finished

    return run
