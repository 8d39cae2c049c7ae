"""Records from the formats that may hold any byte: raw files and Pizza&Chili patterns."""

import re
from collections.abc import Iterator

import numpy as np

from indexes.jit import Span, kernel
from twolevel.errors import InputError
from twolevel.readers.chunks import Chunk
from twolevel.readers.scanner import LONGEST_GENERATED_NAME, write_generated_name


def raw_chunks(blocks: Iterator[bytes], record_name: bytes) -> Iterator[Chunk]:
    """One record, or none for an empty file."""
    starts, names = [0], re.sub(rb"[\0- ]", b"_", record_name) + b"\n"
    for block in blocks:
        yield Chunk(np.frombuffer(block, np.uint8), np.array(starts, np.int64), names)
        starts, names = [], b""


def pizzachili_chunks(
    blocks: Iterator[bytes], name: str, number: int, length: int, first_number: int
) -> Iterator[Chunk]:
    """`number` patterns of `length` bytes, with nothing between them."""
    promise = f"{name}, line 1: the header promises {number:,} patterns of {length:,} bytes"
    done = 0
    for block in blocks:
        size = min(len(block), number * length - done)
        if block[size:].strip(b"\r\n"):
            raise InputError(f"{promise}, but more follows; for one a line, use --format lines")
        if size:
            starts = np.arange(min(-done % length, size), size, min(length, size), dtype=np.int64)
            names = np.empty(len(starts) * LONGEST_GENERATED_NAME, np.uint8)
            end = _write_names(names, first_number, len(starts))
            yield Chunk(np.frombuffer(block, np.uint8, size), starts, names[:end].tobytes())
            first_number += len(starts)
            done += size
    if done < number * length:
        raise InputError(f"{promise}, but the file ends after {done // length:,}")


@kernel
def _write_names(names: Span, first_number: int, count: int) -> int:
    end = 0
    for number in range(first_number, first_number + count):
        end = write_generated_name(names, end, number)
    return end
