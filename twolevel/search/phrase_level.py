"""Backward search in the parse's index, a phrase at a time, for many searches interleaved."""

from typing import NamedTuple

from indexes.backends.protocol import (
    MAX_CURSORS,
    Backend,
    cursor_words,
    load_cursor,
    stack_cursors,
    store_cursor,
)
from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_array, stack_records
from indexes.lanes import LANES, interleave
from parsing.dictionary import ABSENT
from parsing.patterns import ParsedPatterns
from twolevel.search.state import BY_PHRASES, Search

UNPLACED = -1


class PhraseLane(Record):
    """Rows [low, high) of the parse. They stay as they are if a step fails."""

    phrase: int
    low: int
    high: int
    failed: int
    place: int  # Where its cursors lie, which are as long as the backend likes; at first UNPLACED.


@outlined_kernel
def _seek(parse: Backend, row: int, cursors: Span, number: int) -> None:
    store_cursor(cursors, number, parse.seek(row))


@kernel
def step_lanes(parse: Backend, lanes: Records[PhraseLane], cursors: Span) -> None:
    """Step by each lane's phrase. `cursors` has MAX_CURSORS, and is kept between steps."""
    phrases = stack_array(LANES)
    for number in range(len(lanes)):
        lane = lanes[number]
        if lane.place == UNPLACED:
            _seek(parse, lane.low, cursors, 2 * number)
            _seek(parse, lane.high - 1, cursors, 2 * number + 1)
        elif lane.place != number:
            # The scheduler only moves a lane down, so its cursors are whole.
            for end in range(2):
                store_cursor(
                    cursors, 2 * number + end, load_cursor(parse, cursors, 2 * lane.place + end)
                )
        lane.place, phrases[number] = number, lane.phrase
    parse.step_interleaved(phrases[: len(lanes)], cursors)
    for number in range(len(lanes)):
        lane, rows = lanes[number], cursors[2 * number * cursor_words(parse) :]
        first, last = rows[0], rows[cursor_words(parse)]
        lane.failed = first > last
        if first <= last:
            lane.low, lane.high = first, last + 1


class _Lane(PhraseLane):
    owner: int
    trigger: int
    goal: int


class _PhraseSteps(NamedTuple):
    parse: Backend
    parsed: ParsedPatterns
    searches: Records[Search]
    cursors: Span

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def _take_phrase(self, lane: _Lane) -> bool:
        lane.phrase = self.parsed.ranks[lane.trigger - 1] if lane.trigger > lane.goal else ABSENT
        return lane.phrase != ABSENT

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search = self.searches[number]
        lane.owner, lane.trigger, lane.goal = number, search.trigger, search.goal
        lane.low, lane.high, lane.place = search.low, search.high, UNPLACED
        return search.stage == BY_PHRASES and self._take_phrase(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        step_lanes(self.parse, lanes, self.cursors)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if not lane.failed:
            lane.trigger -= 1
            if self._take_phrase(lane):
                return True
        search = self.searches[lane.owner]
        search.trigger, search.low, search.high = lane.trigger, lane.low, lane.high
        search.at = search.stop = self.parsed.triggers[lane.trigger]
        return False


@outlined_kernel
def step_by_phrases(parse: Backend, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take each search that is BY_PHRASES to its goal, or to the phrase that fails.

    Returns the number of steps.
    """
    walk = _PhraseSteps(parse, parsed, searches, stack_cursors(parse, MAX_CURSORS))
    return interleave(walk, stack_records(_Lane, LANES))
