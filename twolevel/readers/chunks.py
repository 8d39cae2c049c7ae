"""What every reader hands over."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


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

    def records(self) -> Iterator[tuple[str, bytes]]:
        """The names and symbols of a chunk of whole records."""
        bounds = itertools.pairwise([*self.starts.tolist(), len(self.symbols)])
        for name, (start, end) in zip(self.names.decode().split("\n"), bounds, strict=False):
            yield name, self.symbols[start:end].tobytes()
