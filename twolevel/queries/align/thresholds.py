"""What an alignment must reach to be listed."""

from typing import Any, NamedTuple

import numpy as np

from indexes.jit import kernel
from twolevel.errors import OptionError
from twolevel.queries.align.gapped import MATCH_SCORE
from twolevel.queries.align.paths import Alignment

SHORTEST_ALIGNMENT = 30  # In known letters of the query, unless it is shorter.
NEAR_END = 6  # A path that stops this near the query's end is taken there without gaps.
_SURE_SCORE = 60  # Chance does not reach it, in any collection.
MILLION = 1_000_000
_ANCHORS_IN_REACH, _USUAL_ANCHOR = 9, 11
_LEAST_IDENTITY, _MOST_IDENTITY = 0.5, 0.9  # For the reach.


def _checked_percentage(name: str, value: Any) -> float:
    option = f"{name} (--{name.replace('_', '-')})"
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) <= 100:
        raise OptionError(f"{option} must be a percentage from 0 to 100, not {value!r}")
    if 0 < (number := float(value)) <= 1:
        raise OptionError(f"{option} is a percentage: for {number:g}, give {100 * number:g}")
    return number


class Thresholds(NamedTuple):
    """In millionths."""

    identity: int
    coverage: int
    copy_coverage: int  # It is above `coverage` if pieces and near misses are wanted too.
    reach: int  # At that identity, so many letters nearly always hold an anchor.
    # For naming mutations: a gap is one error, and an alignment needs a sure score and takes in
    # what is NEAR_END.
    is_for_mutations: int

    @staticmethod
    def of(
        identity: float, coverage: float, with_pieces: bool, is_for_mutations: bool = False
    ) -> "Thresholds":
        """From percentages, as the user gave them."""
        identity = _checked_percentage("min_identity", identity)
        coverage = _checked_percentage("min_coverage", coverage)
        share = min(max(identity / 100, _LEAST_IDENTITY), _MOST_IDENTITY)
        copy_coverage = round(coverage * MILLION / 100)
        return Thresholds(
            identity=round(identity * MILLION / 100),
            coverage=0 if with_pieces else copy_coverage,
            copy_coverage=copy_coverage,
            reach=round(_ANCHORS_IN_REACH / (1 - share) / share**_USUAL_ANCHOR),
            is_for_mutations=int(is_for_mutations),
        )

    @kernel
    def covers(self, found: Alignment, length: int, coverage: int) -> bool:
        known = found.query_end - found.query_start - found.unknown_in_query
        is_long = known >= min(SHORTEST_ALIGNMENT, length)
        return is_long and MILLION * known >= coverage * (length - found.unknown_in_query)

    @kernel
    def is_alike(self, found: Alignment, length: int) -> bool:
        errors = found.events if self.is_for_mutations else found.errors
        if self.is_for_mutations and found.score < min(_SURE_SCORE, length * MATCH_SCORE // 3):
            return False
        return MILLION * found.matches >= self.identity * (found.matches + errors)

    @kernel
    def is_near_miss(self, found: Alignment, length: int) -> bool:
        is_wanted = self.coverage < self.copy_coverage and not self.is_for_mutations
        return is_wanted and self.covers(found, length, self.copy_coverage)
