"""A verdict for each assay and genome: from its best product, or else from each of its sites."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.options import checked_integer
from twolevel.queries.assays.flanks import COARSE, DENSE, FINE, PLACE
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.products import (
    ABSENT,
    MUTATED,
    UNREAD_VERDICT,
    Products,
    Rules,
    find_products,
)
from twolevel.queries.assays.reading import CHANGED, HIT, LOST, UNPLACED, UNREAD, read_sites
from twolevel.queries.assays.templates import (
    Template,
    guessed_template,
    template_of,
    unpaired_states,
)
from twolevel.queries.extract.query import unknown_in
from twolevel.queries.interface import require_dna
from twolevel.readers.assays import Assay
from twolevel.runtime import progress
from twolevel.runtime.messages import counted, quoted, warn
from twolevel.runtime.threads import map_in_threads

_CELLS = 2_200_000  # Assays times genomes that are worked on together.
_LATER_TEMPLATES = 2
_NAMED_IN_WARNING = 20


@dataclass(frozen=True, eq=False)
class Checked:
    """One assay in every genome."""

    products: Products
    lacking: Span  # The genomes with no product.
    verdicts: Span
    states: Span  # Genomes by roles.
    sites: Span  # Likewise: numbers in the assay's table, or -1.

    @property
    def assay(self) -> Assay:
        return self.products.sites.assay


class Checker:
    def __init__(self, engine: Engine, assays: Sequence[Assay], rules: Rules, threads: int) -> None:
        require_dna("assay", engine.description)
        engine.require("locate")
        for assay in assays:
            rules.check(assay)
        self._engine, self._assays, self._rules = engine, assays, rules
        self._threads = checked_integer("threads", threads, 1)
        self._lookup = Lookup(engine, self._threads, both_strands=True)

    def products(self, listing: bool) -> Iterator[list[Products]]:
        """For a few assays at a time."""
        size = max(_CELLS // len(self._engine.catalog.genomes), 1)
        find = functools.partial(find_products, self._engine, rules=self._rules, listing=listing)
        failures: list[str] = []
        for first in range(0, len(self._assays), size):
            found = map_in_threads(find, self._assays[first : first + size], self._threads)
            failures += [_hitting(each) for each in found if not each.outcomes["products"].any()]
            yield found
            progress.reach(first + len(found), len(self._assays))
        for message in failures[:_NAMED_IN_WARNING]:
            warn(message)
        if more := len(failures[_NAMED_IN_WARNING:]):
            warn(f"nor is there a product for {counted(more, 'more assay')}")

    def check(self) -> Iterator[Checked]:
        for found in self.products(False):
            checks = [_of_products(each) for each in found]
            for attempt in range(1 + _LATER_TEMPLATES):
                self._place(checks, attempt)
            yield from map(self._decided, checks)

    def _template(self, products: Products, attempt: int) -> Template | None:
        """At first the most complete record, which most assays then share."""
        having = np.flatnonzero(products.outcomes["products"])
        if not len(having):
            return guessed_template(self._engine, products, self._rules, attempt)
        spread = having[len(having) * attempt // (1 + _LATER_TEMPLATES)]
        fullest = having[self._lookup.known[products.outcomes["record"][having]].argmax()]
        return template_of(products, spread if attempt else fullest)

    def _place(self, checks: list[Checked], attempt: int) -> None:
        """Read the sites of the genomes in which none has been placed so far."""
        tasks = []
        for check in checks:
            genomes = check.lacking[(check.states[check.lacking] == UNPLACED).all(axis=1)]
            genomes = genomes[~self._lookup.is_mostly_unknown[genomes]] if attempt else genomes
            if len(genomes) and (template := self._template(check.products, attempt)):
                tasks.append((check, template, genomes))
        if not tasks:
            return
        sites = [
            (check, template.record, site, genomes)
            for check, template, genomes in tasks
            for site in template.sites
        ]
        places = np.array([(record, *site[1:]) for _, record, site, _ in sites], PLACE)
        sizes = [len(genomes) for *_, genomes in sites]
        hits = np.concatenate([c.products.hits[g, s.oligo.role] for c, _, s, g in sites])
        hits["record"][hits["site"] < 0] = -1
        found = read_sites(
            self._lookup,
            places,
            np.arange(len(sites)).repeat(sizes),
            np.concatenate([genomes for *_, genomes in sites]),
            [DENSE] if attempt else [COARSE, FINE],
            hits,
        )
        first = 0
        for check, _, site, genomes in sites:
            cells, table = slice(first, first + len(genomes)), check.products.sites
            first = cells.stop
            states = found.states[cells]
            numbers = np.where(states == HIT, hits["site"][cells], -1)
            for at in np.flatnonzero(states == CHANGED):
                numbers[at] = table.nearest(site.oligo, found.letters[cells][at].decode())
                if table.sites[numbers[at]].hits(self._rules.mismatches):
                    states[at] = HIT
            check.states[genomes, site.oligo.role] = states
            check.sites[genomes, site.oligo.role] = numbers

    def _guess_unplaced(self, check: Checked) -> None:
        """Where another site was placed, or no genome has a product to take flanks from."""
        is_unplaced = check.states[check.lacking] == UNPLACED
        is_asked = is_unplaced.any(axis=1)
        if len(check.lacking) < len(check.verdicts):
            is_asked &= ~is_unplaced.all(axis=1)
        genomes = check.lacking[is_asked]
        guesses = unpaired_states(self._engine, check.products, self._rules, genomes)
        check.states[genomes] = np.where(is_unplaced[is_asked], guesses, check.states[genomes])

    def _decided(self, check: Checked) -> Checked:
        self._guess_unplaced(check)
        genomes = check.lacking
        states, hits = check.states[genomes], check.products.hits[genomes, : check.states.shape[1]]
        is_unread, is_placed = (states == UNREAD).any(axis=1), (states != UNPLACED).any(axis=1)
        # Every site is whole, but they do not make a product.
        is_whole = (states == HIT).all(axis=1)
        is_unread |= is_whole & (hits["record"] != hits["record"][:, :1]).any(axis=1)
        apart = np.flatnonzero(is_whole & ~is_unread)
        starts = np.sort(hits["start"][apart])
        unknown = unknown_in(self._engine, hits["record"][apart, 0], starts[:, 0], starts[:, -1])
        # A run of N may stand for a gap of any length.
        is_unread[apart] = (unknown > 0) & (
            np.ptp(starts, axis=1) - unknown < self._rules.max_length
        )
        is_unread |= self._lookup.is_mostly_unknown[genomes]
        is_mutated = np.isin(states, (CHANGED, LOST)).any(axis=1) | (is_placed & ~is_unread)
        check.verdicts[genomes] = np.select(
            [is_mutated, is_unread], [MUTATED, UNREAD_VERDICT], ABSENT
        )
        unplaced = genomes[is_unread & ~is_placed]
        check.states[unplaced] = UNREAD
        return check


def _of_products(products: Products) -> Checked:
    lacking, roles = np.flatnonzero(products.outcomes["products"] == 0), products.sites.assay.roles
    sites = products.hits["site"][:, : len(roles)].astype(np.int32)
    states = np.full(sites.shape, HIT, np.int8)
    states[lacking], sites[lacking] = UNPLACED, -1
    return Checked(products, lacking, products.outcomes["verdict"].astype(np.int8), states, sites)


def _hitting(products: Products) -> str:
    assay, hit = products.sites.assay, {site.oligo for site in products.sites.sites}
    names = ", ".join(quoted(each.name) for each in assay.oligos if each in hit)
    cause = f"of its oligos only {names} hit" if hit else "none of its oligos hits"
    if {oligo.role for oligo in hit} == set(assay.roles):
        cause = f"{names} hit, but never in one record, in order and within the longest product"
    return f"the assay {quoted(assay.name)} has no product in any genome: {cause}"
