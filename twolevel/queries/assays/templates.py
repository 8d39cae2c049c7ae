"""Choosing the records that an assay's flanks are taken from, even if it has no product at all."""

import itertools
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.queries.assays.products import HEADROOM, Products
from twolevel.queries.assays.sites import accepted_bases, on_strand
from twolevel.queries.extract.query import letters_in
from twolevel.readers.assays import PROBE, Oligo

ATTEMPTS = 3  # Templates that are tried for a genome.

_TRIED_GENOMES = 8
_LONGEST_GUESS = 10_000
_MOST_DIFFERENT = 0.27
_LEAST_HALF = 10
_MOST_SCANNED = 250_000  # Bases that are read for one assay, to find its primers among unknowns.


class Template(NamedTuple):
    """Where one oligo's site lies in a record that has it."""

    oligo: Oligo
    record: int
    start: int
    end: int
    strand: int


def _of_hit(products: Products, hit: np.void) -> Template:
    site, *place = hit.tolist()
    return Template(products.table.sites[site].oligo, *place)


def model_genome(products: Products, having: Span) -> int:
    """The one that has most known symbols, which most assays then share."""
    return int(having[products.lookup.known_by_genome[having].argmax()])


def choose(products: Products, attempt: int) -> list[Template]:
    """One for each role, or none."""
    having = np.flatnonzero(products.counts)
    if not len(having):
        is_intact = products.are_telling(products.site_numbers(slice(None))).all(axis=1)
        having = np.flatnonzero(is_intact)
    if not len(having):
        return _guessed(products, attempt)
    spread = having[len(having) * attempt // ATTEMPTS]
    (hits,) = products.hits(np.array([spread if attempt else model_genome(products, having)]))
    return [_of_hit(products, hit) for hit in hits]


def best_primers(products: Products, genomes: Span) -> tuple[Span, Span, Span, Span]:
    """Which genomes have a telling hit of a primer, the hit, and where its product could lie."""
    hits = products.hits(genomes)[:, :PROBE]
    differences = np.array([*(each.differences for each in products.table.sites), 0])
    is_telling = products.are_telling(hits["site"])
    chosen = np.flatnonzero(is_telling.any(axis=1))
    ranks = np.where(is_telling, differences[hits["site"]], np.inf)
    hits = hits[chosen, ranks[chosen].argmin(axis=1)]
    return chosen, hits, *ahead_of(products, hits)


def ahead_of(products: Products, hits: Span) -> tuple[Span, Span]:
    """The starts and ends of what these hits of primers could amplify."""
    reach, place = min(products.max_length, _LONGEST_GUESS), products.assay.place
    if place and place.start < place.end:
        reach = min(reach, int(HEADROOM * (place.end - place.start)))
    starts = np.where(hits["strand"] > 0, hits["start"], hits["end"] - reach)
    return starts, starts + reach


def _differences(text: bytes, oligo: bytes, strand: int) -> Span:
    """The oligo's bases by the places in the text: whether the letter there is not its own."""
    codes = accepted_bases(on_strand(oligo, strand))
    letters, places = np.frombuffer(text, np.uint8), max(len(text) - len(codes) + 1, 0)
    differs = np.ones((len(codes), places), bool)
    for at, bases in enumerate(codes):
        for base in bases.encode():
            differs[at] &= letters[at : at + places] != base
    return differs


def _nearest_place(
    text: bytes, record: int, origin: int, oligos: list[Oligo], strands: list[int]
) -> Template | None:
    """Where one of them is recognisable: with more mismatches, or with one half whole."""
    least, found = _MOST_DIFFERENT, None
    for oligo, strand in itertools.product(oligos, strands):
        differs = _differences(text, oligo.letters, strand)
        if not differs.size:
            continue
        half = max(len(differs) // 2, _LEAST_HALF)
        has_half = ~differs[:half].any(axis=0) | ~differs[-half:].any(axis=0)
        shares = np.minimum(differs.mean(axis=0), np.where(has_half, _MOST_DIFFERENT, 1))
        if shares.min() <= least:
            least = shares.min()
            start = origin + int(shares.argmin())
            found = Template(oligo, record, start, start + len(differs), strand)
    return found


def _guessed(products: Products, attempt: int) -> list[Template]:
    """From a genome in which one primer hits, and the other oligos nearly do."""
    _, hits, starts, ends = best_primers(products, np.arange(len(products.counts)))
    if not len(hits):
        return []
    spread = np.arange(_TRIED_GENOMES) * len(hits) // _TRIED_GENOMES
    some, assay = np.unique((spread + attempt) % len(hits)), products.assay
    texts = letters_in(products.lookup.engine, hits["record"][some], starts[some], ends[some])
    for hit, origin, text in zip(hits[some], starts[some].tolist(), texts, strict=True):
        one = _of_hit(products, hit)
        partners = assay.of_role(1 - one.oligo.role)
        other = _nearest_place(text, one.record, origin, partners, [-one.strand])
        if other is None:
            continue
        low, high = min(one.end, other.end), max(one.start, other.start)
        between = text[low - origin : high - origin]
        probe = _nearest_place(between, one.record, low, assay.of_role(PROBE), [1, -1])
        templates = [each for each in (one, other, probe) if each]
        if len(templates) == len(assay.roles):
            return templates
    return []


def hide_a_primer(products: Products, genomes: Span) -> Span:
    """Whether each is mostly unknown, or a primer fits it but for unknown symbols, as in a
    consensus with IUPAC codes."""
    lookup, catalog = products.lookup, products.lookup.engine.catalog
    is_hiding = lookup.is_mostly_unknown[genomes]
    doubtful = np.flatnonzero((lookup.unknown_share[genomes] > 0) & ~is_hiding)
    if lookup.genome_sizes[genomes[doubtful]].sum() > _MOST_SCANNED:
        return is_hiding
    primers = [each.letters for each in products.assay.oligos if each.role != PROBE]
    for at in doubtful:
        records = np.flatnonzero(catalog.genome_of == genomes[at])
        lengths = catalog.lengths[records]
        text = b"-".join(letters_in(lookup.engine, records, 0 * lengths, lengths))
        unknown_before = prefix_sums(np.frombuffer(text, np.uint8) == ord("N"))
        for primer, strand in itertools.product(primers, (1, -1)):
            unknown = unknown_before[len(primer) :] - unknown_before[: -len(primer)]
            is_fit = _differences(text, primer, strand).sum(axis=0) == unknown
            least = unknown[is_fit & (unknown > 0)].min(initial=len(primer))
            is_hiding[at] |= lookup.is_telling(len(primer) - int(least), 0)
    return is_hiding
