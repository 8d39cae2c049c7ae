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
_IMPOSSIBLE = -(1 << 30)

# A code is this flag and a bit for each of its bases. G's avoids the one that N and X share.
_CODE = 128
_BASE_BITS = {"A": 1, "C": 2, "T": 4, "G": 16}
QUERY_LETTERS = np.full(256, ord("X"), np.uint8)
_GAINS = np.zeros((256, 256), np.int8)  # Of a column, by the query's letter and the target's.
for _code, _bases in (IUPAC_CODES | {"U": "T"} | {base: base for base in "ACGT"}).items():
    if _code != "N":
        _letter = _CODE | sum(map(_BASE_BITS.__getitem__, _bases)) if _bases[1:] else ord(_bases)
        QUERY_LETTERS[[ord(_code), ord(_code.lower())]] = _letter
        _GAINS[_letter, list(b"ACGT")] = -MISMATCH_COST
        _GAINS[_letter, list(_bases.encode())] = MATCH_SCORE


@kernel
def is_unknown(letter: int) -> int:
    return letter >> 3 & 1


@kernel
def is_base(letter: int) -> bool:
    return letter < _CODE and not is_unknown(letter)


@kernel
def _extension_cost(letter: int) -> int:
    return GAP_EXTEND * (1 - is_unknown(letter))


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
def equal_before(query: Span, target: Span) -> int:
    length, most = 0, min(len(query), len(target))
    while length < most and query[len(query) - 1 - length] == target[len(target) - 1 - length]:
        length += 1
    return length


@kernel
def _mismatches(query: Span, target: Span) -> int:
    count = 0
    for at in range(len(query)):
        count += (query[at] != target[at]) & ~is_unknown(query[at] | target[at])
    return count


@kernel
def matches_in(query: Span, target: Span) -> int:
    count = 0
    for at in range(len(query)):
        count += query[at] == target[at]
    return count


@kernel
def can_bridge(rows: int, columns: int) -> bool:
    shift = abs(rows - columns)
    return shift <= MOST_SHIFT and (rows + 1) * (shift + 2 * _MOST_MARGIN + 1) <= MOST_CELLS


class Workspace(NamedTuple):
    operations: Span  # At least as many as a query and a target have letters.
    gains: Span
    scores: Span  # Of every cell of a band. Each row has a spare one on both sides.
    inserting: Span  # For the row in hand, the best scores that end in an insertion.

    @staticmethod
    def for_letters(letters: int) -> "Workspace":
        return Workspace(
            operations=np.empty(letters + 1, np.int32),
            gains=_GAINS.ravel(),
            scores=np.empty(MOST_CELLS + MOST_CELLS // 8, np.int32),
            inserting=np.empty(MOST_SHIFT + 2 * _MOST_MARGIN + 2, np.int32),
        )

    @kernel
    def gain(self, letter: int, other: int) -> int:
        return self.gains[letter << 8 | other]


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
    query: int  # Where the first letters are.
    target: int

    @kernel
    def cell(self, row: int, column: int) -> int:
        """Its place among the scores."""
        return row * (self.width + 1) + column - self.low + 1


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
        may_join = size > first and not has_letter(kind)
        if may_join and kind_and_length(operations[size - 1])[0] == kind:
            operations[size - 1] += number << KIND_BITS
        else:
            operations[size] = number << KIND_BITS | kind
            self.end.size += 1

    @outlined_kernel
    def _column(self, kind: int, query: int, target: int, first: int) -> None:
        one = self.query[query] if kind != DELETION else 0
        other = self.target[target] if kind != INSERTION else 0
        is_match = kind == MISMATCH and self.workspace.gain(one, other) > 0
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
        margin = min(_LEAST_MARGIN + (min(rows, columns) >> 4), _MOST_MARGIN)
        if rows == columns:
            # Leaving the diagonal by d and coming back costs more than d + 1 mismatches.
            own, other = self.query[end.query : query], self.target[end.target :]
            if _mismatches(own, other) <= 2:
                self._add_columns(MISMATCH, rows)
                return
            margin = min(margin, rows - matches_in(own, other) - 2)
        before = self._place_on_unknown(rows, columns) if rows and columns else 0
        if before >= 0:
            self._add_columns(MISMATCH, before)
            self._add_columns(INSERTION if rows > columns else DELETION, abs(rows - columns))
            self._add_columns(MISMATCH, min(rows, columns) - before)
        else:
            low, width = min(columns - rows, 0) - margin, abs(columns - rows) + 2 * margin + 1
            self._align(_Band(rows, columns, 1, low, width, end.query, end.target), False)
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
        query, target = end.query - (step < 0), end.target - (step < 0)
        band = _Band(rows, columns, step, -_EXTENSION_MARGIN, width, query, target)
        return self._align(band, True)

    @kernel
    def _letter(self, band: _Band, row: int) -> int:
        return self.query[band.query + band.step * (row - 1)]

    @kernel
    def _other(self, band: _Band, column: int) -> int:
        return self.target[band.target + band.step * (column - 1)]

    @kernel
    def _fill_first_row(self, band: _Band) -> None:
        scores = self.workspace.scores
        for cell in range(band.width + 2):
            scores[cell] = _IMPOSSIBLE
        for cell in range(band.width + 1):
            self.workspace.inserting[cell] = _IMPOSSIBLE
        scores[band.cell(0, 0)] = 0
        deleting = -GAP_OPEN
        for column in range(1, min(band.low + band.width, band.columns + 1)):
            deleting -= _extension_cost(self._other(band, column))
            scores[band.cell(0, column)] = deleting

    @kernel
    def _fill_row(self, band: _Band, row: int) -> int:
        """Returns its highest score."""
        first, end = max(row + band.low, 0), min(row + band.low + band.width, band.columns + 1)
        scores = self.workspace.scores[band.cell(row, first) - 1 :]
        above = self.workspace.scores[band.cell(row - 1, first) - 1 :]
        inserting = self.workspace.inserting[first - row - band.low :]
        letter = self._letter(band, row)
        insertion_cost = _extension_cost(letter)
        scores[0] = scores[end - first + 1] = highest = deleting = opened = _IMPOSSIBLE
        if not first:
            inserted = max(inserting[1], above[1] - GAP_OPEN) - insertion_cost
            scores[1] = inserting[0] = highest = opened = inserted
        for cell in range(0 if first else 1, end - first):
            other = self._other(band, first + cell)
            deleting = max(deleting, opened - GAP_OPEN) - _extension_cost(other)
            inserted = max(inserting[cell + 1], above[cell + 1] - GAP_OPEN) - insertion_cost
            inserting[cell] = inserted
            opened = max(above[cell] + self.workspace.gain(letter, other), inserted)
            scores[cell + 1] = max(opened, deleting)
            highest = max(highest, opened)
        return highest

    @outlined_kernel
    def _align(self, band: _Band, may_stop: bool) -> tuple[int, int]:
        self._fill_first_row(band)
        best = rows = columns = 0
        for row in range(1, band.rows + 1):
            highest = self._fill_row(band, row)
            if may_stop and highest >= best:
                column = max(row + band.low, 0)
                while self.workspace.scores[band.cell(row, column)] != highest:
                    column += 1
                if self.workspace.gain(self._letter(band, row), self._other(band, column)) > 0:
                    best, rows, columns = highest, row, column
            if may_stop and (highest < best - _DROP or row > rows + _PATIENCE):
                break
        if not may_stop:
            rows, columns = band.rows, band.columns
        is_near = band.rows - rows <= min(NEAR_END, band.columns - columns)
        rest = band.rows - rows if is_near else 0
        self._trace_back(band, rows + rest, columns + rest, rest)
        return rows + rest, columns + rest

    @kernel
    def _last_operation(self, band: _Band, row: int, column: int) -> tuple[int, int]:
        """The kind and length of the one that gave a cell its score. A tie goes to no gap, then to
        an insertion, and then to the shorter gap."""
        scores = self.workspace.scores
        score = scores[band.cell(row, column)]
        if row and column:
            gain = self.workspace.gain(self._letter(band, row), self._other(band, column))
            if scores[band.cell(row - 1, column - 1)] + gain == score:
                return MISMATCH, 1
        before_gap = score + GAP_OPEN
        for length in range(1, min(row, row + band.low + band.width - 1 - column) + 1):
            before_gap += _extension_cost(self._letter(band, row - length + 1))
            if scores[band.cell(row - length, column)] == before_gap:
                return INSERTION, length
        before_gap = score + GAP_OPEN + _extension_cost(self._other(band, column))
        length = 1
        while scores[band.cell(row, column - length)] != before_gap:
            before_gap += _extension_cost(self._other(band, column - length))
            length += 1
        return DELETION, length

    @kernel
    def _trace_back(self, band: _Band, row: int, column: int, rest: int) -> None:
        """Its first so many steps, the `rest`, are on the diagonal."""
        first, kind, step = self.end.size, MISMATCH, band.step
        while row or column:
            if not rest:
                kind, rest = self._last_operation(band, row, column)
            query, target = band.query + step * (row - 1), band.target + step * (column - 1)
            self._column(kind, query, target, first)
            row, column = row - (kind != DELETION), column - (kind != INSERTION)
            rest -= 1
        added = self.workspace.operations[first : self.end.size]
        for at in range(len(added) >> 1 if step > 0 else 0):
            added[at], added[len(added) - 1 - at] = added[len(added) - 1 - at], added[at]
