"""Query files as batches of whole records."""

import os
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import numpy as np

from twolevel.readers.chunks import Chunk
from twolevel.readers.files import SequenceFile
from twolevel.readers.source import Input
from twolevel.runtime.messages import warn

MOST_RECORDS = 1 << 16
BATCH_BYTES = 1 << 22


def read_queries(
    paths: Iterable[Input],
    *,
    batch_bytes: int = BATCH_BYTES,
    residues: bool = False,
    **options: Any,
) -> Iterator[Chunk]:
    """The records of each file in turn, read with the options of `ReadOptions`.

    A batch holds at most MOST_RECORDS records, and at most `batch_bytes` symbols besides its last
    record. Generated names run on across files.
    """
    options |= {"role": "queries", "chunk_bytes": batch_bytes, "residues": residues}
    number = 1
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        first = number
        with SequenceFile(path, first_number=first, **options) as file:
            for batch in whole_records(file, batch_bytes):
                number += len(batch.starts)
                yield batch
        if number == first:
            warn(f"{file.name}: there is no query in it")


def whole_records(chunks: Iterable[Chunk], batch_bytes: int) -> Iterator[Chunk]:
    held: list[Chunk] = []
    symbols = records = 0
    for chunk in chunks:
        held.append(chunk)
        symbols += len(chunk.symbols)
        records += len(chunk.starts)
        # Joining only where a record begins copies a long record a bounded number of times.
        if len(chunk.starts) and (symbols > batch_bytes or records > MOST_RECORDS):
            rest = yield from _cut(_join(held), batch_bytes, is_last=False)
            held = [rest]
            symbols, records = len(rest.symbols), len(rest.starts)
    if held:
        yield from _cut(_join(held), batch_bytes, is_last=True)


def _join(chunks: list[Chunk]) -> Chunk:
    """One chunk for all of `chunks`, which is emptied so that their memory is freed."""
    offsets = np.cumsum([0] + [len(chunk.symbols) for chunk in chunks[:-1]])
    qualities = [chunk.qualities for chunk in chunks if chunk.qualities is not None]
    joined = Chunk(
        np.concatenate([chunk.symbols for chunk in chunks]),
        np.concatenate([chunk.starts + at for chunk, at in zip(chunks, offsets, strict=True)]),
        b"".join([chunk.headers or chunk.names for chunk in chunks]),
        qualities=np.concatenate(qualities) if qualities else None,
    )
    chunks.clear()
    return joined


def _cut(chunk: Chunk, batch_bytes: int, is_last: bool) -> Generator[Chunk, None, Chunk]:
    """Yield the full batches of `chunk`, or all if it `is_last`, and return what is left."""
    bounds = np.append(chunk.starts, len(chunk.symbols))
    name_bounds = np.append(0, np.flatnonzero(np.frombuffer(chunk.names, np.uint8) == 10) + 1)

    def records(first: int, end: int) -> Chunk:
        part = slice(bounds[first], bounds[end])
        return Chunk(
            chunk.symbols[part],
            chunk.starts[first:end] - bounds[first],
            chunk.names[name_bounds[first] : name_bounds[end]],
            qualities=None if chunk.qualities is None else chunk.qualities[part],
        )

    first, count = 0, len(chunk.starts)
    while first < count:
        within_size = int(np.searchsorted(chunk.starts, int(bounds[first]) + batch_bytes, "right"))
        end = min(within_size, first + MOST_RECORDS)
        if end == count and not is_last:
            break  # the last record may go on in the next chunk
        yield records(first, end)
        first = end
    return records(first, count)
