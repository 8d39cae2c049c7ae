"""Choosing the region that an assay's flanks are taken from, even if it has no product at all."""

from typing import NamedTuple

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.engine import Engine
from twolevel.queries.approximate.matching import IUPAC_CODES
from twolevel.queries.assays.products import Products, Rules
from twolevel.queries.assays.reading import HIT, LOST, UNPLACED, UNREAD
from twolevel.queries.extract.query import letters_in, unknown_in
from twolevel.readers.assays import PROBE, Oligo

# A hit is hardly chance if its length, less three for each mismatch, is at least this.
_CONVINCING = 17
_TRIED_GENOMES = 8
_LONGEST_GUESS = 10_000
_MOST_DIFFERENT = 0.27


class TemplateSite(NamedTuple):
    oligo: Oligo
    start: int
    end: int
    strand: int


class Template(NamedTuple):
    record: int
    sites: list[TemplateSite]  # One for each role.


def _site_of(products: Products, hit: np.void) -> TemplateSite:
    site = products.sites.sites[hit["site"]]
    start = int(hit["start"])
    return TemplateSite(site.oligo, start, start + len(site.aligned), int(hit["strand"]))


def template_of(products: Products, genome: int) -> Template:
    hits = products.hits[genome, : len(products.sites.assay.roles)]
    return Template(int(hits[0]["record"]), [_site_of(products, hit) for hit in hits])


def _best_primers(products: Products, rules: Rules, genomes: Span) -> tuple[Span, Span, Span, Span]:
    """Those genomes with a convincing hit of a primer, the hit, and where its product could lie."""
    merits = [len(each.aligned) - 3 * each.differences for each in products.sites.sites]
    hits = products.hits[genomes, :PROBE]
    by_role = np.array([*merits, 0])[hits["site"]]
    chosen = np.flatnonzero(by_role.max(axis=1) >= _CONVINCING)
    hits = hits[chosen, by_role[chosen].argmax(axis=1)]
    reach = min(rules.max_length, _LONGEST_GUESS)
    starts = hits["start"] - reach * (hits["strand"] < 0)
    return chosen, hits, starts, starts + reach


def _nearest_place(
    text: bytes, origin: int, oligos: list[Oligo], strands: list[int]
) -> TemplateSite | None:
    """Where one of them is recognisable: with more mismatches, or with one half whole."""
    letters, best, found = np.frombuffer(text, np.uint8), _MOST_DIFFERENT, None
    for oligo, strand in ((oligo, strand) for oligo in oligos for strand in strands):
        codes = (
            oligo.letters if strand > 0 else oligo.letters.translate(COMPLEMENTS)[::-1]
        ).decode()
        places, half = len(letters) - len(codes) + 1, max(len(codes) // 2, 10)
        if places < 1:
            continue
        differs = np.array(
            [
                ~np.isin(letters[at : at + places], list(IUPAC_CODES.get(code, code).encode()))
                for at, code in enumerate(codes)
            ]
        )
        has_half = ~differs[:half].any(axis=0) | ~differs[-half:].any(axis=0)
        shares = np.minimum(differs.mean(axis=0), np.where(has_half, _MOST_DIFFERENT, 1))
        if shares.min() <= best:
            best, start = shares.min(), origin + int(shares.argmin())
            found = TemplateSite(oligo, start, start + len(codes), strand)
    return found


def guessed_template(
    engine: Engine, products: Products, rules: Rules, attempt: int
) -> Template | None:
    """From a genome in which one primer hits, and the other oligos nearly do."""
    _, hits, starts, ends = _best_primers(products, rules, np.arange(len(products.hits)))
    some = np.unique(
        (np.arange(_TRIED_GENOMES) * len(hits) // _TRIED_GENOMES + attempt) % max(len(hits), 1)
    )[: len(hits)]
    assay = products.sites.assay
    texts = letters_in(engine, hits["record"][some], starts[some], ends[some])
    for hit, origin, text in zip(hits[some], starts[some].tolist(), texts, strict=True):
        one = _site_of(products, hit)
        other = _nearest_place(text, origin, assay.of_role(1 - one.oligo.role), [-one.strand])
        if other is None:
            continue
        low, high = min(one.end, other.end), max(one.start, other.start)
        probe = _nearest_place(
            text[low - origin : high - origin], low, assay.of_role(PROBE), [1, -1]
        )
        sites = sorted(filter(None, (one, other, probe)), key=lambda site: site.oligo.role)
        if len(sites) == len(assay.roles):
            return Template(int(hit["record"]), sites)
    return None


def unpaired_states(engine: Engine, products: Products, rules: Rules, genomes: Span) -> Span:
    """With no template, a missing site may lie anywhere within reach of a primer that hits."""
    roles = len(products.sites.assay.roles)
    states = np.full((len(genomes), roles), UNPLACED)
    chosen, hits, starts, ends = _best_primers(products, rules, genomes)
    missing = np.where(unknown_in(engine, hits["record"], starts, ends) > 0, UNREAD, LOST)
    states[chosen] = np.where(
        products.hits["site"][genomes[chosen], :roles] >= 0, HIT, missing[:, None]
    )
    return states
