"""Whether each read has any sufficient match, which is all that `filter` needs with no label.

It is the search of Boyer, Moore and Li, stopped at its first success: match leftwards from the end
of a window, and move the window to where that fails. It needs no parse and no other direction.
"""

from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, kernel, stack_array, stack_records
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns, map_slices
from twolevel.queries.classify.matches import Matcher
from twolevel.queries.classify.sieve import Sieve
from twolevel.queries.interface import Query, Shards
from twolevel.search.state import GROUP, LONGEST_MATCH, Search
from twolevel.search.text_level import begin_by_letters, step_by_letters

# A match is followed so far beyond the least length, which makes nearly every one sufficient.
_MARGIN = 7


@kernel
def _find_first(
    levels: Levels, letters: Span, bounds: Span, least: int, starts: Span, ends: Span
) -> None:
    """At first `starts` has each read's first window, and `ends` has the same. That window is tried
    with the margin after it, and then all from left to right. With no match, the two stay equal."""
    searches, owners = stack_records(Search, GROUP), stack_array(GROUP)
    active = begun = 0
    while active or begun < len(starts):
        while active < GROUP and begun < len(starts):
            owners[active] = begun
            searches[active].end = min(starts[begun] + least + _MARGIN, bounds[begun + 1])
            active += starts[begun] + least <= bounds[begun + 1]
            begun += 1
        for number in range(active):
            search = searches[number]
            search.floor = max(search.end - least - _MARGIN, bounds[owners[number]])
            begin_by_letters(levels, letters, search, search.floor, LONGEST_MATCH)
        step_by_letters(levels, letters, searches[:active], LONGEST_MATCH)
        going_on = 0
        for number in range(active):
            search, owner = searches[number], owners[number]
            if search.end - search.at >= least:
                starts[owner], ends[owner] = search.at, search.end
                continue
            if search.end == starts[owner] + least:
                starts[owner] = ends[owner] = search.at
            owners[going_on] = owner
            searches[going_on].end = starts[owner] + least
            going_on += starts[owner] + least <= bounds[owner + 1]
        active = going_on


@dataclass(frozen=True, eq=False)
class _FirstMatch(Query[Span]):
    """Two rows: the start and end in each pattern of a match of `least` or more, or else equal."""

    least: int

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        sieve = data.derived(Sieve)

        def search(first: int, some: Patterns) -> Span:
            starts, ends = ranges = np.tile(sieve.first_windows(*some, self.least), (2, 1))
            _find_first(data.forward, *some, self.least, starts, ends)
            sieve.note_foreign(int(np.diff(some.bounds)[starts == ends].sum()))
            return ranges - some.bounds[:-1]

        return np.hstack(map_slices(search, patterns, self.threads))

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        parts = []
        for _, answers in shards.answers(self, patterns):
            ranges = np.array(answers)
            longest = (ranges[:, 1] - ranges[:, 0]).argmax(axis=0)
            parts.append(ranges[longest, :, np.arange(len(longest))].T)
        return np.hstack(parts)


def screen(matcher: Matcher, sequences: Patterns, mates: int) -> Span:
    """A flag for each read or pair. Those whose first match is not sufficient get a full search."""
    lengths = np.diff(sequences.bounds[::mates])
    query = _FirstMatch(matcher.least_length(lengths), threads=matcher.threads)
    is_matched = np.zeros(len(lengths), bool)
    is_doubtful = np.zeros(len(lengths), bool)
    for mate in range(mates):
        for _, strand in sequences.strands_for(matcher.engine.description):
            reads = np.flatnonzero(~is_matched)
            some = strand.chosen(reads * mates + mate)
            starts, ends = matcher.engine.ask(query, some) + some.bounds[:-1]
            hits = np.flatnonzero(ends > starts)
            reads = reads[hits]
            is_doubtful[reads] = True
            is_matched[reads] = matcher.are_sufficient(
                some.letters, starts[hits], ends[hits], lengths[reads]
            )
    is_doubtful &= ~is_matched
    if is_doubtful.any():
        doubtful = sequences.chosen(np.flatnonzero(is_doubtful.repeat(mates)))
        is_matched[np.flatnonzero(is_doubtful)[matcher.matches(doubtful, mates).reads]] = True
    return is_matched
