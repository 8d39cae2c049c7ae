"""Memory checks before large allocations, and waiting in a way that Ctrl-C can end."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar

from twolevel.errors import ResourceError

Item = TypeVar("Item")

# Smaller needs are not worth asking the system about.
_NEGLIGIBLE_BYTES = 1 << 25
_CGROUP = Path("/sys/fs/cgroup")
_CGROUP_FILES = [("memory.max", ""), ("memory.limit_in_bytes", "memory")]


def _cgroup_limits() -> Iterator[int]:
    """The limits that a container or a batch scheduler has put on this process or its parents."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for file, controller in _CGROUP_FILES:
                for folder in (group, *group.parents) if controllers == controller else ():
                    with contextlib.suppress(OSError, ValueError):
                        yield int((_CGROUP / controller / folder / file).read_text())


def available_memory() -> int:
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, *(limit - used.rss for limit in _cgroup_limits())]
    if hasattr(psutil, "RLIMIT_AS"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        room += [limit - used.vms] if limit != psutil.RLIM_INFINITY else []
    return max(int(min(room)), 0)


def require_memory(needed: int, task: str, remedy: str) -> None:
    if needed > _NEGLIGIBLE_BYTES and needed > (available := available_memory()):
        raise ResourceError(
            f"{task} needs about {needed / 1e6:,.0f} MB more memory,"
            f" but {available / 1e6:,.0f} MB is free; {remedy}"
        )


def interruptibly(work: Callable[[], Item]) -> Item:
    """Run compiled code aside: Python handles signals only on its main thread, between calls."""
    future: Future[Item] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future.result()


def read_ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, made on a second thread."""
    ready: queue.Queue[list[Item] | BaseException] = queue.Queue(maxsize=2)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                ready.put([item])
                if abandoned.is_set():
                    return
            ready.put([])
        except BaseException as error:
            ready.put(error)

    threading.Thread(target=produce, daemon=True).start()
    try:
        while message := ready.get():
            if isinstance(message, BaseException):
                raise message
            yield message[0]
    finally:
        abandoned.set()
        with contextlib.suppress(queue.Empty):
            while True:
                ready.get_nowait()
