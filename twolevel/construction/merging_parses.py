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
from parsing.phrases import CODE_PADDING, Parse, Phrases
from twolevel.errors import ResourceError

DROPPED = -1

# The phrases "$#" and "#$" end every parse, and rank first in every dictionary.
_CLOSING = (1, 0)


class PlacedParse(NamedTuple):
    parse: Parse
    places: Span  # Each segment's number in the joined text, or DROPPED.


@kernel
def _survey(sequence: Span, closings: Span, places: Span, bounds: Span, used: Span) -> None:
    """Find where each segment starts in the parse, and which phrases the kept ones use."""
    segment = bounds[0] = 0
    for index in range(len(sequence) - len(_CLOSING)):
        phrase = sequence[index]
        used[phrase] |= places[segment] != DROPPED
        bounds[segment + 1] = index + 1
        segment += closings[phrase] == SEPARATOR


@kernel
def _copy_segments(
    sequence: Span, bounds: Span, places: Span, ranks: Span, joined_bounds: Span, joined: Span
) -> None:
    for segment in range(len(places)):
        if places[segment] != DROPPED:
            source = sequence[bounds[segment] : bounds[segment + 1]]
            target = joined[joined_bounds[places[segment]] :]
            for index in range(len(source)):
                target[index] = ranks[source[index]]


@kernel
def _mark_firsts(ranked: Phrases, firsts: Span) -> None:
    """Mark each phrase that differs from the one before it."""
    for phrase in range(1, len(firsts)):
        codes, before = ranked.codes_of(phrase), ranked.codes_of(phrase - 1)
        equal = ranked.borders[phrase] == ranked.borders[phrase - 1] and len(codes) == len(before)
        index = 0
        while equal and index < len(codes):
            equal = codes[index] == before[index]
            index += 1
        firsts[phrase] = not equal


def _chosen(choices: Sequence[tuple[Phrases, Span]]) -> Phrases:
    """The phrases that each mask marks, in turn."""
    codes, lengths, borders = [], [], []
    for phrases, mask in choices:
        sizes = np.diff(phrases.starts)
        codes.append(phrases.codes[: phrases.starts[-1]][np.repeat(mask, sizes)])
        lengths.append(sizes[mask])
        borders.append(phrases.borders[mask])
    return Phrases(
        choices[0][0].window,
        np.concatenate([*codes, np.zeros(CODE_PADDING, np.uint8)]),
        prefix_sums(np.concatenate(lengths)),
        np.concatenate(borders),
    )


def _united(choices: Sequence[tuple[Phrases, Span]]) -> tuple[Phrases, Span]:
    """The distinct marked phrases in lexicographic order, and the rank there of each marked one."""
    if len(choices) == 1:
        return _chosen(choices), np.arange(choices[0][1].sum())
    ranked, ranks = _chosen(choices).sorted()
    firsts = np.ones(ranked.count, np.uint8)
    _mark_firsts(ranked, firsts)
    return _chosen([(ranked, firsts.view(bool))]), prefix_sums(firsts)[1:][ranks] - 1


def join_parses(parts: Sequence[PlacedParse]) -> Parse:
    """What `Parser.finish` would give. The places must be 0, 1, ... once each, in any order."""
    if len(parts) == 1 and np.array_equal(parts[0].places, np.arange(len(parts[0].places))):
        return parts[0].parse
    lengths = np.empty(sum(int((places != DROPPED).sum()) for _, places in parts), np.int64)
    all_bounds, choices = [], []
    for parse, places in parts:
        bounds, used = np.empty(len(places) + 1, np.int64), np.zeros(parse.phrases.count, np.uint8)
        used[list(_CLOSING)] = True
        _survey(parse.sequence, parse.phrases.closings, places, bounds, used)
        lengths[places[places != DROPPED]] = np.diff(bounds)[places != DROPPED]
        all_bounds.append(bounds)
        choices.append((parse.phrases, used.view(bool)))

    joined_bounds = prefix_sums(lengths)
    if joined_bounds[-1] + len(_CLOSING) > MAX_INTEGERS:
        raise ResourceError(f"the parse passes {MAX_INTEGERS:,} phrases; use shards (--shard-size)")
    phrases, united_ranks = _united(choices)
    joined = np.empty(joined_bounds[-1] + len(_CLOSING), np.int32)
    joined[joined_bounds[-1] :] = _CLOSING
    for (parse, places), bounds, (_, used) in zip(parts, all_bounds, choices, strict=True):
        ranks = np.empty(len(used), np.int32)
        ranks[used], united_ranks = np.split(united_ranks, [used.sum()])
        _copy_segments(parse.sequence, bounds, places, ranks, joined_bounds, joined)
    return Parse(phrases, joined)
