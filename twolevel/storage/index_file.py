"""The index file: a header, a JSON table and checksummed arrays (docs/reference/index-file.md)."""

import contextlib
import json
import mmap
import os
import stat
import struct
import sys
import typing
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
import xxhash

from indexes.backends.contract import check_fields
from indexes.backends.protocol import Backend
from indexes.jit import Structure
from twolevel.backends import stored_backend
from twolevel.errors import IndexFileError, OptionError
from twolevel.model.genome_sets import GenomeSets
from twolevel.model.genomes import Grouping
from twolevel.model.levels import IndexData, Levels
from twolevel.model.records import Records
from twolevel.model.samples import IsaSamples, ParseSamples, TextSamples
from twolevel.storage.atomic_file import StrPath, check_replaceable, locked, replacing
from twolevel.storage.older_formats import bring_up_to_date

MAGIC = b"\x89TLI\r\n\x1a\n"
FORMAT_VERSION = 4

# The magic bytes, the version, the file's size, the table's size, and a checksum.
_HEADER = struct.Struct("<8sQQQQ")
_CHECKED_HEADER = _HEADER.size - 8
_MADV_COLLAPSE = 25  # Linux 6.1 has it, but `mmap` does not name it.
_ALIGNMENT = 64
_BACKEND_FIELDS = ("parse", "backend")
Kinds = dict[str, type[Structure]]
_PARTS: Kinds = {
    "records": Records,
    "forward": Levels,
    "anchors": IsaSamples,
    "samples": ParseSamples,
    "locator": TextSamples,
    "reverse": Levels,
    "grouping": Grouping,
    "genome_sets": GenomeSets,
}


class Damaged(IndexFileError):
    """The file's content is lost. Other errors may pass, or be this program's."""


def _padding(size: int) -> bytes:
    return bytes(-size % _ALIGNMENT)


def _checksum(*pieces: Any) -> int:
    hasher = xxhash.xxh3_64()
    for piece in pieces:
        hasher.update(piece)
    return hasher.intdigest()


class Stored(Protocol):
    """What an Index or a TokenIndex holds."""

    @property
    def description(self) -> dict[str, Any]: ...

    @property
    def structures(self) -> dict[str, Structure]: ...


def _pieces(index_data: Stored) -> Iterator[Any]:
    """The file, piece by piece."""
    values: dict[str, Any] = {}
    arrays: dict[str, Any] = {}
    data: list[Any] = []
    offset = 0
    written: dict[int, Any] = {}  # An array that two structures share is stored once.
    for part, structure in index_data.structures.items():
        for name, leaf in structure.leaves(f"{part}."):
            if not isinstance(leaf, np.ndarray):
                values[name] = leaf if isinstance(leaf, bool) else int(leaf)
                continue
            if len(leaf) and id(leaf) in written:
                arrays[name] = written[id(leaf)]
                continue
            array = leaf.astype(leaf.dtype.newbyteorder("<"), copy=False)
            stored = [array, _padding(leaf.nbytes)]
            arrays[name] = written[id(leaf)] = {
                "type": array.dtype.str,
                "offset": offset,
                "length": len(leaf),
                "checksum": f"{_checksum(*stored):016x}",
            }
            data += stored
            offset += leaf.nbytes + len(_padding(leaf.nbytes))
    table = {"description": index_data.description, "values": values, "arrays": arrays}
    encoded = json.dumps(table, separators=(",", ":")).encode()
    encoded += b" " * len(_padding(_HEADER.size + len(encoded)))
    fields = (MAGIC, FORMAT_VERSION, _HEADER.size + len(encoded) + offset, len(encoded))
    checked = _HEADER.pack(*fields, 0)[:_CHECKED_HEADER]
    yield _HEADER.pack(*fields, _checksum(checked, encoded))
    yield encoded
    yield from data


def write(index_data: Stored, path: StrPath) -> None:
    """To a name that no other writer has. It raises OSError."""
    name = index_data.description["backend"]
    try:
        for structure in index_data.structures.values():
            for field, part in structure.parts().items():
                if field in _BACKEND_FIELDS:
                    check_fields(part, stored_backend(name, part.field_names()), name)
    except TypeError as error:
        raise IndexFileError(f"{os.fspath(path)}: cannot save this backend: {error}") from None
    with replacing(path) as file:
        for piece in _pieces(index_data):
            file.write(piece)


def save(index_data: Stored, path: StrPath, on_wait: Callable[[], None] = lambda: None) -> None:
    """After any update that is under way, which would otherwise overwrite this."""
    try:
        check_replaceable(path)
        with locked(path, on_wait):
            write(index_data, path)
    except OSError as error:
        raise IndexFileError(f"{os.fspath(path)}: cannot write: {error.strerror}") from None


def _map(path: StrPath) -> memoryview:
    # Asked before opening, which would wait for a pipe's writer.
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise IndexFileError("an index must be a regular file, as it is memory-mapped")
    with open(path, "rb") as file:
        if not os.fstat(file.fileno()).st_size:
            raise Damaged("the file is empty")
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    # Searches jump about, and huge pages spare them walks of the page table. Only Linux has these.
    with contextlib.suppress(AttributeError, OSError):
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return memoryview(mapped)


def _collapse(file: memoryview) -> None:
    """Gather pages that the system has cached singly, as after a copy. Later loads gain too."""
    if sys.platform == "linux" and len(file) < os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE // 4:
        with contextlib.suppress(OSError):
            typing.cast(mmap.mmap, file.obj).madvise(_MADV_COLLAPSE)


def _read_table(file: memoryview) -> tuple[int, dict[str, Any], memoryview]:
    """The version, the table, and the arrays' bytes after it."""
    if file[: len(MAGIC)] != MAGIC[: len(file)]:
        raise Damaged("this is not a twolevel index")
    if len(file) < _HEADER.size:
        raise Damaged("the index is truncated inside its header")
    _, version, size, table_size, checksum = _HEADER.unpack_from(file)
    if version > FORMAT_VERSION:
        raise IndexFileError(
            f"the index has format version {version}, and this twolevel reads up to"
            f" {FORMAT_VERSION}: upgrade twolevel"
        )
    if size != len(file):
        cause = "truncated" if size > len(file) else "damaged"
        raise Damaged(f"the index is {cause}: it has {len(file):,} bytes, not {size:,}")
    table = file[_HEADER.size : _HEADER.size + table_size]
    if _checksum(file[:_CHECKED_HEADER], table) != checksum:
        raise Damaged("the index is damaged: its table fails its checksum")
    return version, json.loads(bytes(table)), file[_HEADER.size + table_size :]


def _read_array(name: str, entry: dict[str, Any], data: memoryview, verify: bool) -> np.ndarray:
    array = np.frombuffer(data, np.dtype(entry["type"]), entry["length"], entry["offset"])
    end = entry["offset"] + array.nbytes + len(_padding(array.nbytes))
    if verify and _checksum(data[entry["offset"] : end]) != int(entry["checksum"], 16):
        raise Damaged(f"the index is damaged: {name} fails its checksum")
    return array


def _assemble(
    kind: type[Structure], prefix: str, leaves: dict[str, Any], backend: type[Backend]
) -> Any:
    fields = []
    hints = typing.get_type_hints(kind)
    for field in kind.field_names():
        name, hint = f"{prefix}.{field}", backend if hints[field] is Backend else hints[field]
        nested = isinstance(hint, type) and issubclass(hint, Structure)
        fields.append(_assemble(hint, name, leaves, backend) if nested else leaves.pop(name))
    return kind(*fields)


def _read(file: memoryview, verify: bool, kinds: Kinds) -> tuple[dict[str, Any], dict[str, Any]]:
    version, table, data = _read_table(file)
    if table["description"]["alphabet"] == "integers":
        if kinds is _PARTS:
            raise IndexFileError("this is an index of integers: twolevel.TokenIndex.load opens it")
    elif kinds is not _PARTS:
        raise IndexFileError("this is an index of letters: twolevel.Index.load opens it")
    leaves: dict[str, Any] = {}
    read: dict[tuple[Any, ...], np.ndarray] = {}
    for name, entry in table["arrays"].items():
        if (place := tuple(entry.values())) not in read:
            read[place] = _read_array(name, entry, data, verify)
        leaves[name] = read[place]
    if verify:  # Otherwise pages are to be read only as they are needed.
        _collapse(file)
    leaves |= table["values"]
    bring_up_to_date(version, table["description"], leaves)
    fields = {name.split(".")[2] for name in leaves if name.startswith("forward.parse.")}
    backend = stored_backend(table["description"]["backend"], fields)
    stored = {name.partition(".")[0] for name in leaves}
    parts: dict[str, Any] = {
        part: _assemble(kind, part, leaves, backend) if part in stored else None
        for part, kind in kinds.items()
    }
    if leaves:
        raise KeyError(next(iter(leaves)))
    return table["description"], parts


def load(path: StrPath, verify: bool) -> IndexData:
    description, parts = load_parts(path, verify, _PARTS)
    return IndexData(description, **parts)


def load_parts(path: StrPath, verify: bool, kinds: Kinds) -> tuple[dict[str, Any], dict[str, Any]]:
    """The description, and a structure of each kind, or None for one that is not stored."""
    try:
        return _read(_map(path), verify, kinds)
    except OSError as error:
        cause = error.strerror
    except Damaged as error:
        raise Damaged(f"{os.fspath(path)}: {error}") from None
    except (IndexFileError, OptionError) as error:
        cause = str(error)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"its table does not fit this version or its backend ({error})"
    raise IndexFileError(f"{os.fspath(path)}: {cause}")
