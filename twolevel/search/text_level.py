"""Many backward searches at the text level, taking turns so that their cache misses overlap.

For locating, a search notes its last break: the last step that the interval's last row did not
survive. That step landed on the end of a run, where SA is sampled.
"""

from indexes.jit import Span, kernel, outlined_kernel, stack_array
from indexes.rlfm_index import MAX_ENDS, MAX_INTERVALS
from twolevel.levels import Levels

# A search is these words. Rows [LOW, HIGH) start with the pattern from letter AT on, the text
# level goes on to letter STOP, and the last break came at BREAK_AT with HIGH = BREAK_HIGH.
LOW, HIGH, AT, STOP, BREAK_AT, BREAK_HIGH = range(6)
SEARCH_WORDS = 6

# What a search is for. One for the longest match stops before the step that would empty it.
COUNTING, LOCATING, LONGEST_MATCH = range(3)


@kernel
def _note_break(levels: Levels, search: Span, symbol: int, at: int, low: int, high: int) -> None:
    """For the step from the search's rows to [low, high), which it then takes over."""
    narrowed = high - low < search[HIGH] - search[LOW]
    if narrowed and levels.text.lf(symbol, search[HIGH] - 1) == high:
        search[BREAK_AT], search[BREAK_HIGH] = at, search[HIGH]
    search[LOW], search[HIGH] = low, high


@kernel
def _step_alone(levels: Levels, letters: Span, search: Span, purpose: int) -> int:
    """With nothing to take turns with, keeping the rows in registers is faster."""
    at, low, high = search[AT], search[LOW], search[HIGH]
    while at > search[STOP] and low < high:
        symbol = levels.symbols[letters[at - 1]]
        new_low, new_high = levels.text.lf(symbol, low), levels.text.lf(symbol, high)
        if new_low == new_high and purpose == LONGEST_MATCH:
            break
        at, low, high = at - 1, new_low, new_high
    steps = search[AT] - at
    search[AT], search[LOW], search[HIGH] = at, low, high
    return steps


@outlined_kernel
def step_in_turn(levels: Levels, letters: Span, searches: Span, purpose: int) -> int:
    """Take every search to its STOP, or until a step fails. Returns the number of steps."""
    if len(searches) == SEARCH_WORDS and purpose != LOCATING:
        return _step_alone(levels, letters, searches, purpose)
    owners, symbols = stack_array(MAX_INTERVALS), stack_array(MAX_INTERVALS)
    ats, stops = stack_array(MAX_INTERVALS), stack_array(MAX_INTERVALS)
    ends, old_ends = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
    active = waiting = steps = 0
    while True:
        while active < MAX_INTERVALS and waiting < len(searches):
            search = searches[waiting:]
            if search[AT] > search[STOP] and search[LOW] < search[HIGH]:
                owners[active], symbols[active] = waiting, levels.symbols[letters[search[AT] - 1]]
                ends[2 * active], ends[2 * active + 1] = search[LOW], search[HIGH]
                ats[active], stops[active] = search[AT], search[STOP]
                active += 1
            waiting += SEARCH_WORDS
        if not active:
            return steps
        for end in range(2 * active if purpose == LONGEST_MATCH else 0):
            old_ends[end] = ends[end]
        levels.text.step_intervals(symbols[:active], ends[: 2 * active])
        steps += active
        for lane in range(active if purpose == LOCATING else 0):
            search, low, high = searches[owners[lane] :], ends[2 * lane], ends[2 * lane + 1]
            _note_break(levels, search, symbols[lane], ats[lane] - 1, low, high)
        for lane in range(active - 1, -1, -1):
            at, low, high = ats[lane] - 1, ends[2 * lane], ends[2 * lane + 1]
            if at > stops[lane] and low < high:
                ats[lane], symbols[lane] = at, levels.symbols[letters[at - 1]]
                continue
            if low == high and purpose == LONGEST_MATCH:
                at, low, high = at + 1, old_ends[2 * lane], old_ends[2 * lane + 1]
            search = searches[owners[lane] :]
            search[AT], search[LOW], search[HIGH] = at, low, high
            active -= 1
            owners[lane], symbols[lane] = owners[active], symbols[active]
            ats[lane], stops[lane] = ats[active], stops[active]
            ends[2 * lane], ends[2 * lane + 1] = ends[2 * active], ends[2 * active + 1]
