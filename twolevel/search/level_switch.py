"""Into the parse level at a search's last trigger, and out of it at the first that it reaches.

Each way is through the dictionary, or else through the text level and the bridge, as in the paper.

The phrases that start with a pattern's suffix are a range of ranks, and so of rows. Those that end
in its prefix are a range of colex ranks, by which the parse's runs are labelled. One pass over the
interval's runs finds that: a phrase is compared with the prefix only if earlier comparisons leave
its colex rank undecided. If none ends in the prefix, the pass has met the prefix's two neighbours
in that order, and so found its longest suffix that occurs.
"""

from typing import NamedTuple

from indexes.jit import Records, kernel, outlined_kernel, stack_records
from indexes.jit.intrinsics import choose, copy_record, trailing_zeros
from indexes.lanes import LANES, interleave
from parsing.bit_strings import Bits
from parsing.patterns import ParsedPatterns
from parsing.phrase_orders import Narrowing
from twolevel.model.levels import Levels
from twolevel.search.plans import BRIDGE_LETTERS
from twolevel.search.state import (
    AT_PREFIX,
    AT_SUFFIX,
    BY_LETTERS,
    BY_PHRASES,
    COUNTING,
    FAILED,
    GROUP,
    NO_UPDATE,
    Plan,
    Search,
    StepCounts,
)
from twolevel.search.text_level import begin_by_letters, step_by_letters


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
def _match_suffixes(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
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
        levels.phrase_rows.prefetch(searches[suffix.owner].low)
    for suffix in suffixes:
        search = searches[suffix.owner]
        search.stage = choose(search.low < search.high, BY_PHRASES, FAILED)
        search.low = levels.phrase_rows.select(search.low)
        search.high = levels.phrase_rows.select(search.high)
    return probes


class _Prefix(Narrowing):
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
    def begin(self, lane: _Prefix, number: int) -> bool:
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
    def advance(self, lanes: Records[_Prefix]) -> None:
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
    def goes_on(self, lane: _Prefix) -> bool:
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
def _find_runs(levels: Levels, searches: Records[Search]) -> None:
    """Set `first_run` and `last_run` in the searches that are BY_PHRASES."""
    runs = levels.runs
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.starts.prefetch_bucket(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            runs.starts.prefetch_lows(search.low)
    for search in searches:
        if search.stage == BY_PHRASES:
            search.first_run = runs.starts.run_at(search.low)
            search.last_run = runs.starts.run_at(search.high - 1)
            runs.prefetch_colex(search.first_run)


@outlined_kernel
def match_prefixes(levels: Levels, parsed: ParsedPatterns, searches: Records[Search]) -> int:
    """Take `at` as far towards `floor` as any row allows, in each search that is AT_PREFIX.

    `count` and the colex ranks are those of the whole prefix. Returns the number of probes.
    """
    return interleave(_Prefixes(levels, parsed, searches), stack_records(_Prefix, LANES))


@outlined_kernel
def enter_parse(
    levels: Levels,
    plan: Plan,
    parsed: ParsedPatterns,
    searches: Records[Search],
    step_counts: StepCounts,
) -> None:
    """Take each search that is AT_SUFFIX to BY_PHRASES, or to FAILED if its suffix is absent."""
    if plan.ends_in_dictionary:
        step_counts.dictionary_probes += _match_suffixes(levels, parsed, searches)
        return
    for search in searches:
        if search.stage == AT_SUFFIX:
            trigger = parsed.triggers[search.trigger]
            begin_by_letters(levels, parsed.letters, search, trigger, COUNTING)
            search.stage = AT_SUFFIX
    step_counts.text_steps += step_by_letters(levels, parsed.letters, searches, COUNTING)
    for search in searches:
        if search.stage == AT_SUFFIX:
            search.stage, rows = FAILED, search.high - search.low
            if rows:
                search.stage, search.low = BY_PHRASES, levels.bridge.to_parse(search.low)
                search.high = search.low + rows


@outlined_kernel
def leave_parse(
    levels: Levels,
    plan: Plan,
    parsed: ParsedPatterns,
    searches: Records[Search],
    step_counts: StepCounts,
) -> None:
    """Match the prefix of each search that is BY_PHRASES, or hand it to the text level."""
    if plan.ends_in_dictionary:
        _find_runs(levels, searches)
    for search in searches:
        if search.stage != BY_PHRASES:
            continue
        search.count, prefix = search.high - search.low, search.at - search.floor
        runs = search.last_run - search.first_run if prefix else 0
        if plan.ends_in_dictionary and runs <= plan.runs_per_letter * (prefix + BRIDGE_LETTERS):
            search.stage, search.stop, search.switched_at = AT_PREFIX, search.end, search.at
            search.low_colex, search.high_colex = 0, levels.orders.by_suffix.count
        else:
            search.stage, search.stop, search.toehold_at = BY_LETTERS, search.floor, NO_UPDATE
            search.low = levels.bridge.to_text(search.low)
            search.high = search.low + search.count
    step_counts.dictionary_probes += match_prefixes(levels, parsed, searches)
