"""Writing a file so that it is either whole or as it was, whatever stops the writing."""

import contextlib
import errno
import os
import stat
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]

_ACLS = ("system.posix_acl_access", "system.nfs4_acl")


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


def _keep_access(descriptor: int, target: Path) -> None:
    """Whoever could read `target` can read the file that replaces it, and nobody else."""
    try:
        old = target.stat()
    except OSError:
        return
    # Only root may give a file away, and only a group's members may give one to it.
    for owner in (old.st_uid, -1):
        with contextlib.suppress(AttributeError, OSError):
            os.fchown(descriptor, owner, old.st_gid)
            break
    with contextlib.suppress(AttributeError, OSError):
        os.fchmod(descriptor, old.st_mode & 0o777)
    lost = ["group"] if os.fstat(descriptor).st_gid != old.st_gid else []
    for name in _ACLS:
        acl = None
        with contextlib.suppress(AttributeError, OSError):
            acl = os.getxattr(target, name)
        try:
            if acl is None:
                os.removexattr(descriptor, name)  # The folder may have handed one down.
            else:
                os.setxattr(descriptor, name, acl)
        except (AttributeError, OSError):
            lost += ["ACL"] if acl else []
    if lost:
        message = f"{target}: cannot keep its {' and '.join(lost)}; check who can still read it"
        warnings.warn(message, stacklevel=2)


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
            _keep_access(file.fileno(), target)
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
