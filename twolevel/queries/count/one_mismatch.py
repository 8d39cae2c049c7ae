"""A lone, short pattern with one mismatch, for which setting up a search scheme takes longest.

The pattern is matched from its end. At each letter every other symbol is tried, and those searches
go on exactly, interleaved.
"""

from typing import Any

from indexes.jit import kernel, stack_records
from parsing.alphabet import FIRST_LETTER
from twolevel.model.levels import Levels
from twolevel.search.state import COUNTING, GROUP, Search
from twolevel.search.text_level import step_by_letters

LONGEST = 256


@kernel
def count_with_one_mismatch(levels: Levels, pattern: Any) -> int:
    text, searches, size, total = levels.text, stack_records(Search, GROUP), 0, 0
    low, high, at = 0, text.rows, len(pattern)
    while at and low < high:
        at -= 1
        own, old_low, old_high = levels.symbols[pattern[at]], low, high
        low, high = text.lf(own, low), text.lf(own, high)
        others = old_high - old_low - (high - low)
        for number in range(len(text.common_first)):
            symbol, search = text.common_first[number], searches[size]
            if others and symbol != own and symbol >= FIRST_LETTER:
                search.at, search.stop = at, 0
                search.low, search.high = text.lf(symbol, old_low), text.lf(symbol, old_high)
                others = others - (search.high - search.low)
                size = size + (search.low < search.high)
            is_last = number == len(text.common_first) - 1 and (not at or low == high)
            if size == GROUP or is_last:
                step_by_letters(levels, pattern, searches[:size], COUNTING)
                for done in searches[:size]:
                    total += done.high - done.low
                size = 0
    return total + high - low
