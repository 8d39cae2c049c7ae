"""Patterns joined in one buffer, as the kernels take them, and sharing them out among threads."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from indexes.jit import Span
from indexes.runs import prefix_sums
from twolevel.errors import InputError

Pattern = str | bytes | bytearray | memoryview | np.ndarray
Result = TypeVar("Result")

# A kernel gets about this many letters at once, so Ctrl-C is prompt and threads stay even.
_SLICE_LETTERS = 1 << 22
_SLICES_PER_THREAD = 8
_MIN_SLICE_LETTERS = 1 << 14


def as_bytes(value: Any, what: str = "a pattern") -> bytes:
    """Text is taken as UTF-8."""
    if isinstance(value, bytes):
        return value
    try:
        if isinstance(value, str):
            return value.encode("utf-8", "surrogateescape")
        # Sequence classes such as Biopython's offer `__bytes__` and no buffer.
        view = memoryview(bytes(value) if hasattr(value, "__bytes__") else value)
    except (TypeError, UnicodeEncodeError):
        raise InputError(f"{what} must be text or bytes-like, not {value!r:.40}") from None
    if view.itemsize != 1:
        raise InputError(f"{what} must have one byte a symbol, not {view.itemsize}")
    return view.tobytes()


class Patterns(NamedTuple):
    letters: Span
    bounds: Span  # Pattern i is letters[bounds[i]:bounds[i + 1]].

    @staticmethod
    def of(patterns: "Iterable[Pattern] | Patterns") -> "Patterns":
        if isinstance(patterns, Patterns):
            return patterns
        if isinstance(patterns, str | bytes | bytearray | memoryview):
            raise InputError("expected many patterns but got one: put it in a list")
        listed: list[Any] = patterns if isinstance(patterns, list) else list(patterns)
        kinds = set(map(type, listed))
        if kinds == {str} and (text := "".join(listed)).isascii():
            joined = text.encode()
        else:
            listed = listed if kinds == {bytes} else list(map(as_bytes, listed))
            joined = b"".join(listed)
        lengths = np.fromiter(map(len, listed), np.int64, len(listed))
        return Patterns(np.frombuffer(joined, np.uint8), prefix_sums(lengths))

    @staticmethod
    def of_one(pattern: bytes) -> "Patterns":
        return Patterns(np.frombuffer(pattern, np.uint8), np.array((0, len(pattern)), np.int64))

    @property
    def size(self) -> int:
        return len(self.bounds) - 1

    @property
    def longest(self) -> int:
        return int((self.bounds[1:] - self.bounds[:-1]).max(initial=0))

    def map_slices(self, work: "Callable[[int, Patterns], Result]", threads: int) -> list[Result]:
        """`work(first, some)` for consecutive slices of the patterns, with the results in order."""
        letters = int(self.bounds[-1] - self.bounds[0])
        if letters <= _MIN_SLICE_LETTERS:
            return [work(0, self)]
        share = _SLICE_LETTERS if threads == 1 else letters // (threads * _SLICES_PER_THREAD)
        share = min(max(share, _MIN_SLICE_LETTERS), _SLICE_LETTERS)
        marks = np.arange(self.bounds[0] + share, self.bounds[-1], share)
        cuts = sorted({0, *np.searchsorted(self.bounds, marks).tolist(), self.size})

        def run(cut: tuple[int, int]) -> Result:
            return work(cut[0], Patterns(self.letters, self.bounds[cut[0] : cut[1] + 1]))

        return map_in_threads(run, list(itertools.pairwise(cuts)), threads)


def map_in_threads(work: Callable[[Any], Result], items: list[Any], threads: int) -> list[Result]:
    if threads == 1 or len(items) < 2:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
