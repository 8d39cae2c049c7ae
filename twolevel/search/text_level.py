"""Backward search in the text's index, a letter at a time, for many searches interleaved.

A search for a toehold notes its last update: the last step that the interval's last row did not
survive. That step landed on the end of a run, where dense samples hold SA.
"""

from typing import NamedTuple

from indexes.jit import Records, Span, kernel, outlined_kernel, stack_records
from indexes.lanes import LANES, interleave
from indexes.text.rlfm_index import TextLane
from twolevel.model.levels import Levels
from twolevel.search.state import BY_LETTERS, LONGEST_MATCH, TEXT_TOEHOLD, Search

_AT_SEED = -1  # As a search's `high`: `low` is the number of its string in the seed table.


class _Lane(TextLane):
    owner: int
    at: int  # The letter of the step in hand.
    stop: int
    old_low: int
    old_high: int


class _TextSteps(NamedTuple):
    levels: Levels
    letters: Span
    searches: Records[Search]
    purpose: int

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def _take_letter(self, lane: _Lane) -> None:
        lane.at -= 1
        lane.symbol = self.levels.symbols[self.letters[lane.at]]
        lane.old_low, lane.old_high = lane.low, lane.high

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search = self.searches[number]
        if search.at <= search.stop or search.low == search.high:
            return False
        lane.owner, lane.at, lane.stop = number, search.at, search.stop
        lane.low, lane.high = search.low, search.high
        self._take_letter(lane)
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        self.levels.text.step_lanes(lanes)
        if self.purpose == TEXT_TOEHOLD:
            for lane in lanes:
                narrowed = lane.high - lane.low < lane.old_high - lane.old_low
                if narrowed and self.levels.text.lf(lane.symbol, lane.old_high - 1) == lane.high:
                    search = self.searches[lane.owner]
                    search.toehold_at, search.toehold_high = lane.at, lane.old_high

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if lane.at > lane.stop and lane.low < lane.high:
            self._take_letter(lane)
            return True
        search = self.searches[lane.owner]
        search.at, search.low, search.high = lane.at, lane.low, lane.high
        if lane.low == lane.high and self.purpose == LONGEST_MATCH:
            search.at, search.low, search.high = lane.at + 1, lane.old_low, lane.old_high
        search.stop = search.at
        return False


@kernel
def _step_alone(levels: Levels, letters: Span, search: Search, purpose: int) -> int:
    """With nothing to interleave, keeping the rows in registers is faster."""
    at, low, high, steps = search.at, search.low, search.high, 0
    while at > search.stop and low < high:
        symbol, steps = levels.symbols[letters[at - 1]], steps + 1
        new_low, new_high = levels.text.lf(symbol, low), levels.text.lf(symbol, high)
        if new_low == new_high and purpose == LONGEST_MATCH:
            break
        at, low, high = at - 1, new_low, new_high
    search.at, search.stop, search.low, search.high = at, max(at, search.stop), low, high
    return steps


@kernel
def begin_by_letters(
    levels: Levels, letters: Span, search: Search, stop: int, purpose: int
) -> None:
    """Start afresh at the text level. Its rows are not known until `step_by_letters`."""
    search.stage, search.at, search.stop = BY_LETTERS, search.end, stop
    search.low, search.high = 0, levels.text.rows
    search.toehold_at, search.toehold_high = search.end - 1, levels.text.rows
    # The table knows nothing of toehold updates.
    if 0 < levels.seeds.length <= search.end - stop and purpose != TEXT_TOEHOLD:
        search.low, search.high = levels.seeds.number_of(letters, search.end), _AT_SEED


@kernel
def _take_seeds(levels: Levels, searches: Records[Search], purpose: int) -> int:
    """Returns how many letters the table has matched. It cannot say where a match fails."""
    matched = 0
    for search in searches:
        if search.at > search.stop and search.high == _AT_SEED:
            search.low, search.high = levels.seeds.rows_of(search.low)
            if search.low < search.high or purpose != LONGEST_MATCH:
                search.at, matched = search.at - levels.seeds.length, matched + levels.seeds.length
            else:
                search.low, search.high = 0, levels.text.rows
    return matched


@outlined_kernel
def step_by_letters(levels: Levels, letters: Span, searches: Records[Search], purpose: int) -> int:
    """Take every search to its `stop`, or until a step fails. Returns the number of steps."""
    seeded = _take_seeds(levels, searches, purpose)
    if len(searches) == 1 and purpose != TEXT_TOEHOLD:
        return seeded + _step_alone(levels, letters, searches[0], purpose)
    steps = _TextSteps(levels, letters, searches, purpose)
    return seeded + interleave(steps, stack_records(_Lane, LANES))
