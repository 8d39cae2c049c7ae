"""How far a hit may differ from its pattern."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.interface import Query

MAX_DIFFERENCES = 8


@dataclass(frozen=True)
class Tolerance:
    mismatches: int = 0
    edits: int = 0
    degenerate: bool = False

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
    def is_exact(self) -> bool:
        return not self.most and not self.degenerate

    def check(self, alphabet: str, patterns: Patterns) -> None:
        if self.degenerate and alphabet != "dna":
            raise OptionError(f"degenerate (-d) needs an index of dna, but this is {alphabet}")
        if self.most and ((lengths := np.diff(patterns.bounds)) <= self.most).any():
            query = int(np.argmax(lengths <= self.most))
            letters = patterns.pattern(query)
            raise OptionError(
                f"{'edits' if self.edits else 'mismatches'} must be fewer than a pattern's length,"
                f" but {self.most} were asked for and"
                f" {letters.decode(errors='replace')!r} has length {len(letters)}"
            )


EXACT = Tolerance()


@dataclass(frozen=True, eq=False)
class Tolerant(Query[Any]):
    """A query about the hits of whole patterns."""

    tolerance: Tolerance = EXACT

    def check(self, description: dict[str, Any], patterns: Patterns) -> None:
        self.tolerance.check(description["alphabet"], patterns)
