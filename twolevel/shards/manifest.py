"""The manifest: which files make up a folder's index (docs/how-to/updating.md)."""

import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from indexes.jit import Span
from twolevel.errors import IndexFileError
from twolevel.storage.atomic_file import replacing

MANIFEST = "manifest.json"
MANIFEST_VERSION = 1
# Each mapped shard keeps a file open, and most systems allow a process 1,024.
MAX_SHARDS = 1000

_FORMAT = "twolevel shards"
_PLAIN_NAME = re.compile(r"[^/\\:\x00]+\.tli")


@dataclass(frozen=True)
class Entry:
    file: str
    checksum: str  # From the file's header, so it covers every byte.
    records: list[list[int]]  # The collection's numbers for the shard's records, as ranges.

    @staticmethod
    def of(file: str, checksum: str, numbers: Span) -> "Entry":
        ranges = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        return Entry(file, checksum, [[int(each[0]), int(each[-1]) + 1] for each in ranges])

    @property
    def numbers(self) -> Span:
        return np.concatenate([np.arange(start, end) for start, end in self.records])


@dataclass(frozen=True)
class Manifest:
    shard_size: int
    shards: list[Entry]


def _checksum(fields: dict[str, Any]) -> str:
    return xxhash.xxh3_64_hexdigest(
        json.dumps(fields, sort_keys=True, separators=(",", ":")).encode()
    )


def write_manifest(folder: Path, manifest: Manifest) -> None:
    fields = {"format": _FORMAT, "version": MANIFEST_VERSION} | asdict(manifest)
    with replacing(folder / MANIFEST) as file:
        file.write(json.dumps(fields | {"checksum": _checksum(fields)}, indent=1).encode() + b"\n")


def _check_ranges(entries: list[Entry]) -> None:
    """Each shard's ranges must ascend, and together hold every record once."""
    reached = 0
    for start, end in sorted(each for entry in entries for each in entry.records):
        if start != reached or not isinstance(end, int) or end <= start:
            raise ValueError(f"record {reached} is not in exactly one shard")
        reached = end
    if not entries or any(not e.records or e.records != sorted(e.records) for e in entries):
        raise ValueError("its shards are empty or out of order")


def _parse(text: bytes) -> Manifest:
    fields = json.loads(text)
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise IndexFileError("this is not a twolevel manifest")
    if fields["version"] > MANIFEST_VERSION:
        raise IndexFileError(
            f"the manifest has version {fields['version']}, and this twolevel reads up to"
            f" {MANIFEST_VERSION}: upgrade twolevel"
        )
    entries = [Entry(**entry) for entry in fields["shards"]]
    for entry in entries:
        if not _PLAIN_NAME.fullmatch(entry.file):
            raise IndexFileError(f"it names {entry.file!r}, which is not a .tli file in its folder")
    if fields.pop("checksum") != _checksum(fields):
        raise ValueError("it fails its checksum")
    _check_ranges(entries)
    return Manifest(int(fields["shard_size"]), entries)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        return _parse(path.read_bytes())
    except OSError as error:
        cause = error.strerror
    except IndexFileError as error:
        cause = str(error)
    except KeyError as error:
        cause = f"the manifest is damaged: it lacks {error}"
    except (TypeError, ValueError, RecursionError) as error:
        cause = f"the manifest is damaged: {error}"
    raise IndexFileError(f"{os.fspath(path)}: {cause}")
