"""What every reader is told, and what it hands over."""

import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from twolevel.errors import OptionError
from twolevel.readers.source import Input

Columns = str | Sequence[str | int | None]

FORMATS = ("auto", "fasta", "fastq", "lines", "table", "pizzachili", "raw")
MOST_RECORDS = 1 << 16
BATCH_BYTES = 1 << 22
# Each record held back costs about as much as this many symbols.
_RECORD_BYTES = 32


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    format: str = "auto"
    role: Literal["collection", "queries"] = "collection"
    chunk_bytes: int = BATCH_BYTES
    first_number: int = 1  # A record with no name is seqN, where N counts all records from this.
    # For the bytes alphabet: any byte is a symbol, and lists and FASTA queries lose only line ends.
    verbatim: bool = False
    residues: bool | None = None  # Whether a table's proteins or its nucleotides are wanted.
    columns: Columns | None = None
    reference: Input | None = None  # What a BED file with no sequences is cut from.
    kept_text: bytearray | None = None  # It gets FASTA or FASTQ, untidied, as it is read.
    kept_cells: list[Any] | None = None  # It gets a table's `Cell`s, as they are read.
    with_qualities: bool = False
    with_headers: bool = False  # Queries are then named by their whole headers.

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.columns is not None and self.format not in ("auto", "table"):
            raise OptionError(f"columns (--columns) are for a table, not for {self.format}")

    @property
    def is_queries(self) -> bool:
        return self.role == "queries"


@dataclass(frozen=True)
class Chunk:
    """A slice of a file's symbols, and the records that begin in it."""

    # uint8, contiguous, perhaps read-only, and never reused by a later chunk.
    symbols: np.ndarray
    # int64, ascending, at most len(symbols). symbols[:starts[0]] continue the previous record.
    starts: np.ndarray
    # One for each start: valid UTF-8, not empty, with no whitespace but inner spaces, and a b"\n".
    names: bytes
    # In the same form, a collection's whole headers, if its names are their first words.
    headers: bytes | None = None
    # The path of the collection file that this was read from.
    file: str | None = None
    # For queries in FASTA or FASTQ: where each header starts in the file's text.
    text_starts: np.ndarray | None = None
    # If they were asked for, FASTQ's quality values. In whole records, each symbol has one.
    qualities: np.ndarray | None = None

    def records(self) -> Iterator[tuple[str, bytes]]:
        """The names and symbols of a chunk of whole records."""
        bounds = itertools.pairwise([*self.starts.tolist(), len(self.symbols)])
        for name, (start, end) in zip(self.names.decode().split("\n"), bounds, strict=False):
            yield name, self.symbols[start:end].tobytes()


def chunks_of(records: Iterable[tuple[str, str, bytes]], size: int) -> Iterator[Chunk]:
    """From each record's name, header and symbols. No chunk has more than `size` symbols."""
    symbols = bytearray()
    names = bytearray()
    headers = bytearray()
    starts: list[int] = []

    def flush() -> Chunk:
        arrays = np.array(symbols, np.uint8), np.array(starts, np.int64)
        chunk = Chunk(*arrays, bytes(names), bytes(headers))
        del symbols[:], names[:], headers[:], starts[:]
        return chunk

    for name, header, sequence in records:
        if len(symbols) + len(sequence) + len(headers) + _RECORD_BYTES * len(starts) > size:
            yield flush()
        names += f"{name}\n".encode()
        headers += f"{header}\n".encode()
        starts.append(len(symbols))
        for at in range(0, len(sequence), size):
            symbols += sequence[at : at + size]
            if len(symbols) >= size:
                yield flush()
    yield flush()


def whole_records(chunks: Iterable[Chunk], batch_bytes: int) -> Iterator[Chunk]:
    """At most MOST_RECORDS at a time, with at most `batch_bytes` symbols besides the last one's."""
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
