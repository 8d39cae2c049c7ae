"""Sharing work that releases the GIL among threads."""

import contextvars
import itertools
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Result = TypeVar("Result")


def map_in_threads(
    work: Callable[[Any], Result], items: Iterable[Any], threads: int
) -> list[Result]:
    """Results in order. Each thread, the caller's too, draws the next item when it is free."""
    if threads == 1:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    items = iter(items)
    ahead = list(itertools.islice(items, min(threads, sys.maxsize)))
    if len(ahead) < 2:
        return [work(item) for item in ahead]
    waiting, results = enumerate(itertools.chain(ahead, items)), dict[int, Result]()
    drawing, ended = threading.Lock(), threading.Event()

    def drain() -> None:
        try:
            while not ended.is_set():
                with drawing:
                    drawn = next(waiting, None)
                if drawn is None:
                    return
                results[drawn[0]] = work(drawn[1])
        finally:
            ended.set()  # An error or Ctrl-C stops the others too.

    with ThreadPoolExecutor(len(ahead) - 1) as pool:
        try:
            helpers = [pool.submit(contextvars.copy_context().run, drain) for _ in ahead[1:]]
            drain()
        finally:
            ended.set()
    for helper in helpers:
        helper.result()
    return [results[number] for number in range(len(results))]
