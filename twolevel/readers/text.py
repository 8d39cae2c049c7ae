"""Records from the formats that are made of lines: FASTA, FASTQ and lists."""

import codecs
import itertools
import re
from collections.abc import Iterator

import numpy as np

from twolevel.errors import InputError
from twolevel.readers import notation, scanner
from twolevel.readers.chunks import Chunk, ReadOptions
from twolevel.readers.columns import is_long_sequence
from twolevel.readers.source import OR_LATIN_1, Source, split, visible

_BLOCK_LINES = 1 << 12
_NO_PLUS = "one that has no '+' line"
_TRAILING_SPACES = re.compile(rb"(?<! ) ++(?=\n)")
_AFTER_FIRST_WORD = re.compile(rb" [^\n]*")


def utf8_names(names: bytes) -> bytes:
    """Names, one a line, as UTF-8 with `_` for odd spaces."""
    if names.isascii():
        return names
    return re.sub(r"[^\S\n ]", "_", names.decode(errors=OR_LATIN_1)).encode()


class TextReader:
    def __init__(self, source: Source, format: str, title_lines: int, options: ReadOptions) -> None:
        self._source = source
        self._format = format
        self._options = options
        are_patterns = format == "lines" or (format == "fasta" and options.is_queries)
        self._keeps_layout = options.verbatim and are_patterns
        self._keeps_qualities = options.with_qualities and format == "fastq"
        self._is_tidied = format != "fastq" and not options.verbatim
        self._line_kinds = scanner.line_table(format, self._keeps_layout)
        self._byte_kinds = scanner.byte_table(format, self._keeps_layout, options.verbatim)
        self._state = np.zeros(scanner.STATE_FIELDS, np.int64)
        self._state[scanner.LINE] = 1
        self._state[scanner.TITLE_LINES] = title_lines
        self._state[scanner.NUMBER] = options.first_number
        self._state[scanner.KEEPS_HEADERS] = options.with_headers or not options.is_queries
        # In a FASTA collection they may end an alignment, and go wherever gaps do.
        self._state[scanner.SKIPS_SEPARATORS] = self._is_tidied and are_patterns
        self._state[scanner.SKIPS_REMARKS] = self._is_tidied and format == "fasta"
        self._starts = np.empty((2, 0), np.int64)
        self._names = np.empty(0, np.uint8)
        self._unfinished_name = bytearray()

    def chunks(self) -> Iterator[Chunk]:
        if self._is_tidied:
            _refuse_sequence_in_header(self._source)
        blocks = itertools.chain(split(self._blocks(), self._options.chunk_bytes), [b"\n"])
        for block in _with_short_lines_whole(blocks) if self._is_tidied else blocks:
            chunk = self._scan(np.frombuffer(block, np.uint8))
            if len(chunk.symbols) or len(chunk.starts) or self._keeps_qualities:
                yield chunk
        if self._format == "fastq" and self._state[scanner.PHASE] != scanner.BETWEEN_RECORDS:
            in_quality = self._state[scanner.PHASE] == scanner.IN_QUALITY
            lack = "all its quality values" if in_quality else "its '+' line"
            cause = f"the file ends before this FASTQ record has {lack}"
            raise self._error(scanner.RECORD_LINE, cause)

    def _blocks(self) -> Iterator[bytes]:
        source = self._source
        if self._options.kept_text is not None:
            for block in source.text_blocks():
                self._options.kept_text.extend(block)
                yield block
        elif self._is_tidied and any(map(self._is_decorated, source.head_lines)):
            lines = itertools.starmap(self._bare_line, enumerate(source.lines(), 1))
            while block := "".join(itertools.islice(lines, _BLOCK_LINES)).encode():
                yield block
        else:
            blocks = source.text_blocks()
            yield from blocks if self._keeps_layout else _without_invisibles(blocks)

    def _is_decorated(self, line: str) -> bool:
        """As 5'-ACGT-3' is. In FASTA, FAM-ACGT may be an aligned protein."""
        if line.isalpha():
            return self._options.is_queries and notation.may_have_sugars(line)
        if len(line) > notation.LONGEST_OLIGO or line.lstrip()[:1] in ">#;!":
            return False
        if self._format == "fasta" and re.fullmatch(r"[A-Za-z*._?~ \t-]+", line):
            return False
        symbols = notation.bare(line)
        return symbols != re.sub("[ \t]", "", line) and notation.is_nucleotides(symbols)

    def _bare_line(self, number: int, line: str) -> str:
        if self._is_decorated(line):
            line = notation.read(line, f"{self._source.name}, line {number}")
        return f"{line}\n"

    def _scan(self, text: np.ndarray) -> Chunk:
        if len(self._starts[0]) < len(text):
            # Room for the worst case; pages that are never written cost nothing.
            self._starts = np.empty((2, len(text)), np.int64)
            self._names = np.empty(len(text) * scanner.LONGEST_GENERATED_NAME, np.uint8)
        state, symbols = self._state, np.empty(len(text), np.uint8)
        qualities = np.empty(len(text) if self._keeps_qualities else 0, np.uint8)
        outputs = symbols, self._starts[0], self._starts[1], self._names, qualities
        outcome = scanner.scan(text, self._line_kinds, self._byte_kinds, state, *outputs)
        if outcome != scanner.DONE:
            raise self._explain(outcome, int(text[state[scanner.BYTES_READ]]))
        symbols = symbols[: state[scanner.SYMBOL_COUNT]]
        starts, text_starts = self._starts[:, : state[scanner.RECORD_COUNT]].copy()
        self._unfinished_name += self._names[: state[scanner.NAME_BYTES]].data
        end = self._unfinished_name.rfind(b"\n") + 1 if len(starts) else 0
        names = bytes(self._unfinished_name[:end])
        del self._unfinished_name[:end]
        headers = None
        if b" " in names:
            headers = utf8_names(_TRAILING_SPACES.sub(b"", names) if b" \n" in names else names)
            names = _AFTER_FIRST_WORD.sub(b"", names)
        kept = qualities[: state[scanner.QUALITY_COUNT]] if self._keeps_qualities else None
        return Chunk(symbols, starts, utf8_names(names), headers, None, text_starts, kept)

    def _error(self, line_field: int, cause: str) -> InputError:
        return InputError(f"{self._source.name}, line {self._state[line_field]}: {cause}")

    def _explain(self, outcome: int, byte: int) -> InputError:
        found = repr(chr(byte)) if 32 <= byte < 127 else f"byte 0x{byte:02X}"
        if outcome == scanner.WRONG_QUALITY_LENGTH:
            length = self._state[scanner.LENGTH]
            cause = f"this FASTQ record has {length} bases but not {length} quality values"
            return self._error(scanner.RECORD_LINE, cause)
        is_fasta = self._format == "fasta"
        if outcome == scanner.BAD_QUALITY:
            cause = f"{found} is not a FASTQ quality value"
        elif outcome == scanner.BAD_SYMBOL and is_fasta and byte == ord(">"):
            cause = "'>' must start its line; were files joined without a final newline?"
        elif outcome == scanner.BAD_SYMBOL:
            other = "--columns for a table" if self._format == "lines" else "--alphabet bytes"
            cause = f"{found} is not a sequence symbol; remove it, or use {other}"
        elif self._state[scanner.PHASE] == scanner.BETWEEN_RECORDS:
            cause = f"expected '{'>' if is_fasta else '@'}' to start a record, found {found}"
        else:
            cause = f"a FASTQ record starts inside {'FASTA' if is_fasta else _NO_PLUS}"
        return self._error(scanner.LINE, cause)


def _refuse_sequence_in_header(source: Source) -> None:
    """FASTA with a record on one line, which would leave that record empty."""
    text = "\n".join(source.head_lines)
    for found in re.finditer(r">(?<!.>).*[ \t,;]([^\s,;]{12,}+)(?=\s*+(>|\Z))", text):
        if is_long_sequence(found[1]):
            number = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{source.name}, line {number}: this record is empty, but its header ends in a"
                " sequence; put that on the next line"
            )


def _without_invisibles(blocks: Iterator[bytes]) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    for block in itertools.chain(blocks, [b"\n"]):
        held, _ = decoder.getstate()
        if held or not block.isascii():
            block = visible(decoder.decode(block)).encode(errors="surrogateescape")
        yield block


def _with_short_lines_whole(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same text, in blocks that do not cut a line which may be a separator or a remark."""
    held, is_inside_line = b"", False
    for block in blocks:
        block = held + block
        near_end = max(len(block) - scanner.LONGEST_REMARK, 0)
        start = max(block.rfind(b"\n", near_end), block.rfind(b"\r", near_end)) + 1
        if start or not (near_end or is_inside_line):
            block, held, is_inside_line = block[:start], block[start:], False
        else:
            held, is_inside_line = b"", True
        yield block
    yield held
