"""A match that holds no trigger, from the long phrases that share its last minimizer.

Its count is the sum of the copies of those that hold it. Their rows are its *places*.
"""

from typing import NamedTuple

from indexes.jit import Record, Records, Span, kernel, outlined_kernel, stack_records
from indexes.succinct.bits import read_bits
from parsing.bit_strings import Bits, compare_prefix, compare_suffix, mirror_of
from parsing.long_phrases import MOST_PLACES, NOWHERE, SPAN, TIED, K
from twolevel.model.levels import Levels
from twolevel.search.matches import Place
from twolevel.search.state import GROUP, IN_PHRASES, UNPARSED, Plan, Search

_CHECKED_AT_ONCE = 64
_ROOM = _CHECKED_AT_ONCE + MOST_PLACES


class _Minimizer(Record):
    owner: int
    at: int  # Among the letters.
    key: int


class _Candidate(Record):
    """A stored phrase with a k-mer at `offset` that may be the one at letter `at`."""

    owner: int
    at: int
    rank: int
    offset: int
    place: int
    is_mirror: int  # Whether that is the reverse complement.
    shared: int  # Letters, up to the search's end.


class Places(NamedTuple):
    """Room for the places of whole patterns. It is empty if they are not wanted."""

    room: Records[Place]
    used: Span  # One item.


@kernel
def fits_long_phrases(levels: Levels, plan: Plan, letters: int) -> bool:
    return letters >= SPAN and plan.ends_in_dictionary and levels.long_phrases.key_bits > 0


@kernel
def _shared_letters(phrase: Bits, packed: Span, search: Search, candidate: _Candidate) -> int:
    string, after = Bits(packed, 2 * search.floor, 2 * search.end), search.end - candidate.at
    kmer = phrase.start + 2 * candidate.offset
    sought = read_bits(packed, 2 * candidate.at, 2 * K)
    candidate.is_mirror = read_bits(phrase.data, kmer, 2 * K) != sought
    if not candidate.is_mirror:
        end = kmer + 2 * after
        if end > phrase.end:
            return 0
        return compare_suffix(Bits(phrase.data, phrase.start, end), string, 2, False).shared >> 1
    start = kmer - 2 * (after - K)
    if start < phrase.start:
        return 0
    return compare_prefix(Bits(phrase.data, start, phrase.end), mirror_of(string), 2).shared >> 1


@kernel
def _note_place(levels: Levels, search: Search, candidate: _Candidate, places: Places) -> None:
    """A search whose places do not fit becomes UNPARSED."""
    dictionary, rank, offset = levels.parser.dictionary, candidate.rank, candidate.offset
    if places.used[0] == len(places.room):
        search.stage = UNPARSED
        return
    if candidate.is_mirror:
        rank = dictionary.mirrors.get(rank)
        offset = dictionary.codes_at(candidate.place).size() // 2 - offset - K
    place = places.room[places.used[0]]
    place.low, place.high = levels.phrase_rows.select_pair(rank)
    place.shift = offset - (candidate.at - search.floor) + (rank < levels.orders.opened_by_marks)
    if not search.count:
        search.first_place = places.used[0]
    places.used[0] = search.end_place = places.used[0] + 1


@outlined_kernel
def _check(
    levels: Levels,
    packed: Span,
    searches: Records[Search],
    candidates: Records[_Candidate],
    places: Places,
) -> None:
    dictionary = levels.parser.dictionary
    for candidate in candidates:
        candidate.place = dictionary.place_given(candidate.rank, candidate.rank)
        dictionary.prefetch_start(candidate.place)
    for candidate in candidates:
        dictionary.prefetch_spelling(candidate.place)
    for candidate in candidates:
        search, phrase = searches[candidate.owner], dictionary.codes_at(candidate.place)
        candidate.shared = _shared_letters(phrase, packed, search, candidate)
        levels.phrase_rows.prefetch(candidate.rank * (candidate.shared >= SPAN))
        if search.end - candidate.shared < search.at:
            search.at = search.stop = search.end - candidate.shared
            search.count = 0
    for candidate in candidates:
        search = searches[candidate.owner]
        if SPAN <= candidate.shared == search.end - search.at:
            if len(places.room) and search.at == search.floor:
                _note_place(levels, search, candidate, places)
            low, high = levels.phrase_rows.select_pair(candidate.rank)
            search.count += high - low


@outlined_kernel
def match_inside_phrases(
    levels: Levels, packed: Span, searches: Records[Search], places: Places
) -> int:
    """For each search that is IN_PHRASES: its longest match, if that has SPAN letters, or else a
    `count` of 0. One that the table cannot decide becomes UNPARSED. Returns the number of probes.
    """
    table, minimizers, size = levels.long_phrases, stack_records(_Minimizer, GROUP), 0
    for number in range(len(searches)):
        search, minimizer = searches[number], minimizers[size]
        if search.stage != IN_PHRASES:
            continue
        search.at = search.stop = search.end
        search.count = 0
        offset, minimizer.key = table.minimizer(packed, 2 * (search.end - SPAN))
        if offset == TIED:
            search.stage = UNPARSED
        else:
            minimizer.owner, minimizer.at = number, search.end - SPAN + offset
            size += 1
    for minimizer in minimizers[:size]:
        table.entries.prefetch(table.bucket(minimizer.key)[0])
    candidates = stack_records(_Candidate, _ROOM)
    waiting = probes = 0
    for number in range(size):
        minimizer = minimizers[number]
        first, end = table.bucket(minimizer.key)
        for entry in range(first, end):
            candidate = candidates[waiting]
            has_tag, candidate.rank, candidate.offset = table.entry(entry, minimizer.key)
            candidate.owner, candidate.at = minimizer.owner, minimizer.at
            if has_tag & (candidate.offset == NOWHERE):
                searches[minimizer.owner].stage = UNPARSED
            else:
                waiting += has_tag
        if waiting >= _CHECKED_AT_ONCE or number == size - 1:
            _check(levels, packed, searches, candidates[:waiting], places)
            probes += waiting
            waiting = 0
    return probes
