"""Paths of operations, as they are measured and kept."""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from twolevel.queries.align.gapped import (
    DELETION,
    GAP_EXTEND,
    GAP_OPEN,
    MATCH,
    MATCH_SCORE,
    MISMATCH,
    MISMATCH_COST,
    UNKNOWN,
    is_in_query,
    is_in_target,
    kind_and_length,
)
from twolevel.runtime import rows


class Alignment(Record):
    """Within a stretch or a window, which is its `owner`, and in the query's direction."""

    owner: int
    start: int
    end: int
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
    first_letter: int
    letters: int


class Filled(Record):
    """Each may pass the room that there is."""

    alignments: int
    operations: int
    letters: int


@kernel
def has_letters(kind: int) -> bool:
    """Whether the target's letters are kept with an operation, as the query does not tell them."""
    return kind == MISMATCH or kind & ~UNKNOWN == DELETION


@kernel
def score_of(kind: int, length: int) -> int:
    if kind == MATCH or kind >= UNKNOWN:
        return MATCH_SCORE * length * (kind == MATCH)
    return -MISMATCH_COST * length if kind == MISMATCH else -GAP_OPEN - GAP_EXTEND * length


@outlined_kernel
def measure(operations: Span, query: int, target: int, found: Alignment) -> None:
    """For a path that starts at these places."""
    rows = columns = matches = errors = events = unknown = unknown_rows = letters = score = 0
    for at in range(len(operations)):
        kind, length = kind_and_length(operations[at])
        rows += length * is_in_query(kind)
        columns += length * is_in_target(kind)
        matches += length * (kind == MATCH)
        errors += length * (MATCH < kind < UNKNOWN)
        events += length if kind == MISMATCH else int(MISMATCH < kind < UNKNOWN)
        unknown += length * (kind >= UNKNOWN)
        unknown_rows += length * (kind >= UNKNOWN) * is_in_query(kind)
        letters += length * has_letters(kind)
        score += score_of(kind, length)
    found.query_start, found.query_end = query, query + rows
    found.start, found.end = target, target + columns
    found.matches = matches
    found.errors = errors
    found.events = events
    found.unknown = unknown
    found.unknown_in_query = unknown_rows
    found.score = score
    found.operations = len(operations)
    found.letters = letters


class Paths(NamedTuple):
    alignments: Records[Alignment]
    operations: Span
    letters: Span
    filled: Records[Filled]

    @staticmethod
    def with_room(alignments: int, operations: int) -> "Paths":
        return Paths(
            np.empty(alignments, Alignment.dtype),
            np.empty(operations, np.int32),
            np.empty(operations, np.uint8),
            Filled.array(1),
        )

    def trimmed(self) -> "Paths | None":
        """None if the room ran out."""
        arrays = self[:3]
        sizes = self.filled[0].item()  # type: ignore[attr-defined]
        if any(size > len(array) for size, array in zip(sizes, arrays, strict=True)):
            return None
        some = [array[:size].copy() for size, array in zip(sizes, arrays, strict=True)]  # type: ignore[attr-defined]
        return Paths(some[0], some[1], some[2], self.filled)

    @staticmethod
    def joined(parts: "list[Paths]") -> "Paths":
        alignments, operations, letters, filled = zip(*parts, strict=True)
        found = rows.joined(alignments)
        found["first_operation"] = found["operations"].cumsum() - found["operations"]
        found["first_letter"] = found["letters"].cumsum() - found["letters"]
        return Paths(found, np.concatenate(operations), np.concatenate(letters), filled[0])

    @kernel
    def operations_of(self, found: Alignment) -> Span:
        return self.operations[found.first_operation : found.first_operation + found.operations]

    @kernel
    def letters_of(self, found: Alignment) -> Span:
        return self.letters[found.first_letter : found.first_letter + found.letters]

    @outlined_kernel
    def add(self, found: Alignment, operations: Span, letters: Span) -> None:
        """It has been measured."""
        filled = self.filled[0]
        found.first_operation = filled.operations
        found.first_letter = filled.letters
        filled.alignments += 1
        filled.operations += found.operations
        filled.letters += found.letters
        if filled.alignments > len(self.alignments):
            return
        if max(filled.operations, filled.letters) > len(self.operations):
            return
        self.alignments[filled.alignments - 1] = found
        for at in range(found.operations):
            self.operations[found.first_operation + at] = operations[at]
        for at in range(found.letters):
            self.letters[found.first_letter + at] = letters[at]
