"""A data set as a stream, and whole in memory for drawing patterns and for the naive search."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from experiments.config.specs import DataSpec
from experiments.data.simulation import simulate
from twolevel.construction.census import alphabet_for
from twolevel.construction.sources import CHUNK_BYTES, Files, Sequences, Source
from twolevel.errors import InputError
from twolevel.readers.chunks import Chunk

UNKNOWN_BASE = ord("N")
_EVERY_BYTE = bytes(range(256))
_BASES = dict(zip(b"ACGTUacgtu", b"ACGTTACGTT", strict=True))
# Written from the documented rules and not from the index's tables, so that it can check them.
FOLDING = {
    "dna": bytes(_BASES.get(byte, UNKNOWN_BASE) for byte in _EVERY_BYTE),
    "protein": _EVERY_BYTE.upper(),
    "bytes": _EVERY_BYTE,
}
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_CENSUS_SYMBOLS = 1 << 20


def _simulated(spec: DataSpec) -> list[bytes]:
    shape = dict(spec.simulation)
    # Later genomes do not change earlier ones.
    shape["genomes"] = min(shape["genomes"], spec.records or shape["genomes"])
    return simulate(**shape)


class Prefix:
    """The first records or symbols of a data set."""

    rereadable = True
    gaps = 0

    def __init__(self, spec: DataSpec) -> None:
        self.name, self._spec = spec.label, spec
        self._source: Source = (
            Files(spec.file.path, alphabet=spec.alphabet)
            if spec.file
            else Sequences(_simulated(spec))
        )
        self.formats = self._source.formats

    def fraction_read(self) -> float | None:
        return None

    def __iter__(self) -> Iterator[Chunk]:
        records, symbols = self._spec.records or 2**62, self._spec.symbols or 2**62
        for chunk in self._source:
            end = min([symbols, *chunk.starts[records : records + 1]])
            if end < len(chunk.symbols) or records < len(chunk.starts):
                kept = min(records, int(np.searchsorted(chunk.starts, symbols)))
                names = b"".join(chunk.names.splitlines(keepends=True)[:kept])
                yield Chunk(chunk.symbols[:end], chunk.starts[:kept], names)
                return
            yield chunk
            records, symbols = records - len(chunk.starts), symbols - len(chunk.symbols)


@dataclass(eq=False)
class Collection:
    """Folded as its alphabet says. It is also a source to build from, with no reading to time."""

    name: str
    alphabet: str
    letters: np.ndarray
    bounds: np.ndarray  # Record i is letters[bounds[i]:bounds[i + 1]].
    names: list[bytes]  # Each ends in a newline.
    formats: list[str]
    rereadable = True
    gaps = 0

    @staticmethod
    def load(spec: DataSpec) -> "Collection":
        source, joined, starts, names = Prefix(spec), bytearray(), [], []
        for chunk in source:
            starts.append(chunk.starts + len(joined))
            names += chunk.names.splitlines(keepends=True)
            joined += chunk.symbols.data
        if not joined:
            raise InputError(f"{spec.label}: the collection is empty")
        letters, alphabet = np.frombuffer(joined, np.uint8), spec.alphabet
        if alphabet == "auto":
            sample = letters[:: len(letters) // _CENSUS_SYMBOLS | 1]
            alphabet = alphabet_for(np.bincount(sample, minlength=256), source.formats)
        for at in range(0, len(joined), CHUNK_BYTES):
            block = slice(at, at + CHUNK_BYTES)
            joined[block] = joined[block].translate(FOLDING[alphabet])
        bounds = np.concatenate([*starts, [len(letters)]])
        return Collection(spec.label, alphabet, letters, bounds, names, source.formats)

    @functools.cached_property
    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The starts and ends of the longest pieces of records in which every letter is known."""
        cuts = [self.bounds]
        for at in range(0, len(self.letters) if self.alphabet == "dna" else 0, CHUNK_BYTES):
            unknown = self.letters[at : at + CHUNK_BYTES + 1] == UNKNOWN_BASE
            cuts.append(at + 1 + np.flatnonzero(unknown[1:] != unknown[:-1]))
        edges = np.unique(np.concatenate(cuts))
        known = (self.letters[edges[:-1]] != UNKNOWN_BASE) | (self.alphabet != "dna")
        return edges[:-1][known], edges[1:][known]

    def fraction_read(self) -> float | None:
        return None

    def __iter__(self) -> Iterator[Chunk]:
        starts, first = self.bounds[:-1], 0
        for at in range(0, len(self.letters) + 1, CHUNK_BYTES):
            last = int(np.searchsorted(starts, at + CHUNK_BYTES))
            names = b"".join(self.names[first:last])
            yield Chunk(self.letters[at : at + CHUNK_BYTES], starts[first:last] - at, names)
            first = last
