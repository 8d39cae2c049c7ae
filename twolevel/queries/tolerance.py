"""How far a hit may differ from its pattern."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from parsing.alphabet import AMBIGUITY_CODES
from twolevel.errors import OptionError
from twolevel.options import checked_integer
from twolevel.queries.interface import Query

MAX_DIFFERENCES = 8


@dataclass(frozen=True)
class Tolerance:
    mismatches: int = 0
    edits: int = 0
    degenerate: bool = False  # N matches any base.
    codes: bool = False  # The patterns hold IUPAC codes, which an exact search would miss.

    def __post_init__(self) -> None:
        for name in ("mismatches", "edits"):
            number = checked_integer(name, getattr(self, name), 0, MAX_DIFFERENCES)
            object.__setattr__(self, name, number)
        if self.mismatches and self.edits:
            raise OptionError("give mismatches (-m) or edits (-e), not both")
        if self.degenerate not in (True, False):
            raise OptionError(f"degenerate must be True or False, not {self.degenerate!r}")

    @property
    def most(self) -> int:
        return self.mismatches + self.edits

    @functools.cached_property
    def wildcards(self) -> str:
        """The letters of a pattern that match several bases."""
        if self.degenerate:
            return AMBIGUITY_CODES + "N"
        return AMBIGUITY_CODES if self.codes else ""

    @functools.cached_property
    def is_exact(self) -> bool:
        return not self.most and not self.wildcards

    def check(self, alphabet: str) -> None:
        if self.degenerate and alphabet != "dna":
            raise OptionError(f"degenerate (-d) needs an index of dna, but this is {alphabet}")


EXACT = Tolerance()


@dataclass(frozen=True, eq=False)
class Tolerant(Query[Any]):
    """A query about the hits of whole patterns."""

    tolerance: Tolerance = EXACT

    def with_codes(self) -> "Tolerant":
        return replace(self, tolerance=replace(self.tolerance, codes=True))
