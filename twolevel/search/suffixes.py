"""A pattern's suffix in the dictionary: the phrases that start with it are a range of rows."""

from typing import NamedTuple

from indexes.jit import Records, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import choose, copy_record
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits
from parsing.patterns import ParsedPatterns
from parsing.phrase_orders import Narrowing
from twolevel.model.levels import Levels
from twolevel.search.state import AT_SUFFIX, BY_PHRASES, FAILED, GROUP, Search


class _Suffix(Narrowing):
    owner: int


class _Bisections(NamedTuple):
    """For any phrase with the suffix as its prefix, and then for the two ends of their range."""

    levels: Levels
    parsed: ParsedPatterns
    searches: Records[Search]
    suffixes: Records[_Suffix]

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.suffixes)

    @kernel
    def begin(self, lane: _Suffix, number: int) -> bool:
        copy_record(self.suffixes[number], lane)
        return self.goes_on(lane)

    @kernel
    def advance(self, lanes: Records[_Suffix]) -> None:
        dictionary, bits = self.levels.parser.dictionary, self.levels.parser.alphabet.code_bits
        for lane in lanes:
            lane.place = dictionary.place_of(lane.probe)
            dictionary.prefetch_start(lane.place)
            self.levels.orders.prefixes.prefetch(lane.probe)
        for lane in lanes:
            dictionary.prefetch_spelling(lane.place)
        for lane in lanes:
            suffix = Bits(self.parsed.packed, lane.start, lane.end)
            comparison = dictionary.compare(lane.place, suffix, False, bits)
            self.levels.orders.prefixes.narrow(lane, comparison, bits)

    @kernel
    def goes_on(self, lane: _Suffix) -> bool:
        lower = lane.open_low < lane.low
        start = choose(lower, lane.open_low, max(lane.high, lane.open_low))
        end = choose(lower, lane.low, lane.open_high)
        if start < end:
            lane.probe = (start + end) >> 1
            self.levels.parser.dictionary.mirrors.prefetch(lane.probe)
            return True
        search = self.searches[lane.owner]
        search.low, search.high = lane.low, lane.high
        return False


@outlined_kernel
def match_suffixes(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take each search that is AT_SUFFIX to BY_PHRASES or FAILED. Returns the number of probes."""
    suffixes, size = stack_records(_Suffix, GROUP), 0
    for number in range(len(searches)):
        search = searches[number]
        if search.stage == AT_SUFFIX:
            search.at = search.stop = parsed.triggers[search.trigger]
            codes, suffix = levels.parser.codes_of(parsed, search.at, search.end), suffixes[size]
            suffix.owner, suffix.start, suffix.end, size = number, codes.start, codes.end, size + 1
    suffixes = suffixes[:size]
    levels.orders.open_suffixes(suffixes, parsed.packed, levels.parser.alphabet.code_bits)
    probes = interleave(
        _Bisections(levels, parsed, searches, suffixes), stack_records(_Suffix, LANES)
    )
    for suffix in suffixes:
        search = searches[suffix.owner]
        search.stage = choose(search.low < search.high, BY_PHRASES, FAILED)
        search.low = levels.phrase_rows.select(search.low)
        search.high = levels.phrase_rows.select(search.high)
    return probes
