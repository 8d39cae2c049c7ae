"""One input file: opened, recognised, and read once."""

import codecs
import itertools
import os
import re
from collections.abc import Iterator
from typing import Literal, Self

from twolevel.errors import InputError, OptionError
from twolevel.readers import bed, encodings, foreign, guess, non_sequence, oligos
from twolevel.readers.binary import pizzachili_chunks, raw_chunks
from twolevel.readers.chunks import Chunk
from twolevel.readers.layout import Columns, checked_columns
from twolevel.readers.source import HEAD_BYTES, Input, Source, peek, split
from twolevel.readers.tables import TableReader
from twolevel.readers.text import TextReader
from twolevel.runtime.messages import warn

FORMATS = ("auto", "fasta", "fastq", "lines", "table", "pizzachili", "raw")

_PIZZACHILI_HEADER = re.compile(rb"# *number=(\d{1,18}) +length=(\d{1,18})\b[^\r\n]*(\r?\n|\r|\Z)")


class SequenceFile:
    """The records of a file, or of standard input for `-`, as chunks of bounded size.

    A record with no name is seqN, where N counts all records from `first_number`.
    `verbatim` is for the bytes alphabet: any byte is a symbol, and lists and FASTA queries lose
    only their line ends. `residues` says whether a table's proteins or its nucleotides are wanted.
    A BED file with no sequences is cut from the file `reference`.
    `doubt` says what a file may be, if its format was guessed and it seems to hold no sequences.
    `kept_text` gets the text of FASTA or FASTQ as it is read, which is then not tidied in any way.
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
    ) -> None:
        if format not in FORMATS:
            raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
        if chunk_bytes < 1:
            raise OptionError(f"chunk_bytes must be at least 1, not {chunk_bytes}")
        self._columns = None if columns is None else checked_columns(columns)
        if self._columns and format not in ("auto", "table"):
            raise OptionError(f"columns (--columns) are for a table, not for the format {format}")
        self._residues, self._reference = residues, reference
        self._kept_text = kept_text
        self.doubt: str | None = None
        self._is_queries = role == "queries"
        self._chunk_bytes = chunk_bytes
        self._first_number = first_number
        self._verbatim = verbatim
        self._source = Source(path)
        self.name = self._source.name
        self.rereadable = self._source.size is not None
        self.format = format
        try:
            self._chunks: Iterator[Chunk] | None = self._open()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._chunks = None
        self._source.close()

    def fraction_read(self) -> float | None:
        """Progress, by stored bytes; None for a pipe."""
        return self._source.fraction_read()

    def __iter__(self) -> Iterator[Chunk]:
        chunks, self._chunks = self._chunks, None
        if chunks is None:
            raise RuntimeError(f"{self.name} is closed or has been read")
        return chunks

    def _open(self) -> Iterator[Chunk]:
        """Settle `self.format`, and return its reader."""
        head, blocks = peek(self._source.blocks(), HEAD_BYTES)
        if self.format == "raw":
            return self._raw(blocks)
        foreign.refuse_binary(head, self.name)

        encoding = encodings.wide_encoding(head)
        text = encodings.head_to_utf8(head, encoding) if encoding else head
        text = text.removeprefix(codecs.BOM_UTF8)
        header = _PIZZACHILI_HEADER.match(text)
        if self.format == "pizzachili" or (self.format == "auto" and header):
            self.format = "pizzachili"
            return self._pizzachili(self._decoded(blocks, encoding), header, is_empty=not head)

        text = b"".join(encodings.without_invisibles([text]))
        if not self._verbatim:
            foreign.refuse_colours(text, self.name)
        may_be_bed = self._is_queries and self.format in ("auto", "table") and not self._columns
        if may_be_bed and not self._verbatim and bed.has_coordinates_only(text, self._residues):
            self.format = "table"
            return self._cut_out(self._decoded(blocks, encoding))
        if self._reference is not None:
            warn(f"{self.name} is not a BED file of coordinates alone, so --reference is not used")
        title_lines = 0
        if self.format == "auto":
            self.format, title_lines = self._guess(text)
        elif self.format in ("fasta", "fastq"):
            title_lines = guess.count_title_lines(text, self.name, self.format)
        if self.format == "raw":
            return self._raw(blocks)
        if self.format == "fasta" and not (self._verbatim or self._is_queries):
            # A longer file's head may end between a header and its sequence.
            judged = text if len(head) < HEAD_BYTES else text[: text.rfind(b"\n>") + 1] or text
            guess.warn_of_sequence_in_header(judged, self.name)
        if self.format == "table":
            return self._table(self._decoded(blocks, encoding))
        return self._text(self._decoded(blocks, encoding), text, title_lines)

    def _guess(self, text: bytes) -> guess.Guess:
        foreign.refuse_text(text, self.name)
        if self._columns and text.lstrip()[:1] not in (b">", b"@"):
            return guess.Guess("table")
        path = self._source.path
        if not self._verbatim and text.lstrip()[:1] not in (b">", b"@"):
            self.doubt = non_sequence.non_sequence_kind(text, path)
        if self.doubt and self._is_queries:
            kind = self.doubt.partition(";")[0]
            raise InputError(f"{self.name}: this looks like {kind}, not a file of queries")
        if self.doubt:
            return guess.Guess("raw")
        guessed = guess.guess_format(
            text,
            self.name,
            queries=self._is_queries,
            verbatim=self._verbatim,
            residues=self._residues,
        )
        if guessed.format == "raw" and not self._verbatim:
            self.doubt = non_sequence.raw_doubt(text, path)
        if guessed.format == "lines" and not self._verbatim:
            guess.warn_of_joined_words(text, self.name, guessed.title_lines)
        return guessed

    def _table(self, blocks: Iterator[bytes]) -> Iterator[Chunk]:
        reader = TableReader(
            self.name,
            columns=self._columns,
            first_number=self._first_number,
            residues=self._residues,
            queries=self._is_queries,
            verbatim=self._verbatim,
        )
        lines = encodings.lines_of(encodings.without_invisibles(blocks))
        return reader.chunks(lines, self._chunk_bytes)

    def _cut_out(self, blocks: Iterator[bytes]) -> Iterator[Chunk]:
        if self._reference is None:
            raise InputError(
                f"{self.name}: this BED file has coordinates only, and no sequences; give the"
                " FASTA file that they refer to with --reference"
            )
        intervals = bed.intervals(encodings.lines_of(blocks), self.name)
        with SequenceFile(self._reference) as reference:
            return iter([bed.cut_out(intervals, self.name, reference, reference.name)])

    def _decoded(self, blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
        try:
            if encoding:
                blocks = encodings.to_utf8(blocks, encoding)
            start, blocks = peek(blocks, len(codecs.BOM_UTF8))
            yield from _drop(blocks, len(start) if start == codecs.BOM_UTF8 else 0)
        except UnicodeError as error:
            cause = getattr(error, "reason", error)
            raise InputError(f"{self.name}: the {encoding} text is damaged ({cause})") from None

    def _raw(self, blocks: Iterator[bytes]) -> Iterator[Chunk]:
        name = (
            b"stdin"
            if self._source.path == "-"
            else os.fsencode(os.path.basename(self._source.path))
        )
        name = encodings.utf8_names(name)
        return raw_chunks(split(blocks, self._chunk_bytes), name)

    def _pizzachili(
        self, blocks: Iterator[bytes], header: re.Match[bytes] | None, is_empty: bool
    ) -> Iterator[Chunk]:
        if is_empty:
            return iter([])
        if header is None:
            raise InputError(
                f"{self.name}, line 1: a Pizza&Chili file starts with '# number=N length=M'"
            )
        number, length = int(header[1]), int(header[2])
        if number and not length:
            raise InputError(f"{self.name}, line 1: the patterns have length 0")
        blocks = split(_drop(blocks, header.end()), self._chunk_bytes)
        return pizzachili_chunks(blocks, self.name, number, length, self._first_number)

    def _text(self, blocks: Iterator[bytes], head: bytes, title_lines: int) -> Iterator[Chunk]:
        keep_layout = self._verbatim and (
            self.format == "lines" or (self.format == "fasta" and self._is_queries)
        )
        is_aligned = self.format == "fasta" and guess.may_end_in_two_gaps(head)
        reader = TextReader(
            self.name,
            self.format,
            title_lines=title_lines,
            first_number=self._first_number,
            keep_layout=keep_layout,
            any_symbol=self._verbatim,
            keep_headers=not self._is_queries,
            skip_separators=not (self._verbatim or is_aligned),
        )
        if self._kept_text is not None:
            return reader.chunks(_copied(blocks, self._kept_text))
        if not keep_layout:
            blocks = encodings.without_invisibles(blocks)
        guessed = guess.Guess(self.format, title_lines)
        if not self._verbatim and guess.has_oligos(head, guessed, self._is_queries):
            blocks = oligos.bare_lines(encodings.lines_of(blocks), self.format, self._is_queries)
        return reader.chunks(split(blocks, self._chunk_bytes))


def _copied(blocks: Iterator[bytes], copy: bytearray) -> Iterator[bytes]:
    for block in blocks:
        copy += block
        yield block


def _drop(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    _, blocks = peek(blocks, size)
    return itertools.chain([next(blocks)[size:]], blocks)
