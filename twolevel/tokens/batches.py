"""Sequences of integers as users have them, checked and joined in one array."""

import array
import contextlib
import itertools
import operator
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.errors import InputError

_NONE_LARGE = np.zeros(0, np.uint8)
# Python can loop over these, but not to the user's meaning.
_MISLEADING = (str, bytes, bytearray, os.PathLike, Mapping, Set)


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else f"a {type(value).__name__}"


def _flat(sequence: Any, what: str) -> tuple[Span, Span]:
    """`values` and `large` of one sequence."""
    if hasattr(sequence, "__array__"):
        tokens = np.asarray(sequence)
        if tokens.ndim != 1 or np.ma.is_masked(sequence):
            shape = "masked" if tokens.ndim == 1 else f"of shape {tokens.shape}"
            raise InputError(f"{what} must be a flat sequence of integers, not one {shape}")
        if not len(tokens):
            return np.zeros(0, np.int64), _NONE_LARGE
        if tokens.dtype.kind in "iu":
            values = np.ascontiguousarray(tokens, np.int64)
            is_wrapped = tokens.dtype.kind == "u" and values.min() < 0
            return values, (values < 0).view(np.uint8) if is_wrapped else _NONE_LARGE
        if tokens.dtype.kind != "O":
            raise InputError(f"{what} must hold integers, not {tokens.dtype}")
    if isinstance(sequence, _MISLEADING) or not isinstance(sequence, Iterable):
        advice = "; Index takes text" * isinstance(sequence, str | bytes | bytearray)
        raise InputError(f"{what} must be a sequence of integers, not {_shown(sequence)}{advice}")
    listed = sequence if isinstance(sequence, list) else list(sequence)
    with contextlib.suppress(TypeError, OverflowError):
        return np.frombuffer(array.array("q", listed), np.int64), _NONE_LARGE
    numbers = []
    for token in listed:
        try:
            numbers.append(operator.index(token))
        except TypeError:
            raise InputError(f"{what} must hold integers, not {_shown(token)}") from None
        if not -(2**63) <= numbers[-1] < 2**64:
            raise InputError(f"{what} holds an integer that does not fit in 64 bits")
    values = np.array([number % 2**64 for number in numbers], np.uint64).view(np.int64)
    return values, np.array([number >= 2**63 for number in numbers], np.uint8)


def _flat_at_once(listed: list[Any]) -> tuple[Span, Span] | None:
    """Of sequences that are all alike and in order, with no call for each of them."""
    kinds = set(map(type, listed))
    with contextlib.suppress(ValueError):
        if kinds <= {list, tuple, range}:
            return _flat(list(itertools.chain.from_iterable(listed)), "")
        # Arrays of different types might be joined as floats.
        if kinds == {np.ndarray} and len({each.dtype for each in listed}) == 1:
            return _flat(np.concatenate(listed), "")
    return None


class Tokens(NamedTuple):
    """Signed and unsigned 64-bit integers may mix, so a token takes 65 bits."""

    values: Span  # The low 64 bits of each, as int64.
    large: Span  # Whether each is 2^63 or more. It is empty if none is.
    bounds: Span  # Sequence i is [bounds[i], bounds[i + 1]).

    @staticmethod
    def of_one(sequence: Any, what: str) -> "Tokens":
        values, large = _flat(sequence, what)
        return Tokens(values, large, np.array((0, len(values)), np.int64))

    @staticmethod
    def of(sequences: Any, what: str) -> "Tokens":
        """`what` names one of them in messages."""
        if isinstance(sequences, Tokens):
            return sequences
        if getattr(sequences, "ndim", None) == 2:
            table = np.asanyarray(sequences)
            bounds = np.arange(len(table) + 1) * table.shape[1]
            return Tokens(*_flat(table.reshape(table.size), f"each {what}"), bounds)
        if isinstance(sequences, _MISLEADING) or not np.iterable(sequences):
            advice = "; give its .values()" * isinstance(sequences, Mapping)
            raise InputError(
                f"expected a list of {what}s of integers, not {_shown(sequences)}{advice}"
            )
        listed = list(sequences)
        if listed and isinstance(listed[0], int | float | np.number):
            raise InputError(f"expected many {what}s but got one: put it in a list")
        if flat := _flat_at_once(listed):
            return Tokens(*flat, prefix_sums(np.fromiter(map(len, listed), np.int64, len(listed))))
        parts = [_flat(each, f"{what} {number}") for number, each in enumerate(listed)]
        values, large = np.concatenate([each for each, _ in parts]), _NONE_LARGE
        if any(len(flags) for _, flags in parts):
            large = np.concatenate([np.resize(flags, len(each)) for each, flags in parts])
        return Tokens(values, large, prefix_sums(np.array([len(each) for each, _ in parts])))

    def part(self, first: int, last: int) -> "Tokens":
        some = slice(self.bounds[first], self.bounds[last])
        return Tokens(
            self.values[some], self.large[some], self.bounds[first : last + 1] - some.start
        )
