"""One shard: an index in memory, or the file that a manifest names."""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xxhash

from indexes.jit import Span
from twolevel.errors import IndexFileError
from twolevel.model.levels import IndexData
from twolevel.options import BuildOptions
from twolevel.storage import index_file
from twolevel.storage.index_file import Damaged

if TYPE_CHECKING:
    from twolevel.construction.merging_origins import Parsed


_HEADER_CHECKSUM = slice(32, 40)


def checksum_of(path: Path) -> str:
    """That of an index's header, in hexadecimal; empty if the file cannot be read."""
    try:
        with open(path, "rb") as file:
            return file.read(_HEADER_CHECKSUM.stop)[_HEADER_CHECKSUM][::-1].hex()
    except OSError:
        return ""


class Shard:
    """It is also the `Origin` of its records in an update."""

    def __init__(self, data: IndexData | None) -> None:
        self._data = data

    @property
    def data(self) -> IndexData:
        assert self._data is not None
        return self._data

    def parsed(self, records: Span, options: BuildOptions) -> "Parsed":
        from twolevel.construction.merging_origins import parsed_index

        return parsed_index(self.data, records, options)

    def symbols(self, records: Span) -> Iterator[bytes]:
        from twolevel.construction.merging_origins import spelled

        return spelled(self.data, records)

    def digest(self, records: Span) -> str | None:
        return None


class ShardFile(Shard):
    """Loaded at its first use. It travels between processes as its path."""

    def __init__(self, path: Path, checksum: str, verify: bool) -> None:
        super().__init__(None)
        self.path, self.checksum, self.verify = path, checksum, verify
        self._loaded_from: tuple[int, ...] = ()
        self._loading = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return ShardFile, self.key

    @property
    def key(self) -> tuple[Path, str, bool]:
        return self.path, self.checksum, self.verify

    def __sizeof__(self) -> int:
        """By this, Dask sees that a query is cheaper to move than a shard."""
        with contextlib.suppress(OSError):
            return self.path.stat().st_size
        return 0

    @property
    def data(self) -> IndexData:
        return self._data or self.current()

    def current(self) -> IndexData:
        """The index, loaded and checked again if the file has changed since the last call."""
        with self._loading:
            try:
                found = os.stat(self.path)
            except OSError as error:
                kind = Damaged if isinstance(error, FileNotFoundError) else IndexFileError
                raise kind(f"{self.path}: cannot read this shard: {error.strerror}") from None
            state = (found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns)
            if self._data is None or state != self._loaded_from:
                data = index_file.load(self.path, self.verify)
                if not self.is_there():
                    raise Damaged(f"{self.path}: this is not the index that the manifest names")
                self._data, self._loaded_from = data, state
            return self._data

    def is_there(self) -> bool:
        """Whether the path still leads to this shard. It may live on in memory alone."""
        return checksum_of(self.path) == self.checksum

    def digest(self, records: Span) -> str:
        return xxhash.xxh3_128_hexdigest(self.checksum.encode() + records.tobytes())
