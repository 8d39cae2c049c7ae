"""Stopping promptly. Python's own handler would wait for a kernel or the compiler to return."""

import contextlib
import signal
from collections.abc import Iterator
from typing import Any

_STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class _Stopped(BaseException):
    pass


@contextlib.contextmanager
def _handled(numbers: list[int], handler: Any) -> Iterator[None]:
    """A signal that the caller has us ignore, as `nohup` does, stays ignored."""
    heard = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handler) for number in heard}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)


def stopping_at_once() -> contextlib.AbstractContextManager[None]:
    """Ctrl-C ends the process, with no clean-up."""
    return _handled([signal.SIGINT], signal.SIG_DFL)


@contextlib.contextmanager
def stopping_tidily() -> Iterator[None]:
    """A signal unwinds the block, so that it can remove its files, and then takes effect."""

    def unwind(number: int, frame: object) -> None:
        raise _Stopped(number)

    try:
        with _handled(_STOPPING, unwind):
            yield
    except _Stopped as stopped:
        signal.raise_signal(stopped.args[0])
        raise
