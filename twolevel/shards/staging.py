"""The input of a sharded build, read once into a compressed copy that any worker can seek in.

Shards can be planned only when every genome's size and the alphabet are known, and a pipe or a
compressed file cannot be entered in the middle.
"""

import itertools
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xxhash

from indexes.jit import Span
from twolevel.construction.encoding import (
    NO_NUCLEOTIDES,
    WordFinder,
    alphabet_for,
    take_census,
    without_gaps,
)
from twolevel.construction.ingest import guess_alphabet, option_to_allow_words, require_rereadable
from twolevel.construction.merging import MergePlan
from twolevel.construction.merging_catalogs import catalog_of
from twolevel.construction.merging_origins import Parsed, in_blocks, parse_symbols
from twolevel.construction.naming import Naming
from twolevel.construction.sources import CHUNK_BYTES, Files, Source
from twolevel.errors import IndexFileError, InputError
from twolevel.options import BuildOptions
from twolevel.readers.file_names import check_file_names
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


def _write_blocks(blocks: Iterator[Span], work: Path, threads: int) -> Span:
    """Returns how often each byte occurs."""
    census, writing = np.zeros(256, np.int64), threading.Lock()
    with open(work / _SYMBOLS, "wb") as file:

        def write(block: Span) -> tuple[int, int, int]:
            counts, compressed = np.zeros_like(census), zstd.compress(block.data, level=1)
            take_census(block, counts)
            with writing:
                census[:] += counts
                return file.tell(), file.write(compressed), xxhash.xxh3_64_intdigest(compressed)

        np.save(work / _BLOCKS, np.array(map_in_threads(write, blocks, threads), _BLOCK))
    return census


def stage_input(
    source: Source, options: BuildOptions, work: Path
) -> tuple[MergePlan, BuildOptions]:
    """The source's records, and the options with the alphabet settled."""
    if options.genomes == "files" and isinstance(source, Files):
        check_file_names(source.paths)
    naming, starts, letters = Naming(options), bytearray(), 0
    chunks, dropped = iter(source), np.zeros(256, np.int64)
    guess = options.alphabet
    if guess == "auto":
        guess, chunks = guess_alphabet(chunks, source)
    drops_gaps = options.drop_gaps or (options.drop_gaps is None and guess != "bytes")
    with progress.stage("reading", "symbols"):

        def slices() -> Iterator[memoryview]:
            nonlocal letters
            for chunk in naming.note(without_gaps(chunks, dropped) if drops_gaps else chunks):
                starts.extend((letters + chunk.starts).data)
                letters += len(chunk.symbols)
                fraction = source.fraction_read()
                progress.reach(letters, int(letters / fraction) if fraction else None)
                yield chunk.symbols.data

        census = _write_blocks(in_blocks(slices()), work, options.threads)
    if not letters:
        raise InputError(f"{source.name}: the collection is empty")
    alphabet = options.alphabet
    if alphabet == "auto":
        alphabet = alphabet_for(census + dropped, source.formats)
    bounds = np.append(np.frombuffer(starts, np.int64), letters)
    np.save(work / _BOUNDS, bounds)
    names, allowing = tuple(naming.names()), option_to_allow_words(source, options)
    if allowing and alphabet == "dna" and census[NO_NUCLEOTIDES].any():
        words = WordFinder()
        for number, block in enumerate(in_blocks(Staged(work).symbols(np.arange(len(names))))):
            words.look_at(block, number * CHUNK_BYTES)
        if words.place is not None:
            raise words.refusal(source.name, names, bounds, allowing)
    options, source.gaps = options.settled(alphabet), int(dropped.sum())
    if options.drop_gaps != drops_gaps:
        require_rereadable(source, guess, alphabet)
        return stage_input(source, options, work)
    return MergePlan.of(Staged(work), catalog_of(names, np.diff(bounds), naming.finish())), options
