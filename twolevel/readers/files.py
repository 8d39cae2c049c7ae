"""One file of sequences: opened, recognised, and read once."""

from collections.abc import Iterator
from typing import Any, Self

from twolevel.errors import InputError
from twolevel.readers import bed, binary, guess
from twolevel.readers.chunks import Chunk, ReadOptions, chunks_of
from twolevel.readers.source import Input, Source
from twolevel.readers.tables import Table
from twolevel.readers.text import TextReader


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

    def _open(self, source: Source, options: ReadOptions) -> tuple[str, Iterator[Chunk]]:
        may_be_bed = options.is_queries and not options.columns and not options.verbatim
        may_be_bed &= options.format in ("auto", "table")
        if may_be_bed and bed.has_coordinates_only(source.head_lines, options.residues):
            return "table", self._cut_out(source, options)
        format = guess.format_of(source, options) if options.format == "auto" else options.format
        if format == "raw":
            return format, binary.raw_chunks(source, options)
        if format == "pizzachili":
            return format, binary.pizzachili_chunks(source, options)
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
            return iter([bed.cut_out(self.intervals, self.name, reference, reference.name)])
