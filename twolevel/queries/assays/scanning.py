"""Finding k-mers in a few genomes by reading those, where the index would list all the others."""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.jit.intrinsics import load_word
from twolevel.model.patterns import Patterns
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.extract.query import letters_in
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of

_LETTERS_FOR_A_HIT = 10  # They cost about as much to read as a hit does to list.
_LETTERS_AT_ONCE = 1 << 22
_FILTER_BITS = 20
_MIXER = 0x1E3779B97F4A7C15


@kernel
def _hash_kmers(letters: Span, length: int, out: Span) -> None:
    """By their first and last eight letters."""
    for start in range(len(letters) - length + 1):
        mixed = load_word(letters, start) * _MIXER ^ load_word(letters, start + length - 8)
        out[start] = mixed * _MIXER >> 64 - _FILTER_BITS & (1 << _FILTER_BITS) - 1


def hashes(letters: Span, length: int) -> Span:
    found = np.zeros(max(len(letters) - length + 1, 0), np.int32)
    _hash_kmers(letters, length, found)
    return found


def _hits_in(lookup: Lookup, strands: dict[int, Patterns], records: Span) -> Span:
    sizes, length = lookup.engine.catalog.lengths[records], strands[1].longest
    text = Patterns.of(letters_in(lookup.engine, records, 0 * sizes, sizes))
    may_match = np.zeros(1 << _FILTER_BITS, bool)
    for kmers in strands.values():
        may_match[hashes(kmers.letters, length)[::length]] = True
    starts = np.flatnonzero(may_match.take(hashes(text.letters, length)))
    holders = np.searchsorted(text.bounds, starts, side="right") - 1
    fits = starts + length <= text.bounds[holders + 1]
    found = text.excerpts(starts, np.full(len(starts), length)).letters.view(f"S{length}")
    parts = []
    for sign, kmers in strands.items():
        wanted = kmers.letters.view(found.dtype)
        order = np.argsort(wanted)
        queries = order[np.searchsorted(wanted, found, sorter=order) % len(order)]
        candidates = rows.from_columns(
            query=queries,
            record=records[holders],
            start=starts - text.bounds[holders],
            strand=np.full(len(starts), sign, np.int8),
        )
        parts.append(candidates[fits & (wanted[queries] == found)])
    return rows.joined(parts)


def scan_if_cheaper(lookup: Lookup, kmers: Patterns, hits: int, genomes: Span) -> Span | None:
    """What `Lookup.locate` finds in these genomes, of distinct k-mers with so many hits in all."""
    catalog = lookup.engine.catalog
    records = np.flatnonzero(
        np.bincount(genomes, minlength=len(catalog.genomes))[catalog.genome_of]
    )
    bounds = prefix_sums(catalog.lengths[records])
    if bounds[-1] >= _LETTERS_FOR_A_HIT * hits:
        return None
    strands = {1: kmers}
    if lookup.both_strands or lookup.engine.description["both_strands"]:
        strands[-1] = kmers.reverse_complements()
    parts = ranges_of(bounds, _LETTERS_AT_ONCE)
    found = rows.joined([_hits_in(lookup, strands, records[first:end]) for first, end in parts])
    return found.take(np.argsort(found["query"], kind="stable"))
