"""Writing a file so that it is either whole or as it was, with one writer at a time."""

import contextlib
import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from twolevel.runtime.messages import warn

StrPath = str | os.PathLike[str]

_ACL = "system.posix_acl_access"


def _open_nameless(folder: Path) -> BinaryIO | None:
    """A file that vanishes even if the process is killed, where the system offers one."""
    with contextlib.suppress(AttributeError, OSError):
        if os.path.isdir("/proc/self/fd"):
            return open(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _give_name(file: BinaryIO, path: Path) -> None:
    descriptors = os.open("/proc/self/fd", os.O_RDONLY)
    try:
        os.link(str(file.fileno()), path, src_dir_fd=descriptors, follow_symlinks=True)
    finally:
        os.close(descriptors)


def _keep_access(new: StrPath, target: Path) -> None:
    """Whoever could read `target` can read the file that replaces it, and nobody else."""
    old = target.stat()
    # Only root may give a file away, and only a group's members may give one to it.
    for owner in (old.st_uid, -1):
        with contextlib.suppress(OSError):
            os.chown(new, owner, old.st_gid)
    with contextlib.suppress(AttributeError, OSError):
        os.removexattr(new, _ACL)  # The folder may have handed one down.
    with contextlib.suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(target, new)
        os.utime(new)
    if os.stat(new).st_gid != old.st_gid:
        warn(f"{target}: cannot keep its group; check who can still read it")


def sync_folder(folder: StrPath) -> None:
    """Make a rename survive a crash, where the file system and our permissions allow that."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _is_guarded_by_sticky_folder(target: Path) -> bool:
    folder = target.parent.stat()
    allowed = (0, folder.st_uid, target.stat().st_uid)
    return bool(folder.st_mode & stat.S_ISVTX) and os.geteuid() not in allowed


def _target_and_partial(path: StrPath) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    # A link to a pipe, such as /dev/stdout, exists though its target does not.
    taken = os.path.exists(path) or target.exists() or os.fspath(path).endswith(os.sep)
    if taken and not target.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    # A rename would get round the file's own permissions.
    if taken and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    if taken and _is_guarded_by_sticky_folder(target):
        raise OSError(errno.EPERM, "its folder is sticky, so only its owner may replace it")
    return target, target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.partial")


def check_replaceable(path: StrPath) -> None:
    """Raise now the OSError that `replacing` would raise after long work."""
    target, _ = _target_and_partial(path)
    tempfile.TemporaryFile(dir=target.parent).close()


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` if the block ends without an error."""
    target, partial = _target_and_partial(path)
    nameless = _open_nameless(target.parent)
    try:
        with nameless or open(partial, "xb") as file:
            if target.exists():
                _keep_access(f"/proc/self/fd/{file.fileno()}" if nameless else partial, target)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:
                _give_name(file, partial)
        os.replace(partial, target)
        sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def locked(path: StrPath, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait for the other writers of a file or a folder. A thread may take its own lock again."""
    import filelock

    target = Path(os.path.realpath(path))
    lock_file = (
        target / ".lock" if target.is_dir() else target.with_name(f".{target.name[:200]}.lock")
    )
    lock = filelock.FileLock(lock_file, is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        on_wait()
        lock.acquire()
    try:
        yield
    finally:
        if lock.lock_counter == 1:  # A waiter that has the old file open will make a new one.
            lock_file.unlink(missing_ok=True)
        lock.release()
