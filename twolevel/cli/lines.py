"""Result lines, formatted by kernels.

Each kernel writes items from `first` on until it has filled _BUFFER_BYTES, and returns the next
item and the bytes written. The buffer has room for one more item beyond that.
"""

from collections.abc import Callable, Iterable

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import choose, load_word, multiply_high, store_word
from twolevel.cli.console import write

_BUFFER_BYTES = 1 << 18
_NUMBERS_BYTES = 256  # More than any item needs besides its names.
_WORD_BYTES = 8
_TAB, _NEWLINE, _COLON, _ZERO, _PLUS, _MINUS = b"\t\n:0+-"
_MEM_WORDS = 4
_NO_COLUMN = np.zeros(0, np.int64)
_FOUR_TENTHS = 2**66 // 10 + 1  # In units of 2^-64: `//` would also allow for negative numbers.


class Names(Structure):
    text: Span  # Each name and a line feed, and then a word of padding.
    bounds: Span
    longest: int

    @staticmethod
    def from_lines(lines: bytes) -> "Names":
        text = np.frombuffer(lines + bytes(_WORD_BYTES), np.uint8)
        bounds = np.append(0, np.flatnonzero(text == _NEWLINE) + 1)
        return Names(text, bounds, int(np.diff(bounds).max(initial=0)))

    @staticmethod
    def of(names: Iterable[str]) -> "Names":
        return Names.from_lines("\n".join([*names, ""]).encode())

    def name(self, number: int) -> str:
        return self.text[self.bounds[number] : self.bounds[number + 1] - 1].tobytes().decode()

    @kernel
    def put(self, number: int, out: Span, at: int) -> int:
        """Write a name, and return where it ends. It may spoil a word beyond that."""
        start = self.bounds[number]
        length = self.bounds[number + 1] - 1 - start
        for offset in range(0, length, _WORD_BYTES):
            store_word(out, at + offset, load_word(self.text, start + offset))
        return at + length


@kernel
def _put_number(separator: int, number: int, out: Span, at: int) -> int:
    out[at] = separator
    end, power = at + 2, 10
    while power <= number:
        end, power = end + 1, power * 10
    for place in range(end - 1, at, -1):
        tens = multiply_high(number, _FOUR_TENTHS) >> 2
        number, out[place] = tens, _ZERO + number - 10 * tens
    return end


@kernel
def _put_row(names: Names, row: Span, out: Span, at: int) -> int:
    at = names.put(row[0], out, at)
    for column in range(1, len(row)):
        at = _put_number(_TAB, row[column], out, at)
    return at


@kernel
def _table_lines(names: Names, cells: Span, width: int, first: int, out: Span) -> tuple[int, int]:
    row, at = first, 0
    while row * width < len(cells) and at < _BUFFER_BYTES:
        at = _put_row(names, cells[row * width : (row + 1) * width], out, at)
        out[at] = _NEWLINE
        row, at = row + 1, at + 1
    return row, at


@kernel
def _pair_lines(
    names: Names, seconds: Names, cells: Span, width: int, first: int, out: Span
) -> tuple[int, int]:
    row, at = first, 0
    while row * width < len(cells) and at < _BUFFER_BYTES:
        at = names.put(cells[row * width], out, at)
        out[at] = _TAB
        at = _put_row(seconds, cells[row * width + 1 : (row + 1) * width], out, at + 1)
        out[at] = _NEWLINE
        row, at = row + 1, at + 1
    return row, at


class _Hits(Structure):
    record_names: Names
    queries: Span
    records: Span
    starts: Span
    strands: Span
    ends: Span  # Empty for exact hits, as are the distances.
    distances: Span

    @staticmethod
    def of(record_names: Names, hits: np.ndarray) -> "_Hits":
        fields, held = ("query", "record", "start", "strand", "end", "distance"), hits.dtype.names
        columns = (hits[each].copy() if each in (held or ()) else _NO_COLUMN for each in fields)
        return _Hits(record_names, *columns)

    @kernel
    def bed_lines(self, names: Names, bounds: Span, first: int, out: Span) -> tuple[int, int]:
        hit, at = first, 0
        while hit < len(self.starts) and at < _BUFFER_BYTES:
            query, start = self.queries[hit], self.starts[hit]
            end, distance = start + bounds[query + 1] - bounds[query], 0
            if len(self.ends):
                end, distance = self.ends[hit], self.distances[hit]
            at = self.record_names.put(self.records[hit], out, at)
            at = _put_number(_TAB, start, out, at)
            at = _put_number(_TAB, end, out, at)
            out[at] = _TAB
            at = names.put(query, out, at + 1)
            out[at], out[at + 1], out[at + 2] = _TAB, _ZERO + distance, _TAB
            out[at + 3], out[at + 4] = choose(self.strands[hit] > 0, _PLUS, _MINUS), _NEWLINE
            hit, at = hit + 1, at + 5
        return hit, at

    @kernel
    def mem_lines(
        self, names: Names, mems: Span, bounds: Span, earlier: int, first: int, out: Span
    ) -> tuple[int, int]:
        """MEM i has hits bounds[i] to bounds[i + 1], of which `earlier` came before these."""
        hit, at = first, 0
        while hit < len(self.starts) and at < _BUFFER_BYTES:
            mem = self.queries[hit]
            if earlier + hit == bounds[mem]:
                at = _put_row(names, mems[mem * _MEM_WORDS : (mem + 1) * _MEM_WORDS], out, at)
                at = _put_number(_TAB, bounds[mem + 1] - bounds[mem], out, at)
            out[at] = _TAB
            at = self.record_names.put(self.records[hit], out, at + 1)
            out[at], out[at + 1] = _COLON, choose(self.strands[hit] > 0, _PLUS, _MINUS)
            at = _put_number(_COLON, self.starts[hit], out, at + 2)
            hit += 1
            if earlier + hit == bounds[mem + 1]:
                out[at] = _NEWLINE
                at += 1
        return hit, at


def _write_items(
    items: int, name_bytes: int, fill: Callable[..., tuple[int, int]], *arguments: object
) -> None:
    out = np.empty(_BUFFER_BYTES + name_bytes + _NUMBERS_BYTES, np.uint8)
    done = 0
    while done < items:
        done, size = fill(*arguments, done, out)
        write(out.data[:size])


def write_table(names: Names, *columns: np.ndarray) -> None:
    """A line a row: the name that the first column picks, and the numbers in the others."""
    cells = np.column_stack(columns).ravel()
    _write_items(len(columns[0]), names.longest, _table_lines, names, cells, len(columns))


def write_pairs(names: Names, seconds: Names, *columns: np.ndarray) -> None:
    """As `write_table`, but the second column picks a name too."""
    cells, name_bytes = np.column_stack(columns).ravel(), names.longest + seconds.longest
    _write_items(len(columns[0]), name_bytes, _pair_lines, names, seconds, cells, len(columns))


def write_bed(record_names: Names, names: Names, bounds: Span, hits: np.ndarray) -> None:
    """`bounds` are those of the patterns."""
    fill = _Hits.of(record_names, hits).bed_lines
    _write_items(len(hits), record_names.longest + names.longest, fill, names, bounds)


def write_located_mems(
    record_names: Names, names: Names, mems: np.ndarray, bounds: Span, pieces: Iterable[np.ndarray]
) -> None:
    """A line a MEM, with its hits, which come in pieces. Every MEM has at least one."""
    name_bytes, earlier = record_names.longest + names.longest, 0
    for hits in pieces:
        fill = _Hits.of(record_names, hits).mem_lines
        _write_items(len(hits), name_bytes, fill, names, mems.view(np.int64), bounds, earlier)
        earlier += len(hits)
