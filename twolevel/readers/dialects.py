"""The rows and cells of a table, whatever separates them."""

import functools
import importlib.util
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from twolevel.errors import InputError
from twolevel.readers import oligos

SPACES, WIDE_SPACES = b" ", b"  "
# Where two fit equally well, the earlier one wins.
SEPARATORS = (b"\t", b",", b";", b"|", WIDE_SPACES, SPACES, b":", b"=")

_BLANKS = b" \t\v\f\r\n\x1a"
_WIDE_SPACES = re.compile(rb"\s{2,}|\t")
# "#1" numbers a row.
_COMMENT = re.compile(rb"\s*(?:#(?![0-9])|[;!])")
_END_MARK = re.compile(rb"-?[53]?['`\"\x80-\xff]{,6}-?")
_RUN_OF_BASES = re.compile(r"[ACGTUacgtu]{12}")
_LARGEST_CELL = 2**31 - 1


@functools.cache
def long_cell_csv() -> Any:
    """Our own instance of the csv module's core, as its limit on a cell holds for all its users."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(_LARGEST_CELL)
    return module


class Row(NamedTuple):
    line: int
    cells: list[bytes]
    is_comment: bool = False

    def cell(self, column: int) -> bytes:
        return self.cells[column] if column < len(self.cells) else b""


class Dialect(NamedTuple):
    separator: bytes
    # With spaces: how many cells precede the first sequence. Further words join the first cell.
    leading: int = 0

    def rows(self, lines: Iterable[bytes], name: str, strict: bool = True) -> Iterator[Row]:
        """Those that are not empty. Unless `strict`, unbalanced quotes pass."""
        numbered = enumerate(lines, 1)
        for number, line in numbered:
            comment = _COMMENT.match(line)
            if comment and not comment[0].endswith(self.separator):
                cells = self._split(line[comment.end() :])
                yield Row(number, [cell.strip(b'"' + _BLANKS) for cell in cells], True)
                continue
            if b'"' in line and not self.is_spaced:
                cells = self._quoted(line, numbered, f"{name}, line {number}", strict)
            else:
                cells = self._split(line)
            cells = [cell.strip(_BLANKS) for cell in cells]
            if any(cells):
                yield Row(number, cells)

    @property
    def is_spaced(self) -> bool:
        return self.separator in (SPACES, WIDE_SPACES)

    def _split(self, line: bytes) -> list[bytes]:
        if not self.is_spaced:
            return line.split(self.separator)
        if self.separator == WIDE_SPACES:
            return [cell.strip(b'"') for cell in _WIDE_SPACES.split(line.strip())]
        words = [word.strip(b'"') for word in line.split()]
        cells = words[: self.leading] + _with_blocks_joined(words[self.leading :])
        first = first_sequence(cells)
        if first is None or first == self.leading or not self.leading:
            return cells
        if first < self.leading:
            return cells[:first] + [b""] * (self.leading - first) + cells[first:]
        joined = first - self.leading + 1
        return [b" ".join(cells[:joined]), *cells[joined:]]

    def _quoted(
        self, line: bytes, later: Iterator[tuple[int, bytes]], place: str, strict: bool
    ) -> list[bytes]:
        separator, csv = self.separator.decode(), long_cell_csv()

        def physical_lines() -> Iterator[str]:
            # The csv module would refuse blanks between a closing quote and the separator.
            yield re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', line.decode("latin-1"))
            for _, more in later:
                text = more.decode("latin-1")
                swallowed = text.partition('"')[0].split(separator)[1:]
                if strict and any(map(_RUN_OF_BASES.search, swallowed)):
                    raise csv.Error("it runs on into the next rows")
                yield text

        reader = csv.reader(
            physical_lines(), delimiter=separator, skipinitialspace=True, strict=strict
        )
        try:
            return [cell.encode("latin-1") for cell in next(reader)]
        except csv.Error as error:
            if not strict:
                return [line]
            raise InputError(f"{place}: a quoted cell is not closed properly ({error})") from None


def first_sequence(cells: list[bytes]) -> int | None:
    symbols = map(oligos.bare, cells)
    found = (
        at for at, each in enumerate(symbols) if len(each) >= 8 and oligos.is_nucleotides(each)
    )
    return next(found, None)


def _is_block(word: bytes) -> bool:
    symbols = oligos.bare(word)
    is_code = not symbols.translate(None, oligos.NUCLEOTIDES + oligos.IUPAC_CODES)
    return 0 < len(symbols) < oligos.LONG_WORD and is_code


def _with_blocks_joined(words: list[bytes]) -> list[bytes]:
    """One cell for each oligo, though it is in blocks or stands apart from its 5' and 3'."""
    cells: list[bytes] = []
    block, opened = 0, False  # The length of the last cell's blocks, if it may take another.
    for word in words:
        is_mark = bool(_END_MARK.fullmatch(word)) and not word.isdigit()
        size = len(oligos.bare(word)) if _is_block(word) and not is_mark else 0
        if opened or (cells and is_mark and b"3" in word) or 0 < size <= block:
            cells[-1] += b" " + word
            block = size if opened or size == block else 0
            opened = opened and is_mark
        else:
            cells.append(word)
            # "strand" and "dir" are made of IUPAC codes too.
            may_open = (
                size >= 3 and word[-1:].isalpha() and oligos.base_share(oligos.bare(word)) > 0.5
            )
            block, opened = size * may_open, is_mark and b"5" in word
    return cells
