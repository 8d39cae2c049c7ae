"""Files of sequences: opened, recognised, and read once."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np

from twolevel.errors import InputError
from twolevel.readers import bed, guess
from twolevel.readers.chunks import BATCH_BYTES, Chunk, ReadOptions, chunks_of, whole_records
from twolevel.readers.source import Input, Source, split
from twolevel.readers.tables import Table
from twolevel.readers.text import TextReader, utf8_names
from twolevel.runtime.messages import warn


class SequenceFile:
    """The records of a file, or of standard input for `-`, as chunks of bounded size."""

    def __init__(self, path: Input, **read_options: Any) -> None:
        options = ReadOptions(**read_options)
        self._source = Source(path)
        self.name = self._source.name
        self.rereadable = self._source.size is not None
        self.fraction_read = self._source.fraction_read
        self.intervals: list[bed.Interval] = []  # Those that were cut out.
        try:
            self.format, self._chunks = self._open(self._source, options)
        except BaseException:
            self._source.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._source.close()

    def __iter__(self) -> Iterator[Chunk]:
        return self._chunks

    def records(self) -> Iterator[tuple[str, bytes]]:
        return (each for batch in whole_records(self, BATCH_BYTES) for each in batch.records())

    def _open(self, source: Source, options: ReadOptions) -> tuple[str, Iterator[Chunk]]:
        may_be_bed = options.is_queries and not options.columns and not options.verbatim
        may_be_bed &= options.format in ("auto", "table")
        if may_be_bed and bed.has_coordinates_only(source.head_lines, options.residues):
            return "table", self._cut_out(source, options)
        format = guess.format_of(source, options) if options.format == "auto" else options.format
        if format == "raw":
            return format, _raw_chunks(source, options)
        if format == "pizzachili":
            return format, _pizzachili_chunks(source, options)
        if format == "table":
            return format, chunks_of(Table(source, options).records(), options.chunk_bytes)
        title_lines = guess.count_title_lines(source, format, options)
        return format, TextReader(source, format, title_lines, options).chunks()

    def _cut_out(self, source: Source, options: ReadOptions) -> Iterator[Chunk]:
        if options.reference is None:
            raise InputError(
                f"{source.name}: this BED file has coordinates only, and no sequences; give the"
                " FASTA file that they refer to with --reference"
            )
        self.intervals = list(bed.intervals(source.lines(), source.name))
        with SequenceFile(options.reference) as reference:
            records = list(
                bed.cut_out(self.intervals, self.name, reference.records(), reference.name)
            )
        return chunks_of(records, options.chunk_bytes)


def read_queries(
    paths: Iterable[Input], batch_bytes: int = BATCH_BYTES, residues: bool = False, **options: Any
) -> Iterator[Chunk]:
    """The whole records of each file in turn. Generated names run on across files."""
    options |= {"role": "queries", "chunk_bytes": batch_bytes, "residues": residues}
    number = 1
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        first = number
        with SequenceFile(path, first_number=first, **options) as file:
            for batch in whole_records(file, batch_bytes):
                number += len(batch.starts)
                yield batch
        if number == first:
            warn(f"{file.name}: there is no query in it")


def _raw_chunks(source: Source, options: ReadOptions) -> Iterator[Chunk]:
    """One record, or none for an empty file."""
    name = "stdin" if source.path == "-" else os.path.basename(source.path)
    names = utf8_names(re.sub(rb"[\0- ]", b"_", os.fsencode(name))) + b"\n"
    for block in split(source.blocks(), options.chunk_bytes):
        yield Chunk(np.frombuffer(block, np.uint8), np.zeros(1 if names else 0, np.int64), names)
        names = b""


def _pizzachili_chunks(source: Source, options: ReadOptions) -> Iterator[Chunk]:
    """Patterns of one length, with nothing between them."""
    if not source.head:
        return
    place = f"{source.name}, line 1"
    blocks = source.text_blocks()
    head = next(blocks)
    header = guess.PIZZACHILI_HEADER.match(head)
    if header is None or (int(header[1]) and not int(header[2])):
        raise InputError(f"{place}: a Pizza&Chili file starts with '# number=N length=M'")
    number, length = int(header[1]), int(header[2])
    promise = f"{place}: the header promises {number:,} patterns of {length:,} bytes"
    done = 0
    first_number = options.first_number
    for block in split(itertools.chain([head[header.end() :]], blocks), options.chunk_bytes):
        size = min(len(block), number * length - done)
        if block[size:].strip(b"\r\n"):
            raise InputError(f"{promise}, but more follows; for one a line, use --format lines")
        if size:
            starts = np.arange(min(-done % length, size), size, min(length, size), dtype=np.int64)
            numbers = range(first_number, first_number + len(starts))
            names = b"seq%d\n" * len(numbers) % tuple(numbers)
            yield Chunk(np.frombuffer(block, np.uint8, size), starts, names)
            first_number += len(starts)
            done += size
    if done < number * length:
        raise InputError(f"{promise}, but the file ends after {done // length:,}")
