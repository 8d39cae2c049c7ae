"""Where a pattern's occurrences are, in the forms that samples can list."""

from indexes.jit import Record
from parsing.alphabet import NO_SYMBOL

# The pattern starts at rows [low, high) of the text.
TEXT_ROWS = 0
# It starts `shift` letters after those parse rows in [low, high) whose colex ranks are in range.
PARSE_ROWS = 1
# At its last row in the text, it starts `shift` letters after dense sample number `low`.
TOEHOLD = 2
# It starts at `shift` in the row below the last of its rows that are yet to be listed.
RESUMED = 3
# A scan has found its phrases. The fields of its `former_form` still hold.
PLACED = 4

# As a `high_colex`: every row counts.
ANY_COLEX = -1

SYMBOL_BITS = NO_SYMBOL.bit_length()
LONGEST_PERIOD = 63 // SYMBOL_BITS


class Match(Record):
    form: int
    count: int  # How many occurrences are yet to be listed,
    out: int  # and where the next one goes.
    low: int
    high: int
    shift: int
    low_colex: int
    high_colex: int
    # Of a pattern that is a short tandem repeat, if all its TEXT_ROWS are wanted; or 0.
    period: int
    unit: int  # The symbols of its first period, the first lowest.
    first_place: int  # If it is PLACED.
    end_place: int
    former_form: int
