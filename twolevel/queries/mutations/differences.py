"""From a genome's alignments to its differences from the reference, in the reference's order.

Differences that bear on one codon make a *cluster*, which is named once for all genomes.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from twolevel.model.levels import IndexData
from twolevel.queries.align.distinct import Copies
from twolevel.queries.align.gapped import (
    MATCH,
    MISMATCH,
    UNKNOWN,
    is_in_query,
    is_unknown,
    kind_and_length,
)
from twolevel.queries.align.numbering import Hashed, add_to_hash, begin_hash
from twolevel.queries.align.paths import Alignment, Paths, has_letters
from twolevel.queries.align.stretches import Window

SUBSTITUTION, DELETION, INSERTION, UNREAD, MISSING = range(5)
_FRAME_REACH = 12  # An indel this near may put right the frame that another has shifted.


class Difference(Record):
    """Positions [start, end) of the reference, from 0. An insertion has none."""

    genome: int
    kind: int
    start: int
    end: int
    first_letter: int  # The genome's letters, of a substitution or an insertion.
    letters: int


class Cluster(Hashed):
    genome: int
    first: int  # Differences [first, end).
    end: int


class _Progress(Record):
    genome: int
    first: int  # Of the genome's differences.
    differences: int
    letters: int
    overflows: int


class _Reader(NamedTuple):
    reference: Span
    paths: Paths
    windows: Records[Window]  # Of each alignment.
    record_starts: Span
    known_starts: Span  # Of the collection's runs of known letters.
    known_ends: Span
    known_sides: Span  # For each position of a gap: how many of its neighbours lead to a letter.
    differences: Records[Difference]
    letters: Span
    progress: Records[_Progress]

    @kernel
    def _last_kind(self) -> int:
        done = self.progress[0]
        return self.differences[done.differences - 1].kind if done.differences > done.first else -1

    @outlined_kernel
    def _add(self, kind: int, start: int, end: int, letters: int) -> None:
        """Its letters are the last so many that were written."""
        done = self.progress[0]
        if kind == self._last_kind() and not letters:
            last = self.differences[done.differences - 1]
            if last.end == start:
                last.end = end
                return
        if done.differences == len(self.differences):
            done.overflows = 1
            return
        new = self.differences[done.differences]
        new.genome = done.genome
        new.kind = kind
        new.start, new.end = start, end
        new.first_letter = done.letters - letters
        new.letters = letters
        done.differences += 1

    @kernel
    def _floor(self, low: int) -> int:
        """How far left an indel may go."""
        if self._last_kind() < 0:
            return low
        return max(low, self.differences[self.progress[0].differences - 1].end)

    @kernel
    def _follows_unread(self, start: int) -> bool:
        return self._last_kind() == UNREAD and self._floor(0) == start

    @outlined_kernel
    def _add_unread(self, start: int, end: int) -> None:
        """A run of N need not have the length of what it stands for, so an indel that can stand
        beside it is part of it."""
        if self._last_kind() in (DELETION, INSERTION):
            last = self.differences[self.progress[0].differences - 1]
            length, at = last.end - last.start, last.end
            while length and at < start and self.reference[at] == self.reference[at - length]:
                at += 1
            if at == start:
                start -= length
                self.progress[0].differences -= 1
        self._add(UNREAD, start, end, 0)

    @kernel
    def _add_deletion(self, start: int, end: int, low: int) -> None:
        floor = self._floor(low)
        while start > floor and self.reference[start - 1] == self.reference[end - 1]:
            start, end = start - 1, end - 1
        self._add(UNREAD if self._follows_unread(start) else DELETION, start, end, 0)

    @kernel
    def _add_insertion(self, place: int, inserted: Span, low: int) -> None:
        size, floor = len(inserted), self._floor(low)
        shift = known = 0
        while place > floor and self.reference[place - 1] == inserted[size - 1 - shift % size]:
            place -= 1
            shift += 1
        for at in range(size):
            self.letters[self.progress[0].letters + (at + shift) % size] = inserted[at]
            known += not is_unknown(inserted[at])
        if known and not self._follows_unread(place):
            self.progress[0].letters += size
            self._add(INSERTION, place, place, size)

    @outlined_kernel
    def _read(self, found: Alignment, low: int, high: int) -> None:
        """Positions [low, high) from this alignment."""
        operations, letters = self.paths.operations_of(found), self.paths.letters_of(found)
        place = found.query_start
        used = inserted = 0
        for at in range(len(operations)):
            kind, length = kind_and_length(operations[at])
            if not is_in_query(kind):
                inserted += length
                used += length
                continue
            if inserted and low < place < high:
                self._add_insertion(place, letters[used - inserted : used], low)
            inserted = 0
            start, end = max(place, low), min(place + length, high)
            if kind == MISMATCH:
                for position in range(start, end):
                    self.letters[self.progress[0].letters] = letters[used + position - place]
                    self.progress[0].letters += 1
                    self._add(SUBSTITUTION, position, position + 1, 1)
            elif start < end and kind >= UNKNOWN:
                self._add_unread(start, end)
            elif start < end and kind != MATCH:
                self._add_deletion(start, end, low)
            used += length * has_letters(kind)
            place += length

    @outlined_kernel
    def _look_beyond(self, number: int, is_after: bool, size: int) -> None:
        """Count in `known_sides` where the alignment would meet letters, if it went on so far."""
        found, window = self.paths.alignments[number], self.windows[number]
        start = found.end if is_after != (window.is_reverse > 0) else found.start - size
        low = max(start, self.record_starts[window.record])
        high = min(start + size, self.record_starts[window.record + 1])
        run, beyond = 0, len(self.known_ends)
        while run < beyond:
            middle = (run + beyond) >> 1
            run, beyond = (middle + 1, beyond) if self.known_ends[middle] <= low else (run, middle)
        while run < len(self.known_starts) and self.known_starts[run] < high:
            for at in range(max(self.known_starts[run], low), min(self.known_ends[run], high)):
                self.known_sides[start + size - 1 - at if window.is_reverse else at - start] += 1
            run += 1

    @outlined_kernel
    def _add_gap(self, start: int, end: int, before: int, after: int) -> None:
        """No alignment covers it. These are on its two sides, or are -1."""
        size, sides = end - start, (before >= 0) + (after >= 0)
        if not sides:
            self._add(MISSING, start, end, 0)
            return
        for at in range(size):
            self.known_sides[at] = 0
        if before >= 0:
            self._look_beyond(before, True, size)
        if after >= 0:
            self._look_beyond(after, False, size)
        first = 0
        for at in range(1, size + 1):
            is_missing = self.known_sides[first] == sides
            if at == size or (self.known_sides[at] == sides) != is_missing:
                self._add(MISSING if is_missing else UNREAD, start + first, start + at, 0)
                first = at

    @kernel
    def _read_genome(self, order: Span) -> None:
        """`order` has its alignments by their starts. Each position is read from the best there."""
        found = self.paths.alignments
        place = first = begun = 0
        previous = -1
        while place < len(self.reference):
            while begun < len(order) and found[order[begun]].query_start <= place:
                begun += 1
            while first < begun and found[order[first]].query_end <= place:
                first += 1
            if first == begun:
                following = -1
                end = len(self.reference)
                for at in range(begun, len(order)):
                    other = found[order[at]]
                    if other.query_start > end:
                        break
                    if following < 0 or other.score > found[following].score:
                        following, end = order[at], other.query_start
                self._add_gap(place, end, previous, following)
                place = end
                continue
            previous = order[first]
            for at in range(first + 1, begun):
                other = found[order[at]]
                if other.query_end > place and other.score > found[previous].score:
                    previous = order[at]
            end = found[previous].query_end
            for at in range(begun, len(order)):
                other = found[order[at]]
                if other.query_start >= end or other.score > found[previous].score:
                    end = min(end, other.query_start)
                    break
            self._read(found[previous], place, end)
            place = end

    @kernel
    def run(self, first_genome: int, bounds: Span, order: Span) -> None:
        for genome in range(len(bounds) - 1):
            self.progress[0].genome = first_genome + genome
            self.progress[0].first = self.progress[0].differences
            self._read_genome(order[bounds[genome] : bounds[genome + 1]])


def _known_ends(data: IndexData) -> Span:
    segments = data.records.segments
    return segments.input_starts + np.diff(segments.text_starts) - 1


def differences_of(
    data: IndexData, reference: Span, copies: Copies, genomes: range
) -> tuple[Span, Span]:
    """And their letters. `copies` has all the alignments of these genomes."""
    found = np.asarray(copies.paths.alignments)
    owners = data.genomes.of_records[copies.windows["record"]]
    order = np.lexsort((found["start"], found["query_start"], owners))
    bounds = owners[order].searchsorted(np.arange(genomes.start, genomes.stop + 1))
    room = len(copies.paths.operations) + 4 * len(genomes)
    while True:
        done = _Progress.array(1)
        differences = np.empty(room, Difference.dtype)
        letters = np.empty(len(copies.paths.letters), np.uint8)
        reader = _Reader(
            reference,
            copies.paths,
            copies.windows,
            data.records.input_starts,
            data.records.segments.input_starts,
            data.derived(_known_ends),
            np.empty(len(reference), np.uint8),
            differences,
            letters,
            done,
        )
        reader.run(genomes.start, bounds, order)
        if not done["overflows"][0]:
            return differences[: done["differences"][0]], letters
        room *= 4


@kernel
def _find_clusters(
    differences: Records[Difference], letters: Span, reaches: Span, clusters: Records[Cluster]
) -> int:
    count = at = 0
    while at < len(differences):
        cluster = clusters[count]
        cluster.genome = differences[at].genome
        cluster.first = at
        begin_hash(cluster)
        reach = differences[at].start
        shift = 0
        is_change = False
        while at < len(differences):
            each = differences[at]
            if each.genome != cluster.genome or each.start > reach:
                break
            for value in (each.kind, each.start, each.end):
                add_to_hash(cluster, value)
            for letter in range(each.first_letter, each.first_letter + each.letters):
                add_to_hash(cluster, -letters[letter])
            if each.kind < UNREAD:
                is_change = True
                shift += each.letters - (each.end - each.start)
            last = min(each.end - (each.kind != INSERTION), len(reaches) - 1)
            reach = reaches[last] + 1 + (_FRAME_REACH if shift % 3 else 0)
            at += 1
        cluster.end = at
        count += is_change
    return count


def clusters_of(differences: Span, letters: Span, reaches: Span) -> Span:
    """No codon that has a position up to i goes beyond reaches[i]."""
    clusters = np.empty(len(differences) + 1, Cluster.dtype)
    return clusters[: _find_clusters(differences, letters, reaches, clusters)]
