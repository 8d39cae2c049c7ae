"""The paths of a query through a stretch of the text.

Each chain of anchors, the best first, is completed to a path. An end of the stretch that lies in a
block is an anchor, its *pin*, and exactly one path reaches it.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import bit_length
from indexes.sorting.integers import sort_keys
from indexes.succinct.bits import low_mask
from twolevel.model.patterns import Patterns
from twolevel.queries.align import gapped
from twolevel.queries.align.anchors import Anchor, KmerTable, Sequence, Sequences, overlap_of
from twolevel.queries.align.gapped import Path, PathEnd, Workspace, equal_after, equal_before
from twolevel.queries.align.paths import MILLION, Alignment, Paths, Thresholds, is_long, measure
from twolevel.queries.align.stretches import CONTEXT, LONGEST_SHIFT, OPEN, Stretch

_SHORTEST_KMER, _LONGEST_KMER = 10, 15
_PIN_BONUS = 1 << 26  # More than any chain scores.
_SCORE_BITS, _NUMBER_BITS = 28, 31
_USED = -2
_ANCHORS_FOR_A_SEED = 3  # A chain with no anchor as long as a seed needs so many.
# A glance beyond a chain takes a quarter of what it lacks, and wants three letters in four equal.
_SHORTEST_GLANCE, _GLANCED_PART, _ALIKE_PERCENT = 64, 4, 75


class Seen(Record):
    """The seeds that start in [start, end) of the query occur in a stretch, and its window has room
    for all the query there. A range that runs backwards is taken away."""

    stretch: int
    start: int
    end: int


@kernel
def _kmer_length(query: Span, seed_length: int) -> int:
    """So that there are few anchors by chance."""
    by_length = max((bit_length(len(query)) >> 1) + 6, _SHORTEST_KMER)
    return min(by_length, _LONGEST_KMER, seed_length)


@kernel
def _look_alike(path: Path, query: int, target: int, length: int) -> bool:
    """Whether most of so many letters from these places on match, with no gap."""
    if min(query, target, len(path.query) - query - length, len(path.target) - target - length) < 0:
        return False
    matches = gapped.matches_in(path.query[query : query + length], path.target[target:])
    return 100 * matches >= _ALIKE_PERCENT * length


@outlined_kernel
def _falls_short(path: Path, anchor: Anchor, outer: Anchor, step: int) -> bool:
    """Whether an extension from the anchor ends before the far end of an outer one."""
    if outer.query == anchor.query:
        return False
    near, far = (anchor.length, outer.length) if step > 0 else (0, 0)
    path.begin(anchor.query + near, anchor.target + near)
    rows, columns = path.extend(step)
    lacks_rows = rows < step * (outer.query + far - path.end.query)
    return lacks_rows and columns < step * (outer.target + far - path.end.target)


class _Aligner(NamedTuple):
    thresholds: Thresholds
    queries: Sequences
    seed_lengths: Span
    table: KmerTable
    workspace: Workspace
    anchors: Records[Anchor]
    keys: Span  # Twice as many as the anchors.
    taken: Span  # Whether a better path holds each letter of the stretch.
    seen: Records[Seen]
    paths: Paths

    @kernel
    def _find_anchors(self, stretch: Stretch, query: Sequence, target: Span, k: int) -> int:
        """A pin keeps out of the other one's context, so that they can always be linked."""
        anchors, letters = self.anchors, query.letters
        has_left, has_right = stretch.query_start != OPEN, stretch.query_end != OPEN
        start = count = 0
        end = len(target)
        if has_left:
            limit = stretch.query_end - CONTEXT if has_right else len(letters)
            pin = anchors[0]
            pin.query = stretch.query_start
            pin.target = pin.unknown = 0
            reachable = target[: end - CONTEXT * has_right]
            pin.length = equal_after(letters[pin.query : limit], reachable)
            start = pin.length - k + 1
            count = 1
        right = 0
        if has_right:
            limit = stretch.query_start + CONTEXT if has_left else 0
            right = equal_before(letters[limit : stretch.query_end], target[CONTEXT * has_left :])
            end -= right - k + 1
        count += self.table.find_anchors(letters, target, start, end, k, anchors[count:])
        if has_right:
            pin = anchors[count]
            pin.query = stretch.query_end - right
            pin.target = len(target) - right
            pin.length = right
            pin.unknown = 0
            for at in range(start, end):
                pin.unknown += gapped.is_unknown(target[at])
            count += 1
        for number in range(count):
            anchor = anchors[number]
            is_pin = (has_left and number == 0) or (has_right and number == count - 1)
            anchor.is_firm = is_pin or query.is_firm(anchor.query, anchor.length)
            anchor.score = _PIN_BONUS * is_pin
        return count

    @kernel
    def _note_seen(self, number: int, stretch: Stretch, path: Path, count: int, filled: int) -> int:
        """Each place of the stretch counts once. Its last CONTEXT letters are the next block's."""
        k, size = self.seed_lengths[stretch.query], len(path.target)
        has_left, has_right = stretch.query_start != OPEN, stretch.query_end != OPEN
        lowest = -stretch.query_start - LONGEST_SHIFT if has_left else 0
        highest = size - stretch.query_end + LONGEST_SHIFT if has_right else size - len(path.query)
        counted = 0
        for anchor in self.anchors[:count]:
            diagonal = anchor.target - anchor.query
            start = max(anchor.target, counted)
            end = min(anchor.target + anchor.length - k + 1, size - CONTEXT * has_right)
            fits_before = stretch.starts_record or diagonal >= lowest
            fits_after = stretch.ends_record or diagonal <= highest
            if start < end and fits_before and fits_after:
                filled = self._note(number, start - diagonal, end - diagonal, filled)
                counted = end
        # A block's seeds are those from its start on, less those from the next stretch's start on.
        if has_left or has_right:
            start = stretch.query_end - CONTEXT if has_right else len(path.query)
            end = stretch.query_start if has_left else len(path.query)
            filled = self._note(number, start, end, filled)
        return filled

    @kernel
    def _note(self, number: int, start: int, end: int, filled: int) -> int:
        seen = self.seen[filled]
        seen.stretch = number
        seen.start, seen.end = start, end
        return filled + 1

    @outlined_kernel
    def _is_taken(self, start: int, end: int) -> bool:
        """Whether better paths hold most of these letters."""
        count, taken = 0, self.taken[start:end]
        for at in range(len(taken)):
            count += taken[at]
        return 2 * count > end - start

    @outlined_kernel
    def _is_promising(self, path: Path, query: Sequence, chain: Span, seed_length: int) -> bool:
        """Most chains are chance or a repeat, and far from the coverage that is needed."""
        last = later = self.anchors[chain[0]]
        longest = possible = last.length
        for place in range(1, len(chain)):
            anchor = self.anchors[chain[place]]
            gap = later.query - anchor.query - anchor.length
            is_level = later.query - anchor.query == later.target - anchor.target
            unique = query.unique[later.query] - query.unique[anchor.query]
            doubted = 0 if is_level else max(min(gap, unique) - self.thresholds.reach // 2, 0)
            possible += anchor.length + gap - doubted
            longest = max(longest, anchor.length)
            later = anchor
        if longest < seed_length and len(chain) < _ANCHORS_FOR_A_SEED:
            return False
        if self._is_taken(later.target, last.target + last.length):
            return False
        length = len(path.query)
        unknown = query.unknown[length] - query.unknown[0] + last.unknown - later.unknown
        missing = self.thresholds.coverage * (length - unknown) // MILLION - possible
        if missing <= self.thresholds.reach:
            return True
        # Evenly spread mismatches leave no anchor. A repeat's end matches too, but not for long.
        glance = max(missing // _GLANCED_PART, _SHORTEST_GLANCE)
        if _look_alike(path, last.query + last.length, last.target + last.length, glance):
            return True
        return _look_alike(path, later.query - glance, later.target - glance, glance)

    @kernel
    def _surest(self, chain: Span) -> tuple[int, int]:
        """The places in a chain of its first and last firm anchors, or else of its longest."""
        first = last = -1
        longest = 0
        for place in range(len(chain)):
            anchor = self.anchors[chain[place]]
            if anchor.is_firm:
                first = place
                last = place if last < 0 else last
            if anchor.length > self.anchors[chain[longest]].length:
                longest = place
        return (longest, longest) if first < 0 else (first, last)

    @outlined_kernel
    def _follow(self, path: Path, chain: Span, found: Alignment) -> None:
        """`chain` has the numbers of anchors, the last first. Its path is measured in `found`.

        Dynamic programming finds the way through a repeat better than the anchors in it do. They
        serve only where it cannot bridge them, or where an extension falls short of them.
        """
        anchors = self.anchors
        first, last = self._surest(chain)
        if _falls_short(path, anchors[chain[first]], anchors[chain[len(chain) - 1]], -1):
            first = len(chain) - 1
        if _falls_short(path, anchors[chain[last]], anchors[chain[0]], 1):
            last = 0
        anchor = anchors[chain[first]]
        path.begin(anchor.query, anchor.target)
        rows, columns = path.extend(-1)
        query, target = anchor.query - rows, anchor.target - columns
        for place in range(first - 1, last - 1, -1):
            later = anchors[chain[place]]
            if place > last and not later.is_firm:
                beyond = anchors[chain[place - 1]]
                if gapped.can_bridge(beyond.query - anchor.query, beyond.target - anchor.target):
                    continue
            path.add_matches(anchor.length - overlap_of(anchor, later))
            path.bridge(later.query, later.target)
            anchor = later
        path.add_matches(anchor.length)
        path.extend(1)
        measure(self.workspace.operations[: path.end.size], query, target, found)

    @kernel
    def _longer_side(self, chain: Span) -> Span:
        """Of the longest shift between its firm anchors. It is empty if they are all in step."""
        side, longest = chain[:0], LONGEST_SHIFT
        first, last = self._surest(chain)
        middle = (self.anchors[chain[first]].query + self.anchors[chain[last]].query) // 2
        for place in range(last + 1, first + 1):
            anchor, later = self.anchors[chain[place]], self.anchors[chain[last]]
            shift = abs(later.target - later.query - anchor.target + anchor.query)
            if anchor.is_firm and shift > longest:
                is_early = anchor.query + later.query < 2 * middle
                side, longest = chain[: last + 1] if is_early else chain[place:], shift
            last = place if anchor.is_firm else last
        return side

    @outlined_kernel
    def _keep(self, stretch: Stretch, path: Path, chain: Span, is_pinned: bool) -> None:
        found, least, length = stack_records(Alignment, 1)[0], self.thresholds, len(path.query)
        self._follow(path, chain, found)
        # Across a repeat of another length it may fail, where one side would pass on its own.
        side = chain[:0] if is_pinned or least.is_alike(found, length) else self._longer_side(chain)
        if len(side):
            self._follow(path, side, found)
            is_copy = least.covers(found, length, least.copy_coverage)
            if not (is_copy and least.is_alike(found, length)):
                self._follow(path, chain, found)
        operations, target = self.workspace.operations[: path.end.size], found.start
        is_enough = is_long(found.query_end - found.query_start, length)
        if is_pinned or (is_enough and not self._is_taken(found.start, found.end)):
            self.paths.add(found, operations)
            stretch.paths += 1
            for at in range(len(operations)):
                kind, columns = gapped.kind_and_length(operations[at])
                taken = self.taken[target : target + columns * gapped.is_in_target(kind)]
                for place in range(0 if gapped.has_letter(kind) else len(taken)):
                    taken[place] = 1
                target += len(taken)

    @outlined_kernel
    def _align_chains(self, stretch: Stretch, path: Path, count: int) -> None:
        anchors, query = self.anchors, self.queries.get(stretch.query)
        keys, chain = self.keys[:count], self.keys[count:]
        for at in range(len(path.target)):
            self.taken[at] = 0
        for at in range(count):
            keys[at] = anchors[at].score << _NUMBER_BITS | at
        sort_keys(keys, 0, _NUMBER_BITS + _SCORE_BITS, chain)
        stretch.paths = 0
        stretch.opening = stretch.closing = OPEN
        for rank in range(count - 1, -1, -1):
            at = keys[rank] & low_mask(_NUMBER_BITS)
            size = 0
            while at >= 0 and anchors[at].link != _USED:
                chain[size] = at
                size += 1
                anchor = anchors[at]
                at, anchor.link = anchor.link, _USED
            if not size:
                continue
            if stretch.query_start != OPEN and chain[size - 1] == 0:
                stretch.opening = stretch.paths
            if stretch.query_end != OPEN and chain[0] == count - 1:
                stretch.closing = stretch.paths
            is_pinned = stretch.paths in (stretch.opening, stretch.closing)
            seed_length = self.seed_lengths[stretch.query]
            if is_pinned or self._is_promising(path, query, chain[:size], seed_length):
                self._keep(stretch, path, chain[:size], is_pinned)

    @kernel
    def run(self, stretches: Records[Stretch], letters: Span, bounds: Span) -> int:
        """Returns the number of Seen ranges."""
        end = stack_records(PathEnd, 1)[0]
        seen = 0
        for number in range(len(stretches)):
            stretch = stretches[number]
            query = self.queries.get(stretch.query)
            target = letters[bounds[number] : bounds[number + 1]]
            k = _kmer_length(query.letters, self.seed_lengths[stretch.query])
            if not number or stretch.query != stretches[number - 1].query:
                self.table.fill(query.letters, k)
            count = self._find_anchors(stretch, query, target, k)
            path = Path(query.letters, target, self.workspace, end)
            seen = self._note_seen(number, stretch, path, count, seen)
            query.chain(self.anchors[:count])
            self._align_chains(stretch, path, count)
        return seen


def align_stretches(
    queries: Sequences, seed_lengths: Span, stretches: Span, targets: Patterns, least: Thresholds
) -> tuple[Paths, Span]:
    """Their paths, and the Seen ranges."""
    longest, widest = int(np.diff(queries.bounds).max()), targets.longest
    seen = np.empty(len(targets.letters) + 3 * len(stretches), Seen.dtype)

    def write(paths: Paths) -> int:
        return _Aligner(
            least,
            queries,
            seed_lengths,
            KmerTable.for_length(longest),
            Workspace.for_letters(longest + widest),
            anchors=np.empty(widest + 2, Anchor.dtype),
            keys=np.empty(2 * widest + 4, np.int64),
            taken=np.empty(widest, np.uint8),
            seen=seen,
            paths=paths,
        ).run(stretches, *targets)

    paths, count = Paths.written_by(write, len(targets.letters), len(stretches))
    return paths, seen[:count]
