"""Memory checks before large allocations, and waiting in a way that Ctrl-C can end."""

import contextlib
import contextvars
import ctypes
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from twolevel.errors import ResourceError

Item = TypeVar("Item")

# Each hears every task and its need, so that a benchmark can set them beside the real peak.
need_listeners: list[Callable[[str, int], None]] = []

# Smaller needs are not worth asking the system about.
_NEGLIGIBLE_BYTES = 1 << 25
_WORTH_RELEASING_BYTES = 1 << 20
_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


class _CgroupFiles(NamedTuple):
    controller: str
    limit: str
    usage: str
    # In memory.stat: pages of files, such as a loaded index, are dropped before anything is killed.
    droppable: tuple[str, ...]


_CGROUP_VERSIONS = [
    _CgroupFiles(
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    _CgroupFiles(
        "", "memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")
    ),
]


def _cgroup_room(folder: Path, files: _CgroupFiles, own_bytes: int) -> int | None:
    """The group's limit, less what all its processes hold. None if it has no limit."""
    numbers: dict[str, int] = {}
    with contextlib.suppress(OSError, ValueError):
        for line in (folder / "memory.stat").read_text().splitlines():
            name, number = line.split()
            numbers[name] = int(number)
    for name in (files.limit, files.usage):
        with contextlib.suppress(OSError, ValueError):
            numbers[name] = int((folder / name).read_text())
    # Version 1 also tells the limits of parents that a container cannot see.
    limits = [
        numbers[each] for each in (files.limit, "hierarchical_memory_limit") if each in numbers
    ]
    if not limits:
        return None
    if files.usage not in numbers:
        return min(limits) - own_bytes
    droppable = sum(numbers.get(name, 0) for name in files.droppable)
    return min(limits) - max(numbers[files.usage] - droppable, 0)


def _cgroup_rooms(own_bytes: int) -> Iterator[int]:
    """What a container or a batch scheduler leaves to this process's group, and to each parent."""
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for files in _CGROUP_VERSIONS:
                if files.controller in controllers.split(","):
                    for folder in (group, *group.parents):
                        room = _cgroup_room(_CGROUP / controllers / folder, files, own_bytes)
                        yield from [] if room is None else [room]


def available_memory() -> int:
    """The bytes that this process can still take without being killed or refused."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    own_bytes = used.rss - getattr(used, "shared", 0)
    room = [psutil.virtual_memory().available, *_cgroup_rooms(own_bytes)]
    if hasattr(psutil, "RLIMIT_AS"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        room += [limit - used.vms] if limit != psutil.RLIM_INFINITY else []
    return max(int(min(room)), 0)


def _release_freed_memory() -> None:
    """glibc keeps freed memory, in a heap for each thread. The system counts it as used."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def require_memory(needed: int, task: str, remedy: str) -> None:
    for listener in need_listeners:
        listener(task, needed)
    if needed <= _NEGLIGIBLE_BYTES or needed <= available_memory():
        return
    _release_freed_memory()
    if needed > (available := available_memory()):
        raise ResourceError(
            f"{task} needs about {needed / 1e6:,.0f} MB more memory,"
            f" but {available / 1e6:,.0f} MB is free; {remedy}"
        )


@contextlib.contextmanager
def budgeted(needed: int, task: str, remedy: str) -> Iterator[None]:
    """A stage of a build. A large one neither starts nor ends with freed memory held."""
    release = _release_freed_memory if needed > _WORTH_RELEASING_BYTES else lambda: None
    release()
    require_memory(needed, task, remedy)
    yield
    release()


def _start_aside(work: Callable[[], None]) -> None:
    threading.Thread(target=contextvars.copy_context().run, args=[work], daemon=True).start()


def interruptibly(work: Callable[[], Item]) -> Item:
    """Run compiled code aside: Python handles signals only on its main thread, between calls."""
    from concurrent.futures import Future  # It imports logging, which a search need not wait for.

    future: Future[Item] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    _start_aside(run)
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

    _start_aside(produce)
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
