"""Patterns joined in one buffer, as the kernels take them, and sharing them out among threads."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import join_strings
from parsing.alphabet import COMPLEMENTS
from twolevel.errors import InputError
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import Result, map_in_threads

Pattern = str | bytes | bytearray | memoryview | np.ndarray

# A kernel gets about this many letters at once, so Ctrl-C is prompt and threads stay even.
_SLICE_LETTERS = 1 << 22
_SLICES_PER_THREAD = 8
_MIN_SLICE_LETTERS = 1 << 18
_JOINED_LETTERS = 1 << 18
_FEWEST_JOINED = 64
_NO_LETTERS = np.empty(0, np.uint8)


def as_bytes(value: Any, what: str = "a pattern") -> bytes:
    """Text is taken as UTF-8."""
    if isinstance(value, bytes):
        return value
    try:
        if isinstance(value, str):
            return value.encode("utf-8", "surrogateescape")
        if isinstance(value, np.ndarray) and value.ndim == 0 and value.dtype.kind in "SUT":
            return as_bytes(value.item(), what)
        if isinstance(value, os.PathLike | np.number):
            raise TypeError
        if not hasattr(value, "shape") and (held := _held_by(value)) is not None:
            return as_bytes(held, what)
        # Sequence classes such as Biopython's offer `__bytes__` and no buffer.
        view = memoryview(bytes(value) if hasattr(value, "__bytes__") else value)
    except InputError:
        raise
    except (TypeError, ValueError):
        shown = f"a {type(value).__name__}" if hasattr(value, "iloc") else f"{value!r:.40}"
        raise InputError(
            f"{what} must be text or bytes-like, not {' '.join(shown.split())}"
        ) from None
    if view.itemsize != 1:
        raise InputError(f"{what} must have one byte a symbol, not {view.itemsize}")
    return view.tobytes()


def _held_by(record: Any) -> Any:
    """The sequence of a record such as Biopython's or pysam's."""
    held = getattr(record, "seq", None)
    return getattr(record, "sequence", None) if held is None else held


def is_one_sequence(value: Any) -> bool:
    """Though a loop over it would give its letters."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 or (value.ndim == 1 and value.dtype.kind in "iu" and value.size > 0)
    if isinstance(value, str | bytes | bytearray | memoryview):
        return True
    if isinstance(value, os.PathLike) or hasattr(value, "shape"):
        return False
    return hasattr(value, "__bytes__") or _held_by(value) is not None


def check_many(patterns: Any) -> None:
    if isinstance(patterns, os.PathLike) or (
        isinstance(patterns, str) and os.path.isfile(patterns)
    ):
        raise InputError(
            f"expected many patterns but got the path {os.fspath(patterns)}: give the open file,"
            " or put one pattern in a list"
        )
    if is_one_sequence(patterns):
        raise InputError("expected many patterns but got one: put it in a list")


def _listed(patterns: Iterable[Pattern]) -> Sequence[Any]:
    if isinstance(patterns, list):
        return patterns
    check_many(patterns)
    return list(patterns)


class Patterns(NamedTuple):
    letters: Span
    bounds: Span  # Pattern i is letters[bounds[i]:bounds[i + 1]].

    @staticmethod
    def of(patterns: "Iterable[Pattern] | Patterns") -> "Patterns":
        if isinstance(patterns, Patterns):
            return patterns
        listed = _listed(patterns)
        # Copies, so that no other thread can change the list while a kernel reads it.
        return _joined(list(listed)) or _joined(list(map(as_bytes, listed)))

    @staticmethod
    def of_one(pattern: bytes) -> "Patterns":
        return Patterns(np.frombuffer(pattern, np.uint8), np.array((0, len(pattern)), np.int64))

    @property
    def size(self) -> int:
        return len(self.bounds) - 1

    @property
    def longest(self) -> int:
        return int((self.bounds[1:] - self.bounds[:-1]).max(initial=0))

    def pattern(self, number: int) -> bytes:
        return self.letters[self.bounds[number] : self.bounds[number + 1]].tobytes()

    def excerpts(self, starts: Span, lengths: Span) -> "Patterns":
        """Copies of these slices of `letters`, as a batch of their own."""
        bounds = prefix_sums(lengths)
        letters = np.empty(bounds[-1], np.uint8)
        _gather(self.letters, starts, bounds, letters)
        return Patterns(letters, bounds)

    def chosen(self, numbers: Span) -> "Patterns":
        """These patterns, whose numbers ascend, as a batch of their own."""
        if len(numbers) == self.size:
            return self
        starts = self.bounds[numbers]
        return self.excerpts(starts, self.bounds[numbers + 1] - starts)

    def reverse_complements(self) -> "Patterns":
        letters = self.letters.copy()
        reverse_complement_ranges(letters, self.bounds, np.ones(self.size, np.int64))
        return Patterns(letters, self.bounds)

    def strands_for(self, description: dict[str, Any]) -> "Iterator[tuple[int, Patterns]]":
        """What to ask an index of DNA so as to search both strands, each batch after its sign."""
        yield 1, self
        if not description["both_strands"]:
            yield -1, self.reverse_complements()

    def parts(self, size: int) -> "Iterator[tuple[int, Patterns]]":
        """`size` patterns at a time, each part after the number of its first."""
        for first in range(0, self.size, size):
            yield first, self.chosen(np.arange(first, min(first + size, self.size)))

    def slices(self, threads: int) -> "Iterator[Patterns]":
        letters = int(self.bounds[-1] - self.bounds[0])
        share = letters if threads == 1 else letters // (threads * _SLICES_PER_THREAD)
        share = min(max(share, _MIN_SLICE_LETTERS), _SLICE_LETTERS)
        if letters <= share:
            yield self
            return
        for first, last in ranges_of(self.bounds, share):
            yield Patterns(self.letters, self.bounds[first : last + 1])


# Sees each slice of a batch once it is counted, in any order and from any thread: the number of its
# first pattern, its patterns and their counts.
Observer = Callable[[int, Patterns, Span], None]


@kernel
def _gather(letters: Span, starts: Span, bounds: Span, out: Span) -> None:
    for piece in range(len(starts)):
        source, target = letters[starts[piece] :], out[bounds[piece] : bounds[piece + 1]]
        for at in range(len(target)):
            target[at] = source[at]


@kernel
def _reverse(letters: Span, bounds: Span, chosen: Span, table: Span) -> None:
    for number in range(len(chosen)):
        some = letters[bounds[number] : bounds[number + 1]]
        for at in range((len(some) + 1) >> 1 if chosen[number] else 0):
            mirror = len(some) - 1 - at
            some[at], some[mirror] = table[some[mirror]], table[some[at]]


def reverse_complement_ranges(letters: Span, bounds: Span, chosen: Span) -> None:
    """In place, where `chosen` is not 0."""
    _reverse(letters, bounds, chosen, np.frombuffer(COMPLEMENTS, np.uint8))


@kernel
def _join(list_id: int, is_text: bool, bounds: Span, letters: Span) -> bool:
    return join_strings(list_id, is_text, bounds, letters)


def _joined(strings: list[Any]) -> Any:
    """Patterns, if these are all bytes or all text that has UTF-8. Else None."""
    is_text = bool(strings) and isinstance(strings[0], str)
    bounds = np.zeros(len(strings) + 1, np.int64)
    if not _join(id(strings), is_text, bounds, _NO_LETTERS):
        return None
    letters = np.empty(bounds[-1], np.uint8)
    _join(id(strings), is_text, bounds, letters)
    return Patterns(letters, bounds)


def _joined_parts(listed: Sequence[Any]) -> Iterator[Patterns]:
    """At least one. Each part's size is guessed from the lengths in the one before."""
    start, size = 0, _FEWEST_JOINED
    while True:
        part = Patterns.of(listed[start : start + size])
        yield part
        start += size
        if start >= len(listed):
            return
        size = max(size * _JOINED_LETTERS // (len(part.letters) + size), _FEWEST_JOINED)


def map_slices(
    work: Callable[[int, Patterns], Result], patterns: Iterable[Pattern] | Patterns, threads: int
) -> list[Result]:
    """`work(first, some)` for one or more consecutive slices, with the results in order.

    A list is joined a part at a time, so that one thread searches while another joins.
    """
    parts = [patterns] if isinstance(patterns, Patterns) else _joined_parts(_listed(patterns))

    def numbered() -> Iterator[tuple[int, Patterns]]:
        first = 0
        for part in parts:
            for some in part.slices(threads):
                yield first, some
                first += some.size

    return map_in_threads(lambda task: work(*task), numbered(), threads)
