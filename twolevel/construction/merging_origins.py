"""Where an update gets the parses of its records: from an index, or from symbols."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from parsing.phrases import Parse
from twolevel.construction.ingest import ingest
from twolevel.construction.inversion import stored_parse
from twolevel.construction.sources import CHUNK_BYTES, Source
from twolevel.model.levels import IndexData, Levels
from twolevel.model.records import Records
from twolevel.options import BuildOptions
from twolevel.queries.extract.spelling import extract_range
from twolevel.readers.chunks import Chunk
from twolevel.runtime.progress import stage
from twolevel.runtime.resources import budgeted, interruptibly

_INVERTING_BYTES_PER_PHRASE = 10
_INVERTING_BYTES_PER_RUN = 8


@dataclass(frozen=True, eq=False)
class Parsed:
    """Parses that hold the records which were asked for, and perhaps others."""

    records: Records
    parses: list[Parse]
    wanted: Span  # The numbers in `records` of those asked for.


class Origin(Protocol):
    def parsed(self, records: Span, options: BuildOptions) -> Parsed:
        """`records` ascend."""

    def symbols(self, records: Span) -> Iterator[bytes]:
        """Those of the records, joined and cut anywhere."""

    def digest(self, records: Span) -> str | None:
        """Equal only if these records hold the same symbols. None if that is not known."""


class _Nameless(Source):
    """A `Source` of records of known lengths, from their symbols joined and cut anywhere."""

    name = "the records"
    rereadable = False

    def __init__(self, lengths: Span, slices: Iterable[bytes]) -> None:
        self._bounds, self._slices = prefix_sums(lengths), slices
        self._done = 0
        self.formats: list[str] = []

    def fraction_read(self) -> float | None:
        return self._done / int(self._bounds[-1])

    def __iter__(self) -> Iterator[Chunk]:
        starts = self._bounds[:-1]
        for symbols in in_blocks(self._slices):
            first, self._done = self._done, self._done + len(symbols)
            new, starts = np.split(starts, [np.searchsorted(starts, self._done, side="right")])
            yield Chunk(symbols, new - first, b"record\n" * len(new))


def in_blocks(slices: Iterable[bytes | memoryview]) -> Iterator[Span]:
    """The same bytes, CHUNK_BYTES at a time."""
    block, filled = np.empty(CHUNK_BYTES, np.uint8), 0
    for some in slices:
        rest = np.frombuffer(some, np.uint8)
        while len(rest):
            size = min(len(rest), len(block) - filled)
            block[filled : filled + size] = rest[:size]
            rest, filled = rest[size:], filled + size
            if filled == len(block):
                yield block
                block, filled = np.empty(CHUNK_BYTES, np.uint8), 0
    if filled:
        yield block[:filled]


def parse_symbols(lengths: Span, slices: Iterable[bytes], options: BuildOptions) -> Parsed:
    """For one or more symbols that have been through a build's checks."""
    plain = dataclasses.replace(options, genomes="records", drop_gaps=False)
    collection = ingest(_Nameless(lengths, slices), plain, bare=True)
    return Parsed(collection.records, collection.parses, np.arange(len(lengths)))


def spelled(data: IndexData, records: Span) -> Iterator[bytes]:
    for record in records.tolist():
        length = int(data.records.lengths[record])
        for start in range(0, length, CHUNK_BYTES):
            yield extract_range(data, record, start, min(start + CHUNK_BYTES, length))


def inverted(levels: Levels) -> Parse:
    needed = _INVERTING_BYTES_PER_PHRASE * levels.parse_rows
    needed += _INVERTING_BYTES_PER_RUN * levels.runs.count
    with budgeted(needed, "inverting the parse", "use a larger machine, or build shards"):
        return interruptibly(lambda: stored_parse(levels))


def parsed_index(data: IndexData, records: Span, options: BuildOptions) -> Parsed:
    triggers, _ = options.parsing_for(options.alphabet)
    if data.forward.spells_phrases and data.forward.parser.triggers.same_as(triggers):
        with stage("inverting the parse"):
            parses = [inverted(each) for each in (data.forward, data.reverse) if each]
        return Parsed(data.records, parses, records)
    # The index has no phrases to offer, or it cut them at other triggers.
    return parse_symbols(data.records.lengths[records], spelled(data, records), options)
