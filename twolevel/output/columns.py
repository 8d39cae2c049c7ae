"""Columns of numbers and of names, and the lines that they make.

Lines are formatted a column at a time: one pass measures the cells, and one writes them in place.
"""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import load_word, multiply_high, store_word
from twolevel.runtime.ranges import ranges_of

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BLOCK_ROWS = 1 << 13  # Their lines stay in the cache until the last column is written.
_BLOCK_BYTES = 1 << 22
_WORD_BYTES = 8
_NEWLINE, _POINT, _ZERO = b"\n.0"
_FOUR_TENTHS = 2**66 // 10 + 1  # In units of 2^-64: `//` would also allow for negative numbers.
_MAY_NEED_CARE = re.compile(rb'["\t\r]|^ *[-=+@]', re.MULTILINE)


def without_formula(text: str) -> str:
    """A sign by itself, as for a strand, is no formula."""
    is_formula = text.lstrip(" ").startswith(_FORMULA_STARTS) and text not in ("+", "-")
    return f"'{text}" if is_formula else text


def as_cell(text: str) -> str:
    """For a tab-separated table."""
    text = without_formula(text)
    return '"' + text.replace('"', '""') + '"' if any(each in text for each in '"\t\r') else text


class Names(Structure):
    text: Span  # Each name and a line feed.
    bounds: Span

    @staticmethod
    def from_lines(lines: bytes) -> "Names":
        text = np.frombuffer(lines, np.uint8)
        return Names(text, np.append(0, np.flatnonzero(text == _NEWLINE) + 1))

    @staticmethod
    def of(names: Iterable[str]) -> "Names":
        return Names.from_lines("\n".join([*names, ""]).encode())

    def name(self, number: int) -> str:
        return self.text[self.bounds[number] : self.bounds[number + 1] - 1].tobytes().decode()

    def at(self, numbers: np.ndarray) -> "Labels":
        return Labels(self, numbers)

    @functools.cached_property
    def as_cells(self) -> "Names":
        """As a spreadsheet and pandas must see them to read each as one cell of text."""
        if not _MAY_NEED_CARE.search(self.text.data):
            return self
        return Names.of(map(as_cell, self.text.tobytes().decode().split("\n")[:-1]))

    @kernel
    def measure(self, numbers: Span, widths: Span) -> None:
        for row in range(len(numbers)):
            if numbers[row] >= 0:
                widths[row] += self.bounds[numbers[row] + 1] - 1 - self.bounds[numbers[row]]

    @kernel
    def put(self, numbers: Span, separator: int, places: Span, out: Span) -> None:
        for row in range(len(numbers)):
            at, start, length = places[row], 0, 0
            if numbers[row] >= 0:
                start = self.bounds[numbers[row]]
                length = self.bounds[numbers[row] + 1] - 1 - start
            if length >= _WORD_BYTES:
                for offset in range(0, length, _WORD_BYTES):
                    within = min(offset, length - _WORD_BYTES)
                    store_word(out, at + within, load_word(self.text, start + within))
            else:
                for offset in range(length):
                    out[at + offset] = self.text[start + offset]
            places[row] = _end_cell(separator, out, at + length)


@kernel
def _end_cell(separator: int, out: Span, at: int) -> int:
    if separator:
        out[at] = separator
    return at + (separator > 0)


@kernel
def _width(number: int, decimals: int) -> int:
    digits, power = 1, 10
    while power <= number and digits < 19:
        digits, power = digits + 1, power * 10
    return 0 if number < 0 else max(digits, decimals + 1) + (decimals > 0)


@kernel
def _measure_numbers(numbers: Span, decimals: int, widths: Span) -> None:
    for row in range(len(numbers)):
        widths[row] += _width(numbers[row], decimals)


@outlined_kernel
def _put_numbers(numbers: Span, decimals: int, separator: int, places: Span, out: Span) -> None:
    for row in range(len(numbers)):
        number, at = numbers[row], places[row]
        end = at + _width(number, decimals)
        for place in range(end - 1, at - 1, -1):
            if decimals and place == end - 1 - decimals:
                out[place] = _POINT
            else:
                tens = multiply_high(number, _FOUR_TENTHS) >> 2
                number, out[place] = tens, _ZERO + number - 10 * tens
        places[row] = _end_cell(separator, out, end)


class Labels(NamedTuple):
    """A column of names, picked by number. A negative number gives an empty cell."""

    names: Names
    numbers: np.ndarray


class Decimals(NamedTuple):
    """A column of numbers, in units of their last decimal. A negative one gives an empty cell."""

    places: int
    numbers: np.ndarray


Column = Labels | Decimals | np.ndarray  # The last is of integers, with no decimals.

_STRANDS = Names.of(["-", "", "+"])


def decimals(values: np.ndarray, places: int) -> Decimals:
    """NaN gives an empty cell."""
    return Decimals(places, np.nan_to_num(np.rint(values * 10.0**places), nan=-1))


def strands(signs: np.ndarray) -> Labels:
    """From +1 and -1, and 0 for none."""
    return _STRANDS.at(signs + 1)


def texts(cells: Sequence[str]) -> Labels:
    """None of them may hold a line feed."""
    return Names.of(cells).at(np.arange(len(cells)))


def formatted(
    columns: Sequence[Column], separators: Sequence[str] | None = None
) -> Iterator[memoryview]:
    """The lines, in pieces. Each cell is followed by its separator, of one character or none:
    by default a tab, and a line feed after the last."""
    ends = [ord(each or "\0") for each in separators or "\t" * (len(columns) - 1) + "\n"]
    typed = [each if isinstance(each, tuple) else Decimals(0, each) for each in columns]
    rows = len(typed[0].numbers)
    for first in range(0, rows, _BLOCK_ROWS):
        some = slice(first, first + _BLOCK_ROWS)
        block = [(kind, np.array(numbers[some], np.int64)) for kind, numbers in typed]
        bounds = np.full(min(rows - first, _BLOCK_ROWS) + 1, sum(map(bool, ends)))
        for kind, numbers in block:
            if isinstance(kind, Names):
                kind.measure(numbers, bounds[1:])
            else:
                _measure_numbers(numbers, kind, bounds[1:])
        bounds[0] = 0
        np.cumsum(bounds, out=bounds)
        for start, end in ranges_of(bounds, _BLOCK_BYTES):
            places = bounds[start:end] - bounds[start]
            out = np.empty(bounds[end] - bounds[start], np.uint8)
            for (kind, numbers), separator in zip(block, ends, strict=True):
                if isinstance(kind, Names):
                    kind.put(numbers[start:end], separator, places, out)
                else:
                    _put_numbers(numbers[start:end], kind, separator, places, out)
            yield out.data
