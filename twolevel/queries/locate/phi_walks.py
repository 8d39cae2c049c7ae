"""Listing positions as the r-index does: from a toehold at a run's last row, φ for each row above.

At the parse level each run of an interval has a toehold, and so a φ walk of its own: even one
pattern fills the lanes. At the text level a pattern has one toehold. Dense samples of a short
parse hold all its positions, and those are just copied.
"""

from typing import NamedTuple

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.phi import Phi, PhiLane, ShortPhi
from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import prefetch
from indexes.lanes import LANES, interleave
from indexes.succinct.bits import PackedInts
from twolevel.model.samples import ParseSamples, TextSamples
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, RESUMED, TOEHOLD, Match

_LOOKAHEAD = 4


class _PhiWalk(PhiLane):
    """It writes to [first, end). While `out` is below `first`, it passes rows of no interest."""

    out: int
    first: int
    end: int
    shift: int


class _Place(Record):
    """The match that is being turned into φ walks, and its runs that are left."""

    match: int
    run: int  # -1 until the match is opened.
    first_run: int
    last_run: int


class _PhiWalks(NamedTuple):
    phi: Phi | ShortPhi
    run_ends: PackedInts
    runs: ColexRuns
    in_parse: bool
    matches: Records[Match]
    place: _Place
    positions: Span

    @kernel
    def has_task(self, begun: int) -> bool:
        return self.place.match < len(self.matches)

    @kernel
    def begin(self, walk: _PhiWalk, begun: int) -> bool:
        match = self.matches[self.place.match]
        if self.in_parse:
            if match.form == PARSE_ROWS and match.count and self._begin_run(walk, match):
                return self.goes_on(walk)
        elif match.form in (TOEHOLD, RESUMED) and match.count:
            resumed = match.form == RESUMED
            position = match.shift + (0 if resumed else self.run_ends.get(match.low))
            self._begin_at(walk, match, position, resumed, match.count)
            walk.shift = 0
            return self.goes_on(walk)
        self.place.match, self.place.run = self.place.match + 1, -1
        return False

    @kernel
    def _begin_at(
        self, walk: _PhiWalk, match: Match, position: int, skipped: int, rows: int
    ) -> None:
        walk.position, walk.shift, walk.out = position, match.shift, match.out - skipped
        walk.first, walk.end = match.out, match.out + rows
        match.out, match.count = match.out + rows, match.count - rows

    @kernel
    def _open(self, match: Match) -> None:
        place, runs, last = self.place, self.runs, len(self.matches) - 1
        far = self.matches[min(place.match + 3 * _LOOKAHEAD, last)]
        if far.form == PARSE_ROWS:
            runs.starts.prefetch_bucket(far.low)
        nearer = self.matches[min(place.match + 2 * _LOOKAHEAD, last)]
        if nearer.form == PARSE_ROWS:
            runs.starts.prefetch_lows(nearer.low)
        near = self.matches[min(place.match + _LOOKAHEAD, last)]
        if near.form == PARSE_ROWS:
            run = runs.starts.run_at(near.low)
            runs.prefetch_colex(run)
            self.run_ends.prefetch(run)
        place.run = place.first_run = runs.starts.run_at(match.low)
        place.last_run = runs.starts.run_at(match.high - 1)

    @kernel
    def _begin_run(self, walk: _PhiWalk, match: Match) -> bool:
        """The φ walk for the match's next run, if it has one."""
        place, runs = self.place, self.runs
        if place.run < 0:
            self._open(match)
        run = place.run
        if match.high_colex != ANY_COLEX:
            run = runs.next_in_range(
                run, place.last_run + 1, match.low_colex, match.high_colex, 0, 0
            )
        if run > place.last_run:
            return False
        starts = runs.starts
        above = starts.offset(match.low, run) if run == place.first_run else 0
        below = starts.end_of(run, match.high) - match.high if run == place.last_run else 0
        rows = min(starts.length(run) - above - below, match.count)
        self._begin_at(walk, match, self.run_ends.get(run), below, rows)
        place.run = run + 1
        return True

    @kernel
    def advance(self, walks: Records[_PhiWalk]) -> None:
        self.phi.step_lanes(walks)

    @kernel
    def goes_on(self, walk: _PhiWalk) -> bool:
        self.positions[max(walk.out, walk.first)] = walk.position + walk.shift
        walk.out += 1
        prefetch(self.positions, walk.out)
        return walk.out < walk.end


@outlined_kernel
def follow_phi(
    phi: Phi | ShortPhi,
    run_ends: PackedInts,
    runs: ColexRuns,
    in_parse: bool,
    matches: Records[Match],
    positions: Span,
) -> None:
    place = stack_records(_Place, 1)[0]
    place.match, place.run = 0, -1
    walk = _PhiWalks(phi, run_ends, runs, in_parse, matches, place, positions)
    interleave(walk, stack_records(_PhiWalk, LANES))


@kernel
def _copy_rows(stored: PackedInts, low: int, high: int, match: Match, positions: Span) -> None:
    some, shift = positions[match.out : match.out + min(high - low, match.count)], match.shift
    for number in range(len(some)):
        some[number] = stored.get(low + number) + shift
    match.out, match.count = match.out + len(some), match.count - len(some)


@outlined_kernel
def _copy(stored: PackedInts, runs: ColexRuns, matches: Records[Match], positions: Span) -> None:
    """With no φ walks: all rows between two runs of other colex ranks are read at once."""
    for match in matches:
        if match.form != PARSE_ROWS or not match.count:
            continue
        wanted_from = row = match.low
        if match.high_colex != ANY_COLEX:
            for run in range(runs.starts.run_at(match.low), runs.starts.run_at(match.high - 1) + 1):
                start, row = row, runs.starts.end_of(run, row)
                if not match.low_colex <= runs.colex(run) < match.high_colex:
                    _copy_rows(stored, wanted_from, start, match, positions)
                    wanted_from = min(row, match.high)
        _copy_rows(stored, wanted_from, match.high, match, positions)


@kernel
def list_parse_rows(
    samples: ParseSamples, runs: ColexRuns, matches: Records[Match], positions: Span
) -> None:
    """Write the positions of the matches that are PARSE_ROWS."""
    if samples.positions.count:
        _copy(samples.positions, runs, matches, positions)
    else:
        follow_phi(samples.phi, samples.run_ends, runs, True, matches, positions)


@kernel
def list_toeholds(
    locator: TextSamples, runs: ColexRuns, matches: Records[Match], positions: Span
) -> None:
    """Write the positions of the matches that are TOEHOLD or RESUMED."""
    follow_phi(locator.phi, locator.run_ends, runs, False, matches, positions)
