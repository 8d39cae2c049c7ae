"""Exact strings in a collection, and how much of each genome is known."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import load_word
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import EXACT_COUNT
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import letters_in, unknown_in
from twolevel.queries.locate.query import Locate
from twolevel.queries.tolerance import EXACT
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory

_MOST_CHANCE = 0.01  # That an unrelated genome has as good a hit as one that is believed.
_LOCATE = Locate(EXACT, None, False, block=1 << 18)
_LETTERS_FOR_A_HIT = 10  # They cost about as much to read as a hit does to list.
_LETTERS_AT_ONCE = 1 << 22
_FILTER_BITS = 20
_MIXER = 0x1E3779B97F4A7C15


@kernel
def _slot(letters: Span, start: int, length: int) -> int:
    """A hash of a k-mer's first and last eight letters."""
    mixed = load_word(letters, start) * _MIXER ^ load_word(letters, start + length - 8)
    return mixed * _MIXER >> 64 - _FILTER_BITS & (1 << _FILTER_BITS) - 1


@kernel
def _candidates(kmers: Span, length: int, letters: Span, is_wanted: Span, starts: Span) -> int:
    """Writes where one of the k-mers may start in the letters, and returns how many those are."""
    for number in range(len(kmers) // length):
        is_wanted[_slot(kmers, number * length, length)] = 1
    count = 0
    for start in range(len(letters) - length + 1):
        starts[count] = start
        count += is_wanted[_slot(letters, start, length)]
    return count


def _on_reverse_strand(hits: Span) -> Span:
    hits["strand"] = -1
    return hits


class Lookup:
    def __init__(self, engine: Engine, threads: int, both_strands: bool) -> None:
        self.engine = engine
        self.threads = threads
        self.both_strands = both_strands  # Even if the index holds one.
        lengths, genome_of = engine.catalog.lengths, engine.catalog.genome_of
        self.record_starts = prefix_sums(lengths)
        self.genome_sizes = np.bincount(genome_of, lengths)
        self._largest_genome = int(self.genome_sizes.max(initial=0))
        # The known symbols in each record.
        self.known = lengths - unknown_in(engine, np.arange(len(lengths)), 0 * lengths, lengths)
        self.known_by_genome = np.bincount(genome_of, self.known)
        # Of each genome. It is 1 for an empty one.
        self.unknown_share = 1 - self.known_by_genome / np.maximum(self.genome_sizes, 1)
        self.is_mostly_unknown = self.unknown_share >= 0.5

    def strands(self, patterns: Patterns) -> Iterable[tuple[int, Patterns]]:
        if self.both_strands:
            return patterns.strands_for(self.engine.description)
        return [(1, patterns)]

    def count(self, patterns: Patterns) -> Span:
        return np.sum([self.engine.ask(EXACT_COUNT, each) for _, each in self.strands(patterns)], 0)

    def _stream(self, patterns: Patterns) -> Iterator[Span]:
        """QUERY_HIT arrays by query. The order of a query's hits depends on the index."""
        streams = [self.engine.stream(_LOCATE, each) for _, each in self.strands(patterns)]
        if not streams[1:]:
            return streams[0]
        return rows.merged_streams([streams[0], map(_on_reverse_strand, streams[1])], rows.by_query)

    def locate(self, groups: Sequence[Sequence[str | bytes]]) -> Iterator[list[Span]]:
        """Each group's hits, in pieces. All are one batch, as that is listed much faster."""
        pieces = filter(len, self._stream(Patterns.of([each for own in groups for each in own])))
        nothing: Span = np.empty(0, _LOCATE.columns)
        held, end = [nothing], 0
        for group in groups:
            first, end = end, end + len(group)
            while (held[-1]["query"][-1:] < end).all() and len(piece := next(pieces, nothing)):
                held.append(piece)
                needed = sum(each.nbytes for each in held)
                require_memory(needed, "listing an assay's hits", "allow fewer mismatches")
            cut = bisect_left(held[-1]["query"], end)
            yield [rows.shifted(each, -first) for each in (*held[:-1], held[-1][:cut])]
            held = [held[-1][cut:]]

    def locate_among(self, genomes: Span, kmers: Patterns, hits: int) -> Iterator[Span]:
        """Distinct k-mers, which have so many hits in all, in pieces that split no k-mer's hits.

        A few genomes are read, where the index would list the hits in all the others too.
        """
        catalog = self.engine.catalog
        is_asked = np.bincount(genomes, minlength=len(catalog.genomes)) > 0
        records = np.flatnonzero(is_asked[catalog.genome_of])
        bounds = prefix_sums(catalog.lengths[records])
        if bounds[-1] >= _LETTERS_FOR_A_HIT * hits:
            return rows.whole_queries(self._stream(kmers))
        parts = (records[first:end] for first, end in ranges_of(bounds, _LETTERS_AT_ONCE))
        found = rows.joined([each for part in parts for each in self._scan(part, kmers)])
        return rows.whole_queries([found.take(np.argsort(found["query"], kind="stable"))])

    def _scan(self, records: Span, kmers: Patterns) -> Iterator[Span]:
        strands = {1: kmers}
        if self.both_strands or self.engine.description["both_strands"]:
            strands[-1] = kmers.reverse_complements()
        sizes, length = self.engine.catalog.lengths[records], kmers.longest
        text = Patterns.of(letters_in(self.engine, records, 0 * sizes, sizes))
        sought = np.concatenate([each.letters for each in strands.values()])
        is_wanted = np.zeros(1 << _FILTER_BITS, np.uint8)
        starts = np.empty(len(text.letters), np.int64)
        starts = starts[: _candidates(sought, length, text.letters, is_wanted, starts)]
        holders = np.searchsorted(text.bounds, starts, side="right") - 1
        fits = starts + length <= text.bounds[holders + 1]
        found = text.excerpts(starts, np.full(len(starts), length)).letters.view(f"S{length}")
        for sign, each in strands.items():
            wanted = each.letters.view(found.dtype)
            order = np.argsort(wanted)
            queries = order[np.searchsorted(wanted, found, sorter=order) % len(order)]
            candidates = rows.from_columns(
                query=queries,
                record=records[holders],
                start=starts - text.bounds[holders],
                strand=np.full(len(starts), sign, np.int8),
            )
            yield candidates[fits & (wanted[queries] == found)]

    def is_telling(self, length: int, mismatches: int) -> bool:
        """Whether such a hit would hardly arise by chance."""
        letters = 4 if self.engine.description["alphabet"] == "dna" else 20
        variants = math.comb(length, min(mismatches, length // 2)) * (letters - 1) ** mismatches
        return bool(2 * self._largest_genome * variants / letters**length < _MOST_CHANCE)
