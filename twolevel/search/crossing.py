"""Into the parse level at a search's last trigger, and out of it at the first that it reaches.

Each way is through the dictionary, or else through the text level and the bridge, as in the paper.
"""

from indexes.jit import Records, outlined_kernel
from parsing.patterns import ParsedPatterns
from twolevel.levels import Levels
from twolevel.search.heads import find_runs, match_heads
from twolevel.search.plans import BRIDGE_LETTERS
from twolevel.search.state import (
    AT_HEAD,
    AT_TAIL,
    BY_LETTERS,
    BY_PHRASES,
    COUNTING,
    FAILED,
    NO_BREAK,
    Plan,
    Search,
    Tally,
)
from twolevel.search.tails import match_tails
from twolevel.search.text_level import begin_by_letters, step_by_letters


@outlined_kernel
def enter_parse(
    levels: Levels, plan: Plan, parsed: ParsedPatterns, searches: Records[Search], tally: Tally
) -> None:
    """Take each search that is AT_TAIL to BY_PHRASES, or to FAILED if its tail does not occur."""
    if plan.ends_in_dictionary:
        tally.dictionary_probes += match_tails(levels, parsed, searches)
        return
    for search in searches:
        if search.stage == AT_TAIL:
            trigger = parsed.triggers[search.trigger]
            tally.text_steps += begin_by_letters(levels, parsed.letters, search, trigger, COUNTING)
            search.stage = AT_TAIL
    tally.text_steps += step_by_letters(levels, parsed.letters, searches, COUNTING)
    for search in searches:
        if search.stage == AT_TAIL:
            search.stage, rows = FAILED, search.high - search.low
            if rows:
                search.stage, search.low = BY_PHRASES, levels.bridge.to_parse(search.low)
                search.high = search.low + rows


@outlined_kernel
def leave_parse(
    levels: Levels, plan: Plan, parsed: ParsedPatterns, searches: Records[Search], tally: Tally
) -> None:
    """Match the head of each search that is BY_PHRASES, or hand it to the text level."""
    if plan.ends_in_dictionary:
        find_runs(levels, searches)
    for search in searches:
        if search.stage != BY_PHRASES:
            continue
        search.count, head = search.high - search.low, search.at - search.floor
        runs = search.last_run - search.first_run if head else 0
        if plan.ends_in_dictionary and runs <= plan.runs_per_letter * (head + BRIDGE_LETTERS):
            search.stage, search.stop, search.crossed_at = AT_HEAD, search.end, search.at
            search.low_label, search.high_label = 0, levels.orders.by_suffix.count
        else:
            search.stage, search.stop, search.break_at = BY_LETTERS, search.floor, NO_BREAK
            search.low = levels.bridge.to_text(search.low)
            search.high = search.low + search.count
    tally.dictionary_probes += match_heads(levels, parsed, searches)
