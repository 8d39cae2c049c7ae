"""Timing a piece of work with compilation and loading left out."""

import functools
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from indexes.jit import Span
from indexes.jit.kernels import compile_listeners


class Entry(NamedTuple):
    """A contender that is ready to be timed."""

    run: Callable[[], tuple[float, Any]]  # Seconds, and what `answer` takes.
    answer: Callable[[Any], Span]
    facts: dict[str, Any]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds and result. Work that had to compile a kernel is done again."""
    compiled: list[str] = []
    compile_listeners.append(compiled.append)
    try:
        start = time.perf_counter()
        result = work()
        seconds = time.perf_counter() - start
    finally:
        compile_listeners.remove(compiled.append)
    return timed(work) if compiled else (seconds, result)


def entry_for(work: Callable[[], Any], facts: dict[str, Any], answer: Any = np.asarray) -> Entry:
    work()  # Loads the kernels.
    return Entry(functools.partial(timed, work), answer, facts)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
