"""Compiled kernels on disk.

numba's own cache misses edits to callees and to flags, and races between processes. Here a kernel
is one atomically written file, named by a hash of all that its machine code depends on.
"""

import contextlib
import functools
import importlib.util
import os
import pickle
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
import xxhash
from numba.core import compiler, serialize

from indexes.jit.settings import BOUNDS_CHECKS

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_OWN_PACKAGES = ("indexes", "parsing", "twolevel", "experiments")
_CHECKSUM_BYTES = 8


@functools.cache
def _read_module(name: str) -> tuple[str, frozenset[str]] | None:
    """A module's hash and the names that it may import; None if it has no source file."""
    module = sys.modules.get(name)
    try:
        source = Path(getattr(module, "__file__", None) or "").read_bytes()
    except OSError:
        return None
    imported = set()
    for origin, members, whole in _IMPORT.findall(source.decode("utf-8", "replace")):
        with contextlib.suppress(ImportError):
            origin = importlib.util.resolve_name(
                origin or whole, getattr(module, "__package__", "")
            )
            imported.add(origin)
            imported.update(f"{origin}.{member}" for member in re.findall(r"\w+", members))
    return xxhash.xxh3_128_hexdigest(source), frozenset(imported)


def _may_hold_kernel_code(name: str, importer: str) -> bool:
    if name not in sys.modules:
        return False
    if name.partition(".")[0] in (*_OWN_PACKAGES, importer.partition(".")[0]):
        return True
    # A plug-in's helpers may be a sibling file.
    files = [getattr(sys.modules[each], "__file__", None) for each in (name, importer)]
    return all(files) and len({Path(str(file)).parent for file in files}) == 1


@functools.cache
def source_stamp(name: str) -> str | None:
    """A hash of a module and of the code that it imports; None if that cannot be known."""
    hashes: dict[str, str] = {}
    pending = [name]
    while pending:
        current = pending.pop()
        if current in hashes:
            continue
        read = _read_module(current)
        if read is None:
            return None
        hashes[current], imported = read
        pending.extend(each for each in imported if _may_hold_kernel_code(each, current))
    return xxhash.xxh3_128_hexdigest(repr(sorted(hashes.items())).encode())


def _candidate_folders() -> list[Path]:
    chosen = os.environ.get("TWOLEVEL_CACHE")
    user_caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(chosen)] if chosen else [Path(user_caches, "twolevel")]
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


def cache_file(name: str, dependencies: str, context: Any) -> Path | None:
    folder = cache_folder()
    if folder is None:
        return None
    versions = (sys.version, numba.__version__, llvmlite.__version__)
    flags = (BOUNDS_CHECKS, str(numba.config.OPT), context.codegen().magic_tuple())
    key = xxhash.xxh3_128_hexdigest(repr((dependencies, versions, flags)).encode())
    return folder / f"{re.sub(r'[^A-Za-z0-9_.]', '', name)}-{key}"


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
