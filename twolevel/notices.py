"""Warnings about input that was read, but perhaps not as its owner meant."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str) -> None:
    """A UserWarning that points at the line which called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def quoted(text: str | bytes, most: int = 60) -> str:
    shown = text if isinstance(text, str) else text[: 4 * most].decode(errors="replace")
    return repr(shown if len(shown) <= most else shown[:most] + "...")
