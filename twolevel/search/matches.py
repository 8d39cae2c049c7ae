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
# It lies inside phrases, at its places [first_place, end_place).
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
    first_place: int
    end_place: int


class Place(Record):
    """A pattern starts `shift` letters after rows [low, high) of the parse: whole phrases."""

    low: int
    high: int
    shift: int


NO_PLACES = Place.array(0)
