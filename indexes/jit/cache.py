"""Compiled kernels on disk.

numba's own cache misses edits to callees and to flags, and races between processes. Here a kernel
is one atomically written file, named by a hash of all that its machine code depends on.
"""

import contextlib
import functools
import os
import pickle
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import xxhash
from numba.core import compiler, serialize

_CHECKSUM_BYTES = 8
_FLAGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")

# This layer's own version. Read now: an upgrade may replace the files before the first call.
_LAYER = [
    xxhash.xxh3_128_hexdigest(file.read_bytes())
    for file in sorted(Path(__file__).parent.glob("*.py"))
]


def _candidate_folders() -> list[Path]:
    chosen = os.environ.get("TWOLEVEL_CACHE")
    caches = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    folders = [Path(chosen or Path(caches or os.path.expanduser("~/.cache"), "twolevel"))]
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            folders.append(Path(tempfile.gettempdir(), f"twolevel-{os.getuid()}"))
    return folders


@functools.cache
def cache_folder() -> Path | None:
    """The first usable folder. It holds code that we run, so it must be the user's own."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            owned = not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid()
            if owned and os.access(folder, os.W_OK):
                return folder
    return None


def key_of(dependencies: str, context: Any) -> str:
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, _LAYER)
    flags = [str(getattr(numba.config, name, None)) for name in _FLAGS]
    machine = context.codegen().magic_tuple()
    return xxhash.xxh3_128_hexdigest(repr((dependencies, versions, flags, machine)).encode())


def cache_file(name: str, key: str) -> Path | None:
    folder = cache_folder()
    if folder is None or not _LAYER:
        return None
    return folder / f"{re.sub(r'[^A-Za-z0-9_.]', '', name)[-160:]}-{key}"


def load(path: Path, context: Any) -> Any:
    """The compiled kernel in `path`, or None if that is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != xxhash.xxh3_64_digest(payload):
        return None
    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))


def store(path: Path, compiled: Any) -> None:
    if compiled.library.has_dynamic_globals:
        return
    payload = serialize.dumps(compiled._reduce())
    partial = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        partial.write_bytes(xxhash.xxh3_64_digest(payload) + payload)
        partial.replace(path)
    except OSError:
        # A full cache only costs compiling again.
        with contextlib.suppress(OSError):
            partial.unlink()
