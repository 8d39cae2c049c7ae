"""What the search asks of an index for the parse."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from indexes.arguments import checked, within
from indexes.bwt.runs import Runs
from indexes.jit import Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import cursor_words, load_cursor, stack_cursors, store_cursor
from indexes.lanes import LANES

__all__ = [
    "MAX_CURSORS",
    "MAX_LANES",
    "Backend",
    "Cursor",
    "cursor_words",
    "load_cursor",
    "stack_cursors",
    "step_staged",
    "store_cursor",
]

# A tuple of integers that starts with a BWT row. The rest is the backend's own, such as the run.
Cursor = tuple[int, ...]

MAX_LANES = LANES
MAX_CURSORS = 2 * MAX_LANES
# With fewer lanes than this, a loop for each stage of a step costs more than it saves.
_FEW_LANES = 10


@kernel
def _step_each(backend: "Backend", symbols: Span, cursors: Span) -> None:
    """`step_interleaved`, by one whole step after another."""
    for lane in range(len(symbols)):
        first, last = backend.step(
            symbols[lane],
            load_cursor(backend, cursors, 2 * lane),
            load_cursor(backend, cursors, 2 * lane + 1),
        )
        store_cursor(cursors, 2 * lane, first)
        store_cursor(cursors, 2 * lane + 1, last)


@outlined_kernel
def step_staged(backend: Any, symbols: Span, cursors: Span) -> None:
    """`step_interleaved` for a backend whose `_step_in_stages` has a loop for each stage."""
    if len(symbols) < _FEW_LANES:
        _step_each(backend, symbols, cursors)
    else:
        backend._step_in_stages(symbols, cursors)


class _Limits(NamedTuple):
    """For calls from Python. Only `build` notes them, since kernels alone call a loaded backend."""

    rows: int
    symbols: int


def _check_seek(backend: "Backend", row: int) -> None:
    if limits := vars(backend).get("_limits"):
        within("row", row, 0, limits.rows - 1)


def _check_step(backend: "Backend", symbol: int, first: Cursor, last: Cursor) -> None:
    if limits := vars(backend).get("_limits"):
        within("symbol", symbol, 0, limits.symbols - 1)
        if first != backend.seek(first[0]) or last != backend.seek(last[0]) or first > last:
            raise ValueError("the cursors must come from `seek` or `step`, and hold a row or more")


def _check_lanes(backend: "Backend", symbols: Span, cursors: Span) -> None:
    if len(symbols) > MAX_LANES or cursors.dtype != "int64" or not cursors.flags.writeable:
        raise ValueError(f"the cursors must be a writeable int64 array, of up to {MAX_LANES} lanes")
    if vars(backend).get("_limits"):
        words = len(backend.seek(0))
        lanes = cursors[: 2 * words * len(symbols)].reshape(len(symbols), 2, words)
        for symbol, (first, last) in zip(symbols.tolist(), lanes.tolist(), strict=True):
            _check_step(backend, symbol, tuple(first), tuple(last))


_CHECKS: Any = {"seek": _check_seek, "step": _check_step, "step_interleaved": _check_lanes}


def _noting_limits(build: Callable[..., "Backend"]) -> Any:
    @functools.wraps(build)
    def checked_build(cls: type, runs: Runs, *args: Any, **options: Any) -> Backend:
        backend = build(cls, runs.checked(), *args, **options)
        vars(backend)["_limits"] = _Limits(runs.rows, runs.alphabet_size)
        return backend

    return classmethod(checked_build)


class Backend(Structure):
    """Backward search over an integer alphabet. `seek` and `step` are kernels."""

    def __reduce__(self) -> Any:
        return *super().__reduce__(), {"_limits": vars(self).get("_limits")}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # An inherited `step_interleaved` would go on doing the step that was overridden.
        nearest = next(
            each for each in map(vars, cls.__mro__) if "step" in each or "step_interleaved" in each
        )
        if "step_interleaved" not in nearest:
            cls.step_interleaved = Backend.step_interleaved  # type: ignore[method-assign]
        # A plug-in's `step` need not give the cursors that its `seek` would, so only ours check.
        if cls.__module__.startswith("indexes.backends."):
            cls.build = _noting_limits(vars(cls)["build"].__func__)  # type: ignore[method-assign]
            for name, check in _CHECKS.items():
                setattr(cls, name, checked(check)(getattr(cls, name)))

    @classmethod
    def build(cls, runs: Runs) -> Self:
        """Index a run-length BWT. Some symbols of its alphabet may not occur."""
        raise NotImplementedError

    def seek(self, row: int) -> Cursor:
        """The cursor at a row."""
        raise NotImplementedError

    def step(self, symbol: int, first: Any, last: Any) -> tuple[Cursor, Cursor]:
        """From the cursors at the first and last rows of P, those of `symbol` + P.

        If there are none, any two cursors of which the first has the greater row.
        """
        raise NotImplementedError

    @kernel
    def step_interleaved(self, symbols: Span, cursors: Span) -> None:
        """`step` in place for each of len(symbols) lanes, at most MAX_LANES.

        Lane i's first and last cursors are numbers 2i and 2i + 1. No lane's interval is empty.
        """
        _step_each(self, symbols, cursors)
