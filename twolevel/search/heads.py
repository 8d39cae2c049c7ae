"""A pattern's head in the dictionary: which rows of its interval follow a phrase that ends in it?

The parse's runs are labelled by their phrases' co-lexicographic order, so those phrases are a range
of labels. One pass over the interval's runs finds it: a phrase is compared with the head only if
earlier comparisons leave its label undecided, which for k runs happens about 4 ln k times. The
pass also meets the head's two neighbours in that order, and so its longest suffix that occurs.
"""

from typing import NamedTuple

from indexes.jit import Record, Records, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import choose, prefetch
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits
from parsing.patterns import ParsedPatterns
from parsing.phrase_orders import compare_suffix
from twolevel.levels import Levels
from twolevel.search.state import AT_HEAD, BY_PHRASES, Search


class _Lane(Record):
    owner: int
    start: int  # The head, in bits.
    end: int
    run: int  # The next to look at.
    end_run: int
    open_low: int  # Labels outside [open_low, open_high) do not end in the head,
    open_high: int
    low_label: int  # and those in [low_label, high_label) do.
    high_label: int
    shared: int  # The most bits that any has shared with it.
    label: int
    phrase: int


class _Heads(NamedTuple):
    levels: Levels
    parsed: ParsedPatterns
    searches: Records[Search]

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.searches)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        search, parser = self.searches[number], self.levels.parser
        if search.stage != AT_HEAD or search.at == search.floor:
            return False
        trigger_end = search.crossed_at + parser.triggers.window
        head = parser.codes_of(self.parsed, search.floor, trigger_end)
        lane.owner, lane.start, lane.end = number, head.start, head.end
        lane.run, lane.end_run = search.first_run, search.last_run + 1
        lane.open_low, lane.open_high = 0, self.levels.orders.by_suffix.count
        lane.low_label = lane.high_label = lane.shared = 0
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        parser, by_suffix = self.levels.parser, self.levels.orders.by_suffix
        for lane in lanes:
            lane.label = self.levels.runs.label(lane.run)
            prefetch(by_suffix.data, lane.label * by_suffix.width >> 3)
        for lane in lanes:
            lane.phrase = by_suffix.get(lane.label)
            parser.dictionary.prefetch_start(lane.phrase)
        for lane in lanes:
            parser.dictionary.prefetch_spelling(lane.phrase)
        for lane in lanes:
            head, label = Bits(self.parsed.packed, lane.start, lane.end), lane.label
            phrase = parser.dictionary.spelling(lane.phrase)
            shared, below = compare_suffix(phrase, head, parser.alphabet.code_bits)
            matches = shared == head.size()
            least = choose(lane.high_label > 0, min(lane.low_label, label), label)
            lane.low_label = choose(matches, least, lane.low_label)
            lane.high_label = choose(matches, max(lane.high_label, label + 1), lane.high_label)
            lane.open_low = choose(below, label + 1, lane.open_low)
            lane.open_high = choose(below | matches, lane.open_high, label)
            lane.shared = max(lane.shared, shared)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        runs, low, high = self.levels.runs, lane.low_label, lane.high_label
        lane.run = runs.next_labelled(
            lane.run + 1, lane.end_run, lane.open_low, lane.open_high, low, high
        )
        if lane.run < lane.end_run:
            return True
        search = self.searches[lane.owner]
        search.at = (lane.end - lane.shared) // self.levels.parser.alphabet.code_bits
        search.low_label, search.high_label = low, high
        rows = (search.low, search.high)
        search.count = runs.rows_labelled(rows, search.first_run, search.last_run, low, high)
        return False


@outlined_kernel
def find_runs(levels: Levels, searches: Records[Search]) -> None:
    """Set `first_run` and `last_run` in the searches that are BY_PHRASES."""
    runs = levels.runs
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.prefetch_bucket(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.prefetch_run(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            search.first_run, search.last_run = (
                runs.run_at(search.low),
                runs.run_at(search.high - 1),
            )
            runs.prefetch_label(search.first_run)


@outlined_kernel
def match_heads(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take `at` as far towards `floor` as any row allows, in each search that is AT_HEAD.

    `count` and the labels are those of the whole head. Returns the number of probes.
    """
    return interleave(_Heads(levels, parsed, searches), stack_records(_Lane, LANES))
