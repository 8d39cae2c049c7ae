"""Into the parse level at a search's last trigger, and out of it at the first that it reaches.

Each way is through the dictionary, or else through the text level and the bridge, as in the paper.
"""

from indexes.jit import Records, outlined_kernel
from parsing.patterns import ParsedPatterns
from twolevel.model.levels import Levels
from twolevel.search.plans import BRIDGE_LETTERS
from twolevel.search.prefixes import find_runs, match_prefixes
from twolevel.search.state import (
    AT_PREFIX,
    AT_SUFFIX,
    BY_LETTERS,
    BY_PHRASES,
    COUNTING,
    FAILED,
    NO_UPDATE,
    Plan,
    Search,
    StepCounts,
)
from twolevel.search.suffixes import match_suffixes
from twolevel.search.text_level import begin_by_letters, step_by_letters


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
        step_counts.dictionary_probes += match_suffixes(levels, parsed, searches)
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
        find_runs(levels, searches)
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
