"""What kernels can call that is not Python: single instructions, vector code, and the stack.

They are only declared here, so that a program whose kernels are ready needs no compiler. Each is
defined in the module of `lowering/` that its decorator names. Python itself cannot call them.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from indexes.jit.records import Record, Records
from indexes.jit.structures import Span

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=Record)

COMPARED_BYTES = 64
BLOCK = 64
SCANNED = 32
BLOCK_BITS = 448
# Of a line in indexes/text/dna_lines.py.
LINE_ITEMS = 32  # Of 16 bits.
HEADER_ITEMS = 4
OFFSET_BITS = 14
LOW_BITS_OF_PAIRS = 0x5555_5555_5555_5555


class _Declared:
    def __init__(self, module: str, methods: tuple[str, ...], function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.methods_called = methods
        self._module, self._name = f"indexes.jit.lowering.{module}", function.__name__

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"only a kernel can call {self._name}")

    @property
    def _numba_type_(self) -> Any:
        from indexes.jit.lowering.numba_internals import type_of_intrinsic

        return type_of_intrinsic(getattr(importlib.import_module(self._module), self._name))


def _defined_in(module: str, *methods: str) -> Callable[[Function], Function]:
    """Its code depends on these methods of its arguments, which the cache must know."""
    return cast(Any, functools.partial(_Declared, module, methods))


@_defined_in("words")
def popcount(word: int) -> int:
    """The number of ones."""


@_defined_in("words")
def trailing_zeros(word: int) -> int:
    """64 for the word 0."""


@_defined_in("words")
def bit_length(word: int) -> int:
    """As Python's, for an unsigned word."""


@_defined_in("words")
def byte_swap(word: int) -> int:
    """The bytes in reverse order."""


@_defined_in("words")
def shift_right(word: int, bits: int) -> int:
    """A shift by 0 to 63 that brings in zeros; `>>` copies the sign."""


@_defined_in("words")
def multiply_high(left: int, right: int) -> int:
    """The upper half of the unsigned 128-bit product."""


@_defined_in("words")
def multiply_low(left: int, right: int) -> int:
    """The product modulo 2^64; `*` may assume that nothing overflows."""


@_defined_in("words")
def drop_ones(word: int, count: int) -> int:
    """`word` without its lowest `count` ones, for a count from 0 to 63."""


@_defined_in("words")
def choose(condition: object, if_true: int, if_false: int) -> int:
    """A conditional move, for conditions that the branch predictor cannot learn."""


@_defined_in("words")
def load_word(span: Span, index: int) -> int:
    """The eight bytes from item `index` on, as a little-endian word."""


@_defined_in("words")
def store_word(span: Span, index: int, word: int) -> None:
    """The inverse of `load_word`."""


@_defined_in("words")
def prefetch(span: Span, index: int) -> None:
    """Start loading item `index` into the cache. Any index is safe."""


@_defined_in("spans")
def stack_array(length: int) -> Span:
    """An uninitialised int64 array of constant length, alive until its kernel returns."""


@_defined_in("spans")
def stack_bytes(length: int) -> Span:
    """As `stack_array`, of uint8."""


@_defined_in("spans")
def as_uint16(span: Span) -> Span:
    """The same bytes, two to an item."""


@_defined_in("records")
def stack_records(kind: type[Kind], length: int) -> Records[Kind]:
    """A constant number of uninitialised records, alive until their kernel returns."""


@_defined_in("records")
def copy_record(source: Kind, target: Kind) -> None:
    """Between two records of one class."""


@_defined_in("vectors")
def items_compared(span: Span) -> int:
    """How many of these items fill COMPARED_BYTES."""


@_defined_in("vectors")
def items_below(span: Span, at: int, key: int) -> int:
    """A mask of those among COMPARED_BYTES of unsigned items from `at` on that are below `key`."""


@_defined_in("vectors")
def windows_hashing_low(codes: Span, at: int, window: int, multiplier: int, limit: int) -> int:
    """A mask of those among the BLOCK windows from `at` on whose hash is at most `limit`.

    In 16 bits: h = 1; h = (h + code) * multiplier for each code; h = (h ^ h >> 8) * multiplier.
    """


@_defined_in("vectors")
def strands_hashing_low(codes: Span, at: int, window: int, multiplier: int, limit: int) -> int:
    """As `windows_hashing_low`, by a hash that a window shares with its reverse complement.

    It adds h ^ h >> 8 of the first half of each, rounded up, before the last product.
    """


@_defined_in("vectors")
def encode_bases(letters: Span, codes: Span, packed: Span) -> int:
    """Write the first BLOCK letters as codes (ACGT = 0123), a byte each and two bits each.

    Returns a mask of the letters that are not one of ACGTU in either case.
    """


@_defined_in("vectors")
def items_within(span: Span, at: int, low: int, size: int) -> int:
    """A mask of those among SCANNED unsigned items from `at` on that are in [low, low + size)."""


@_defined_in("vectors")
def gaps_within(starts: Span, labels: Span, at: int, end: int, low: int, size: int) -> int:
    """The sum of starts[i + 1] - starts[i] for each i in [at, end) whose label is in
    [low, low + size). It must be below 2^32. Starts of 8 or 16 bits wrap, and SCANNED are read."""


@_defined_in("vectors")
def decode_bases(word: int, letters: Span) -> None:
    """Write the 32 codes of a word as letters."""


@_defined_in("bit_vectors")
def hash_block(data: Span, at: int, length: int) -> int:
    """The NH hash of bits [at, at + length), as eight words padded with zeros."""


@_defined_in("bit_vectors")
def differing_bytes(left: Span, left_at: int, right: Span, right_at: int, length: int) -> int:
    """A mask of the groups of eight bits in which two strings of this length differ."""


@_defined_in("line_vectors")
def rank_in_runs(lines: Span, line: int, base: int, offset: int) -> int:
    """How often `base` occurs before `offset`: cut every run there, and add up those of `base`.

    A run that has the next one's base stands for marks, and is left out.
    """


@_defined_in("line_vectors")
def items_started(lines: Span, line: int, offset: int) -> int:
    """A mask of the header's items and of the runs that start at or before `offset`."""


@_defined_in("line_vectors")
def rank_in_packed(lines: Span, line: int, base: int, offset: int) -> int:
    """How often `base` is among the `offset` pairs of bits after the header and the flags."""


@_defined_in("cursors", "seek", "step")
def cursor_words(backend: Any) -> int:
    """How many integers the backend's cursors have, as a constant."""


@_defined_in("cursors", "seek", "step")
def stack_cursors(backend: Any, count: int) -> Span:
    """Room for a constant number of cursors, uninitialised, alive until its kernel returns."""


@_defined_in("cursors", "seek", "step")
def load_cursor(backend: Any, cursors: Span, number: int) -> Any:
    """A cursor of k integers takes k words, so cursor number i starts at word i k with its row."""


@_defined_in("cursors", "seek", "step")
def store_cursor(cursors: Span, number: int, cursor: Any) -> None:
    """The inverse of `load_cursor`."""


@_defined_in("python_strings")
def join_strings(list_id: int, is_text: bool, bounds: Span, letters: Span) -> bool:
    """Write where each string ends to bounds[1:], and as many strings as fit to `letters`.

    Returns False unless they are all text, or all bytes. `bounds` is one longer than the list,
    which nothing else may change meanwhile. This holds the GIL.
    """
