"""Writing a file so that it is either whole or as it was, whatever stops the writing."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]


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


def _target_and_partial(path: StrPath) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    # A link to a pipe, such as /dev/stdout, exists though its target does not.
    taken = os.path.exists(path) or target.exists() or os.fspath(path).endswith(os.sep)
    if taken and not target.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    # A rename would get round the file's own permissions.
    if taken and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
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
            with contextlib.suppress(AttributeError, OSError):  # A private file stays private.
                os.fchmod(file.fileno(), target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:
                _give_name(file, partial)
        os.replace(partial, target)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
