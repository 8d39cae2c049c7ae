"""From each genome's alignments to its differences from a reference, in the reference's order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.queries.align import gapped
from twolevel.queries.align.gapped import MATCH, MISMATCH, UNKNOWN, is_in_query, kind_and_length
from twolevel.queries.align.paths import Alignment, Paths
from twolevel.queries.align.query import Aligning
from twolevel.runtime import progress

# An insertion has a row for each letter, and those after its first are INSERTED.
SUBSTITUTION, DELETION, INSERTION, INSERTED, UNREAD, MISSING = range(6)
_N = ord("N")


class Difference(Record):
    """Positions [start, end) of the reference, from 0. An insertion has none."""

    query: int
    genome: int
    kind: int
    start: int
    end: int
    letter: int  # The genome's, or 0.


class _Written(Record):
    genome: int
    last: int  # The number of the last row. Row 0 stands for no difference.
    is_full: int


class _Reader(NamedTuple):
    reference: Span
    paths: Paths
    record_starts: Span
    segments: Segments
    homes: Span  # For each alignment, the segment in which it starts.
    known_sides: Span  # For each position of a gap: how many of its neighbours lead to a letter.
    inserted: Span
    differences: Records[Difference]
    written: Records[_Written]

    @kernel
    def _last(self) -> Difference:
        """Of the genome that is being read."""
        last = self.written[0].last
        return self.differences[last * (self.differences[last].genome == self.written[0].genome)]

    @outlined_kernel
    def _add(self, kind: int, start: int, end: int, letter: int) -> None:
        written, last = self.written[0], self._last()
        if last.kind == kind and last.end == start and not letter:
            last.end = end
        elif written.last + 1 == len(self.differences):
            written.is_full = 1
        else:
            written.last += 1
            new = self.differences[written.last]
            new.query, new.genome = 0, written.genome
            new.start, new.end = start, end
            new.kind, new.letter = kind, letter

    @kernel
    def _follows_unread(self, start: int) -> bool:
        """A run of N need not have the length of what it stands for, so an indel that can stand
        beside it is part of it."""
        return self._last().kind == UNREAD and self._last().end == start

    @kernel
    def _add_unread(self, start: int, end: int) -> None:
        last = self._last()
        if last.kind == DELETION:
            length, at = last.end - last.start, last.end
            while at < start and self.reference[at] == self.reference[at - length]:
                at += 1
            if at == start:
                last.kind = UNREAD
                last.start, last.end = start - length, start
        self._add(UNREAD, start, end, 0)

    @kernel
    def _add_deletion(self, start: int, end: int, low: int) -> None:
        floor = max(low, self._last().end)
        while start > floor and self.reference[start - 1] == self.reference[end - 1]:
            start, end = start - 1, end - 1
        self._add(UNREAD if self._follows_unread(start) else DELETION, start, end, 0)

    @kernel
    def _add_insertion(self, place: int, letters: Span, low: int) -> None:
        size, floor = len(letters), max(low, self._last().end)
        first = known = 0
        while place > floor and self.reference[place - 1] == letters[(first - 1) % size]:
            place -= 1
            first -= 1
        for at in range(size):
            known += letters[at] != _N
        for at in range(size if known and not self._follows_unread(place) else 0):
            self._add(INSERTED if at else INSERTION, place, place, letters[(first + at) % size])

    @outlined_kernel
    def _read(self, found: Alignment, low: int, high: int) -> None:
        """Positions [low, high) from this alignment."""
        operations, place = self.paths.operations_of(found), found.query_start
        inserted = 0
        for at in range(len(operations)):
            kind, length = kind_and_length(operations[at])
            letter = _N if kind >= UNKNOWN else operations[at] >> gapped.KIND_BITS
            if not is_in_query(kind):
                for _ in range(length):
                    self.inserted[inserted] = letter
                    inserted += 1
                continue
            if inserted and low < place < high and kind < UNKNOWN:
                self._add_insertion(place, self.inserted[:inserted], low)
            inserted = 0
            start, end = max(place, low), min(place + length, high)
            place += length
            if start >= end or kind == MATCH:
                continue
            if kind == MISMATCH:
                self._add(SUBSTITUTION, start, end, letter)
            elif kind >= UNKNOWN:
                self._add_unread(start, end)
            else:
                self._add_deletion(start, end, low)

    @outlined_kernel
    def _look_beyond(self, number: int, is_after: bool, size: int) -> None:
        """Count in `known_sides` where the alignment would meet letters, if it went on so far."""
        found, segment = self.paths.alignments[number], self.homes[number]
        starts, text_starts = self.segments.input_starts, self.segments.text_starts
        start = found.end if is_after != (found.is_reverse > 0) else found.start - size
        low = max(start, self.record_starts[found.record])
        high = min(start + size, self.record_starts[found.record + 1])
        while segment and starts[segment] > low:
            segment -= 1
        while segment < len(starts) and starts[segment] < high:
            end = starts[segment] + text_starts[segment + 1] - text_starts[segment] - 1
            for at in range(max(starts[segment], low), min(end, high)):
                self.known_sides[start + size - 1 - at if found.is_reverse else at - start] += 1
            segment += 1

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
        place = first = 0
        previous = -1
        while place < len(self.reference):
            while first < len(order) and found[order[first]].query_end <= place:
                first += 1
            best = following = -1
            end = len(self.reference)
            for at in range(first, len(order)):
                other = found[order[at]]
                if other.query_start >= end:
                    break
                if other.query_end > place and (best < 0 or other.score > found[best].score):
                    if other.query_start > place:
                        following, end = order[at], other.query_start
                    else:
                        best, end = order[at], other.query_end
            if best < 0:
                self._add_gap(place, end, previous, following)
            else:
                self._read(found[best], place, end)
            previous, place = best, end

    @kernel
    def run(self, genomes: Span, bounds: Span, order: Span) -> None:
        for at in range(len(genomes)):
            self.written[0].genome = genomes[at]
            self._read_genome(order[bounds[at] : bounds[at + 1]])


def _differences(data: IndexData, reference: Span, copies: Paths, genomes: Span) -> Span:
    found, segments = copies.alignments, data.records.segments
    owners = data.genomes.of_records[found["record"]]
    order = np.lexsort((found["start"], -found["score"], found["query_start"], owners))
    bounds = np.append(owners[order].searchsorted(genomes), len(order))
    room = len(copies.operations) + 4 * len(genomes) + 1
    while True:
        differences, written = np.empty(room, Difference.dtype), _Written.array(1)
        differences[0] = -1
        _Reader(
            reference,
            copies,
            data.records.input_starts,
            segments,
            segments.input_starts.searchsorted(found["start"], "right") - 1,
            np.empty(len(reference), np.uint8),
            np.empty((found["errors"] + found["unknown"]).max(initial=0), np.uint8),
            differences,
            written,
        ).run(genomes, bounds, order)
        if not written["is_full"][0]:
            return differences[1 : written["last"][0] + 1]
        room *= 4


@dataclass(frozen=True, eq=False)
class Differences(Aligning):
    """From its one pattern. No piece of a stream splits a genome."""

    columns = Difference.dtype
    about = "genome"

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        seeds, of_records = self.seeds(data, patterns), data.genomes.of_records
        search, first = self.search(seeds, self.threads), 0
        for copies in search.stretches.copies(search.windows, of_records[search.windows["record"]]):
            end = of_records[copies.alignments["record"]].max(initial=first - 1) + 1
            yield _differences(data, seeds.queries.letters, copies, np.arange(first, end))
            first = end
        rest = np.arange(first, data.genomes.count)
        yield _differences(data, seeds.queries.letters, Paths.joined([]), rest)
        progress.advance(1)
