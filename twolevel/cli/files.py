"""Files that a command writes beside its table, such as plots and reports."""

import os
from collections.abc import Iterable

from twolevel.cli.signals import stopping_tidily
from twolevel.errors import OptionError, TwoLevelError
from twolevel.storage.atomic_file import check_replaceable, replacing


def cannot_write(path: str, error: OSError) -> TwoLevelError:
    return TwoLevelError(f"{path}: cannot write: {error.strerror}")


def check_output(path: str, inputs: Iterable[str | None]) -> None:
    """Before the work, so that none is wasted."""
    for each in filter(None, inputs):
        each = "/dev/stdin" if each == "-" else each
        if os.path.isfile(path) and os.path.exists(each) and os.path.samefile(path, each):
            raise OptionError(f"{path} is an input, so it will not be overwritten")
    try:
        check_replaceable(path)
    except OSError as error:
        raise cannot_write(path, error) from None


def write_file(path: str, contents: bytes) -> None:
    try:
        with stopping_tidily(), replacing(path) as file:
            file.write(contents)
    except OSError as error:
        raise cannot_write(path, error) from None
