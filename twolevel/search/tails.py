"""A pattern's tail in the dictionary: the phrases that start with it are a range of parse rows."""

from typing import NamedTuple

from indexes.jit import Record, Records, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import choose
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits
from parsing.patterns import ParsedPatterns
from parsing.phrase_orders import compare_prefix
from twolevel.levels import Levels
from twolevel.search.state import AT_TAIL, BY_PHRASES, FAILED, Search


class _Lane(Record):
    """Two binary searches, for the range's first rank and for its end, that share their probes."""

    owner: int
    start: int  # The tail, in bits.
    end: int
    first_from: int
    first_to: int
    end_from: int
    end_to: int
    probe: int


class _Tails(NamedTuple):
    levels: Levels
    parsed: ParsedPatterns
    searches: Records[Search]

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search, parser = self.searches[number], self.levels.parser
        if search.stage != AT_TAIL:
            return False
        tail = parser.codes_of(self.parsed, self.parsed.triggers[search.trigger], search.end)
        low, high = self.levels.orders.ranks_near(tail, parser.alphabet.code_bits)
        lane.owner, lane.start, lane.end = number, tail.start, tail.end
        lane.first_from, lane.first_to, lane.end_from, lane.end_to = low, high, low, high
        return self.goes_on(lane)

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        parser = self.levels.parser
        for lane in lanes:
            parser.dictionary.prefetch_spelling(lane.probe)
        for lane in lanes:
            tail, probe = Bits(self.parsed.packed, lane.start, lane.end), lane.probe
            phrase = parser.dictionary.spelling(probe)
            shared, below = compare_prefix(phrase, tail, parser.alphabet.code_bits)
            above = ~below & (shared < tail.size())
            lane.first_from = choose(below, probe + 1, lane.first_from)
            lane.first_to = choose(below, lane.first_to, min(probe, lane.first_to))
            lane.end_from = choose(above, lane.end_from, max(probe + 1, lane.end_from))
            lane.end_to = choose(above, probe, lane.end_to)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        first_open = lane.first_from < lane.first_to
        if first_open | (lane.end_from < lane.end_to):
            doubled = choose(
                first_open, lane.first_from + lane.first_to, lane.end_from + lane.end_to
            )
            lane.probe = doubled >> 1
            self.levels.parser.dictionary.prefetch_start(lane.probe)
            return True
        search = self.searches[lane.owner]
        search.stage = BY_PHRASES if lane.first_from < lane.end_from else FAILED
        search.at = search.stop = self.parsed.triggers[search.trigger]
        search.low = self.levels.phrase_rows.select(lane.first_from)
        search.high = self.levels.phrase_rows.select(lane.end_from)
        return False


@outlined_kernel
def match_tails(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take each search that is AT_TAIL to BY_PHRASES or FAILED. Returns the number of probes."""
    return interleave(_Tails(levels, parsed, searches), stack_records(_Lane, LANES))
