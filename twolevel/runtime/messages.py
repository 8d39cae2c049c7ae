"""Warnings about input that was read, but perhaps not as its owner meant."""

import contextlib
import contextvars
import os
import sys
import warnings
from collections.abc import Iterator

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_is_silenced = contextvars.ContextVar("is_silenced", default=False)


def warn(message: str) -> None:
    """A UserWarning that points at the line which called into this package."""
    if _is_silenced.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def silenced(silent: bool = True) -> Iterator[None]:
    """For reading what has been warned of, or will be."""
    token = _is_silenced.set(silent or _is_silenced.get())
    try:
        yield
    finally:
        _is_silenced.reset(token)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def quoted(text: str | bytes, most: int = 60) -> str:
    shown = text if isinstance(text, str) else text[: 4 * most].decode(errors="replace")
    return repr(shown if len(shown) <= most else shown[:most] + "...")


def printable(text: str) -> str:
    """Tabs, line ends and other control characters as backslash escapes."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
