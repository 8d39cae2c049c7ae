"""All the local alignments of a query within a window of the text.

Each chain of anchors, the best first, is completed to a path. Its best-scoring parts are the
alignments. One that has too low an identity, as when it bridges a long gap, is cut again by
stricter scores.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import bit_length
from indexes.sorting.integers import sort_ranges
from indexes.succinct.bits import low_mask
from twolevel.model.patterns import Patterns
from twolevel.queries.align.anchors import Anchor, KmerTable, overlap_of
from twolevel.queries.align.gapped import (
    DELETION,
    GAP_EXTEND,
    GAP_OPEN,
    INSERTION,
    KIND_BITS,
    MATCH,
    MATCH_SCORE,
    MISMATCH,
    MISMATCH_COST,
    UNKNOWN,
    Path,
    PathEnd,
    Workspace,
)

SHORTEST_ALIGNMENT = 30  # In known letters of the query, unless it is shorter.
MILLION = 1_000_000
_STRICT_COST = 6
_ANCHORS_IN_REACH, _USUAL_ANCHOR = 9, 11
_SHORTEST_GLANCE = 64
_LONGEST_OPERATION = 20  # As text.
_USED = -2
_NUMBER_BITS = 31
_M, _I, _D, _ZERO, _NEWLINE = b"MID0\n"


class Thresholds(NamedTuple):
    identity: int  # In millionths.
    coverage: int
    reach: int  # At that identity, so many letters nearly always hold an anchor.

    @staticmethod
    def of(identity: float, coverage: float) -> "Thresholds":
        """From percentages."""
        share = min(max(identity / 100, 0.5), 0.9)
        reach = round(_ANCHORS_IN_REACH / (1 - share) / share**_USUAL_ANCHOR)
        return Thresholds(round(identity * MILLION / 100), round(coverage * MILLION / 100), reach)


class Window(Record):
    """Letters [start, end), in the direction of the query."""

    query: int
    start: int
    end: int
    starts_record: int
    ends_record: int
    seed_length: int


class Alignment(Record):
    window: int
    start: int
    end: int
    query_start: int
    query_end: int
    matches: int
    errors: int
    unknown: int
    unknown_in_query: int  # Those of the unknown columns that hold a letter of the query.
    score: int


class SeenRange(Record):
    """Letters [start, end) of the query occur in a window that has room for all the query."""

    window: int
    start: int
    end: int


class _Part(Record):
    """Operations [first, end) of a path."""

    first: int
    end: int
    is_strict: int


class _Filled(Record):
    """Each may pass the room that there is."""

    alignments: int
    seen: int
    text: int


@kernel
def _score(operation: int, is_strict: int) -> int:
    kind, length = operation & low_mask(KIND_BITS), operation >> KIND_BITS
    if kind == MATCH or kind >= UNKNOWN:
        return MATCH_SCORE * length * (kind == MATCH)
    if is_strict:
        return -_STRICT_COST * length
    return -MISMATCH_COST * length if kind == MISMATCH else -GAP_OPEN - GAP_EXTEND * length


@kernel
def _best_part(operations: Span, part: _Part) -> tuple[int, int]:
    """Kadane's algorithm. It starts and ends with matches, and a tie goes to the longer."""
    best = score = first = end = 0
    start = -1
    for at in range(part.first, part.end):
        is_match = operations[at] & low_mask(KIND_BITS) == MATCH
        if is_match and (start < 0 or score < 0):
            start, score = at, 0
        score += _score(operations[at], part.is_strict)
        if is_match and score >= best:
            best, first, end = score, start, at + 1
    return first, end


@outlined_kernel
def _measure(operations: Span, query: int, target: int, found: Alignment) -> None:
    """For a path that starts at these places."""
    found.query_start = found.query_end = query
    found.start = found.end = target
    found.matches = found.errors = found.unknown = found.unknown_in_query = found.score = 0
    for at in range(len(operations)):
        kind, length = operations[at] & low_mask(KIND_BITS), operations[at] >> KIND_BITS
        in_query = length * (kind & 3 != DELETION)
        found.query_end += in_query
        found.end += length * (kind & 3 != INSERTION)
        found.matches += length * (kind == MATCH)
        found.errors += length * (MATCH < kind < UNKNOWN)
        found.unknown += length * (kind >= UNKNOWN)
        found.unknown_in_query += in_query * (kind >= UNKNOWN)
        found.score += _score(operations[at], 0)


@outlined_kernel
def _write_cigar(operations: Span, backwards: bool, text: Span, at: int) -> int:
    letter = length = 0
    for number in range(len(operations) + 1):
        operation = following = 0
        if number < len(operations):
            operation = operations[len(operations) - 1 - number if backwards else number]
            following = (
                _I if operation & 3 == INSERTION else _D if operation & 3 == DELETION else _M
            )
        if length and following != letter:
            digits, power = 1, 10
            while power <= length:
                digits, power = digits + 1, power * 10
            if at + _LONGEST_OPERATION < len(text):
                for digit in range(digits - 1, -1, -1):
                    text[at + digit], length = _ZERO + length % 10, length // 10
                text[at + digits], text[at + digits + 1] = letter, _NEWLINE
            at, length = at + digits + 1, 0
        letter, length = following, length + (operation >> KIND_BITS)
    return at + 1


@kernel
def _look_alike(path: Path, query: int, target: int, length: int) -> bool:
    """Whether most of so many letters from these places on match, with no gap."""
    if min(query, target, len(path.query) - query - length, len(path.target) - target - length) < 0:
        return False
    matches, one, other = 0, path.query[query:], path.target[target:]
    for at in range(length):
        matches += one[at] == other[at]
    return 4 * matches >= 3 * length


class _Aligner(NamedTuple):
    thresholds: Thresholds
    table: KmerTable
    workspace: Workspace
    anchors: Records[Anchor]
    keys: Span  # Twice as many as the anchors.
    parts: Records[_Part]
    taken: Span  # Whether a better alignment holds each letter of the window.
    alignments: Records[Alignment]
    seen: Records[SeenRange]
    cigars: Span  # Two lines for each alignment: forwards and backwards.
    filled: Records[_Filled]

    @outlined_kernel
    def _is_mostly_taken(self, start: int, end: int) -> bool:
        taken, some = 0, self.taken[start:end]
        for at in range(len(some)):
            taken += some[at]
        return 2 * taken > end - start

    @kernel
    def _covers(self, found: Alignment, length: int) -> bool:
        known = found.query_end - found.query_start - found.unknown_in_query
        needed = self.thresholds.coverage * (length - found.unknown_in_query)
        return MILLION * known >= needed and known >= min(SHORTEST_ALIGNMENT, length)

    @kernel
    def _keep(self, window: int, found: Alignment, operations: Span) -> None:
        filled, found.window = self.filled[0], window
        if filled.alignments < len(self.alignments):
            self.alignments[filled.alignments] = found
        filled.alignments += 1
        for direction in range(2):
            filled.text = _write_cigar(operations, direction > 0, self.cigars, filled.text)

    @outlined_kernel
    def _cut(self, window: int, path: Path, query: int, target: int) -> None:
        """Keep the parts that pass, of a path that starts at these places."""
        operations, parts, waiting = self.workspace.operations, self.parts, 1
        found, part = stack_records(Alignment, 1)[0], parts[0]
        part.first, part.end, part.is_strict = 0, path.end.size, 0
        while waiting:
            waiting -= 1
            part = parts[waiting]
            low, high, is_strict = part.first, part.end, part.is_strict
            first, end = _best_part(operations, part)
            if first == end:
                continue
            _measure(operations[:first], query, target, found)
            _measure(operations[first:end], found.query_end, found.end, found)
            is_new = is_strict or not self._is_mostly_taken(found.start, found.end)
            for at in range(found.start, found.end):
                self.taken[at] = 1
            if is_new and self._covers(found, len(path.query)):
                columns = found.matches + found.errors
                if MILLION * found.matches >= self.thresholds.identity * columns:
                    self._keep(window, found, operations[first:end])
                elif not is_strict:
                    part.first, part.end, part.is_strict = first, end, 1
                    waiting += 1
            for side in range(2):
                part = parts[waiting]
                part.first, part.end = (end, high) if side else (low, first)
                part.is_strict = is_strict
                _measure(operations[part.first : part.end], 0, 0, found)
                waiting += self._covers(found, len(path.query))

    @outlined_kernel
    def _follow(self, window: int, path: Path, chain: Span) -> None:
        """`chain` has the numbers of anchors, the last first."""
        anchor = self.anchors[chain[len(chain) - 1]]
        path.begin(anchor.query, anchor.target)
        rows, columns = path.extend(-1)
        query, target = anchor.query - rows, anchor.target - columns
        for place in range(len(chain) - 2, -1, -1):
            later = self.anchors[chain[place]]
            path.add_matches(anchor.length - overlap_of(anchor, later))
            path.bridge(later.query, later.target)
            anchor = later
        path.add_matches(anchor.length)
        path.extend(1)
        self._cut(window, path, query, target)

    @outlined_kernel
    def _is_promising(self, path: Path, chain: Span, seed_length: int) -> bool:
        """Most chains are chance or a repeat, and far from the coverage that is needed."""
        last = later = self.anchors[chain[0]]
        longest = possible = last.length
        for place in range(1, len(chain)):
            anchor = self.anchors[chain[place]]
            gap = later.query - anchor.query - anchor.length
            is_level = later.query - anchor.query == later.target - anchor.target
            possible += anchor.length + (gap if is_level else min(gap, self.thresholds.reach >> 1))
            longest, later = max(longest, anchor.length), anchor
        known = len(path.query) - self.table.unknown[len(path.query)] - last.unknown + later.unknown
        if longest < seed_length and len(chain) < 3:
            return False
        missing = self.thresholds.coverage * known // MILLION - possible
        if missing <= self.thresholds.reach:
            return True
        # Evenly spread mismatches leave no anchor. A repeat's end matches too, but not for long.
        glance = max(missing >> 2, _SHORTEST_GLANCE)
        if _look_alike(path, last.query + last.length, last.target + last.length, glance):
            return True
        return _look_alike(path, later.query - glance, later.target - glance, glance)

    @outlined_kernel
    def _align_chains(self, window: int, path: Path, count: int, seed_length: int) -> None:
        anchors, keys, chain = self.anchors, self.keys[:count], self.keys[count:]
        for at in range(len(path.target)):
            self.taken[at] = 0
        for number in range(count):
            keys[number] = anchors[number].score << _NUMBER_BITS | number
        bounds = self.workspace.scores[:2]
        bounds[0], bounds[1] = 0, count
        sort_ranges(keys, bounds, _NUMBER_BITS + bit_length(len(path.query)) + 1, chain)
        for rank in range(count - 1, -1, -1):
            number, size = keys[rank] & low_mask(_NUMBER_BITS), 0
            while number >= 0 and anchors[number].link != _USED:
                chain[size], size = number, size + 1
                anchor = anchors[number]
                number, anchor.link = anchor.link, _USED
            if size and self._is_promising(path, chain[:size], seed_length):
                first, last = anchors[chain[size - 1]], anchors[chain[0]]
                if not self._is_mostly_taken(first.target, last.target + last.length):
                    self._follow(window, path, chain[:size])

    @kernel
    def _note_seen(self, number: int, window: Window, length: int, count: int) -> None:
        filled = self.filled[0]
        for anchor in self.anchors[:count]:
            start = anchor.target - anchor.query
            fits = window.ends_record or start + length <= window.end - window.start
            if (
                anchor.length >= window.seed_length
                and fits
                and (window.starts_record or start >= 0)
            ):
                if filled.seen < len(self.seen):
                    seen = self.seen[filled.seen]
                    seen.window, seen.start = number, anchor.query
                    seen.end = anchor.query + anchor.length
                filled.seen += 1

    @kernel
    def run(self, queries: Span, bounds: Span, letters: Span, windows: Records[Window]) -> bool:
        """False if the anchors do not fit."""
        end = stack_records(PathEnd, 1)[0]
        for number in range(len(windows)):
            window = windows[number]
            query = queries[bounds[window.query] : bounds[window.query + 1]]
            target = letters[window.start : window.end]
            # So that there are few anchors by chance.
            k = min(max((bit_length(len(query)) >> 1) + 6, 10), 15, window.seed_length)
            if not number or window.query != windows[number - 1].query:
                self.table.fill(query, k)
            count = self.table.find_anchors(query, target, k, self.anchors)
            if count < 0:
                return False
            self._note_seen(number, window, len(query), count)
            self.table.chain(self.anchors[:count])
            self._align_chains(
                number, Path(query, target, self.workspace, end), count, window.seed_length
            )
        return True


def align_windows(
    queries: Patterns, letters: Span, windows: Span, thresholds: Thresholds
) -> tuple[Span, list[str], Span]:
    """Alignments, their CIGAR strings forwards and backwards in turn, and SeenRanges.

    Room is a guess. If it runs out, the work starts again with more.
    """
    longest, widest = queries.longest, int((windows["end"] - windows["start"]).max())
    table = KmerTable.for_lengths(longest, widest)
    workspace = Workspace.for_letters(longest + widest)
    parts, taken = np.empty(longest + widest + 3, _Part.dtype), np.empty(widest, np.uint8)
    anchors, room = widest + 1, len(letters) // 16 + 4 * len(windows) + _LONGEST_OPERATION
    while True:
        scratch = np.empty(anchors, Anchor.dtype), np.empty(2 * anchors, np.int64), parts, taken
        alignments, seen = np.empty(room, Alignment.dtype), np.empty(room, SeenRange.dtype)
        cigars, filled = np.empty(4 * room, np.uint8), _Filled.array(1)
        aligner = _Aligner(thresholds, table, workspace, *scratch, alignments, seen, cigars, filled)
        fits = aligner.run(*queries, letters, windows)
        found, ranges, text = filled[0].item()
        if fits and max(found, ranges, text // 4 + _LONGEST_OPERATION) <= room:
            return (
                alignments[:found].copy(),
                cigars[:text].tobytes().decode().split(),
                seen[:ranges].copy(),
            )
        anchors, room = anchors if fits else 4 * anchors, 4 * room
