"""The parse of a text made from other texts' segments, without spelling any of them.

No phrase crosses a separator, so a segment has the same phrases wherever it stands. Joining is
copying segments, and numbering the phrases that they use by their ranks in one dictionary.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.sorting.suffixes import MAX_INTEGERS
from parsing.alphabet import SEPARATOR
from parsing.phrases import CLOSING_PHRASES, Parse, Phrases
from twolevel.errors import ResourceError

DROPPED = -1


class PlacedParse(NamedTuple):
    parse: Parse
    places: Span  # Each segment's number in the joined text, or DROPPED.


@kernel
def _survey(sequence: Span, closings: Span, places: Span, bounds: Span, used: Span) -> None:
    """Find where each segment starts in the parse, and which phrases the kept ones use."""
    segment = bounds[0] = 0
    for index in range(len(sequence) - len(CLOSING_PHRASES)):
        phrase = sequence[index]
        used[phrase] |= places[segment] != DROPPED
        bounds[segment + 1] = index + 1
        segment += closings[phrase] == SEPARATOR


@kernel
def _copy_segments(
    sequence: Span, bounds: Span, places: Span, numbers: Span, joined_bounds: Span, joined: Span
) -> None:
    for segment in range(len(places)):
        if places[segment] != DROPPED:
            source = sequence[bounds[segment] : bounds[segment + 1]]
            target = joined[joined_bounds[places[segment]] :]
            for index in range(len(source)):
                target[index] = numbers[source[index]]


def join_parses(parts: Sequence[PlacedParse], mirrored: bool) -> Parse:
    """What `Parser.finish` would give. The places must be 0, 1, ... once each, in any order."""
    if len(parts) == 1 and np.array_equal(parts[0].places, np.arange(len(parts[0].places))):
        return parts[0].parse
    lengths = np.empty(sum(int((places != DROPPED).sum()) for _, places in parts), np.int64)
    all_bounds, choices = [], []
    for parse, places in parts:
        bounds, used = np.empty(len(places) + 1, np.int64), np.zeros(parse.phrases.count, np.uint8)
        used[list(CLOSING_PHRASES)] = True
        _survey(parse.sequence, parse.phrases.closings, places, bounds, used)
        lengths[places[places != DROPPED]] = np.diff(bounds)[places != DROPPED]
        all_bounds.append(bounds)
        choices.append((parse.phrases, np.flatnonzero(used).astype(np.int32)))

    joined_bounds = prefix_sums(lengths)
    if (1 + mirrored) * joined_bounds[-1] + len(CLOSING_PHRASES) > MAX_INTEGERS:
        raise ResourceError(f"the parse passes {MAX_INTEGERS:,} phrases; use shards (--shard-size)")
    joined, first = np.empty(joined_bounds[-1], np.int32), 0
    for (parse, places), bounds, (_, chosen) in zip(parts, all_bounds, choices, strict=True):
        numbers = np.empty(parse.phrases.count, np.int32)
        numbers[chosen] = np.arange(first, first + len(chosen))
        _copy_segments(parse.sequence, bounds, places, numbers, joined_bounds, joined)
        first += len(chosen)
    return Parse(Phrases.gathered(choices, False), joined).ranked(mirrored)
