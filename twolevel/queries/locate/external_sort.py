"""Sorting more int64 keys than should be held in memory, through a temporary file."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from indexes.jit import Span
from twolevel.errors import ResourceError
from twolevel.runtime.rows import merged_streams

_KEY_BYTES = 8


def _read(file: IO[bytes], start: int, end: int, share: int) -> Iterator[Span]:
    for at in range(start, end, share):
        file.seek(_KEY_BYTES * at)
        yield np.frombuffer(file.read(_KEY_BYTES * min(share, end - at)), np.int64)


def sorted_blocks(pieces: Iterable[Span], block: int) -> Iterator[Span]:
    """All keys of `pieces` in ascending order, about `block` at a time."""
    try:
        with tempfile.TemporaryFile() as file:
            extents, written = [], 0
            for piece in pieces:
                file.write(np.sort(piece).data)
                extents.append((written, written + len(piece)))
                written += len(piece)
            runs = (_read(file, *each, max(block // len(extents), 1)) for each in extents)
            yield from merged_streams(runs, lambda keys: keys)
    except OSError as error:
        raise ResourceError(
            f"sorting hits in a temporary file failed: {error.strerror}; set TMPDIR, or do not sort"
        ) from None
