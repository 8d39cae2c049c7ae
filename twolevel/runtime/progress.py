"""The one reporter of progress.

Long work opens a `stage`, and calls `advance` or `reach` from any depth and any of our threads.
Nothing is drawn unless a caller has asked for that with `shown`.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any


class Stage:
    """`hear` gets each increase in what is done, and the total if that is known.

    Every item is worked on `passes` times, as a query is in each shard.
    """

    def __init__(self, hear: Callable[[float, int | None], None], passes: int = 1) -> None:
        self._hear = hear
        self._passes = passes
        self._done = 0.0
        self._total: int | None = None
        self._lock = threading.Lock()

    def advance(self, items: float) -> None:
        with self._lock:
            self._done += items / self._passes
            self._hear(items / self._passes, self._total)

    def reach(self, done: int, total: int | None) -> None:
        with self._lock:
            self._hear(done - self._done, total)
            self._done = done
            self._total = total


_is_shown = ContextVar("is_shown", default=False)
_stage = ContextVar[Stage | None]("stage", default=None)
_bar = ContextVar[Any]("bar", default=None)


@contextlib.contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def shown(is_shown: bool) -> contextlib.AbstractContextManager[None]:
    """Whether the stages inside this block are drawn on standard error."""
    return _setting(_is_shown, is_shown)


def reported_to(listener: Stage | None) -> contextlib.AbstractContextManager[None]:
    return _setting(_stage, listener)


def current() -> Stage | None:
    return _stage.get()


@contextlib.contextmanager
def stage(
    name: str, unit: str | None = None, passes: int = 1, quiet_seconds: float = 0
) -> Iterator[None]:
    """A stage without a unit cannot tell how far it is, and shows its name alone."""
    if not _is_shown.get():
        with reported_to(None):
            yield
        return
    from tqdm import tqdm

    style = {"unit": f" {unit}", "unit_scale": True} if unit else {"bar_format": "{desc}"}
    with tqdm(desc=name, leave=False, delay=quiet_seconds, miniters=0, **style) as bar:

        def draw(increase: float, total: int | None) -> None:
            bar.total = total
            bar.update(increase)

        with reported_to(Stage(draw, passes)), _setting(_bar, bar):
            yield


def advance(items: int) -> None:
    """So many more are done. With 0, it shows that the work is alive."""
    if listener := _stage.get():
        listener.advance(items)


def reach(done: int, total: int | None = None) -> None:
    if listener := _stage.get():
        listener.reach(done, total)


def clear() -> None:
    """Before results go to the terminal that the bar is on."""
    if (bar := _bar.get()) is not None:
        bar.clear()
