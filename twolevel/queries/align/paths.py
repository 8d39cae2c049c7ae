"""Alignments as they are measured and kept, and what they must reach to be listed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from twolevel.errors import OptionError
from twolevel.queries.align import gapped
from twolevel.queries.align.gapped import MATCH, MATCH_SCORE, MISMATCH, UNKNOWN, is_in_query
from twolevel.runtime import rows

SHORTEST_ALIGNMENT = 30  # In known letters of the query, unless it is shorter.
MILLION = 1_000_000
_SURE_SCORE = 60  # Chance does not reach it, in any collection.
_ANCHORS_IN_REACH, _USUAL_ANCHOR = 9, 11
_LEAST_IDENTITY, _MOST_IDENTITY = 0.5, 0.9  # For the reach.
_LETTERS_PER_PATH, _PATHS_PER_PLACE, _OPERATIONS_PER_PATH = 128, 4, 64  # A first guess of room.


class Place(Record):
    """A range in input coordinates, on one strand, that has to do with a query."""

    query: int
    is_reverse: int
    record: int
    start: int
    end: int


class Alignment(Place):
    """Until it is placed, `start` and `end` count from its stretch's, in the query's direction."""

    query_start: int
    query_end: int
    matches: int
    errors: int
    events: int  # Errors, with each gap counted once.
    unknown: int
    unknown_in_query: int  # Those of the unknown columns that hold a letter of the query.
    score: int
    first_operation: int
    operations: int


@kernel
def is_long(held: int, query_length: int) -> bool:
    return held >= min(SHORTEST_ALIGNMENT, query_length)


@kernel
def score_of(kind: int, length: int, previous_kind: int) -> int:
    if kind == MATCH or kind >= UNKNOWN:
        return MATCH_SCORE * length * (kind == MATCH)
    gap = gapped.GAP_OPEN * (kind != previous_kind) + gapped.GAP_EXTEND * length
    return -gapped.MISMATCH_COST if kind == MISMATCH else -gap


@outlined_kernel
def measure(operations: Span, query: int, target: int, found: Alignment) -> None:
    """For a path that starts at these places."""
    rows = columns = matches = errors = events = unknown = unknown_rows = score = 0
    previous = MATCH
    for at in range(len(operations)):
        kind, length = gapped.kind_and_length(operations[at])
        rows += length * is_in_query(kind)
        columns += length * gapped.is_in_target(kind)
        matches += length * (kind == MATCH)
        errors += length * (MATCH < kind < UNKNOWN)
        events += (MATCH < kind < UNKNOWN) & ((kind == MISMATCH) | (kind != previous))
        unknown += length * (kind >= UNKNOWN)
        unknown_rows += length * (kind >= UNKNOWN) * is_in_query(kind)
        score += score_of(kind, length, previous)
        previous = kind
    found.query_start, found.query_end = query, query + rows
    found.start, found.end = target, target + columns
    found.matches, found.errors, found.events = matches, errors, events
    found.unknown, found.unknown_in_query = unknown, unknown_rows
    found.score = score


class _Filled(Record):
    """Each may pass the room that there is."""

    alignments: int
    operations: int


class Paths(NamedTuple):
    alignments: Any
    operations: Span
    filled: Records[_Filled]

    @staticmethod
    def written_by(
        write: Callable[["Paths"], Any], letters: int, places: int
    ) -> tuple["Paths", Any]:
        """And what `write` returns. If the room runs out, the work starts again with enough."""
        size = letters // _LETTERS_PER_PATH + places * _PATHS_PER_PLACE
        total = size * _OPERATIONS_PER_PATH
        while True:
            filled = _Filled.array(1)
            room = Paths(np.empty(size, Alignment.dtype), np.empty(total, np.int32), filled)
            result = write(room)
            size, total = filled[0].item()
            if size <= len(room.alignments) and total <= len(room.operations):
                kept = room.alignments[:size].copy(), room.operations[:total].copy()
                return Paths(*kept, filled), result

    @staticmethod
    def joined(parts: "list[Paths]") -> "Paths":
        found = rows.joined([Alignment.array(0), *(each.alignments for each in parts)])
        found["first_operation"] = found["operations"].cumsum() - found["operations"]
        operations = np.concatenate([np.empty(0, np.int32), *(each.operations for each in parts)])
        return Paths(found, operations, _Filled.array(1))

    @kernel
    def operations_of(self, found: Alignment) -> Span:
        return self.operations[found.first_operation : found.first_operation + found.operations]

    @outlined_kernel
    def add(self, found: Alignment, operations: Span) -> None:
        filled = self.filled[0]
        found.first_operation, found.operations = filled.operations, len(operations)
        filled.alignments += 1
        filled.operations += len(operations)
        if filled.alignments <= len(self.alignments) and filled.operations <= len(self.operations):
            self.alignments[filled.alignments - 1] = found
            kept = self.operations_of(found)
            for at in range(len(kept)):
                kept[at] = operations[at]


def _in_millionths(name: str, value: Any) -> int:
    option = f"{name} (--{name.replace('_', '-')})"
    if not isinstance(value, int | float | np.number) or not 0 <= float(value) <= 100:
        raise OptionError(f"{option} must be a percentage from 0 to 100, not {value!r}")
    if 0 < (number := float(value)) <= 1:
        raise OptionError(f"{option} is a percentage: for {number:g}, give {100 * number:g}")
    return round(number * MILLION / 100)


class Thresholds(NamedTuple):
    identity: int  # In millionths, as are the coverages.
    coverage: int
    copy_coverage: int  # It is above `coverage` if pieces and near misses are wanted too.
    reach: int  # At that identity, so many letters nearly always hold an anchor.
    # A gap is then one error, and an alignment needs a sure score and takes in what is NEAR_END.
    is_for_mutations: bool

    @staticmethod
    def of(
        min_identity: float, min_coverage: float, with_pieces: bool, is_for_mutations: bool = False
    ) -> "Thresholds":
        identity = _in_millionths("min_identity", min_identity)
        coverage = _in_millionths("min_coverage", min_coverage)
        share = min(max(identity / MILLION, _LEAST_IDENTITY), _MOST_IDENTITY)
        reach = round(_ANCHORS_IN_REACH / (1 - share) / share**_USUAL_ANCHOR)
        lowest = 0 if with_pieces else coverage
        return Thresholds(identity, lowest, coverage, reach, is_for_mutations)

    @kernel
    def covers(self, found: Alignment, length: int, coverage: int) -> bool:
        known = found.query_end - found.query_start - found.unknown_in_query
        is_covered = MILLION * known >= coverage * (length - found.unknown_in_query)
        return is_covered and is_long(known, length)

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
