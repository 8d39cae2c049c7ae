"""Timing a piece of work with compilation and loading left out."""

import random
import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from indexes.jit import Span
from indexes.jit.kernels import compile_listeners

# Answers one batch of queries, and gives the seconds and what `Entry.answer` takes.
Pass = Callable[[], tuple[float, Any]]
Name = TypeVar("Name")

# A peer starts and loads its index outside its own clock, so short passes could go on for long.
_MOST_OVERHEAD = 10


class Entry(NamedTuple):
    """A contender that is ready to be timed."""

    pass_over: Callable[[Any], Pass]  # From a batch of queries.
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


def entry_for(work: Callable[[Any], Any], facts: dict[str, Any], answer: Any = np.asarray) -> Entry:
    return Entry(lambda queries: lambda: timed(lambda: work(queries)), answer, facts)


def region(passes: Iterator[Pass], least_seconds: float) -> tuple[list[float], Any]:
    """The times of as many passes as take `least_seconds` together, and what the first found."""
    deadline = time.perf_counter() + _MOST_OVERHEAD * least_seconds
    seconds, found = next(passes)()
    times = [seconds]
    while seconds < least_seconds and time.perf_counter() < deadline:
        times.append(next(passes)()[0])
        seconds += times[-1]
    return times, found


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_turn(works: Mapping[Name, Callable[[], Any]], repeats: int) -> dict[Name, float]:
    """Each work's median seconds, over rounds in random order. A first round is not timed."""
    seconds = {name: list[float]() for name in works}
    order = random.Random(0)
    for _ in range(repeats + 1):
        for name in order.sample(list(works), len(works)):
            seconds[name].append(timed(works[name])[0])
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}
