"""Compiled kernels on disk: those that came with the package, and those in a cache.

numba's own cache misses edits to callees and to flags, and races between processes. Here a kernel
is one atomically written file, named by a hash of all that its machine code depends on.
"""

import contextlib
import functools
import glob
import json
import os
import re
import stat
import sys
from collections.abc import Iterator

import xxhash

from indexes.jit import cpus
from indexes.jit.programs import Program

_CHECKSUM_BYTES = 8
_HERE = os.path.dirname(__file__)
PREBUILT = os.path.join(_HERE, "prebuilt")  # It has a folder for each of some `cpus.LEVELS`.


def _layer() -> list[str]:
    versions = []
    for name in sorted(glob.glob("**/*.py", root_dir=_HERE, recursive=True)):
        with open(os.path.join(_HERE, name), "rb") as file:
            versions.append(xxhash.xxh3_128_hexdigest(file.read()))
    return versions


# This layer's own version. Read now: an upgrade may replace the files before the first call.
_LAYER = _layer()


def _folder() -> str:
    import platformdirs  # Only now, as the kernels that came with the package need no cache.

    return os.environ.get("TWOLEVEL_CACHE") or platformdirs.user_cache_dir("twolevel")


def _others_may_write(found: os.stat_result) -> bool:
    """A group that is the user's alone is how many systems say "only me"."""
    if found.st_mode & stat.S_IWGRP:
        import grp
        import pwd

        try:
            group, owner = grp.getgrgid(found.st_gid), pwd.getpwuid(found.st_uid).pw_name
        except KeyError:
            return True
        if group.gr_name != owner or set(group.gr_mem) - {owner}:
            return True
    return bool(found.st_mode & stat.S_IWOTH)


def _is_trusted(path: str) -> bool:
    """It holds code that we run. So only those may write to it who could change ours anyway."""
    if not hasattr(os, "getuid"):
        return True
    found, owners = os.stat(path), (os.getuid(), 0, os.stat(_HERE).st_uid)
    is_ours = found.st_uid in owners and os.lstat(path).st_uid in owners
    return is_ours and not _others_may_write(found)


@functools.cache
def cache_folder() -> str | None:
    """None if it cannot be trusted and written to."""
    folder = _folder()
    with contextlib.suppress(OSError):
        os.makedirs(folder, mode=0o755, exist_ok=True)
        if _is_trusted(folder) and os.access(folder, os.W_OK):
            return folder
    return None


def key_of(digest: str) -> str:
    """The same on every machine. It names a file among the prebuilt ones."""
    return xxhash.xxh3_128_hexdigest(repr((digest, sys.version_info[:2], _LAYER)).encode())


def file_name(name: str, key: str) -> str:
    return f"{re.sub(r'[^A-Za-z0-9_.]', '', name)[-120:]}-{key}"


@functools.cache
def _machine() -> str:
    return xxhash.xxh3_64_hexdigest(cpus.this_machine().encode())


def path_in(folder: str, file: str) -> str:
    """Machines of many kinds may share a cache."""
    return os.path.join(folder, f"{file}-{_machine()}")


def _places(file: str) -> Iterator[str]:
    for level in [] if cpus.settings() else cpus.levels_that_fit():
        yield os.path.join(PREBUILT, level, file)
    path = path_in(_folder(), file)
    with contextlib.suppress(OSError):
        if _is_trusted(_folder()) and _is_trusted(path):
            yield path


def load(file: str) -> Program | None:
    """None if it is missing or damaged everywhere."""
    for path in _places(file) if _LAYER else ():
        with contextlib.suppress(OSError), open(path, "rb") as stored:
            checksum, payload = stored.read(_CHECKSUM_BYTES), stored.read()
            if checksum == xxhash.xxh3_64_digest(payload):
                header, _, code = payload.partition(b"\n")
                program = Program._make([*json.loads(header), code])
                if program.fits_numba():
                    return program
    return None


def store(file: str, program: Program) -> None:
    if (folder := cache_folder()) is None:
        return
    payload = json.dumps(program[:-1]).encode() + b"\n" + program.code
    path = path_in(folder, file)
    partial = f"{path}.{os.urandom(6).hex()}"
    try:
        with open(partial, "xb", opener=functools.partial(os.open, mode=0o644)) as stored:
            stored.write(xxhash.xxh3_64_digest(payload) + payload)
        os.replace(partial, path)
    except OSError:
        # A full cache only costs compiling again.
        with contextlib.suppress(OSError):
            os.unlink(partial)
