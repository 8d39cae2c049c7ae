"""The distinct sites to which oligos bind, and the 5' tails that bind nowhere.

A site is the letters that an oligo meets in a genome, in its direction. A primer's core is searched
for with mismatches. Each string that it hits is then grown a base at a time, by counting, until it
is as long as the primer. No hit is visited.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from parsing.alphabet import COMPLEMENTS
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.approximate.matching import IUPAC_CODES
from twolevel.queries.approximate.variants import FindVariants, spelled
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.tolerance import Tolerance
from twolevel.readers.assays import PROBE, Assay, Oligo
from twolevel.runtime.messages import quoted

CORE = 18  # A primer binds by so many bases at its 3' end.
USUAL_LIMIT = 4000  # On a product's length, unless the assay is meant to make longer ones.

_LONGEST_PCR = 1 << 40
_LEAST_MATCHED = 8  # An oligo with fewer bases beyond its mismatches hits nearly everywhere.
_GAP = "-"
_BASES = (b"A", b"C", b"G", b"T")
_UNKNOWN = b"N"

# From the 3' end a match scores 1, and a primer fits as far as its score is highest.
_MISMATCH_COST = 4
_LEAST_FIT = 16
_LEAST_SCORE = 13  # A lower one may be chance.
_SHORTEST_TAIL = 5
_LEAST_TAIL_DIFFERENCES = 4
_SURE_TAIL = 15  # It is a tail even if the genomes are unknown there.


def on_strand(letters: bytes, strand: int) -> bytes:
    return letters if strand > 0 else letters.translate(COMPLEMENTS)[::-1]


def core_of(oligo: Oligo) -> bytes:
    """The part that is held to the number of mismatches."""
    return oligo.letters if oligo.role == PROBE else oligo.letters[-CORE:]


@dataclass(frozen=True)
class Rules:
    mismatches: int = 2
    three_prime: int = 5
    max_length: int | None = None  # By default it suits each assay.

    def __post_init__(self) -> None:
        object.__setattr__(self, "mismatches", Tolerance(self.mismatches).mismatches)
        object.__setattr__(self, "three_prime", checked_integer("three_prime", self.three_prime, 0))
        if self.max_length is not None:
            length = checked_integer("max_length", self.max_length, 1)
            object.__setattr__(self, "max_length", min(length, _LONGEST_PCR))

    def check(self, oligo: Oligo) -> None:
        worth = sum(1 - math.log2(len(bases)) / 2 for bases in accepted_bases(core_of(oligo)))
        if worth < self.mismatches + _LEAST_MATCHED:
            raise OptionError(
                f"the oligo {quoted(oligo.name)} is too short for {self.mismatches} mismatches, or"
                f" too degenerate, and would bind nearly everywhere: it needs"
                f" {self.mismatches + _LEAST_MATCHED} plain bases, and is worth {int(worth)}"
            )


@functools.lru_cache(1 << 10)
def accepted_bases(letters: bytes) -> list[str]:
    return [IUPAC_CODES.get(code, code) for code in letters.decode()]


def _differences(marked: str) -> int:
    return len(marked) - marked.count(".")


class Site(NamedTuple):
    oligo: Oligo
    aligned: str  # A deleted base is a dash, and an inserted one is in lower case.
    marked: str  # The same, with a dot for each base that matches.
    differences: int
    at_three_prime: int  # Those in a primer's last bases.

    @staticmethod
    def of(oligo: Oligo, aligned: str, three_prime: int) -> "Site":
        accepted = iter(accepted_bases(oligo.letters))
        marks = [each if each.islower() or each not in next(accepted) else "." for each in aligned]
        marked = "".join(marks)
        bases = [at for at, mark in enumerate(marked) if not mark.islower()]
        ending = marked[bases[-three_prime:][0] :] if three_prime and oligo.role != PROBE else ""
        return Site(oligo, aligned, marked, _differences(marked), _differences(ending))

    @property
    def letters(self) -> str:
        return self.aligned.replace(_GAP, "").upper()

    def hits(self, mismatches: int) -> bool:
        core = len(core_of(self.oligo))
        has_indel = self.letters[-core:] != self.aligned[-core:]
        return not has_indel and _differences(self.marked[-core:]) <= mismatches


class SiteTable:
    """The distinct sites of one assay, by number."""

    def __init__(self, assay: Assay, three_prime: int) -> None:
        self.assay = assay
        self.sites: list[Site] = []
        self._three_prime = three_prime
        self._numbers: dict[tuple[Oligo, str], int] = {}

    def number_of(self, oligo: Oligo, aligned: str) -> int:
        number = self._numbers.setdefault((oligo, aligned), len(self.sites))
        if number == len(self.sites):
            self.sites.append(Site.of(oligo, aligned, self._three_prime))
        return number

    def nearest(self, oligo: Oligo, aligned: str) -> int:
        """The number of these letters as a site of whichever alternative suits them best."""
        alternatives = self.assay.of_role(oligo.role)
        others = [each for each in alternatives if len(each.letters) == len(oligo.letters)]
        sites = (Site.of(each, aligned, self._three_prime) for each in [oligo, *others])
        return self.number_of(min(sites, key=lambda site: site.differences).oligo, aligned)


def core_strings(lookup: Lookup, oligos: Sequence[Oligo], mismatches: int) -> list[Counter[bytes]]:
    """For each oligo, what its core hits and how often."""
    query = FindVariants(Tolerance(mismatches, 0, True), threads=lookup.threads)
    strings = [Counter[bytes]() for _ in oligos]
    for sign, cores in lookup.strands(Patterns.of(list(map(core_of, oligos)))):
        found = lookup.engine.ask(query, cores)
        for number, letters, count in zip(found.queries, spelled(found), found.counts, strict=True):
            strings[number][on_strand(letters, sign)] += count
    return strings


def _whole_strings(
    lookup: Lookup, oligos: Sequence[Oligo], mismatches: int
) -> list[Counter[bytes]]:
    """As long as each oligo. They start with N where a record starts, or is unknown."""
    whole = [Counter[bytes]() for _ in oligos]
    cores = core_strings(lookup, oligos, mismatches)
    growing = [(number, *each) for number, own in enumerate(cores) for each in own.items()]
    while growing:
        # Most strings go on as their primer does in all their copies, which one count shows.
        ended = [oligos[at].letters[: -len(letters)] + letters for at, letters, _ in growing]
        ended_counts = lookup.count(Patterns.of(ended)).tolist()
        short = []
        for (number, letters, count), guess, held in zip(growing, ended, ended_counts, strict=True):
            if held == count:
                whole[number][guess] = count
            else:
                short.append((number, letters, count))
        longer = [base + letters for _, letters, _ in short for base in _BASES]
        counts = lookup.count(Patterns.of(longer)).reshape(-1, len(_BASES)).tolist()
        growing = []
        for (number, letters, count), by_base in zip(short, counts, strict=True):
            for base, share in zip(_BASES, by_base, strict=True):
                if share:
                    growing.append((number, base + letters, share))
            if cut_off := count - sum(by_base):
                whole[number][letters.rjust(len(oligos[number].letters), _UNKNOWN)] = cut_off
    return whole


def _fit(site: Site) -> tuple[int, int]:
    """The best score of a stretch at the 3' end, and its length."""
    steps = (1 if mark == "." else -_MISMATCH_COST for mark in reversed(site.marked))
    scores = itertools.accumulate(steps)
    return max(list(zip(scores, itertools.count(1)))[_LEAST_FIT - 1 :])


def _without_tail(oligo: Oligo, strings: Counter[bytes]) -> Oligo:
    """The commonest of the best sites decides, as a rare one may match a little more by chance."""
    is_short = len(oligo.letters) < _LEAST_FIT + _SHORTEST_TAIL
    if oligo.role == PROBE or is_short or not strings or oligo.letters in strings:
        return oligo
    sites = [Site.of(oligo, each.decode(), 0) for each in sorted(strings)]
    best_score, _ = max(map(_fit, sites))
    good = [site for site in sites if _fit(site)[0] >= best_score - _MISMATCH_COST]
    site = max(good, key=lambda site: (strings[site.aligned.encode()], _fit(site)))
    score, length = _fit(site)
    marks = site.marked[:-length]
    differences = sum(map(marks.count, "ACGT"))
    is_foreign = differences >= max(_LEAST_TAIL_DIFFERENCES, marks.count("."))
    is_tail = len(marks) >= (_SHORTEST_TAIL if is_foreign else _SURE_TAIL)
    return oligo.with_tail(len(marks)) if is_tail and score >= _LEAST_SCORE else oligo


def site_tables(lookup: Lookup, assays: Sequence[Assay], rules: Rules) -> list[SiteTable]:
    """Each assay with its tails left out, and the sites that it hits."""
    given = list(dict.fromkeys(oligo for assay in assays for oligo in assay.oligos))
    binding: dict[Oligo, Oligo] = {}
    strings: dict[Oligo, Counter[bytes]] = {}
    for oligo, found in zip(given, _whole_strings(lookup, given, rules.mismatches), strict=True):
        binding[oligo] = _without_tail(oligo, found)
        strings[binding[oligo]] = found
    # A tail may have reached into the core.
    if trimmed := [each for each in binding.values() if each.tail and len(each.letters) < CORE]:
        strings.update(zip(trimmed, _whole_strings(lookup, trimmed, rules.mismatches), strict=True))

    tables = []
    for assay in assays:
        oligos = [binding[each] for each in assay.oligos]
        tables.append(SiteTable(assay._replace(oligos=oligos), rules.three_prime))
        for oligo in oligos:
            # In order, so that ties fall alike in every kind of index.
            for letters in sorted({each[-len(oligo.letters) :] for each in strings[oligo]}):
                if _UNKNOWN not in letters:
                    tables[-1].number_of(oligo, letters.decode())
    return tables
