"""A site: the letters that an oligo meets in a genome, in its direction, and how they differ."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

from twolevel.errors import OptionError
from twolevel.options import checked_integer
from twolevel.queries.approximate.matching import IUPAC_CODES
from twolevel.queries.tolerance import Tolerance
from twolevel.readers.assays import PROBE, Assay, Oligo
from twolevel.runtime.messages import quoted

CORE = 18  # A primer binds by so many bases at its 3' end.
USUAL_LIMIT = 4000  # On a product's length, unless the assay is meant to make longer ones.

_LONGEST_PCR = 1 << 40
_LEAST_MATCHED = 8  # An oligo with fewer bases beyond its mismatches hits nearly everywhere.
_GAP = "-"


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
        worth = sum(1 - math.log2(len(bases)) / 2 for bases in _accepted(core_of(oligo)))
        if worth < self.mismatches + _LEAST_MATCHED:
            raise OptionError(
                f"the oligo {quoted(oligo.name)} is too short for {self.mismatches} mismatches, or"
                f" too degenerate, and would bind nearly everywhere: it needs"
                f" {self.mismatches + _LEAST_MATCHED} plain bases, and is worth {int(worth)}"
            )


@functools.lru_cache(1 << 10)
def _accepted(letters: bytes) -> list[str]:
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
        accepted = iter(_accepted(oligo.letters))
        marks = [each if each.islower() or each not in next(accepted) else "." for each in aligned]
        marked = "".join(marks)
        ending, bases = "", 0 if oligo.role == PROBE else min(three_prime, len(oligo.letters))
        for mark in reversed(marked):
            if not bases:
                break
            ending += mark
            bases -= not mark.islower()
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
