"""One writer at a time for an index, so that an update starts from the last one's result."""

import contextlib
import contextvars
import errno
import os
from collections.abc import Callable, Iterator

from twolevel.storage.atomic_file import StrPath

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_held = contextvars.ContextVar("held", default=frozenset[str]())


class NoLocks(OSError):
    def __init__(self) -> None:
        cause = "its file system has no locks (flock), and two writers would lose each other's work"
        super().__init__(errno.ENOLCK, f"{cause}; work on a copy on another disk")


def _lock(descriptor: int, on_wait: Callable[[], None]) -> None:
    try:
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            on_wait()
            fcntl.flock(descriptor, fcntl.LOCK_EX)
    except (ImportError, OSError) as error:
        if getattr(error, "errno", errno.ENOSYS) in _NO_LOCKS:
            raise NoLocks from None
        raise


@contextlib.contextmanager
def locked(path: StrPath, on_wait: Callable[[], None], create: bool = False) -> Iterator[None]:
    """Wait for the file's other holders. A holder may replace or remove it as its last act.

    The lock of a killed process lapses by itself. A missing file needs none, unless `create`.
    A thread that has the lock may take it again.
    """
    name = os.path.realpath(path)
    while name not in _held.get():
        with contextlib.ExitStack() as held:
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT * create, 0o666)
            except FileNotFoundError:
                if create:
                    raise
                break
            held.callback(os.close, descriptor)
            _lock(descriptor, on_wait)
            if _is_at(descriptor, path):
                held.callback(_held.reset, _held.set(_held.get() | {name}))
                yield
                return
    yield


def _is_at(descriptor: int, path: StrPath) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False
