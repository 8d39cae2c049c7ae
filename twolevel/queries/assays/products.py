"""An assay's products: the distinct strings that its oligos hit are located, and hits paired."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from indexes.succinct.bits import low_mask
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.sites import USUAL_LIMIT, Rules, SiteTable
from twolevel.readers.assays import FORWARD, PROBE, REVERSE
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory
from twolevel.runtime.threads import map_in_threads

VERDICTS = ("perfect", "mismatch", "three-prime", "mutated", "unread", "absent")
PERFECT, MISMATCH, THREE_PRIME, MUTATED, UNREAD_VERDICT, ABSENT = range(6)
AT_RISK = [THREE_PRIME, MUTATED, ABSENT]
# What a genome with no product has for a verdict, until its sites have been read.
TOO_LONG, NO_PAIR = 6, 7

LONG_RANGE = 50_000  # Primers that are further apart are no pair at all.
HEADROOM = 1.25  # Of the limit over an assay's usual product.

_HIT = rows.integer_fields("site", "record", "start", "end", "strand")


class _Hit(Record):
    """In the record that is being paired. A site's traits are such a hit at 0."""

    key: int
    start: int
    end: int
    is_reverse: int
    role: int
    mismatches: int
    at_three_prime: int


class Product(Record):
    record: int
    start: int
    end: int  # Past the record's end if it crosses the origin.
    strand: int  # The forward primer's.
    verdict: int
    mismatches: int


class _Pairing(NamedTuple):
    keys: Span  # Ascending: a start in input coordinates, the reverse strand's flag, and a site.
    site_bits: int
    sites: Records[_Hit]
    record_starts: Span
    genome_of: Span
    roles: int
    max_length: int
    # For each genome: its number of products, and its best one's verdict, mismatches and keys.
    counts: Span
    verdicts: Span
    mismatches: Span
    best_keys: Span  # For each role. With no pair, that of its best hit.
    products: Records[Product]  # All of them, unless it is empty.
    hits: Records[_Hit]  # Scratch: those of one record, twice over.
    ends: Span  # Scratch, for the products that have one start.

    @kernel
    def _unpack(self, key: int, origin: int, hit: _Hit) -> None:
        site = self.sites[key & low_mask(self.site_bits)]
        hit.key = key
        hit.start = (key >> self.site_bits + 1) - origin
        hit.end = hit.start + site.end
        hit.is_reverse = key >> self.site_bits & 1
        hit.role = site.role
        hit.mismatches = site.mismatches
        hit.at_three_prime = site.at_three_prime

    @kernel
    def _note_alone(self, genome: int, hit: _Hit) -> None:
        best = self.best_keys[genome * self.roles + hit.role]
        if best < 0 or hit.mismatches < self.sites[best & low_mask(self.site_bits)].mismatches:
            self.best_keys[genome * self.roles + hit.role] = hit.key

    @kernel
    def _best_probe(self, left: int, right: int) -> int:
        best, hits = -1, self.hits
        for at in range(left + 1, right):
            is_between = hits[left].end <= hits[at].start and hits[at].end <= hits[right].start
            is_better = best < 0 or hits[at].mismatches < hits[best].mismatches
            if hits[at].role == PROBE and is_between and is_better:
                best = at
        return best

    @kernel
    def _offer(self, genome: int, verdict: int, mismatches: int, chosen: tuple[int, ...]) -> None:
        if (verdict, mismatches) < (self.verdicts[genome], self.mismatches[genome]):
            self.verdicts[genome] = verdict
            self.mismatches[genome] = mismatches
            for at in chosen:
                if at >= 0:
                    self.best_keys[genome * self.roles + self.hits[at].role] = self.hits[at].key

    @outlined_kernel
    def _pair(
        self, record: int, lefts: int, rights: tuple[int, int], limit: int, total: int
    ) -> int:
        """Each of the first hits with those in a range. Returns the new total of products."""
        genome, hits = self.genome_of[record], self.hits
        same_start = 0
        for left in range(lefts):
            one = hits[left]
            if left and one.start != hits[left - 1].start:
                same_start = 0
            if one.is_reverse or one.role == PROBE:
                continue
            for right in range(max(left + 1, rights[0]), rights[1]):
                other = hits[right]
                seeks_long = self.verdicts[genome] >= TOO_LONG and not rights[0]
                if other.start - one.start > max(limit, LONG_RANGE * seeks_long):
                    break
                if not other.is_reverse or other.role != 1 - one.role or other.start < one.end:
                    continue
                probe = self._best_probe(left, right) if self.roles > PROBE else -1
                if self.roles > PROBE and probe < 0:
                    continue
                mismatches = one.mismatches + other.mismatches
                mismatches += hits[probe].mismatches if probe >= 0 else 0
                if other.end - one.start > limit:
                    if seeks_long:
                        self._offer(genome, TOO_LONG, mismatches, (left, right, probe))
                    continue
                is_risky = one.at_three_prime or other.at_three_prime
                verdict = THREE_PRIME if is_risky else min(mismatches, MISMATCH)
                self._offer(genome, verdict, mismatches, (left, right, probe))

                # Alternatives may give one product many times.
                self.ends[same_start] = 2 * other.end + one.role
                number = 0
                while self.ends[number] != self.ends[same_start]:
                    number += 1
                is_new = number == same_start
                total += is_new
                same_start += is_new
                if len(self.products):
                    product = self.products[total - same_start + number]
                    if is_new or (verdict, mismatches) < (product.verdict, product.mismatches):
                        product.record = record
                        product.start = one.start
                        product.end = other.end
                        product.strand = 1 if one.role == FORWARD else -1
                        product.verdict = verdict
                        product.mismatches = mismatches
        return total

    @kernel
    def run(self) -> None:
        first = total = 0
        for record in range(len(self.genome_of)):
            origin, end = self.record_starts[record], self.record_starts[record + 1]
            genome = self.genome_of[record]
            count = 0
            while first + count < len(self.keys):
                if self.keys[first + count] >> self.site_bits + 1 >= end:
                    break
                self._unpack(self.keys[first + count], origin, self.hits[count])
                if self.verdicts[genome] == NO_PAIR:
                    self._note_alone(genome, self.hits[count])
                count += 1
            found = self._pair(record, count, (0, count), self.max_length, total)
            if found == total:
                # The record may be a circle, if its sites are nearer across its ends than within.
                for at in range(count):
                    self._unpack(self.keys[first + at], 2 * origin - end, self.hits[count + at])
                limit = min(self.max_length, (end - origin) >> 1)
                found = self._pair(record, count, (count, 2 * count), limit, total)
            self.counts[genome] += found - total
            total = found
            first += count


class Products:
    """Of one assay. The arrays are as `_Pairing` fills them."""

    def __init__(self, lookup: Lookup, table: SiteTable, keys: Span, limit: int, room: int) -> None:
        self.lookup = lookup
        self.table = table
        self.assay = table.assay
        self.max_length = limit
        self._site_bits = len(table.sites).bit_length()
        genomes = lookup.engine.description["genomes"]
        self.counts = np.zeros(genomes, np.int32)
        self.verdicts = np.full(genomes, NO_PAIR, np.int8)
        self._best_keys = np.full((genomes, len(self.assay.roles)), -1)
        self.listed = Product.array(room)
        traits = _Hit.array(len(table.sites))
        traits["end"] = [len(each.aligned) for each in table.sites]
        traits["role"] = [each.oligo.role for each in table.sites]
        traits["mismatches"] = [each.differences for each in table.sites]
        traits["at_three_prime"] = [each.at_three_prime for each in table.sites]
        _Pairing(
            keys=keys,
            site_bits=self._site_bits,
            sites=traits,
            record_starts=lookup.record_starts,
            genome_of=lookup.engine.catalog.genome_of,
            roles=len(self.assay.roles),
            max_length=limit,
            counts=self.counts,
            verdicts=self.verdicts,
            mismatches=np.zeros(genomes, np.int64),
            best_keys=self._best_keys.ravel(),
            products=self.listed,
            hits=np.empty(2 * len(keys), _Hit.dtype),
            ends=np.empty(2 * len(keys) + 1, np.int64),
        ).run()

    def hits(self, genomes: Span, role: int | slice = slice(None)) -> Span:
        """Genomes by roles: the hits of the best pair, or else the best. None has -1 for both its
        site and its record."""
        keys, record_starts = self._best_keys[genomes, role], self.lookup.record_starts
        lengths = np.array([*(len(each.aligned) for each in self.table.sites), 0])
        hits, starts = np.empty(keys.shape, _HIT), keys >> self._site_bits + 1
        hits["site"] = self.site_numbers(genomes, role)
        hits["record"] = np.searchsorted(record_starts, starts, side="right") - 1
        hits["start"] = starts - record_starts[hits["record"]]
        hits["end"] = hits["start"] + lengths[hits["site"]]
        hits["strand"] = 1 - 2 * (keys >> self._site_bits & 1)
        return hits

    def site_numbers(self, genomes: Span | slice, role: int | slice = slice(None)) -> Span:
        keys = self._best_keys[genomes, role]
        return np.where(keys < 0, -1, keys & (1 << self._site_bits) - 1)

    def extents(self, genomes: Span) -> Span:
        """From one primer's 5' end to the other's, in genomes where they face each other."""
        hits = self.hits(genomes)
        is_forward = hits["strand"][:, FORWARD] > 0
        left = np.where(is_forward, hits[:, FORWARD], hits[:, REVERSE])
        right = np.where(is_forward, hits[:, REVERSE], hits[:, FORWARD])
        lengths = self.lookup.engine.catalog.lengths[left["record"]]
        return rows.from_columns(
            record=left["record"],
            start=left["start"],
            end=right["end"] + lengths * (right["start"] < left["start"]),
            strand=hits["strand"][:, FORWARD],
        )

    def are_telling(self, sites: Span) -> Span:
        """Whether each site's hit is hardly chance."""
        known, is_telling = self.table.sites, self.lookup.is_telling
        flags = [is_telling(len(each.aligned), each.differences) for each in known]
        return np.array([*flags, False])[sites]


def _fitting_limit(products: Products) -> int:
    """An assay with no probe, and whose usual product is long, is meant to make long ones."""
    assay = products.assay
    if PROBE in assay.roles or not (products.verdicts == TOO_LONG).any():
        return USUAL_LIMIT
    if assay.place:
        return max(int(HEADROOM * (assay.place.end - assay.place.start)), USUAL_LIMIT)
    is_sure = products.are_telling(products.site_numbers(slice(None))).all(axis=1)
    for has_pair in (products.counts > 0, products.verdicts == TOO_LONG):
        if len(extents := products.extents(np.flatnonzero(has_pair & is_sure))):
            return max(int(HEADROOM * np.median(extents["end"] - extents["start"])), USUAL_LIMIT)
    return USUAL_LIMIT


def _paired(
    lookup: Lookup, table: SiteTable, hits: list[Span], rules: Rules, listing: bool
) -> Products:
    site_bits = len(table.sites).bit_length()

    def keys_of(found: Span) -> Span:
        starts = lookup.record_starts.take(found["record"]) + found["start"]
        return (starts << 1 | (found["strand"] < 0)) << site_bits | found["query"]

    keys = np.concatenate(list(map(keys_of, hits)))
    keys.sort()
    products = Products(lookup, table, keys, rules.max_length or USUAL_LIMIT, 0)
    if rules.max_length is None and (limit := _fitting_limit(products)) > USUAL_LIMIT:
        products = Products(lookup, table, keys, limit, 0)
    if not listing:
        return products
    total = int(products.counts.sum())
    needed = total * Product.dtype.itemsize
    require_memory(needed, f"listing {total:,} products", "allow fewer mismatches")
    return Products(lookup, table, keys, products.max_length, total)


def find_products(
    lookup: Lookup, tables: Sequence[SiteTable], rules: Rules, listing: bool
) -> list[Products]:
    def find(some: Sequence[SiteTable]) -> list[Products]:
        hits = lookup.locate([[each.aligned for each in table.sites] for table in some])
        return [_paired(lookup, table, next(hits), rules, listing) for table in some]

    share = -(-len(tables) // lookup.threads)
    shares = [tables[at : at + share] for at in range(0, len(tables), share)]
    return [each for found in map_in_threads(find, shares, lookup.threads) for each in found]
