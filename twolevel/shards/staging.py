"""The input of a sharded build, read once into a compressed copy that any worker can seek in.

Shards can be planned only when every genome's size and the alphabet are known, and a pipe or a
compressed file cannot be entered in the middle.
"""

import itertools
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xxhash

from indexes.jit import Span
from twolevel.construction.merging import MergePlan
from twolevel.construction.merging_catalogs import catalog_of
from twolevel.construction.merging_origins import Parsed, in_blocks, parse_symbols
from twolevel.construction.reading import Reading, read_collection
from twolevel.construction.sources import CHUNK_BYTES, Source
from twolevel.errors import IndexFileError
from twolevel.options import BuildOptions
from twolevel.runtime import progress
from twolevel.runtime.threads import map_in_threads

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_BLOCK = np.dtype([("offset", "<i8"), ("size", "<i8"), ("hash", "<u8")])
_SYMBOLS, _BLOCKS, _BOUNDS = "symbols", "blocks.npy", "bounds.npy"


@dataclass(frozen=True)
class Staged:
    """An `Origin`: all records' symbols joined, in blocks of CHUNK_BYTES."""

    work: Path

    def _table(self, name: str) -> Span:
        try:
            return np.load(self.work / name, mmap_mode="r")
        except OSError as error:
            raise IndexFileError(
                f"{self.work}: {error.strerror}; every worker must see the folder at this path"
            ) from None

    def _spans(self, records: Span) -> tuple[Span, Span]:
        bounds = self._table(_BOUNDS)
        return bounds[records], bounds[records + 1]

    def _cuts(self, records: Span) -> Iterator[tuple[int, int, int]]:
        """The blocks that hold these records, with a start and an end in each."""
        starts, ends = self._spans(records)
        gaps = starts[1:] != ends[:-1]
        for start, end in zip(
            starts[np.append(True, gaps)], ends[np.append(gaps, True)], strict=True
        ):
            while start < end:
                block, offset = divmod(int(start), CHUNK_BYTES)
                size = min(int(end - start), CHUNK_BYTES - offset)
                yield block, offset, offset + size
                start += size

    def symbols(self, records: Span) -> Iterator[bytes]:
        blocks = self._table(_BLOCKS)
        with open(self.work / _SYMBOLS, "rb") as file:
            for block, cuts in itertools.groupby(self._cuts(records), lambda cut: cut[0]):
                offset, size, hashed = blocks[block].tolist()
                file.seek(offset)
                compressed = file.read(size)
                if xxhash.xxh3_64_intdigest(compressed) != hashed:
                    raise IndexFileError(f"{file.name}: the copy of the input is damaged")
                symbols = zstd.decompress(compressed)
                for _, start, end in cuts:
                    yield symbols[start:end]

    def parsed(self, records: Span, options: BuildOptions) -> Parsed:
        starts, ends = self._spans(records)
        return parse_symbols(ends - starts, self.symbols(records), options)

    def digest(self, records: Span) -> str:
        hashes = self._table(_BLOCKS)["hash"]
        cuts = [(int(hashes[block]), start, end) for block, start, end in self._cuts(records)]
        return xxhash.xxh3_128_hexdigest(repr(cuts).encode())


def _write_blocks(work: Path, reading: Reading) -> None:
    writing = threading.Lock()
    with open(work / _SYMBOLS, "wb") as file:

        def write(block: Span) -> tuple[int, int, int]:
            compressed = zstd.compress(block.data, level=1)
            with writing:
                return file.tell(), file.write(compressed), xxhash.xxh3_64_intdigest(compressed)

        blocks = in_blocks(chunk.symbols.data for chunk in reading)
        written = map_in_threads(write, blocks, reading.options.threads)
    np.save(work / _BLOCKS, np.array(written, _BLOCK))


def stage_input(
    source: Source, options: BuildOptions, work: Path
) -> tuple[MergePlan, BuildOptions]:
    """The source's records, and the options with the alphabet settled."""
    with progress.stage("reading", "symbols"):
        reading, _ = read_collection(source, options, partial(_write_blocks, work), "drop_gaps")
    naming, bounds = reading.naming, reading.bounds.to_array()
    np.save(work / _BOUNDS, bounds)
    catalog = catalog_of(tuple(naming.names()), np.diff(bounds), naming.finish())
    return MergePlan.of(Staged(work), catalog), reading.options
