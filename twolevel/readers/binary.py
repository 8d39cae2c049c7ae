"""Records from the formats that may hold any byte: raw files and Pizza&Chili patterns."""

import itertools
import os
import re
from collections.abc import Iterator

import numpy as np

from indexes.jit import Span, kernel
from twolevel.errors import InputError
from twolevel.readers.chunks import Chunk, ReadOptions
from twolevel.readers.scanner import LONGEST_GENERATED_NAME, write_generated_name
from twolevel.readers.source import Source, split
from twolevel.readers.text import utf8_names

PIZZACHILI_HEADER = re.compile(rb"# *number=(\d{1,18}) +length=(\d{1,18})\b[^\r\n]*(\r?\n|\r|\Z)")


def raw_chunks(source: Source, options: ReadOptions) -> Iterator[Chunk]:
    """One record, or none for an empty file."""
    name = "stdin" if source.path == "-" else os.path.basename(source.path)
    names = utf8_names(re.sub(rb"[\0- ]", b"_", os.fsencode(name))) + b"\n"
    for block in split(source.blocks(), options.chunk_bytes):
        yield Chunk(np.frombuffer(block, np.uint8), np.zeros(1 if names else 0, np.int64), names)
        names = b""


def pizzachili_chunks(source: Source, options: ReadOptions) -> Iterator[Chunk]:
    """Patterns of one length, with nothing between them."""
    if not source.head:
        return
    place = f"{source.name}, line 1"
    blocks = source.text_blocks()
    head = next(blocks)
    header = PIZZACHILI_HEADER.match(head)
    if header is None or (int(header[1]) and not int(header[2])):
        raise InputError(f"{place}: a Pizza&Chili file starts with '# number=N length=M'")
    number, length = int(header[1]), int(header[2])
    promise = f"{place}: the header promises {number:,} patterns of {length:,} bytes"
    done = 0
    first_number = options.first_number
    for block in split(itertools.chain([head[header.end() :]], blocks), options.chunk_bytes):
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
