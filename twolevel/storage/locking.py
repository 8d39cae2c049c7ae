"""One writer at a time for an index, so that an update starts from the last one's result."""

import contextlib
import os
from collections.abc import Callable, Iterator

from twolevel.storage.atomic_file import StrPath


@contextlib.contextmanager
def locked(path: StrPath, on_wait: Callable[[], None], create: bool = False) -> Iterator[None]:
    """Wait for the file's other holders. A holder may replace or remove it as its last act.

    The lock of a killed process lapses by itself. A missing file needs none, unless `create`.
    """
    import fcntl

    while True:
        with contextlib.ExitStack() as held:
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT * create, 0o666)
            except FileNotFoundError:
                if create:
                    raise
                break
            held.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            if _is_at(descriptor, path):
                yield
                return
    yield


def _is_at(descriptor: int, path: StrPath) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False
