import numpy as np
import pytest

from indexes.backends.contract import check_backend
from indexes.backends.protocol import (
    Backend,
    cursor_words,
    load_cursor,
    stack_cursors,
    store_cursor,
)
from indexes.bwt.runs import Runs
from indexes.jit import kernel


class MixedCursors(Backend):
    """Its cursors have narrow items that `step` widens, and an unsigned one."""

    keys: np.ndarray
    rows: int

    @classmethod
    def build(cls, runs):
        bwt = np.repeat(runs.symbols.astype(np.int64), runs.lengths)
        return cls(np.sort(bwt * runs.rows + np.arange(runs.rows)), runs.rows)

    @kernel
    def lf(self, symbol, row):
        low, high = 0, len(self.keys)
        while low < high:
            middle = (low + high) // 2
            if self.keys[middle] < symbol * self.rows + row:
                low = middle + 1
            else:
                high = middle
        return low

    @kernel
    def seek(self, row):
        return row, np.int8(0), np.uint64(2**62 + 1), False

    @kernel
    def step(self, symbol, first, last):
        low, high = self.lf(symbol, first[0]), self.lf(symbol, last[0] + 1) - 1
        return (low, first[1] + 1000, first[2], True), (high, last[1] + 1000, last[2], True)


@kernel
def step_twice(backend, symbols):
    cursors = stack_cursors(backend, 2)
    store_cursor(cursors, 0, backend.seek(0))
    store_cursor(cursors, 1, backend.seek(backend.rows - 1))
    for _ in range(2):
        backend.step_interleaved(symbols, cursors)
    return cursor_words(backend), len(cursors), load_cursor(backend, cursors, 1)


def test_the_default_keeps_cursors_of_any_integer_types():
    backend = MixedCursors.build(Runs.from_bwt(np.array([1, 1, 1, 0]), 2))
    assert step_twice(backend, np.array([1])) == (4, 8, (3, 2000, 2**62 + 1, True))


class SkipsALane(MixedCursors):
    @kernel
    def step_interleaved(self, symbols, cursors):
        for lane in range(min(len(symbols), 31)):
            low, high = 8 * lane, 8 * lane + 4
            cursors[low] = self.lf(symbols[lane], cursors[low])
            cursors[high] = self.lf(symbols[lane], cursors[high] + 1) - 1


def test_contract_checks_the_interleaved_step():
    with pytest.raises(AssertionError, match=r"step_interleaved\(\d+\) from rows"):
        check_backend(SkipsALane)


def test_overriding_step_alone_brings_the_default_back():
    class OwnStep:
        step = MixedCursors.step

    class Overriding(SkipsALane):
        step = MixedCursors.step

    class Mixed(OwnStep, SkipsALane):
        pass

    class Inheriting(SkipsALane):
        pass

    assert Overriding.step_interleaved is Mixed.step_interleaved is Backend.step_interleaved
    assert Inheriting.step_interleaved is SkipsALane.step_interleaved
