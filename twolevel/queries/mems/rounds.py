"""The four MEM algorithms of the paper's last section, for many pieces of queries interleaved.

In each round a piece gets a longest match to the left and, unless that rules out its window, one to
the right. Boyer-Moore-Li looks left from the end of a window of L letters; forward-backward is the
same with an empty window. The two-level variant takes those matches by phrases, and the skipping
one first moves its window past whole phrases that fail.

Most windows at a read's start are full, as are most in which a match is too long to be chance. So
with a `trusted_length` below L, a search goes right from those without looking any further left.

In a tandem repeat that is longer than the text's, a MEM as long as the text's repeat starts in
every period. Searching for each would take quadratic time, so the later ones are copied.
"""

from typing import NamedTuple

from indexes.jit import Record, Records, kernel, outlined_kernel, stack_array, stack_records
from indexes.jit.intrinsics import copy_record
from indexes.lanes import interleave
from twolevel.search.extension import Side
from twolevel.search.state import GROUP, Search, StepCounts

ALGORITHMS = ("forward-backward", "bml", "bml-two-level", "bml-skip")
FORWARD_BACKWARD, BML, BML_TWO_LEVEL, BML_SKIP = range(4)

# A round's searches differ in length, so it takes far more pieces than a step has lanes.
PIECES_IN_ROUND = GROUP


class Piece(Record):
    """The search for the MEMs that start in [start, limit), among letters that all occur."""

    number: int
    query: int
    start: int  # It rises as the search goes on.
    limit: int
    end: int  # Of the letters. A MEM may pass `limit`.
    reach: int  # The next MEM holds the letter before this one; 0 if nothing is known.
    marked: int  # One of its MEMs, which a later one may repeat.
    overlaps: int  # How many MEMs in a row have begun inside a marked one.


class Mem(Record):
    query: int  # At first, its piece's number.
    start: int
    end: int
    count: int


class Progress(Record):
    query: int  # The queries have been cut into pieces up to this one,
    at: int  # and this letter.
    pieces: int  # In hand.
    mems: int  # Of those. It may pass the room that there is, and then the search is given up.


class MemSearch(NamedTuple):
    forward: Side
    reverse: Side
    algorithm: int
    min_length: int
    trusted_length: int
    pieces: Records[Piece]
    mems: Records[Mem]
    progress: Progress
    searches: Records[Search]
    step_counts: StepCounts

    @kernel
    def has_task(self, number: int) -> bool:
        return number < self.progress.pieces

    @kernel
    def begin(self, lane: Piece, number: int) -> bool:
        copy_record(self.pieces[number], lane)
        lane.number, lane.overlaps = number, 0
        if self.trusted_length < self.min_length:
            lane.reach = lane.reach or lane.start
        return self.goes_on(lane)

    @kernel
    def goes_on(self, piece: Piece) -> bool:
        has_room = self.progress.mems <= len(self.mems)
        return piece.start < piece.limit and piece.start + self.min_length <= piece.end and has_room

    @kernel
    def advance(self, pieces: Records[Piece]) -> None:
        if self.algorithm == BML_SKIP:
            self._skip_by_phrases(pieces)
        self._extend_left(pieces)
        self._extend_right(pieces)

    @kernel
    def _window(self) -> int:
        return 0 if self.algorithm == FORWARD_BACKWARD else self.min_length

    @kernel
    def _skip_by_phrases(self, pieces: Records[Piece]) -> None:
        """Move each window on until its whole phrases occur together."""
        moving, size = stack_array(PIECES_IN_ROUND), 0
        for number in range(len(pieces)):
            moving[size] = number
            size += not pieces[number].reach
        while size:
            searches = self.searches[:size]
            for number in range(size):
                start = pieces[moving[number]].start
                searches[number].floor, searches[number].end = start, start + self.min_length
            self.forward.first_possible_starts(searches, self.step_counts)
            size = 0
            for number in range(len(searches)):
                piece, search = pieces[moving[number]], searches[number]
                self.step_counts.symbols_skipped += search.at - piece.start
                piece.start, moving[size] = search.at, moving[number]
                size += search.at > search.floor and self.goes_on(piece)

    @kernel
    def _extend_left(self, pieces: Records[Piece]) -> None:
        """No MEM that holds the letter before `reach` starts before the longest match to there."""
        for number in range(len(pieces)):
            piece, search = pieces[number], self.searches[number]
            piece.reach = piece.reach or piece.start + self._window()
            search.floor = piece.start
            search.end = piece.reach if self.goes_on(piece) else piece.start
        self.forward.longest_suffixes(self.searches[: len(pieces)], False, self.step_counts)
        for number in range(len(pieces)):
            pieces[number].start = self.searches[number].at

    @kernel
    def _extend_right(self, pieces: Records[Piece]) -> None:
        """Where the match fills the window, or is likely to, it is the start of a MEM."""
        extended, size = stack_array(PIECES_IN_ROUND), 0
        for number in range(len(pieces)):
            piece = pieces[number]
            needed = min(self._window(), self.trusted_length)
            if not 0 < piece.reach - piece.start < needed and self.goes_on(piece):
                self.aim_right(self.searches[size], piece.start, piece.end)
                extended[size], size = number, size + 1
            piece.reach = 0
        self.reverse.longest_suffixes(self.searches[:size], True, self.step_counts)
        self.reverse.count_suffixes(self.searches[:size], self.step_counts)
        for number in range(size):
            piece, search = pieces[extended[number]], self.searches[number]
            end = self.reached_right(search)
            if end - piece.start >= self.min_length:
                self._report(piece, end, search.count)
                if end < piece.end and self.progress.mems <= len(self.mems):
                    end = self._follow_repeat(piece, end)
            piece.start = piece.start + 1 if end < piece.end else end
            piece.reach = max(end + 1, piece.start + self._window())

    @kernel
    def aim_right(self, search: Search, start: int, limit: int) -> None:
        """Set up the reverse side's search for the longest prefix of letters [start, limit)."""
        length = len(self.reverse.parsed.letters)
        search.floor, search.end = length - limit, length - start

    @kernel
    def reached_right(self, search: Search) -> int:
        return len(self.reverse.parsed.letters) - search.at

    @kernel
    def _report(self, piece: Piece, end: int, count: int) -> None:
        if self.progress.mems < len(self.mems):
            mem = self.mems[self.progress.mems]
            mem.query, mem.start, mem.end, mem.count = piece.number, piece.start, end, count
        self.progress.mems += 1

    @kernel
    def _follow_repeat(self, piece: Piece, end: int) -> int:
        """Brent's search for a cycle in the piece's MEMs. Returns the end of its last one."""
        if piece.overlaps:
            marked = self.mems[piece.marked]
            if marked.end <= piece.start:
                piece.overlaps = 0
            elif end - piece.start == marked.end - marked.start:
                end = self._copy_periods(piece, end)
        piece.overlaps += 1
        if not piece.overlaps & (piece.overlaps - 1):
            piece.marked = min(self.progress.mems, len(self.mems)) - 1
        return end

    @outlined_kernel
    def _copy_periods(self, piece: Piece, end: int) -> int:
        """Report the MEMs since the marked one again, a period on, while the letters repeat.

        A MEM and its count depend only on its letters and the one on either side.
        """
        letters, symbols = self.forward.parsed.letters, self.forward.levels.symbols
        period, at = piece.start - self.mems[piece.marked].start, piece.start
        source = piece.marked + 1
        while source < self.progress.mems <= len(self.mems):
            mem, source = self.mems[source], source + 1
            if mem.query != piece.number:
                continue
            if mem.start + period >= piece.limit or mem.end + period >= piece.end:
                break
            while at <= mem.end + period and symbols[letters[at]] == symbols[letters[at - period]]:
                at += 1
            if at <= mem.end + period:
                break
            piece.start, piece.overlaps, end = mem.start + period, 0, mem.end + period
            self._report(piece, end, mem.count)
        if self.progress.mems > len(self.mems):  # So that the next room will do.
            self.progress.mems += (piece.limit - piece.start) // period
        return end

    @outlined_kernel
    def run(self) -> None:
        """Write the pieces' MEMs, each piece's in order."""
        self.progress.mems = 0
        interleave(self, stack_records(Piece, PIECES_IN_ROUND))
