"""A pattern's prefix in the dictionary: which rows of its interval follow a phrase that ends in it?

The parse's runs are labelled by their phrases' co-lexicographic order, so those phrases are a range
of colex ranks. One pass over the interval's runs finds it: a phrase is compared with the prefix
only if earlier comparisons leave its colex rank undecided. If none ends in the prefix, the pass has
met the prefix's two neighbours in that order, and so found its longest suffix that occurs.
"""

from typing import NamedTuple

from indexes.jit import Records, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import trailing_zeros
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits
from parsing.patterns import ParsedPatterns
from parsing.phrase_orders import Narrowing
from twolevel.model.levels import Levels
from twolevel.search.state import AT_PREFIX, BY_PHRASES, Search


class _Lane(Narrowing):
    owner: int
    run: int  # Its colex rank is the next to compare.
    end_run: int


class _Prefixes(NamedTuple):
    levels: Levels
    parsed: ParsedPatterns
    searches: Records[Search]

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search, parser = self.searches[number], self.levels.parser
        if search.stage != AT_PREFIX or search.at == search.floor:
            return False
        trigger_end = search.switched_at + parser.triggers.window
        prefix = parser.codes_of(self.parsed, search.floor, trigger_end)
        lane.owner, lane.start, lane.end = number, prefix.start, prefix.end
        lane.run, lane.end_run = search.first_run, search.last_run + 1
        lane.open_low, lane.open_high = 0, self.levels.orders.by_suffix.count
        lane.low = lane.high = lane.shared = 0
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        dictionary, bits = self.levels.parser.dictionary, self.levels.parser.alphabet.code_bits
        orders = self.levels.orders
        for lane in lanes:
            lane.probe = self.levels.runs.colex(lane.run)
            orders.by_suffix.prefetch(lane.probe)
        for lane in lanes:
            lane.place = dictionary.place_given(orders.by_suffix.get(lane.probe), lane.probe)
            dictionary.prefetch_start(lane.place)
            orders.suffixes.prefetch(lane.probe)
        for lane in lanes:
            dictionary.prefetch_spelling(lane.place)
        for lane in lanes:
            prefix = Bits(self.parsed.packed, lane.start, lane.end)
            comparison = dictionary.compare(lane.place, prefix, True, bits)
            orders.suffixes.narrow(lane, comparison, bits)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        runs, low, high = self.levels.runs, lane.low, lane.high
        if lane.open_high - lane.open_low > high - low:
            lane.run = runs.next_in_range(
                lane.run + 1, lane.end_run, lane.open_low, lane.open_high, low, high
            )
            if lane.run < lane.end_run:
                return True
        search = self.searches[lane.owner]
        code_bits = self.levels.parser.alphabet.code_bits
        search.at = (lane.end - lane.shared) >> trailing_zeros(code_bits)
        search.low_colex, search.high_colex = low, high
        rows = (search.low, search.high)
        search.count = runs.rows_in_range(rows, search.first_run, search.last_run, low, high)
        return False


@outlined_kernel
def find_runs(levels: Levels, searches: Records[Search]) -> None:
    """Set `first_run` and `last_run` in the searches that are BY_PHRASES."""
    runs = levels.runs
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.run_starts.prefetch_bucket(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.run_starts.prefetch_lows(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            search.first_run = runs.run_at(search.low)
            search.last_run = runs.run_at(search.high - 1)
            runs.prefetch_colex(search.first_run)


@outlined_kernel
def match_prefixes(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take `at` as far towards `floor` as any row allows, in each search that is AT_PREFIX.

    `count` and the colex ranks are those of the whole prefix. Returns the number of probes.
    """
    return interleave(_Prefixes(levels, parsed, searches), stack_records(_Lane, LANES))
