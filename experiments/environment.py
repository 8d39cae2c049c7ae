"""What a result depends on besides its config: the code, the libraries, the machine, the files."""

import contextlib
import functools
import importlib.metadata
import os
import platform
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xxhash

import twolevel

_ROOT = Path(twolevel.__file__).parent.parent
_MEASURING_STAGES = (
    *("config", "data", "structures", "measuring"),
    *("checking", "peers", "comparing", "running"),
)
_MEASURED_CODE = (
    "twolevel/**/*.py",
    "parsing/**/*.py",
    "indexes/**/*.py",
    "experiments/*.py",
    *(f"experiments/{stage}/*.py" for stage in _MEASURING_STAGES),
)
_PACKAGES = ("experiments", "twolevel", "parsing", "indexes")
_BLOCK_BYTES = 1 << 22


def checksum_of(paths: Iterable[str | Path]) -> str:
    checksum = xxhash.xxh3_64()
    for path in paths:
        with open(path, "rb") as file:
            while block := file.read(_BLOCK_BYTES):
                checksum.update(block)
    return checksum.hexdigest()


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numba", "llvmlite", "numpy")}
    return {"twolevel": twolevel.__version__, "python": platform.python_version()} | libraries


def _git(*arguments: str) -> str:
    return subprocess.check_output(
        ["git", "-C", _ROOT, *arguments], stderr=subprocess.DEVNULL, text=True
    ).strip()


@functools.cache
def commit() -> str | None:
    """That of the clone which runs, with "-dirty" if its code is edited. None outside a clone."""
    # Installed code may lie within another project's repository.
    if not (_ROOT / ".git").exists():
        return None
    try:
        edited = _git("--no-optional-locks", "status", "--porcelain", "--", *_PACKAGES)
        return _git("rev-parse", "--short", "HEAD") + "-dirty" * bool(edited)
    except (OSError, subprocess.CalledProcessError):
        return None


@functools.cache
def code_checksum() -> str:
    """Changes with any edit that could change a measurement, released or not."""
    source = checksum_of(path for pattern in _MEASURED_CODE for path in sorted(_ROOT.glob(pattern)))
    return xxhash.xxh3_64_hexdigest(repr((source, versions())).encode())


@functools.cache
def machine() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        if named := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            cpu = named[1]
    return {"cpu": cpu, "cores": os.cpu_count(), "system": platform.system()}
