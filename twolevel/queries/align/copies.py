"""Each window's alignments, put together from the paths of its stretches with no letter read.

Paths that meet in a block become one. Its best-scoring parts are the alignments. One that has too
low an identity, as when it bridges a long gap, is cut again by stricter scores.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from twolevel.queries.align.gapped import (
    DELETION,
    KIND_BITS,
    MATCH,
    UNKNOWN,
    is_in_query,
    is_in_target,
    kind_and_length,
)
from twolevel.queries.align.paths import Alignment, Paths, measure, score_of
from twolevel.queries.align.stretches import OPEN, Window
from twolevel.queries.align.thresholds import NEAR_END, Thresholds

_STRICT_COST = 6
_SKIPPING_COST = 20  # Or a gap of unknown symbols would be a cheap way to a few chance matches.
_LONGEST_OPERATION = 10  # As text.
_M, _I, _D, _ZERO, _NEWLINE = b"MID0\n"


class Aligned(Record):
    """A distinct stretch: paths [first, end), of which these reach its pins, or are OPEN."""

    length: int
    first: int
    end: int
    opening: int
    closing: int


class _Part(Record):
    """Operations [first, end) of a path, or letters [first, end) of a window."""

    first: int
    end: int
    is_strict: int


class _Joined(Record):
    """The path that is being put together."""

    window: int
    query_length: int
    query_start: int
    query_end: int
    start: int
    operations: int
    letters: int
    taken: int  # The window's alignments so far.


@kernel
def _best_part(operations: Span, part: _Part) -> tuple[int, int]:
    """Kadane's algorithm. It starts and ends with matches, and a tie goes to the longer."""
    best = score = first = end = 0
    start = -1
    for at in range(part.first, part.end):
        kind, length = kind_and_length(operations[at])
        if kind == MATCH and (start < 0 or score < 0):
            start = at
            score = 0
        is_strict = part.is_strict and MATCH < kind < UNKNOWN
        score += -_STRICT_COST * length if is_strict else score_of(kind, length)
        score -= _SKIPPING_COST * (kind == DELETION + UNKNOWN)
        if kind == MATCH and score >= best:
            best = score
            first, end = start, at + 1
    return first, end


class _Joiner(NamedTuple):
    thresholds: Thresholds
    stretches: Records[Aligned]
    paths: Paths
    operations: Span
    letters: Span
    parts: Records[_Part]
    taken: Records[_Part]
    out: Paths

    @outlined_kernel
    def _take(self, path: _Joined, found: Alignment) -> bool:
        """Whether it is new, and not mostly where better alignments are."""
        shared = 0
        for other in self.taken[: path.taken]:
            shared += max(min(other.end, found.end) - max(other.first, found.start), 0)
        if 2 * shared > found.end - found.start:
            return False
        place = self.taken[path.taken]
        place.first, place.end = found.start, found.end
        path.taken += 1
        return True

    @outlined_kernel
    def _measure(self, path: _Joined, first: int, end: int, found: Alignment) -> Span:
        """Returns the letters of these operations."""
        measure(self.operations[:first], path.query_start, path.start, found)
        letters = self.letters[found.letters :]
        measure(self.operations[first:end], found.query_end, found.end, found)
        found.owner = path.window
        return letters

    @kernel
    def _keep(self, path: _Joined, first: int, end: int, found: Alignment, letters: Span) -> None:
        if self.thresholds.is_for_mutations:
            gains_start = 0 == path.query_start < found.query_start <= NEAR_END
            left = path.query_length - found.query_end
            gains_end = path.query_end == path.query_length and 0 < left <= NEAR_END
            if gains_start or gains_end:
                first = 0 if gains_start else first
                end = path.operations if gains_end else end
                letters = self._measure(path, first, end, found)
        self.out.add(found, self.operations[first:end], letters)

    @outlined_kernel
    def _cut(self, path: _Joined) -> None:
        """Keep the parts that pass."""
        least, length = self.thresholds, path.query_length
        found, part = stack_records(Alignment, 1)[0], self.parts[0]
        part.first, part.end = 0, path.operations
        part.is_strict = 0
        waiting = 1
        while waiting:
            waiting -= 1
            part = self.parts[waiting]
            low, high = part.first, part.end
            is_strict = part.is_strict
            first, end = _best_part(self.operations, part)
            if first == end:
                continue
            letters = self._measure(path, first, end, found)
            if least.covers(found, length, least.coverage) and (
                is_strict or self._take(path, found)
            ):
                is_alike = least.is_alike(found, length)
                if is_alike or (not is_strict and least.is_near_miss(found, length)):
                    self._keep(path, first, end, found, letters)
                if not is_alike and not is_strict:
                    part.first, part.end = first, end
                    part.is_strict = 1
                    waiting += 1
            for side in range(2):
                part = self.parts[waiting]
                part.first, part.end = (end, high) if side else (low, first)
                part.is_strict = is_strict
                measure(self.operations[part.first : part.end], 0, 0, found)
                waiting += least.covers(found, length, least.coverage)

    @kernel
    def _append(self, path: _Joined, operation: int) -> None:
        kind, length = kind_and_length(operation)
        last = path.operations - 1
        if last >= 0 and kind_and_length(self.operations[last])[0] == kind:
            self.operations[last] += length << KIND_BITS
        else:
            self.operations[path.operations] = operation
            path.operations += 1

    @outlined_kernel
    def _add(self, path: _Joined, found: Alignment, origin: int) -> None:
        """A path of the stretch that starts at `origin` in the window."""
        if not path.operations:
            path.query_start = found.query_start
            path.start = origin + found.start
            path.letters = 0
        elif found.query_start > path.query_end:
            self._append(path, found.query_start - path.query_end << KIND_BITS | MATCH)
        operations, letters = self.paths.operations_of(found), self.paths.letters_of(found)
        for at in range(len(operations)):
            self._append(path, operations[at])
        for at in range(len(letters)):
            self.letters[path.letters + at] = letters[at]
        path.letters += len(letters)
        path.query_end = found.query_end

    @kernel
    def _finish(self, path: _Joined) -> None:
        self._cut(path)
        path.operations = 0

    @kernel
    def _join(self, path: _Joined, numbers: Span) -> None:
        """The paths through blocks come first, as they are the better."""
        found = self.paths.alignments
        has_others = True
        for is_pinned in (True, False):
            if not has_others:
                break
            has_others = False
            origin = reached = 0
            for at in range(len(numbers)):
                stretch = self.stretches[numbers[at]]
                if stretch.opening != OPEN:
                    origin += found[stretch.opening].query_start - reached
                if is_pinned and stretch.opening != OPEN:
                    self._add(path, found[stretch.opening], origin)
                    if stretch.closing != stretch.opening:
                        self._finish(path)
                if is_pinned and stretch.closing not in (OPEN, stretch.opening):
                    self._add(path, found[stretch.closing], origin)
                for number in range(stretch.first, stretch.end):
                    if number not in (stretch.opening, stretch.closing):
                        has_others = True
                        if not is_pinned:
                            self._add(path, found[number], origin)
                            self._finish(path)
                origin += stretch.length
                if stretch.closing != OPEN:
                    reached = found[stretch.closing].query_end

    @kernel
    def run(self, windows: Records[Window], numbers: Span, query_lengths: Span) -> None:
        path = stack_records(_Joined, 1)[0]
        for number in range(len(windows)):
            window = windows[number]
            path.window = number
            path.query_length = query_lengths[window.query]
            path.operations = path.taken = 0
            self._join(
                path, numbers[window.first_stretch : window.first_stretch + window.stretches]
            )


def alignments_in(
    windows: Span, numbers: Span, stretches: Span, paths: Paths, lengths: Span, least: Thresholds
) -> Paths:
    """`numbers` lists all windows' stretches, and `lengths` are the queries'."""
    widths = windows["end"] - windows["start"]
    widest = int(widths.max(initial=0))
    most = widest + int(lengths.max()) + 3
    room = int(widths.sum()) // 256 + 4 * len(windows)
    while True:
        joiner = _Joiner(
            least,
            stretches,
            paths,
            operations=np.empty(most, np.int64),
            letters=np.empty(widest, np.uint8),
            parts=np.empty(most, _Part.dtype),
            taken=np.empty(2 * widest, _Part.dtype),
            out=Paths.with_room(room, 128 * room),
        )
        joiner.run(windows, numbers, lengths)
        if (found := joiner.out.trimmed()) is not None:
            return found
        room *= 4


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
def _write_cigars(paths: Paths, is_reverse: Span, text: Span) -> int:
    at = 0
    for number in range(len(paths.alignments)):
        operations = paths.operations_of(paths.alignments[number])
        letter, total = _M, 0
        for step in range(len(operations)):
            place = len(operations) - 1 - step if is_reverse[number] else step
            kind, length = kind_and_length(operations[place])
            following = _D if not is_in_query(kind) else _M if is_in_target(kind) else _I
            if following != letter:
                at = _put_operation(total, letter, text, at)
                letter, total = following, 0
            total += length
        at = _put_operation(total, letter, text, at)
        text[at] = _NEWLINE
        at += 1
    return at


def cigars_of(paths: Paths, is_reverse: Span) -> list[str]:
    """Along the record's forward strand."""
    text = np.empty(_LONGEST_OPERATION * len(paths.operations), np.uint8)
    return text[: _write_cigars(paths, is_reverse, text)].tobytes().decode().split()
