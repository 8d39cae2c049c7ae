"""Measuring in a process of its own, so that a crash costs little and the code is today's.

It is a plain subprocess because a Dask worker is a daemon, which `multiprocessing` lets have no
children.
"""

import collections
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from experiments.config.specs import Comparison
from experiments.results import Row, blank_rows

DIED = "the process died, of a crash or for lack of memory"
_WATCH_SECONDS = 0.5


def _watch(child: subprocess.Popen[bytes], is_abandoned: Callable[[], bool]) -> None:
    while child.poll() is None and not is_abandoned():
        time.sleep(_WATCH_SECONDS)
    with contextlib.suppress(OSError):
        assert child.stdin
        child.stdin.close()  # It then ends, as if we had.


def _measured(
    comparisons: list[Comparison], folder: Path, is_abandoned: Callable[[], bool] | None
) -> Iterator[list[Row]]:
    """Ends early if the process dies."""
    reading, writing = os.pipe()
    command = [sys.executable, "-P", "-m", __name__, str(writing)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with open(reading, "rb") as results:
        try:
            child = subprocess.Popen(
                command, stdin=subprocess.PIPE, pass_fds=[writing], env=environment
            )
        finally:
            os.close(writing)
        assert child.stdin
        with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), child:
            pickle.dump((comparisons, folder), child.stdin)
            child.stdin.flush()
            if is_abandoned:
                threading.Thread(target=_watch, args=(child, is_abandoned), daemon=True).start()
            for _ in comparisons:
                yield pickle.load(results)


def in_child_process(
    comparisons: list[Comparison], folder: Path, is_abandoned: Callable[[], bool] | None = None
) -> Iterator[list[Row]]:
    """One at a time. A crash costs one comparison, and a new process takes the rest."""
    pending = collections.deque(comparisons)
    while pending and not (is_abandoned and is_abandoned()):
        for rows in _measured(list(pending), folder, is_abandoned):
            pending.popleft()
            yield rows
        if pending:
            yield blank_rows(pending.popleft(), "failed", DIED)


def _end_with_parent() -> None:
    """Otherwise a killed run would leave this process, and its peers, running."""
    os.read(sys.stdin.fileno(), 1)
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)


def _work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    comparisons, folder = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from experiments.comparing.comparison import measure

    with open(int(sys.argv[1]), "wb") as results:
        for comparison in comparisons:
            pickle.dump(measure(comparison, folder), results)
            results.flush()


if __name__ == "__main__":
    _work()
