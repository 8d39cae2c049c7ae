"""Sorting more int64 keys than should be held in memory, through a temporary file."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from indexes.jit import Span
from twolevel.errors import ResourceError

_KEY_BYTES = 8


def _merge(file: IO[bytes], extents: list[tuple[int, int]], block: int) -> Iterator[Span]:
    share = max(block // len(extents), 1)
    unread = [start for start, _ in extents]
    heads = [np.zeros(0, np.int64) for _ in extents]
    while True:
        for run, (_, end) in enumerate(extents):
            wanted = min(share - len(heads[run]), end - unread[run])
            file.seek(_KEY_BYTES * unread[run])
            heads[run] = np.append(
                heads[run], np.frombuffer(file.read(_KEY_BYTES * wanted), np.int64)
            )
            unread[run] += wanted
        if not any(map(len, heads)):
            return
        # No unread key is below the least of the heads' last ones.
        safe = min(head[-1] for head in heads if len(head))
        cuts = [np.searchsorted(head, safe, side="right") for head in heads]
        yield np.sort(np.concatenate([head[:cut] for head, cut in zip(heads, cuts, strict=True)]))
        heads = [head[cut:] for head, cut in zip(heads, cuts, strict=True)]


def sorted_blocks(pieces: Iterable[Span], block: int) -> Iterator[Span]:
    """All keys of `pieces` in ascending order, about `block` at a time."""
    try:
        with tempfile.TemporaryFile() as file:
            extents, written = [], 0
            for piece in pieces:
                file.write(np.sort(piece).data)
                extents.append((written, written + len(piece)))
                written += len(piece)
            yield from _merge(file, extents, block)
    except OSError as error:
        raise ResourceError(
            f"sorting hits in a temporary file failed: {error.strerror}; set TMPDIR, or do not sort"
        ) from None
