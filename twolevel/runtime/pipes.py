"""Several pipes at once, in whatever order the process at their other ends takes them.

That process may open the second pipe first, or go through all of one before it touches the other.
So each pipe has a thread of its own, and what cannot move on yet waits in a backlog.
"""

import contextlib
import io
import os
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple

_HELD_BYTES = 1 << 24  # Of each backlog. The rest goes to a temporary file.
_BLOCK_BYTES = 1 << 20


class _Spilled(NamedTuple):
    offset: int
    size: int


class Backlogs:
    """A queue of blocks for each pipe. An empty block ends it."""

    def __init__(self, count: int) -> None:
        self._queues: list[deque[bytes | _Spilled]] = [deque() for _ in range(count)]
        self._sizes = [0] * count
        self._is_ended = [False] * count
        self._spill: IO[bytes] | None = None
        self._failure: BaseException | None = None
        self._changed = threading.Condition()

    def _may_grow(self, number: int) -> bool:
        """A long backlog waits, unless its reader may be waiting for another, which is empty."""
        is_starved = any(
            not queue and not is_ended
            for queue, is_ended in zip(self._queues, self._is_ended, strict=True)
        )
        return self._sizes[number] < _HELD_BYTES or is_starved

    def _wait_until(self, condition: Callable[[], Any]) -> None:
        self._changed.wait_for(lambda: self._failure or condition())
        if self._failure:
            raise self._failure

    def put(self, number: int, block: bytes) -> None:
        with self._changed:
            self._wait_until(lambda: not block or self._may_grow(number))
            is_held = not block or self._sizes[number] < _HELD_BYTES
            self._queues[number].append(block if is_held else self._spilled(block))
            self._sizes[number] += len(block)
            self._is_ended[number] = not block
            self._changed.notify_all()

    def _spilled(self, block: bytes) -> _Spilled:
        self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115
        return _Spilled(self._spill.seek(0, os.SEEK_END), self._spill.write(block))

    def get(self, number: int) -> bytes:
        with self._changed:
            self._wait_until(lambda: self._queues[number] or self._is_ended[number])
            block = self._queues[number].popleft() if self._queues[number] else b""
            if isinstance(block, _Spilled):
                assert self._spill
                self._spill.seek(block.offset)
                block = self._spill.read(block.size)
            self._sizes[number] -= len(block)
            self._changed.notify_all()
            return block

    def fail(self, failure: BaseException) -> None:
        """Every call, on any thread, raises this from now on."""
        with self._changed:
            self._failure = self._failure or failure
            self._changed.notify_all()

    def check(self) -> None:
        with self._changed:
            self._wait_until(lambda: True)

    def serve(self, work: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                self.fail(failure)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        return thread


class _Inflow(io.RawIOBase):
    def __init__(self, path: str, backlogs: Backlogs, number: int) -> None:
        self.name = "standard input" if path == "-" else path
        self._path = path
        self._backlogs = backlogs
        self._number = number
        self._rest = memoryview(b"")
        backlogs.serve(self._fill)

    def _fill(self) -> None:
        is_standard = self._path == "-"
        with open(0 if is_standard else self._path, "rb", closefd=not is_standard) as pipe:
            while block := pipe.read1(_BLOCK_BYTES):
                self._backlogs.put(self._number, block)
        self._backlogs.put(self._number, b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._rest or memoryview(self._backlogs.get(self._number))
        size = min(len(block), len(buffer))
        buffer[:size] = block[:size]
        self._rest = block[size:]
        return size


@contextlib.contextmanager
def read_together(paths: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """The paths or, if there are several and all are pipes, an open file for each."""
    if len(paths) < 2 or not all(map(_is_pipe, paths)):
        yield paths
        return
    backlogs = Backlogs(len(paths))
    try:
        yield [io.BufferedReader(_Inflow(path, backlogs, at)) for at, path in enumerate(paths)]
    finally:
        backlogs.fail(EOFError())


def _is_pipe(path: Any) -> bool:
    if not isinstance(path, str) or os.path.isfile(path) or os.path.isdir(path):
        return False
    return path == "-" or os.path.exists(path)
