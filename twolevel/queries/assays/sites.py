"""A site: the letters that an oligo meets in a genome, in its direction, and how they differ."""

import functools
from typing import NamedTuple

from twolevel.queries.approximate.matching import IUPAC_CODES
from twolevel.readers.assays import PROBE, Assay, Oligo

_GAP = "-"


class Site(NamedTuple):
    oligo: Oligo
    aligned: str  # A deleted base is a dash, and an inserted one is in lower case.
    marked: str  # The same, with a dot for each base that matches.
    differences: int
    at_three_prime: int  # Those in a primer's last bases.

    @staticmethod
    @functools.lru_cache(1 << 16)
    def of(oligo: Oligo, aligned: str, three_prime: int) -> "Site":
        codes, marks, at_end = oligo.letters.decode(), [], 0
        place, last = 0, len(codes) - three_prime if oligo.role != PROBE else len(codes)
        for letter in aligned:
            matches = not letter.islower() and letter in IUPAC_CODES.get(codes[place], codes[place])
            marks.append("." if matches else letter)
            place += not letter.islower()
            at_end += not matches and place > last
        return Site(oligo, aligned, "".join(marks), len(marks) - marks.count("."), at_end)

    @property
    def letters(self) -> str:
        return self.aligned.replace(_GAP, "").upper()

    def hits(self, mismatches: int) -> bool:
        return self.differences <= mismatches and self.letters == self.aligned


class SiteTable:
    """The distinct sites of one assay, by number."""

    def __init__(self, assay: Assay, three_prime: int) -> None:
        self.assay, self._three_prime = assay, three_prime
        self.sites: list[Site] = []
        self._numbers: dict[tuple[Oligo, str], int] = {}

    def number_of(self, oligo: Oligo, aligned: str) -> int:
        number = self._numbers.setdefault((oligo, aligned), len(self.sites))
        if number == len(self.sites):
            self.sites.append(Site.of(oligo, aligned, self._three_prime))
        return number

    def nearest(self, oligo: Oligo, aligned: str) -> int:
        """The number of these letters as a site of whichever alternative suits them best."""
        others = [
            each
            for each in self.assay.of_role(oligo.role)
            if len(each.letters) == len(oligo.letters)
        ]
        sites = (Site.of(each, aligned, self._three_prime) for each in [oligo, *others])
        return self.number_of(min(sites, key=lambda site: site.differences).oligo, aligned)
