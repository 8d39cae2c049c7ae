"""A collection as a stream of chunks, from files or from sequences in memory."""

import dataclasses
import functools
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from twolevel.construction.census import alphabet_for, census_of, is_unlike_dna
from twolevel.errors import InputError
from twolevel.model.patterns import is_one_sequence
from twolevel.readers import notation, objects
from twolevel.readers.chunks import Chunk, Columns, chunks_of
from twolevel.readers.files import SequenceFile
from twolevel.readers.guess import names_a_file
from twolevel.readers.paths import with_folders_opened
from twolevel.readers.source import Input, is_open_file, path_of
from twolevel.runtime.messages import counted, quoted, silenced, warn

_SAMPLED_SYMBOLS = 1 << 16
_OF_ALPHABET = {"dna": "nucleotides", "protein": "proteins"}
CHUNK_BYTES = 1 << 22
_INSPECTED_SEQUENCES = 100
_FASTA_OR_FASTQ = re.compile(rb"[>@]\w.*\n(?:\Z|[A-Za-z*-]+\r?(?:\n|\Z))")


class _FileChecks:
    """Whether the files belong together: one stray file could change the whole alphabet."""

    def __init__(self, alphabet: str, format: str, adding: bool) -> None:
        """If `adding`, the alphabet is an index's, and nobody has chosen it for these files."""
        is_chosen = format != "auto" if adding else alphabet != "auto"
        self._takes_any_text = alphabet == "bytes" or format == "raw"
        self._takes_any_letters = self._takes_any_text or is_chosen
        self._option = "--format" if adding else "--alphabet (alphabet=)"
        self._holders: dict[str, str] = {}  # The first file with each kind of content.
        if adding and not self._takes_any_letters:
            self._holders[_OF_ALPHABET[alphabet]] = "the index"
        self._empty: list[str] = []
        self._has_records = False

    def chunks_of(self, file: SequenceFile) -> Iterator[Chunk]:
        census = np.zeros(256, np.int64)
        records = 0
        for chunk in file:
            records += len(chunk.starts)
            if (room := _SAMPLED_SYMBOLS - census.sum()) > 0:
                census += census_of(chunk.symbols[:room])
            yield chunk
        self._has_records |= records > 0
        if not records:
            self._empty.append(file.name)
        elif file.format == "raw" or self._takes_any_letters:
            self._meet("no sequences" if file.format == "raw" else "sequences", file.name)
        elif is_unlike_dna(census):
            self._meet("proteins", file.name)
        elif census.any() and alphabet_for(census, []) == "dna":
            self._meet("nucleotides", file.name)

    def _meet(self, content: str, file: str) -> None:
        self._holders.setdefault(content, file)
        if len(self._holders) > 1 and not self._takes_any_text:
            held = ", but ".join(f"{name} holds {each}" for each, name in self._holders.items())
            raise InputError(
                f"{held}; an index has one alphabet, so leave a file out or overrule this with"
                f" {self._option}"
            )

    def finish(self) -> None:
        if not self._has_records:
            raise InputError(f"{self._empty[0]}: the file holds no sequence")
        if self._empty:
            others = f" and {counted(len(self._empty) - 1, 'other file')}" * (len(self._empty) > 1)
            warn(f"{self._empty[0]}{others}: no sequence there; the other files are indexed")


class Source(Protocol):
    name: str
    formats: list[str]  # Those met so far.
    rereadable: bool
    gaps: int = 0  # How many the build has left out.

    def fraction_read(self) -> float | None: ...

    def __iter__(self) -> Iterator[Chunk]: ...


def _quietly_if(silent: bool, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """A source that is read again has given its warnings."""
    while True:
        with silenced(silent):
            chunk = next(chunks, None)
        if chunk is None:
            return
        yield chunk


def _inputs_of(paths: Any) -> Iterator[Input]:
    is_one = is_one_sequence(paths) or is_open_file(paths) or not isinstance(paths, Iterable)
    for each in [paths] if is_one else paths:
        if isinstance(each, str | bytes | os.PathLike):
            yield os.fsdecode(each)
        elif is_open_file(each):
            yield each
        else:
            raise InputError(
                f"expected paths or open files, not {type(each).__name__}; for sequences in"
                " memory, use from_sequences"
            )


class Files(Source):
    """`alphabet` is the one that was asked for."""

    def __init__(
        self,
        paths: Input | Iterable[Input],
        format: str = "auto",
        *,
        alphabet: str = "auto",
        columns: Columns | None = None,
        first_number: int = 1,
        chunk_bytes: int = CHUNK_BYTES,
    ) -> None:
        residues = {"dna": False, "protein": True}.get(alphabet)
        self._inputs = list(with_folders_opened(_inputs_of(paths), format, residues))
        self.paths = list(map(path_of, self._inputs))
        if not self.paths:
            raise InputError("no collection file was given")
        self._alphabet = alphabet
        self._format = format
        self._open = functools.partial(
            SequenceFile,
            format=format,
            verbatim=alphabet == "bytes",
            residues=residues,
            columns=columns,
            chunk_bytes=chunk_bytes,
        )
        self._first_number = first_number
        # To an index, whose alphabet nobody has chosen for these records.
        self.is_adding = first_number > 1 and format == "auto"
        self._sizes = [self._size_of(each) for each in self._inputs]
        self._fraction: float | None = None
        self._was_read = False
        self.name = self.paths[0] + (" and the other files" if self.paths[1:] else "")
        self.formats: list[str] = []
        self.rereadable = True

    @staticmethod
    def _size_of(path: Input) -> int:
        """Also finds a missing file before the ones in front of it have been parsed."""
        if path == "-" or not isinstance(path, str):
            return 0
        try:
            return os.stat(path).st_size
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            if path.startswith(">") or notation.is_nucleotides(path.strip()[:200]):
                cause = f"{cause}; for sequences in memory, use from_sequences"
            is_plain = path.isprintable() and len(path) < 1000
            raise InputError(f"{path if is_plain else quoted(path)}: {cause}") from None

    def fraction_read(self) -> float | None:
        return self._fraction

    def __iter__(self) -> Iterator[Chunk]:
        return _quietly_if(self._was_read, self._chunks())

    def _chunks(self) -> Iterator[Chunk]:
        number, done, total = self._first_number, 0, max(sum(self._sizes), 1)
        checks = _FileChecks(self._alphabet, self._format, adding=self._first_number > 1)
        for each, path, size in zip(self._inputs, self.paths, self._sizes, strict=True):
            with self._open(each, first_number=number) as file:
                self.rereadable &= file.rereadable
                for chunk in checks.chunks_of(file):
                    self.formats += [file.format] if file.format not in self.formats else []
                    number += len(chunk.starts)
                    part = file.fraction_read()
                    self._fraction = None if part is None else (done + part * size) / total
                    yield dataclasses.replace(chunk, file=path)
            done += size
        checks.finish()
        self._was_read = True


class Sequences(Source):
    name = "the sequences"

    def __init__(
        self, sequences: Any, chunk_bytes: int = CHUNK_BYTES, *, alphabet: str = "auto"
    ) -> None:
        self._entries = objects.entries_of(sequences)
        self._chunk_bytes = chunk_bytes
        self._inspected = 0 if alphabet == "bytes" else _INSPECTED_SEQUENCES
        self.formats: list[str] = []
        self.rereadable = not isinstance(self._entries, Iterator)

    def fraction_read(self) -> float | None:
        return None

    def __iter__(self) -> Iterator[Chunk]:
        return chunks_of(self._records(), self._chunk_bytes)

    def _records(self) -> Iterator[tuple[str, str, bytes]]:
        for number, entry in enumerate(self._entries, 1):
            name, header, sequence = objects.record_of(entry, number)
            if number <= self._inspected and (doubt := _doubt_about(sequence)):
                raise InputError(
                    f"the sequence {name!r}, {quoted(sequence)}, {doubt}, or alphabet='bytes' to"
                    " index it as it stands"
                )
            yield name, header, sequence


def _doubt_about(sequence: bytes) -> str | None:
    start = sequence[:2000]
    if names_a_file(os.fsdecode(start)):
        return "is the name of a file: use from_files"
    if _FASTA_OR_FASTQ.match(start):
        return "is FASTA or FASTQ: give from_files the open file"
    return None


def source_of(sequences: Any, alphabet: str) -> Source:
    """What `from_sequences` reads."""
    return (Files if is_open_file(sequences) else Sequences)(sequences, alphabet=alphabet)
