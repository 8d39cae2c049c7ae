"""A backward search's state, and the plan that says which level takes which part of it."""

import enum

from indexes.jit import Record, Structure

# At most so many searches go through each stage together.
GROUP = 256

# The stages of a search. It ends in BY_LETTERS, AT_PREFIX, IN_PHRASES or FAILED.
UNPARSED = 0  # No trigger has been seen yet.
AT_SUFFIX = 1  # Its last trigger is known, and nothing is matched.
BY_PHRASES = 2  # It has rows of the parse, and stands at a trigger.
AT_PREFIX = 3  # As before, but only those rows count whose phrase has a colex rank in its range.
BY_LETTERS = 4  # It has rows of the text.
FAILED = 5
TOO_SHORT = 6  # Not worth parsing.
IN_PHRASES = 7  # Its match lies inside long phrases. It has a count and places, and no rows.

# What a search is for. One for the longest match stops before the step that would empty it, and
# one for a toehold in the text notes its updates.
COUNTING, LONGEST_MATCH, TEXT_TOEHOLD = range(3)
NO_UPDATE = -1


class Search(Record):
    """For letters [floor, end), of which those from `at` on are matched, in rows [low, high)."""

    stage: int
    floor: int
    end: int
    at: int
    low: int
    high: int
    count: int  # Of occurrences, once the search has ended.
    stop: int  # Text steps go on to this letter.
    toehold_at: int  # The last text step that the last row did not survive,
    toehold_high: int  # and `high` before it.
    unscanned: int  # Triggers are known from this letter on.
    trigger: int  # Among the parsed triggers: the one in hand,
    goal: int  # and the one that phrase steps go on to.
    switched_at: int  # The trigger that closes its prefix.
    first_run: int  # Of the parse's BWT, at the rows.
    last_run: int
    low_colex: int  # The phrases that end in the prefix.
    high_colex: int
    first_place: int
    end_place: int


class StepCounts(Record):
    """A letter that the seed table takes counts as a text step."""

    text_steps: int
    phrase_steps: int
    dictionary_probes: int  # Comparisons of a phrase with a prefix or a suffix.
    symbols_skipped: int


class Route(enum.Enum):
    TEXT = "text"  # Letter by letter.
    PAPER = "paper"  # Whole phrases at the parse level, and both ends at the text level.
    DICTIONARY = "dictionary"  # The ends in the dictionary, where the index spells its phrases.


class Plan(Structure):
    min_length: int  # Shorter strings are not parsed.
    ends_in_dictionary: bool
    runs_per_letter: int  # Scanning this many runs for a prefix costs about one text step.
    min_phrase_span: int  # On the paper's route, phrases that span fewer letters do not pay.
