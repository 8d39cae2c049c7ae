"""Where each level pays: the thresholds of the searches, in one place."""

import functools

from twolevel.model.levels import Levels
from twolevel.search.state import Plan, Route

NEVER = 1 << 62
# Matching both ends in the dictionary costs about as much as this many text steps in a batch.
_DICTIONARY_STEPS = 40
_RUNS_PER_LETTER = 128
# Listing hits from the text level walks to a trigger from each distinct one, so it must be rarer.
_RUNS_PER_LETTER_LOCATING, _RUNS_PER_COPY = 1024, 16
# Crossing the bridge twice and a phrase step cost about as much as this many lone text steps.
_BRIDGE_STEPS = 32
# Crossing it once, for a prefix, costs about as much as this many text steps in a batch.
BRIDGE_LETTERS = 4
# With fingerprints a pattern's two ends stay at the text level, so it must be longer still.
_SPANS_IN_PATTERN = 6
# Phrases this short are for study, not for speed: searches use them wherever they can.
_TINY_PHRASE = 12

_plan = functools.cache(Plan)


def plan_for(levels: Levels, route: Route = Route.DICTIONARY, locating: bool = False) -> Plan:
    window, mean_phrase = levels.parser.triggers.window, levels.mean_phrase
    tiny = mean_phrase <= _TINY_PHRASE
    span = mean_phrase // 2 if tiny else _BRIDGE_STEPS
    if route is Route.TEXT:
        return _plan(NEVER, False, 0, span)
    if route is Route.PAPER:  # At every length, whether it pays or not.
        return _plan(window, False, 0, 0)
    if not levels.spells_phrases:
        return _plan(max(span * _SPANS_IN_PATTERN, window + span), False, 0, span)
    min_length = window if tiny or locating else max(window, _DICTIONARY_STEPS)
    # Copies add runs to every interval, but they add still more hits.
    runs = max(_RUNS_PER_LETTER_LOCATING, _RUNS_PER_COPY * levels.text.rows // levels.text.runs)
    return _plan(min_length, True, runs if locating else _RUNS_PER_LETTER, span)
