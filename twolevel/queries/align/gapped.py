"""Banded dynamic programming with affine gaps, and the path of operations that it writes.

Sequences are bytes of ACGT. Unknown symbols are N in a target and X in a query, so that they never
compare equal. A column on one scores nothing. A query may also hold IUPAC codes, as sets of bases.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Span, kernel, outlined_kernel
from indexes.jit.intrinsics import choose, load_word, trailing_zeros
from twolevel.queries.approximate.matching import IUPAC_CODES

MATCH_SCORE, MISMATCH_COST, GAP_OPEN, GAP_EXTEND = 2, 4, 4, 2

# An operation is a number over its kind: the target's letter if the kind `has_letter`, and else its
# length. UNKNOWN is added to a kind other than MATCH. As in SAM, an insertion is the query's alone.
MATCH, MISMATCH, INSERTION, DELETION, UNKNOWN = range(5)
KIND_BITS = 3

NEAR_END = 6  # An extension that stops this near the query's end is taken there without gaps.
MOST_CELLS = 1 << 24
MOST_SHIFT = 1 << 15  # Between the diagonals at the two ends of a gap.
_LEAST_MARGIN, _MOST_MARGIN = 8, 48
_EXTENSION_MARGIN = 16
_DROP = 40  # An extension ends once its score has fallen by this much,
_PATIENCE = 100  # or has not risen for this many rows, as on unknown symbols.
_IMPOSSIBLE = -(1 << 40)
_LONGER_INSERTION, _LONGER_DELETION = 4, 8  # Flags in the trace, over a kind.

# A code is this flag and a bit for each of its bases. G's avoids the one that N and X share.
_CODE = 128
_BASE_BITS = {"A": 1, "C": 2, "T": 4, "G": 16}
QUERY_LETTERS = np.full(256, ord("X"), np.uint8)
QUERY_LETTERS[list(b"ACGTUacgtu")] = list(b"ACGTT" * 2)
for _code in IUPAC_CODES.keys() - {"N"}:
    _bases = sum(_BASE_BITS[base] for base in IUPAC_CODES[_code])
    QUERY_LETTERS[[ord(_code), ord(_code.lower())]] = _CODE | _bases


@kernel
def is_unknown(letter: int) -> int:
    return letter >> 3 & 1


@kernel
def is_base(letter: int) -> bool:
    return letter < _CODE and not is_unknown(letter)


@kernel
def _is_match(letter: int, other: int) -> int:
    """Of a query's letter and a target's. Bits 1 to 3 of A, C, T and G count from 0 to 3."""
    bases = choose(letter < _CODE, 1 << (letter >> 1 & 7), letter & 7 | letter >> 1 & 8)
    return bases >> (other >> 1 & 7) & 1


@kernel
def has_letter(kind: int) -> bool:
    """Such an operation is one column, whose letter the query does not tell."""
    return (kind == MISMATCH) | (kind == DELETION)


@kernel
def kind_and_length(operation: int) -> tuple[int, int]:
    kind = operation & (1 << KIND_BITS) - 1
    return kind, choose(has_letter(kind), 1, operation >> KIND_BITS)


@kernel
def is_in_query(kind: int) -> bool:
    return kind & ~UNKNOWN != DELETION


@kernel
def is_in_target(kind: int) -> bool:
    return kind & ~UNKNOWN != INSERTION


@kernel
def equal_after(query: Span, target: Span) -> int:
    length, most = 0, min(len(query), len(target))
    while length + 8 <= most:
        difference = load_word(query, length) ^ load_word(target, length)
        if difference:
            return length + (trailing_zeros(difference) >> 3)
        length += 8
    while length < most and query[length] == target[length]:
        length += 1
    return length


@kernel
def _mismatches(query: Span, target: Span) -> int:
    count = 0
    for at in range(len(query)):
        count += (query[at] != target[at]) & ~is_unknown(query[at] | target[at])
    return count


@kernel
def can_bridge(rows: int, columns: int) -> bool:
    shift = abs(rows - columns)
    return shift <= MOST_SHIFT and (rows + 1) * (shift + 2 * _MOST_MARGIN + 1) <= MOST_CELLS


class Workspace(NamedTuple):
    operations: Span  # At least as many as a query and a target have letters.
    scores: Span
    trace: Span

    @staticmethod
    def for_letters(letters: int) -> "Workspace":
        scores = np.empty(2 * (MOST_SHIFT + 2 * _MOST_MARGIN + 2), np.int64)
        return Workspace(np.empty(letters + 1, np.int32), scores, np.empty(MOST_CELLS, np.uint8))


class PathEnd(Record):
    size: int  # Operations so far. They reach these places in the query and in the target.
    query: int
    target: int


class _Band(NamedTuple):
    """Cell (i, j) has read i letters of the query and j of the target, going by `step`."""

    rows: int
    columns: int
    step: int
    low: int  # Of the diagonals j - i.
    width: int


class Path(NamedTuple):
    query: Span
    target: Span
    workspace: Workspace
    end: PathEnd

    @kernel
    def begin(self, query: int, target: int) -> None:
        self.end.size, self.end.query, self.end.target = 0, query, target

    @kernel
    def _append(self, kind: int, number: int, first: int) -> None:
        """A length joins the last operation, unless that comes before number `first`."""
        operations, size = self.workspace.operations, self.end.size
        if (
            size > first
            and not has_letter(kind)
            and kind_and_length(operations[size - 1])[0] == kind
        ):
            operations[size - 1] += number << KIND_BITS
        else:
            operations[size] = number << KIND_BITS | kind
            self.end.size += 1

    @outlined_kernel
    def _column(self, kind: int, query: int, target: int, first: int) -> None:
        one = self.query[query] if kind != DELETION else 0
        other = self.target[target] if kind != INSERTION else 0
        is_match = kind == MISMATCH and _is_match(one, other) > 0
        kind = MATCH if is_match else kind + UNKNOWN * is_unknown(one | other)
        self._append(kind, other if has_letter(kind) else 1, first)

    @kernel
    def add_matches(self, length: int) -> None:
        self._append(MATCH, length, 0)
        self.end.query += length
        self.end.target += length

    @kernel
    def _place_on_unknown(self, rows: int, columns: int) -> int:
        """The columns before a lone gap that fits by an unknown symbol with no mismatch; or -1."""
        query, target = self.query[self.end.query :], self.target[self.end.target :]
        shorter = min(rows, columns)
        before = equal_after(query[:shorter], target)
        for at in range(before, before + max(columns - rows, 1)):
            if before == shorter or not is_unknown(target[at]):
                return -1
        after = shorter - before
        return -1 if _mismatches(query[rows - after : rows], target[columns - after :]) else before

    @outlined_kernel
    def _add_columns(self, kind: int, length: int) -> None:
        """All of this kind, or of MISMATCH for no gap, whatever their letters are."""
        end, at = self.end, 0
        target = self.target[end.target :]
        while at < length:
            self._column(kind, end.query + at, end.target + at, 0)
            at += 1
            if kind != INSERTION and is_unknown(target[at - 1]):
                start = at
                while at < length and is_unknown(target[at]):
                    at += 1
                self._append(kind + UNKNOWN, at - start, 0)
        end.query += length * (kind != DELETION)
        end.target += length * (kind != INSERTION)

    @outlined_kernel
    def bridge(self, query: int, target: int) -> None:
        """Align all letters up to these places, which `can_bridge` allows."""
        end = self.end
        rows, columns = query - end.query, target - end.target
        # Two gaps cost more than two mismatches, so then the diagonal is best.
        if (
            rows == columns
            and _mismatches(self.query[end.query : query], self.target[end.target :]) <= 2
        ):
            self._add_columns(MISMATCH, rows)
            return
        before = self._place_on_unknown(rows, columns) if rows and columns else 0
        if before >= 0:
            self._add_columns(MISMATCH, before)
            self._add_columns(INSERTION if rows > columns else DELETION, abs(rows - columns))
            self._add_columns(MISMATCH, min(rows, columns) - before)
        else:
            margin = min(_LEAST_MARGIN + (min(rows, columns) >> 4), _MOST_MARGIN)
            low, width = min(columns - rows, 0) - margin, abs(columns - rows) + 2 * margin + 1
            self._align(_Band(rows, columns, 1, low, width), False)
        end.query, end.target = query, target

    @outlined_kernel
    def extend(self, step: int) -> tuple[int, int]:
        """The best extension to the right, or to the left of an empty path, as its two lengths."""
        end, width = self.end, 2 * _EXTENSION_MARGIN + 1
        rows = len(self.query) - end.query if step > 0 else end.query
        columns = len(self.target) - end.target if step > 0 else end.target
        if not rows or not columns:
            return 0, 0
        rows = min(rows, columns + _EXTENSION_MARGIN, MOST_CELLS // width - 1)
        return self._align(_Band(rows, columns, step, -_EXTENSION_MARGIN, width), True)

    @outlined_kernel
    def _align(self, band: _Band, may_stop: bool) -> tuple[int, int]:
        rows, columns, step, low, width = band
        query, target = self.end.query - (step < 0), self.end.target - (step < 0)
        scores, inserting = self.workspace.scores, self.workspace.scores[width + 1 :]
        for cell in range(2 * width + 2):
            scores[cell] = _IMPOSSIBLE
        best = best_row = best_column = 0
        for row in range(rows + 1):
            letter, trace = self.query[query + step * max(row - 1, 0)], self.workspace.trace
            insertion_cost = GAP_EXTEND * (1 - is_unknown(letter))
            score = deleting = highest = _IMPOSSIBLE
            highest_cell = 0
            for cell in range(max(-low - row, 0), min(width, columns - row - low + 1)):
                column = row + low + cell
                other = self.target[target + step * max(column - 1, 0)]
                flags = choose(deleting > score - GAP_OPEN, _LONGER_DELETION, 0)
                deleting = max(deleting, score - GAP_OPEN) - GAP_EXTEND * (1 - is_unknown(other))
                opened = scores[cell + 1] - GAP_OPEN
                flags |= choose(inserting[cell + 1] > opened, _LONGER_INSERTION, 0)
                inserting[cell] = inserted = max(inserting[cell + 1], opened) - insertion_cost
                cost = MISMATCH_COST * (1 - is_unknown(letter | other))
                score = scores[cell] + choose(_is_match(letter, other) > 0, MATCH_SCORE, -cost)
                score = score if row or column else 0
                kind, score = choose(inserted > score, INSERTION, MISMATCH), max(inserted, score)
                kind, score = choose(deleting > score, DELETION, kind), max(deleting, score)
                scores[cell], trace[row * width + cell] = score, flags | kind
                highest_cell = choose(score > highest, cell, highest_cell)
                highest = max(score, highest)
            column = row + low + highest_cell
            is_best = row > 0 and column > 0 and highest >= best
            if is_best and _is_match(letter, self.target[target + step * (column - 1)]):
                best, best_row, best_column = highest, row, column
            if may_stop and (highest < best - _DROP or row > best_row + _PATIENCE):
                break
        rest = 0
        if may_stop:
            rest = rows - best_row if rows - best_row <= min(NEAR_END, columns - best_column) else 0
            rows, columns = best_row + rest, best_column + rest
        self._trace_back(_Band(rows, columns, step, low, width), query, target, rest)
        return rows, columns

    @kernel
    def _trace_back(self, band: _Band, query: int, target: int, rest: int) -> None:
        """Its first so many steps, the `rest`, are on the diagonal."""
        row, column, step, low, width = band
        first, kind, goes_on = self.end.size, MISMATCH, 0
        while row or column:
            is_traced = row <= band.rows - rest
            flags = (
                self.workspace.trace[row * width + column - row - low] if is_traced else MISMATCH
            )
            kind = kind if goes_on else flags & 3
            self._column(kind, query + step * (row - 1), target + step * (column - 1), first)
            goes_on = flags & (
                (kind == INSERTION) * _LONGER_INSERTION | (kind == DELETION) * _LONGER_DELETION
            )
            row, column = row - (kind != DELETION), column - (kind != INSERTION)
        added = self.workspace.operations[first : self.end.size]
        for at in range(len(added) >> 1 if step > 0 else 0):
            added[at], added[len(added) - 1 - at] = added[len(added) - 1 - at], added[at]
