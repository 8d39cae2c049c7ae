"""Records from the formats that are made of lines: FASTA, FASTQ and lists."""

import codecs
import itertools
import re
from collections.abc import Iterator

import numpy as np

from twolevel.errors import InputError
from twolevel.readers import scanner
from twolevel.readers.chunks import Chunk
from twolevel.readers.source import OR_LATIN_1, visible
from twolevel.runtime.messages import counted, warn

_TRAILING_SPACES = re.compile(rb"(?<! ) ++(?=\n)")
_AFTER_FIRST_WORD = re.compile(rb" [^\n]*")


def utf8_names(names: bytes) -> bytes:
    """Names, one a line, as UTF-8 with `_` for odd spaces."""
    if names.isascii():
        return names
    return re.sub(r"[^\S\n ]", "_", names.decode(errors=OR_LATIN_1)).encode()


def without_invisibles(blocks: Iterator[bytes]) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    for block in itertools.chain(blocks, [b"\n"]):
        held, _ = decoder.getstate()
        if held or not block.isascii():
            block = visible(decoder.decode(block)).encode(errors="surrogateescape")
        yield block


class TextReader:
    def __init__(
        self,
        name: str,
        format: str,
        *,
        title_lines: int,
        first_number: int,
        keep_layout: bool,
        any_symbol: bool,
        keep_headers: bool,
        keep_qualities: bool,
        skip_separators: bool,
    ) -> None:
        self._name = name
        self._format = format
        self._keeps_qualities = keep_qualities and format == "fastq"
        self._line_kinds = scanner.line_table(format, keep_layout)
        self._byte_kinds = scanner.byte_table(format, keep_layout, any_symbol)
        self._state = np.zeros(scanner.STATE_FIELDS, np.int64)
        self._state[scanner.LINE] = 1
        self._state[scanner.TITLE_LINES] = title_lines
        self._state[scanner.NUMBER] = first_number
        self._state[scanner.KEEPS_HEADERS] = keep_headers
        self._state[scanner.SKIPS_SEPARATORS] = skip_separators and format != "fastq"
        self._state[scanner.SKIPS_REMARKS] = format == "fasta" and not any_symbol
        self._starts = np.empty((2, 0), np.int64)
        self._names = np.empty(0, np.uint8)
        self._unfinished_name = bytearray()

    def chunks(self, blocks: Iterator[bytes]) -> Iterator[Chunk]:
        if self._state[scanner.SKIPS_SEPARATORS] or self._state[scanner.SKIPS_REMARKS]:
            blocks = _with_short_lines_whole(blocks)
        else:
            blocks = itertools.chain(blocks, [b"\n"])
        for block in blocks:
            chunk = self._scan(np.frombuffer(block, np.uint8))
            if len(chunk.symbols) or len(chunk.starts) or self._keeps_qualities:
                yield chunk
        if self._format == "fastq" and self._state[scanner.PHASE] != scanner.BETWEEN_RECORDS:
            in_quality = self._state[scanner.PHASE] == scanner.IN_QUALITY
            lack = "all its quality values" if in_quality else "its '+' line"
            cause = f"the file ends before this FASTQ record has {lack}"
            raise self._error(scanner.RECORD_LINE, cause)
        if remarks := int(self._state[scanner.REMARKS]):
            warn(
                f"{self._name}: skipped {counted(remarks, 'line')} of words such as 'Sequence"
                " unavailable' where a sequence should start, first line"
                f" {self._state[scanner.FIRST_REMARK_LINE]}; such a record stays, empty"
            )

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
        names = self._whole_names(self._names[: state[scanner.NAME_BYTES]].tobytes())
        headers = None
        if b" " in names:
            headers = utf8_names(_TRAILING_SPACES.sub(b"", names) if b" \n" in names else names)
            names = _AFTER_FIRST_WORD.sub(b"", names)
        kept = qualities[: state[scanner.QUALITY_COUNT]] if self._keeps_qualities else None
        return Chunk(symbols, starts, utf8_names(names), headers, None, text_starts, kept)

    def _whole_names(self, written: bytes) -> bytes:
        end = written.rfind(b"\n") + 1
        names = b""
        if end:
            names = bytes(self._unfinished_name) + written[:end]
            self._unfinished_name.clear()
        self._unfinished_name += written[end:]
        return names

    def _error(self, line_field: int, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._state[line_field]}: {cause}")

    def _explain(self, outcome: int, byte: int) -> InputError:
        found = repr(chr(byte)) if 32 <= byte < 127 else f"byte 0x{byte:02X}"
        if outcome == scanner.WRONG_QUALITY_LENGTH:
            length = self._state[scanner.LENGTH]
            cause = f"this FASTQ record has {length} bases but not {length} quality values"
            return self._error(scanner.RECORD_LINE, cause)
        if outcome == scanner.BAD_QUALITY:
            cause = f"{found} is not a FASTQ quality value"
        elif outcome == scanner.BAD_SYMBOL:
            cause = f"{found} is not a sequence symbol; {self._advice(byte)}"
        elif self._state[scanner.PHASE] == scanner.BETWEEN_RECORDS:
            mark = ">" if self._format == "fasta" else "@"
            cause = f"expected '{mark}' to start a {self._format.upper()} record, found {found}"
        elif self._format == "fastq":
            cause = "a FASTQ record starts before the previous one has its '+' line"
        else:
            cause = "a FASTQ record starts inside a FASTA file; give each in a file of its own"
        return self._error(scanner.LINE, cause)

    def _advice(self, byte: int) -> str:
        if byte == ord(">") and self._format == "fasta":
            return "a header must start its line (were files joined without a final newline?)"
        if self._format == "lines":
            return "a list holds one sequence a line; for a table, name its columns with --columns"
        return "remove it, or use the bytes alphabet for text that is not a sequence"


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
    yield held + b"\n"
