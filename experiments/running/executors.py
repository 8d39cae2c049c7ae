"""Where comparisons run. Each executor yields the rows of one comparison at a time."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from experiments.config.specs import Comparison
from experiments.results import Row, blank_rows
from experiments.running.child import DIED, in_child_process
from twolevel.errors import OptionError

Executor = Callable[[list[Comparison], Path], Iterator[list[Row]]]

_WATCH_SECONDS = 5.0
# A worker with several threads must still time one thing at a time.
_ONE_AT_A_TIME = threading.Lock()


def _task(comparisons: list[Comparison], folder: Path) -> list[list[Row]]:
    """The worker itself loads no plug-in and no kernel, so neither can go stale or crash it."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with _ONE_AT_A_TIME:
        # Dask cannot stop a task whose client has gone. It only marks it.
        return list(in_child_process(comparisons, folder, lambda: task.state == "cancelled"))


def _as_completed(client: Any, tasks: set[Any], say: Callable[[str], None]) -> Iterator[Any]:
    import distributed

    had_workers = True
    while tasks:
        has_workers = bool(client.nthreads())
        if had_workers and not has_workers:
            say(f"the scheduler has no worker; waiting for one, with {len(tasks)} tasks to go")
        had_workers = has_workers
        with contextlib.suppress(TimeoutError, CancelledError):
            distributed.wait(tasks, _WATCH_SECONDS, "FIRST_COMPLETED")
        done = {task for task in tasks if task.done()}
        tasks = tasks - done
        yield from done


def on_dask(address: str, say: Callable[[str], None]) -> Executor:
    """Comparisons that share a parse are one task, so they run on one worker."""
    try:
        import distributed
    except ImportError:
        raise OptionError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    from twolevel.shards.cluster import connect

    def run(comparisons: list[Comparison], folder: Path) -> Iterator[list[Row]]:
        with connect(address) as client, client.as_current():
            groups = [list(same) for _, same in itertools.groupby(comparisons, lambda c: c.setup)]
            tasks = {client.submit(_task, each, folder, pure=False): each for each in groups}
            for task in _as_completed(client, set(tasks), say):
                try:
                    finished = task.result()
                except Exception as error:
                    killed = isinstance(error, distributed.KilledWorker)
                    cause = DIED if killed else " ".join(f"Dask: {error!r}".split())
                    finished = [blank_rows(each, "failed", cause) for each in tasks[task]]
                yield from finished

    return run
