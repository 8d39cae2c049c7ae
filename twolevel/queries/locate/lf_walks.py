"""From rows of the text to rows of the parse, where the samples are.

An interval is extended to the left, branching wherever its rows differ, until each walk starts
with a trigger and can cross the bridge. Copies of a genome travel together. Inside a very long
phrase a walk meets a shortcut instead, so that every walk is bounded.

In a long tandem repeat, every occurrence of a periodic pattern would walk to the repeat's start and
on. So only the last one in each repeat does, and the others are whole periods before it.
"""

from typing import NamedTuple

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.lanes import LANES, interleave
from indexes.text.rlfm_index import TextLane
from twolevel.model.levels import Levels
from twolevel.model.samples import Exits, ParseSamples
from twolevel.queries.locate.phi_walks import list_parse_rows
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, SYMBOL_BITS, TEXT_ROWS, Match

_CROSSED_AT_ONCE = 512
_SYMBOL_MASK = (1 << SYMBOL_BITS) - 1


class LfWalk(Record):
    """The pattern starts `depth` letters after rows [low, high). Its positions go to `out`."""

    low: int
    high: int
    depth: int
    out: int


class _Lane(TextLane):
    depth: int
    out: int
    old_low: int
    old_high: int


class _Counts(Record):
    matches: int  # That have been begun.
    waiting: int
    crossed: int


class _LfWalks(NamedTuple):
    levels: Levels
    samples: ParseSamples
    exits: Exits
    matches: Records[Match]
    waiting: Records[LfWalk]
    crossed: Records[Match]
    counts: _Counts
    positions: Span

    @kernel
    def has_task(self, begun: int) -> bool:
        return self.counts.waiting > 0 or self.counts.matches < len(self.matches)

    @kernel
    def _push(self, low: int, high: int, depth: int, out: int) -> None:
        if low < high:
            walk = self.waiting[self.counts.waiting]
            walk.low, walk.high, walk.depth, walk.out = low, high, depth, out
            self.counts.waiting += 1

    @kernel
    def begin(self, lane: _Lane, begun: int) -> bool:
        if not self.counts.waiting:
            match = self.matches[self.counts.matches]
            self.counts.matches += 1
            if match.form == TEXT_ROWS:
                if match.period:
                    self._pass_repeats(match)
                else:
                    self._push(match.low, match.low + match.count, 0, match.out)
                match.count = 0
            return False
        self.counts.waiting -= 1
        walk = self.waiting[self.counts.waiting]
        lane.low, lane.high, lane.depth, lane.out = (walk.low, walk.high, walk.depth, walk.out)
        return self.goes_on(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        """Lines can read the symbol before a row. Buckets would have to try each, so they guess."""
        if self.levels.text.lines.rows:
            self.levels.text.step_lanes_by_first_row(lanes)
        else:
            for lane in lanes:
                lane.symbol = self.exits.guesses[lane.low >> self.exits.guess_bits]
            self.levels.text.step_lanes(lanes)
        for lane in lanes:
            lane.depth += 1
            if lane.high - lane.low < lane.old_high - lane.old_low:
                self._branch(lane, lane.out + lane.high - lane.low, 0)

    @outlined_kernel
    def _branch(self, lane: _Lane, out: int, period: int) -> int:
        """Set aside the rows that the lane's symbol did not precede. Returns where they end.

        With a `period`, each stands for one more occurrence in every period that it has passed.
        """
        text, left = self.levels.text, lane.old_high - lane.old_low - (lane.high - lane.low)
        earlier = (lane.depth - 1) // period if period else 0
        for candidate in range(len(text.common_first)):
            symbol = text.common_first[candidate]
            if not left:
                break
            if symbol != lane.symbol:
                low, high = text.lf(symbol, lane.old_low), text.lf(symbol, lane.old_high)
                self._push(low, high, lane.depth, out)
                if low < high and lane.low == lane.high and not text.lines.rows:
                    self.exits.guesses[lane.old_low >> self.exits.guess_bits] = symbol
                left, out = left - (high - low), out + high - low
                for _ in range(earlier * (high - low)):
                    self.positions[out], out = low - high, out + 1
        return out

    @kernel
    def _step_in_repeat(self, lane: _Lane, match: Match) -> None:
        text, lane.depth = self.levels.text, lane.depth + 1
        lane.symbol = match.unit >> SYMBOL_BITS * (-lane.depth % match.period) & _SYMBOL_MASK
        lane.old_low, lane.old_high = lane.low, lane.high
        lane.low, lane.high = text.lf(lane.symbol, lane.low), text.lf(lane.symbol, lane.high)

    @outlined_kernel
    def _pass_repeats(self, match: Match) -> None:
        """Walk from the last occurrence in each repeat to its start, and walk off there."""
        lanes, out = stack_records(_Lane, 2), match.out
        above, below = lanes[0], lanes[1]
        # One period more gives the occurrences that are not the last. The others lie around them.
        above.low, above.high, above.depth = match.low, match.high, 0
        for _ in range(match.period):
            self._step_in_repeat(above, match)
        below.low, below.high = above.high, match.high
        above.low, above.high = match.low, above.low
        for lane in lanes:
            lane.depth = 0
            while lane.low < lane.high:
                self._step_in_repeat(lane, match)
                out = self._branch(lane, out, match.period)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if lane.low == lane.high:
            return False
        lane.old_low, lane.old_high = lane.low, lane.high
        exit = self.exits.keyed.predecessor(lane.high - 1)
        if self.exits.ends[exit] <= lane.low:
            return True
        self._cross(lane, exit)
        return False

    @outlined_kernel
    def _cross(self, lane: _Lane, exit: int) -> None:
        """Take the lane's rows within an exit to the parse, and set the others aside."""
        exits, match = self.exits, self.crossed[self.counts.crossed]
        low, high = max(lane.low, exits.starts[exit]), min(lane.high, exits.ends[exit])
        self._push(lane.low, low, lane.depth, lane.out)
        self._push(high, lane.high, lane.depth, lane.out + high - lane.low)
        match.form, match.count, match.out = PARSE_ROWS, high - low, lane.out + low - lane.low
        match.low = exits.parse_rows[exit] + low - exits.starts[exit]
        match.high, match.high_colex = match.low + match.count, ANY_COLEX
        match.shift = lane.depth - exits.distances[exit]
        self.counts.crossed += 1
        if self.counts.crossed == len(self.crossed):
            self.list_crossed()

    @kernel
    def list_crossed(self) -> None:
        crossed, self.counts.crossed = self.crossed[: self.counts.crossed], 0
        list_parse_rows(self.samples, self.levels.runs, crossed, self.positions)


@kernel
def _fill_repeats(positions: Span, period: int) -> None:
    """An item of -k stands for the position that is a period before the one k items back."""
    for at in range(len(positions)):
        if positions[at] < 0:
            positions[at] = positions[at + positions[at]] - period


@kernel
def list_text_rows(
    levels: Levels,
    samples: ParseSamples,
    exits: Exits,
    matches: Records[Match],
    waiting: Records[LfWalk],
    positions: Span,
) -> None:
    """Write the positions of the matches that are TEXT_ROWS. `waiting` has room for each row."""
    counts, crossed = stack_records(_Counts, 1)[0], stack_records(Match, _CROSSED_AT_ONCE)
    counts.matches = counts.waiting = counts.crossed = 0
    walk = _LfWalks(levels, samples, exits, matches, waiting, crossed, counts, positions)
    interleave(walk, stack_records(_Lane, LANES))
    walk.list_crossed()
    for match in matches:
        if match.form == TEXT_ROWS and match.period:
            _fill_repeats(positions[match.out : match.out + match.high - match.low], match.period)
