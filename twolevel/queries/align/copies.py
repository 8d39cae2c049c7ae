"""Each window's alignments, put together from the paths of its stretches with no letter read.

Paths that meet in a block become one. Its best-scoring parts are the alignments. One that has too
low an identity, as when it bridges a long gap, is cut again by stricter scores.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from twolevel.queries.align import gapped
from twolevel.queries.align.gapped import MATCH, NEAR_END, UNKNOWN, is_in_query, is_in_target
from twolevel.queries.align.paths import Alignment, Paths, Thresholds, measure, score_of
from twolevel.queries.align.stretches import Stretch, Window

_STRICT_COST = 6
_SKIPPING_COST = 20  # Or a gap of unknown symbols would be a cheap way to a few chance matches.
_LONGEST_OPERATION = 10  # As text.
_M, _I, _D, _ZERO, _NEWLINE = b"MID0\n"


class _Part(Record):
    """Operations [first, end) of a path."""

    first: int
    end: int
    is_strict: int


@kernel
def _best_part(operations: Span, part: _Part) -> tuple[int, int]:
    """Kadane's algorithm. It starts and ends with matches, and a tie goes to the longer."""
    best = score = first = end = 0
    start = previous = -1
    for at in range(part.first, part.end):
        kind, length = gapped.kind_and_length(operations[at])
        if kind == MATCH and (start < 0 or score < 0):
            start = at
            score = 0
        is_strict = part.is_strict and MATCH < kind < UNKNOWN
        score += -_STRICT_COST * length if is_strict else score_of(kind, length, previous)
        score -= _SKIPPING_COST * (kind == gapped.DELETION + UNKNOWN)
        previous = kind
        if kind == MATCH and score >= best:
            best = score
            first, end = start, at + 1
    return first, end


class _Joiner(NamedTuple):
    thresholds: Thresholds
    query_lengths: Span
    stretches: Records[Stretch]
    paths: Paths
    operations: Span  # Of the path that is being put together.
    parts: Records[_Part]
    out: Paths

    @kernel
    def _keep(self, window: Window, found: Alignment, operations: Span) -> None:
        found.query, found.is_reverse, found.record = window.query, window.is_reverse, window.record
        size = found.end - found.start
        found.start = window.end - found.end if window.is_reverse else window.start + found.start
        found.end = found.start + size
        self.out.add(found, operations)

    @outlined_kernel
    def _cut(self, window: Window, operations: Span, query: int, target: int) -> None:
        """Keep the parts that pass, of a path that starts at these places."""
        least, length = self.thresholds, self.query_lengths[window.query]
        found, other = stack_records(Alignment, 1)[0], stack_records(Alignment, 1)[0]
        part = self.parts[0]
        part.first, part.end = 0, len(operations)
        part.is_strict = 0
        waiting = 1
        while waiting:
            waiting -= 1
            part = self.parts[waiting]
            low, high = part.first, part.end
            is_strict = part.is_strict
            first, end = _best_part(operations, part)
            if first == end:
                continue
            measure(operations[:first], query, target, other)
            measure(operations[first:end], other.query_end, other.end, found)
            if least.covers(found, length, least.coverage):
                is_alike = least.is_alike(found, length)
                if is_alike and least.is_for_mutations:
                    self._keep_with_ends(window, found, operations, first, end)
                elif is_alike or (not is_strict and least.is_near_miss(found, length)):
                    self._keep(window, found, operations[first:end])
                if not is_alike and not is_strict:
                    part.first, part.end = first, end
                    part.is_strict = 1
                    waiting += 1
            for side in range(2):
                part = self.parts[waiting]
                part.first, part.end = (end, high) if side else (low, first)
                part.is_strict = is_strict
                measure(operations[part.first : part.end], 0, 0, other)
                waiting += least.covers(other, length, least.coverage)

    @kernel
    def _keep_with_ends(
        self, window: Window, found: Alignment, operations: Span, first: int, end: int
    ) -> None:
        """With the rest of its path at each end of the query that is near, whatever that scores."""
        rest, length = stack_records(Alignment, 1)[0], self.query_lengths[window.query]
        measure(operations[end:], found.query_end, found.end, rest)
        if rest.query_end == length <= found.query_end + NEAR_END and end < len(operations):
            end = len(operations)
            measure(operations[first:], found.query_start, found.start, found)
        measure(operations[:first], 0, 0, rest)
        if first and rest.query_end == found.query_start <= NEAR_END:
            first = 0
            measure(operations[:end], 0, found.start - rest.end, found)
        self._keep(window, found, operations[first:end])

    @kernel
    def _append(self, size: int, block: int, path: Alignment) -> int:
        """After so many operations and the matches of a block. Returns the new size."""
        operations = self.paths.operations_of(path)
        # Paths meet in matches, so those three operations become one.
        joined = self.operations[size - 1] + (block << gapped.KIND_BITS) if size else 0
        out = self.operations[max(size - 1, 0) :]
        for at in range(len(operations)):
            out[at] = operations[at]
        out[0] += joined
        return max(size - 1, 0) + len(operations)

    @kernel
    def _join(self, window: Window, numbers: Span) -> None:
        size = query = target = 0  # Of the path so far, and where it starts.
        origin = reached = 0  # Where the last stretch ends, in the window and in the query.
        for at in range(len(numbers)):
            stretch = self.stretches[numbers[at]]
            paths = self.paths.alignments[stretch.first_path :]
            if at:
                origin += stretch.query_start - reached
                size = self._append(size, stretch.query_start - reached, paths[stretch.opening])
                if stretch.closing != stretch.opening:
                    self._cut(window, self.operations[:size], query, target)
            for number in range(stretch.paths):
                path = paths[number]
                if number == stretch.closing != stretch.opening:
                    query, target = path.query_start, origin + path.start
                    size = self._append(0, 0, path)
                elif number != stretch.opening:
                    operations = self.paths.operations_of(path)
                    self._cut(window, operations, path.query_start, origin + path.start)
            origin += stretch.end - stretch.start
            reached = stretch.query_end

    @kernel
    def run(self, windows: Records[Window], numbers: Span) -> None:
        for window in windows:
            self._join(window, numbers[window.first_stretch :][: window.stretches])


def alignments_in(
    windows: Span, numbers: Span, stretches: Span, paths: Paths, lengths: Span, least: Thresholds
) -> Paths:
    """`numbers` lists all windows' stretches, and `lengths` are the queries'."""
    widths = windows["end"] - windows["start"]
    most = int(widths.max() + lengths.max()) + 3
    scratch = np.empty(most, np.int32), np.empty(most, _Part.dtype)

    def write(out: Paths) -> None:
        _Joiner(least, lengths, stretches, paths, *scratch, out).run(windows, numbers)

    return Paths.written_by(write, int(widths.sum()), len(windows))[0]


@kernel
def _put_operation(length: int, letter: int, text: Span, at: int) -> int:
    digits = 1
    while 10**digits <= length:
        digits += 1
    for digit in range(digits - 1, -1, -1):
        text[at + digit] = _ZERO + length % 10
        length //= 10
    text[at + digits] = letter
    return at + digits + 1


@kernel
def _write_cigars(paths: Paths, text: Span) -> int:
    at = 0
    for found in paths.alignments:
        operations = paths.operations_of(found)
        letter, total = _M, 0
        for step in range(len(operations)):
            place = len(operations) - 1 - step if found.is_reverse else step
            kind, length = gapped.kind_and_length(operations[place])
            following = _D if not is_in_query(kind) else _M if is_in_target(kind) else _I
            if following != letter:
                at = _put_operation(total, letter, text, at)
                letter, total = following, 0
            total += length
        at = _put_operation(total, letter, text, at)
        text[at] = _NEWLINE
        at += 1
    return at


def cigars_of(paths: Paths) -> list[str]:
    """Along the record's forward strand."""
    text = np.empty(_LONGEST_OPERATION * len(paths.operations), np.uint8)
    return text[: _write_cigars(paths, text)].tobytes().decode().split()
