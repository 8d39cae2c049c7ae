"""A collection as a stream of chunks, from files or from sequences in memory."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from twolevel.atomic_file import StrPath
from twolevel.errors import InputError
from twolevel.patterns import as_bytes
from twolevel.readers import Chunk, SequenceFile
from twolevel.readers.paths import with_folders_opened

CHUNK_BYTES = 1 << 22


class Source(Protocol):
    name: str
    formats: list[str]  # Those met so far.
    rereadable: bool

    def fraction_read(self) -> float | None: ...

    def __iter__(self) -> Iterator[Chunk]: ...


class Files:
    def __init__(
        self,
        paths: StrPath | Iterable[StrPath],
        format: str = "auto",
        *,
        verbatim: bool = False,
        chunk_bytes: int = CHUNK_BYTES,
        first_number: int = 1,
    ) -> None:
        self._first_number = first_number
        given = [paths] if isinstance(paths, str | os.PathLike) else paths
        self.paths = list(with_folders_opened(map(os.fsdecode, given), format))
        if not self.paths:
            raise InputError("no collection file was given")
        self._open = functools.partial(
            SequenceFile, format=format, verbatim=verbatim, chunk_bytes=chunk_bytes
        )
        self._sizes = [self._size_of(path) for path in self.paths]
        self._fraction: float | None = None
        self.name = self.paths[0] + (" and the other files" if self.paths[1:] else "")
        self.formats: list[str] = []
        self.rereadable = True

    @staticmethod
    def _size_of(path: StrPath) -> int:
        """Also finds a missing file before the ones in front of it have been parsed."""
        try:
            return 0 if path == "-" else os.stat(path).st_size
        except OSError as error:
            raise InputError(f"{os.fspath(path)}: {error.strerror}") from None

    def fraction_read(self) -> float | None:
        return self._fraction

    def __iter__(self) -> Iterator[Chunk]:
        records = done = 0
        total = max(sum(self._sizes), 1)
        for path, size in zip(self.paths, self._sizes, strict=True):
            before = records
            with self._open(path, first_number=self._first_number + records) as file:
                self.formats += [file.format] if file.format not in self.formats else []
                self.rereadable &= file.rereadable
                for chunk in file:
                    records += len(chunk.starts)
                    part = file.fraction_read()
                    self._fraction = None if part is None else (done + part * size) / total
                    yield dataclasses.replace(chunk, file=path)
            if records == before:
                raise InputError(f"{file.name}: the file holds no sequence")
            done += size


class Sequences:
    name = "the sequences"

    def __init__(self, sequences: Any, chunk_bytes: int = CHUNK_BYTES) -> None:
        if isinstance(sequences, str | bytes | bytearray) or not isinstance(sequences, Iterable):
            raise InputError(
                "sequences must be a collection of sequences: put a single one in a list"
            )
        self._entries = sequences.items() if isinstance(sequences, Mapping) else sequences
        self._chunk_bytes = chunk_bytes
        self.formats: list[str] = []
        self.rereadable = not isinstance(self._entries, Iterator)

    def fraction_read(self) -> float | None:
        return None

    def _named(self) -> Iterator[tuple[str, bytes]]:
        for number, entry in enumerate(self._entries, 1):
            is_pair = isinstance(entry, tuple | list) and len(entry) == 2
            name, sequence = entry if is_pair else (f"seq{number}", entry)
            if not isinstance(name, str) or not name or not name.isprintable():
                raise InputError(f"a record's name must be printable, non-empty text, not {name!r}")
            yield name, as_bytes(sequence, f"the sequence {name!r}")

    def __iter__(self) -> Iterator[Chunk]:
        symbols, names, starts = bytearray(), bytearray(), list[int]()

        def flush() -> Chunk:
            chunk = Chunk(np.array(symbols, np.uint8), np.array(starts, np.int64), bytes(names))
            del symbols[:], names[:], starts[:]
            return chunk

        for name, sequence in self._named():
            names += f"{name}\n".encode()
            starts.append(len(symbols))
            for at in range(0, len(sequence), self._chunk_bytes):
                symbols += sequence[at : at + self._chunk_bytes]
                if len(symbols) >= self._chunk_bytes:
                    yield flush()
        yield flush()
