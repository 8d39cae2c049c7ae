"""A verdict for each assay and genome: from its best product, or else from each of its sites."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from indexes.jit import Span
from twolevel.queries.assays import templates
from twolevel.queries.assays.flanks import COARSE, DENSE, FINE, PLACE
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.products import (
    ABSENT,
    MUTATED,
    UNREAD_VERDICT,
    Products,
    find_products,
)
from twolevel.queries.assays.reading import CHANGED, HIT, LOST, UNPLACED, UNREAD, read_sites
from twolevel.queries.assays.sites import Rules, site_tables
from twolevel.queries.extract.query import unknown_in
from twolevel.readers.assays import FORWARD, REVERSE, Assay
from twolevel.runtime import progress, rows
from twolevel.runtime.messages import counted, quoted, warn

_CELLS = 10_000_000  # Assays times genomes whose products are held together.
_SOUGHT_AT_ONCE = 1 << 20  # Sites times genomes.
_NAMED_IN_WARNING = 20
_GAP = UNREAD_VERDICT, "a gap between the sites"


class Checked:
    """One assay in every genome."""

    def __init__(self, products: Products) -> None:
        self.products = products
        self.assay = products.assay
        self.verdicts = products.verdicts
        self.lacking = np.flatnonzero(products.counts == 0)
        # For those genomes, by roles: each site's state, and its number in the table or -1.
        self.states = np.full((len(self.lacking), len(self.assay.roles)), UNPLACED, np.int8)
        self.sites = np.full(self.states.shape, -1, np.int32)
        self.faults: dict[int, str] = {}  # Why intact sites give one of them no product.

    def of_all_genomes(self) -> tuple[Span, Span]:
        """The states and the sites."""
        sites = self.products.site_numbers(slice(None))
        states = np.full(sites.shape, HIT)
        states[self.lacking] = self.states
        sites[self.lacking] = self.sites
        return states, sites


class _Sought(NamedTuple):
    """One site, in some of the genomes that lack its assay's product."""

    check: Checked
    template: templates.Template
    which: Span  # Their numbers in `check.lacking`.


def _read(lookup: Lookup, sought: list[_Sought], attempt: int, mismatches: int) -> None:
    genomes = [check.lacking[which] for check, _, which in sought]
    hits = [check.products.hits(check.lacking[at], site.oligo.role) for check, site, at in sought]
    found = read_sites(
        lookup,
        places=np.array([each.template[1:] for each in sought], PLACE),
        site_of=np.arange(len(sought)).repeat(list(map(len, genomes))),
        genomes=np.concatenate(genomes),
        grids=[DENSE] if attempt else [COARSE, FINE],
        hits=rows.joined(hits),
    )
    first = 0
    for (check, template, which), own_hits in zip(sought, hits, strict=True):
        cells, table = slice(first, first + len(which)), check.products.table
        first = cells.stop
        states = found.states[cells]
        sites = np.where(states == HIT, own_hits["site"], -1)
        changed = np.flatnonzero(states == CHANGED)
        readings, reading_of = np.unique(found.letters[cells][changed], return_inverse=True)
        numbers = [table.nearest(template.oligo, each.decode()) for each in readings]
        sites[changed] = np.array(numbers, int)[reading_of]
        is_hit = np.array([table.sites[each].hits(mismatches) for each in numbers], bool)
        states[changed[is_hit[reading_of]]] = HIT
        check.states[which, template.oligo.role] = states
        check.sites[which, template.oligo.role] = sites


def _place(lookup: Lookup, checks: list[Checked], attempt: int, mismatches: int) -> None:
    """Read the sites that have not been placed so far."""
    sought: list[_Sought] = []
    cells = 0
    for check in checks:
        is_wanted = check.states == UNPLACED
        if attempt:
            is_wanted[lookup.is_mostly_unknown[check.lacking]] = False
        for template in templates.choose(check.products, attempt) if is_wanted.any() else ():
            if len(which := np.flatnonzero(is_wanted[:, template.oligo.role])):
                sought.append(_Sought(check, template, which))
                cells += len(which)
        if sought and (cells > _SOUGHT_AT_ONCE or check is checks[-1]):
            _read(lookup, sought, attempt, mismatches)
            sought, cells = [], 0


def _guess_unplaced(check: Checked) -> None:
    """Where another site was placed, or no genome has a product to take flanks from, a missing
    site may lie anywhere within reach of a primer that hits."""
    is_unplaced = check.states == UNPLACED
    is_asked = is_unplaced.any(axis=1)
    if len(check.lacking) < len(check.verdicts):
        is_asked &= ~is_unplaced.all(axis=1)
    if not is_asked.any():
        return
    chosen, hits, starts, ends = templates.best_primers(check.products, check.lacking[is_asked])
    which = np.flatnonzero(is_asked)[chosen]
    has_unknown = unknown_in(check.products.lookup.engine, hits["record"], starts, ends) > 0
    sites = check.products.site_numbers(check.lacking[which])
    is_hit = check.products.are_telling(sites)
    guesses = np.where(is_hit, HIT, np.where(has_unknown, UNREAD, LOST)[:, None])
    check.states[which] = np.where(is_unplaced[which], guesses, check.states[which])
    check.sites[which] = np.where(is_unplaced[which] & is_hit, sites, check.sites[which])


def _fault(check: Checked, hits: Span, unknown: int, may_be_cut: bool) -> tuple[int, str]:
    """Why a genome's intact sites make no product.

    So many symbols among them are unknown. If it `may_be_cut`, so are some ahead of a primer.
    """
    forward, reverse = hits[FORWARD], hits[REVERSE]
    left, right = (forward, reverse) if forward["start"] <= reverse["start"] else (reverse, forward)
    length, limit = right["end"] - left["start"], check.products.max_length
    if (hits["record"] != forward["record"]).any():
        return _GAP
    is_one_strand = forward["strand"] == reverse["strand"]
    if is_one_strand and length <= limit and len(check.lacking) == len(check.verdicts):
        # The primer that points at the other is the right way round.
        if (left is forward) == (forward["strand"] > 0):
            return ABSENT, "the reverse primer is written on the forward strand"
        return ABSENT, "the forward primer is written on the reverse strand"
    # A run of N may stand for a gap of any length.
    if unknown and length - unknown < limit:
        return _GAP
    if is_one_strand:
        return _GAP if may_be_cut and length > limit else (ABSENT, "one primer's site is inverted")
    if left["strand"] < 0:
        around = check.products.lookup.engine.catalog.lengths[left["record"]] - length
        may_be_circle = around < limit
        return UNREAD_VERDICT if may_be_circle else ABSENT, "the primers face away from each other"
    if length > limit:
        return ABSENT, f"the product is {length:,} long"
    if right["start"] < left["end"]:
        return ABSENT, "the primers overlap"
    return ABSENT, "the probe does not lie between the primers"


def _decide(lookup: Lookup, check: Checked) -> None:
    _guess_unplaced(check)
    unplaced = np.flatnonzero((check.states == UNPLACED).all(axis=1))
    is_hiding = templates.hide_a_primer(check.products, check.lacking[unplaced])
    check.states[unplaced[is_hiding]] = UNREAD
    is_changed = ((check.states == CHANGED) | (check.states == LOST)).any(axis=1)
    is_unread = (check.states == UNREAD).any(axis=1)
    verdicts = np.select([is_changed, is_unread], [MUTATED, UNREAD_VERDICT], ABSENT)
    check.verdicts[check.lacking] = verdicts

    intact = check.lacking[(check.states == HIT).all(axis=1)]
    if not len(intact):
        return
    hits = check.products.hits(intact)
    extent = hits["start"].min(axis=1), hits["end"].max(axis=1)
    unknown = unknown_in(lookup.engine, hits["record"][:, FORWARD], *extent)
    may_be_cut = np.zeros(len(intact), bool)
    for primers in (hits[:, FORWARD], hits[:, REVERSE]):
        ahead = templates.ahead_of(check.products, primers)
        may_be_cut |= unknown_in(lookup.engine, primers["record"], *ahead) > 0
    for at, genome in enumerate(intact.tolist()):
        fault = _fault(check, hits[at], unknown[at], may_be_cut[at])
        check.verdicts[genome], check.faults[genome] = fault


def _why_no_product(check: Checked) -> str:
    sites = check.products.table.sites
    hit = {sites[at].oligo for at in np.unique(check.sites[check.states == HIT])}
    names = ", ".join(quoted(each.name) for each in check.assay.oligos if each in hit)
    cause = f"of its oligos only {names} hit" if hit else "none of its oligos hits"
    if {oligo.role for oligo in hit} == set(check.assay.roles):
        cause = f"{names} hit, but never together"
    if check.faults:
        ((cause, _),) = Counter(check.faults.values()).most_common(1)
    return f"the assay {quoted(check.assay.name)} has no product in any genome: {cause}"


def check_all(
    lookup: Lookup, assays: Sequence[Assay], rules: Rules, listing: bool
) -> Iterator[Checked]:
    """With `listing`, each keeps all its products, and not only each genome's best."""
    at_once = max(_CELLS // lookup.engine.description["genomes"], 1)
    failures = []
    for first in range(0, len(assays), at_once):
        with progress.reported_to(None):
            tables = site_tables(lookup, assays[first : first + at_once], rules)
            checks = list(map(Checked, find_products(lookup, tables, rules, listing)))
            for attempt in range(templates.ATTEMPTS):
                _place(lookup, checks, attempt, rules.mismatches)
        for check in checks:
            _decide(lookup, check)
            if len(check.lacking) == len(check.verdicts):
                failures.append(_why_no_product(check))
            yield check
        progress.reach(first + len(checks), len(assays))
    for message in failures[:_NAMED_IN_WARNING]:
        warn(message)
    if more := len(failures[_NAMED_IN_WARNING:]):
        warn(f"nor is there a product for {counted(more, 'more assay')}")
