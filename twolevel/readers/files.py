"""One file of sequences: opened, recognised, and read once."""

import itertools
from collections.abc import Iterator
from typing import Literal, Self

from twolevel.errors import InputError, OptionError
from twolevel.readers import bed, binary, guess, notation
from twolevel.readers.chunks import Chunk, chunks_of
from twolevel.readers.columns import Choice, Columns
from twolevel.readers.source import Input, Source, split
from twolevel.readers.tables import Cell, TableReader
from twolevel.readers.text import TextReader, without_invisibles

FORMATS = ("auto", "fasta", "fastq", "lines", "table", "pizzachili", "raw")

_BLOCK_LINES = 1 << 12


class SequenceFile:
    """The records of a file, or of standard input for `-`, as chunks of bounded size.

    A record with no name is seqN, where N counts all records from `first_number`.
    `verbatim` is for the bytes alphabet: any byte is a symbol, and lists and FASTA queries lose
    only their line ends. `residues` says whether a table's proteins or its nucleotides are wanted.
    A BED file with no sequences is cut from the file `reference`.
    `kept_text` gets the text of FASTA or FASTQ as it is read, which is then not tidied in any way.
    `kept_cells` gets a table's cells with their rows, and `intervals` are those that were cut out.
    Queries keep their quality values, or whole headers as their names, only if that is asked for.
    """

    def __init__(
        self,
        path: Input,
        *,
        format: str = "auto",
        role: Literal["collection", "queries"] = "collection",
        chunk_bytes: int = 1 << 22,
        first_number: int = 1,
        verbatim: bool = False,
        residues: bool | None = None,
        columns: Columns | None = None,
        reference: Input | None = None,
        kept_text: bytearray | None = None,
        kept_cells: list[Cell] | None = None,
        with_qualities: bool = False,
        with_headers: bool = False,
    ) -> None:
        if format not in FORMATS:
            raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
        if columns is not None and format not in ("auto", "table"):
            raise OptionError(f"columns (--columns) are for a table, not for the format {format}")
        self._choice = None if columns is None else Choice.of(columns)
        self._is_queries = role == "queries"
        self._chunk_bytes = chunk_bytes
        self._first_number = first_number
        self._verbatim = verbatim
        self._residues = residues
        self._reference = reference
        self._kept_text = kept_text
        self._kept_cells = kept_cells
        self.intervals: list[bed.Interval] = []
        self._with_qualities = with_qualities
        self._with_headers = with_headers or role == "collection"
        self._source = Source(path)
        self.name = self._source.name
        self.rereadable = self._source.size is not None
        self.fraction_read = self._source.fraction_read
        self.format = format
        try:
            self._chunks = self._open()
        except BaseException:
            self._source.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._source.close()

    def __iter__(self) -> Iterator[Chunk]:
        return self._chunks

    def _open(self) -> Iterator[Chunk]:
        """Settle `self.format`, and return its reader."""
        source = self._source
        title_lines = 0
        may_be_bed = self._is_queries and not self._choice and not self._verbatim
        may_be_bed &= self.format in ("auto", "table")
        if may_be_bed and bed.has_coordinates_only(source.head_lines, self._residues):
            self.format = "table"
            return self._cut_out()
        if self.format == "auto":
            self.format, title_lines = self._guess()
        elif self.format in ("fasta", "fastq"):
            title_lines = guess.count_title_lines(source, self.format)
        if self.format == "raw":
            return binary.raw_chunks(source, self._chunk_bytes)
        if self.format == "pizzachili":
            return binary.pizzachili_chunks(source, self._chunk_bytes, self._first_number)
        return self._table() if self.format == "table" else self._text(title_lines)

    def _guess(self) -> guess.Guess:
        start = "\n".join(self._source.head_lines[:3])[:1000]
        if binary.PIZZACHILI_HEADER.match(start.encode()):
            return guess.Guess("pizzachili")
        if self._choice and not start.lstrip().startswith((">", "@")):
            return guess.Guess("table")
        return guess.guess_format(
            self._source, queries=self._is_queries, verbatim=self._verbatim, residues=self._residues
        )

    def _table(self) -> Iterator[Chunk]:
        reader = TableReader(
            self._source, self._choice, queries=self._is_queries, verbatim=self._verbatim
        )
        reader.kept_cells = self._kept_cells
        numbered = enumerate(reader.records(self._residues), self._first_number)
        named = ((name or f"seq{number}", symbols) for number, (name, symbols) in numbered)
        return chunks_of(((name, name, symbols) for name, symbols in named), self._chunk_bytes)

    def _cut_out(self) -> Iterator[Chunk]:
        if self._reference is None:
            raise InputError(
                f"{self.name}: this BED file has coordinates only, and no sequences; give the"
                " FASTA file that they refer to with --reference"
            )
        self.intervals = list(bed.intervals(self._source.lines(), self.name))
        with SequenceFile(self._reference) as reference:
            return iter([bed.cut_out(self.intervals, self.name, reference, reference.name)])

    def _text(self, title_lines: int) -> Iterator[Chunk]:
        source = self._source
        is_fasta = self.format == "fasta"
        if is_fasta and not self._verbatim:
            guess.refuse_sequence_in_header(source)
        is_list_of_patterns = self.format == "lines" or (is_fasta and self._is_queries)
        keep_layout = self._verbatim and is_list_of_patterns
        is_aligned = is_fasta and guess.may_end_in_two_gaps(source)
        reader = TextReader(
            self.name,
            self.format,
            title_lines=title_lines,
            first_number=self._first_number,
            keep_layout=keep_layout,
            any_symbol=self._verbatim,
            keep_headers=self._with_headers,
            keep_qualities=self._with_qualities,
            skip_separators=not self._verbatim and not is_aligned,
        )
        blocks = source.text_blocks()
        if self._kept_text is not None:
            return reader.chunks(_copied(blocks, self._kept_text))
        may_have_oligos = self.format != "fastq" and not self._verbatim
        if may_have_oligos and any(map(self._is_decorated, source.head_lines[title_lines:])):
            blocks = self._with_bare_oligos()
        elif not keep_layout:
            blocks = without_invisibles(blocks)
        return reader.chunks(split(blocks, self._chunk_bytes))

    def _is_decorated(self, line: str) -> bool:
        return guess.is_decorated(line, self.format, self._is_queries)

    def _with_bare_oligos(self) -> Iterator[bytes]:
        lines = (
            notation.read(line, f"{self.name}, line {number}") if self._is_decorated(line) else line
            for number, line in enumerate(self._source.lines(), 1)
        )
        while block := list(itertools.islice(lines, _BLOCK_LINES)):
            yield "\n".join([*block, ""]).encode()


def _copied(blocks: Iterator[bytes], copy: bytearray) -> Iterator[bytes]:
    for block in blocks:
        copy += block
        yield block
