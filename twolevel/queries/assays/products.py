"""An assay's products: the distinct strings that its oligos hit are located, and hits paired."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel
from indexes.succinct.bits import low_mask
from parsing.alphabet import COMPLEMENTS
from twolevel.engine import Engine
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.approximate.query import FindVariants
from twolevel.queries.approximate.variants import spelled
from twolevel.queries.assays.sites import SiteTable
from twolevel.queries.locate.query import Locate
from twolevel.queries.tolerance import EXACT, Tolerance
from twolevel.readers.assays import FORWARD, PROBE, ROLES, Assay
from twolevel.runtime import rows
from twolevel.runtime.messages import quoted
from twolevel.runtime.resources import require_memory

VERDICTS = ("perfect", "mismatch", "three-prime", "mutated", "unread", "absent")
PERFECT, MISMATCH, THREE_PRIME, MUTATED, UNREAD_VERDICT, ABSENT = range(6)

_ROLES = len(ROLES)
_LEAST_MATCHED = 8  # An oligo with fewer bases beyond its mismatches hits nearly everywhere.
_VERDICT_WEIGHT = 1 << 16


@dataclass(frozen=True)
class Rules:
    mismatches: int = 2
    three_prime: int = 5
    max_length: int = 4000

    def __post_init__(self) -> None:
        object.__setattr__(self, "mismatches", Tolerance(self.mismatches).mismatches)
        object.__setattr__(self, "three_prime", checked_integer("three_prime", self.three_prime, 0))
        length = checked_integer("max_length", self.max_length, 1)
        object.__setattr__(self, "max_length", min(length, 1 << 48))

    def check(self, assay: Assay) -> None:
        for name, _, letters in assay.oligos:
            if len(letters.translate(None, b"NI")) < self.mismatches + _LEAST_MATCHED:
                raise OptionError(
                    f"the oligo {quoted(name)} is too short for {self.mismatches} mismatches: it"
                    f" needs {self.mismatches + _LEAST_MATCHED} bases other than N"
                )


class _Kind(Record):
    """Of a site."""

    role: int
    length: int
    mismatches: int
    at_three_prime: int


class Hit(Record):
    site: int  # -1 for none.
    record: int
    start: int
    strand: int


class Product(Record):
    record: int
    start: int
    end: int
    strand: int  # The forward primer's.
    verdict: int
    mismatches: int


class Outcome(Product):
    """A genome's best product, if it has any."""

    products: int


class _Pairing(NamedTuple):
    keys: Span  # Ascending: a start in input coordinates, the reverse strand's flag, and a site.
    site_bits: int
    kinds: Records[_Kind]
    record_starts: Span
    genome_of: Span
    has_probe: bool
    max_length: int
    outcomes: Records[Outcome]
    hits: Records[Hit]  # For each genome and role: that of its best product, or else its best.
    products: Records[Product]
    ends: Span  # Scratch, for the products that have one start.

    @kernel
    def _start(self, hit: int) -> int:
        return self.keys[hit] >> self.site_bits + 1

    @kernel
    def _is_reverse(self, hit: int) -> int:
        return self.keys[hit] >> self.site_bits & 1

    @kernel
    def _kind(self, hit: int) -> _Kind:
        return self.kinds[self.keys[hit] & low_mask(self.site_bits)]

    @kernel
    def _end(self, hit: int) -> int:
        return self._start(hit) + self._kind(hit).length

    @kernel
    def _note(self, hit: int, record: int) -> None:
        noted = self.hits[self.genome_of[record] * _ROLES + self._kind(hit).role]
        noted.site, noted.record = self.keys[hit] & low_mask(self.site_bits), record
        noted.start = self._start(hit) - self.record_starts[record]
        noted.strand = 1 - 2 * self._is_reverse(hit)

    @kernel
    def _best_probe(self, left: int, right: int) -> int:
        best, low, high = -1, self._end(left), self._start(right)
        for hit in range(left + 1, right):
            is_between = low <= self._start(hit) and self._end(hit) <= high
            if is_between and self._kind(hit).role == PROBE:
                is_better = best < 0 or self._kind(hit).mismatches < self._kind(best).mismatches
                best = hit if is_better else best
        return best

    @kernel
    def _offer(self, product: Product, record: int, left: int, right: int, probe: int) -> bool:
        """Whether it took the place of `product`, which has -1 for its record if it is none."""
        one, other = self._kind(left), self._kind(right)
        mismatches = one.mismatches + other.mismatches
        mismatches += self._kind(probe).mismatches if probe >= 0 else 0
        verdict = (
            THREE_PRIME if one.at_three_prime or other.at_three_prime else min(mismatches, MISMATCH)
        )
        former = product.verdict * _VERDICT_WEIGHT + product.mismatches
        if product.record >= 0 and former <= verdict * _VERDICT_WEIGHT + mismatches:
            return False
        product.record, product.verdict, product.mismatches = record, verdict, mismatches
        product.start = self._start(left) - self.record_starts[record]
        product.end = self._end(right) - self.record_starts[record]
        product.strand = 1 if one.role == FORWARD else -1
        return True

    @kernel
    def run(self) -> int:
        """Returns the number of products. They are listed too, if there is room."""
        record = total = same_start = 0
        for left in range(len(self.keys)):
            start, kind = self._start(left), self._kind(left)
            while self.record_starts[record + 1] <= start:
                record += 1
            if not left or start != self._start(left - 1):
                same_start = 0
            genome = self.genome_of[record]
            outcome, best = self.outcomes[genome], self.hits[genome * _ROLES + kind.role].site
            if not outcome.products and (best < 0 or kind.mismatches < self.kinds[best].mismatches):
                self._note(left, record)
            if self._is_reverse(left) or kind.role == PROBE:
                continue
            limit = min(start + self.max_length, self.record_starts[record + 1])
            for right in range(left + 1, len(self.keys)):
                if self._start(right) >= limit:
                    break
                faces = self._is_reverse(right) and self._kind(right).role == 1 - kind.role
                if not faces or self._start(right) < self._end(left) or self._end(right) > limit:
                    continue
                probe = self._best_probe(left, right) if self.has_probe else -1
                if self.has_probe and probe < 0:
                    continue
                # Alternatives may give one product many times.
                number, self.ends[same_start] = 0, 2 * self._end(right) + kind.role
                while self.ends[number] != self.ends[same_start]:
                    number += 1
                is_new = number == same_start
                total, same_start = total + is_new, same_start + is_new
                outcome.products += is_new
                if len(self.products):
                    self._offer(
                        self.products[total - same_start + number], record, left, right, probe
                    )
                if self._offer(outcome, record, left, right, probe):
                    self._note(left, record)
                    self._note(right, record)
                    if probe >= 0:
                        self._note(probe, record)
        return total


def locate_on_both_strands(engine: Engine, patterns: Patterns) -> Span:
    """A QUERY_HIT array, in any order."""
    parts = []
    for sign, some in patterns.strands_for(engine.description):
        parts.append(engine.ask(Locate(EXACT, None, False), some))
        parts[-1]["strand"] *= sign
    return rows.joined(parts)


def _hit_sites(engine: Engine, assay: Assay, rules: Rules) -> SiteTable:
    table, sites = SiteTable(assay, rules.three_prime), []
    query = FindVariants(Tolerance(rules.mismatches, 0, True))
    oligos = Patterns.of([each.letters for each in assay.oligos])
    for sign, some in oligos.strands_for(engine.description):
        found = engine.ask(query, some)
        for oligo, letters in zip(found.queries.tolist(), spelled(found), strict=True):
            letters = letters if sign > 0 else letters.translate(COMPLEMENTS)[::-1]
            sites.append((oligo, letters.decode()))
    for oligo, aligned in sorted(sites):  # So that ties fall alike in every kind of index.
        table.number_of(assay.oligos[oligo], aligned)
    return table


class Products(NamedTuple):
    """Of one assay."""

    sites: SiteTable
    outcomes: Span  # For each genome.
    hits: Span  # Genomes by roles.
    listed: Span  # All of them, if they were asked for.


def find_products(engine: Engine, assay: Assay, rules: Rules, listing: bool = False) -> Products:
    table, catalog = _hit_sites(engine, assay, rules), engine.catalog
    kinds = np.array(
        [
            (each.oligo.role, len(each.aligned), each.differences, each.at_three_prime)
            for each in table.sites
        ],
        _Kind.dtype,
    )
    found = locate_on_both_strands(engine, Patterns.of([each.aligned for each in table.sites]))
    record_starts, bits = prefix_sums(catalog.lengths), len(kinds).bit_length()
    keys = (
        2 * (record_starts[found["record"]] + found["start"]) + (found["strand"] < 0)
    ) << bits | found["query"]
    keys.sort()

    def pair(room: int) -> tuple[int, Products]:
        genomes = len(catalog.genomes)
        outcomes = Outcome.array(genomes)
        hits = Hit.array(genomes * _ROLES)
        listed = Product.array(room)
        outcomes["record"] = hits["site"] = listed["record"] = -1
        fixed = (
            keys,
            bits,
            kinds,
            record_starts,
            catalog.genome_of,
            PROBE in assay.roles,
            rules.max_length,
        )
        total = _Pairing(*fixed, outcomes, hits, listed, np.empty(len(keys) + 1, np.int64)).run()
        return total, Products(table, outcomes, hits.reshape(genomes, _ROLES), listed)

    total, products = pair(0)
    if listing:
        require_memory(
            total * Product.dtype.itemsize, f"listing {total:,} products", "allow fewer mismatches"
        )
    return pair(total)[1] if listing else products
