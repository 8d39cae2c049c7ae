"""The parse's suffix array, and the runs of its BWT.

Every step of SA-IS misses the cache, so a repetitive parse is parsed once more, and only that
parse's dictionary and sequence go through it. Some phrases are *stops*, and a *second-level phrase*
ends with the first stop that it meets, so no suffix of one is a proper prefix of another. Suffixes
of the parse that start with the same suffix of a second-level phrase form a *group*, and sort
within it as the second-level phrases after them do.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel, stack_array, stack_records
from indexes.jit.intrinsics import multiply_low, prefetch, shift_right
from indexes.sorting.integers import count_values
from indexes.sorting.suffixes import sort_integer_suffixes
from parsing.parser import Cuts, DistinctPhrases
from parsing.phrases import Phrases
from twolevel.construction.ingest import SHORTER_PARSE
from twolevel.runtime.resources import budgeted

_BATCH = 1 << 10
_LOOKAHEAD = 32
_RUNS_AHEAD = 4
_NO_PHRASE = -1
_MIXER = 0x2545_F491_4F6C_DD1D
_STOP_BITS = 3  # One phrase in 2^this is a stop.
# A second level pays if its parse and its dictionary are each so many times shorter than the first.
_LEAST_SHRINKING = 4
_SPARE_ROOM = 1 << 10
_CUT_AT_ONCE = 1 << 13
_PADDING = 16  # Bytes, since words are read from any item.


@kernel
def _cut(parse: Span, ends: Span) -> int:
    """List the ends of second-level phrases while there is room. Returns how many."""
    count = end = 0
    while end < len(parse) and count < len(ends):
        # Phrase 0, which ends the parse, is a stop.
        is_stop = shift_right(multiply_low(parse[end], _MIXER), 64 - _STOP_BITS) == 0
        end += 1
        ends[count] = end
        count += is_stop
    return count


class SecondLevel(Structure):
    sequence: Span  # The parse's second-level phrases by number, and a 0.
    places: Span  # Where each of those starts in the parse, and the end of the last.
    phrases: Span  # Of the distinct second-level phrases, one after another.
    starts: Span  # Of each in `phrases`, and the end of the last.


def second_level_of(parse: Span, alphabet_size: int) -> SecondLevel | None:
    """None if the parse repeats itself too little."""
    room = len(parse) // _LEAST_SHRINKING + _SPARE_ROOM
    if alphabet_size > room:
        return None
    sequence, places = np.zeros((2, room + 1), np.int32)  # Pages are touched only as they fill.
    distinct = DistinctPhrases(Phrases.blank(0, 32, sequence[:0], np.zeros(0, np.uint8)))
    count = 0
    while places[count] < len(parse):
        rest, bounds = parse[places[count] :], np.zeros(_CUT_AT_ONCE + 1, np.int64)
        cut = _cut(rest, bounds[1:][: room - count])
        if not cut or distinct.codes > room:
            return None
        packed = np.pad(rest[: bounds[cut]].view(np.uint8), (0, _PADDING))
        cuts = Cuts(bounds, bounds[1:], np.zeros(cut, np.uint8))
        sequence[count : count + cut] = distinct.numbers_of(packed, cuts, cut)
        places[count + 1 : count + cut + 1] = places[count] + bounds[1 : cut + 1]
        count += cut
    found = distinct.phrases
    phrases = found.packed[: 4 * distinct.codes].view(np.int32)
    return SecondLevel(sequence[: count + 1], places[: count + 1], phrases, found.starts)


class SortedParse(NamedTuple):
    suffixes: Span
    run_starts: Span  # Without n.


@kernel
def _weigh_suffixes(second: SecondLevel, occurrences: Span, order: Span, weights: Span) -> None:
    """How often each suffix's second-level phrase occurs; negated if it equals the suffix before.

    As in Kasai's algorithm, a suffix shares at most one phrase less than the next longer one.
    """
    phrases = second.phrases
    weights[order[0]] = order[len(order) - 1]
    for row in range(1, len(order)):
        weights[order[row]] = order[row - 1]
    for long_phrase in range(len(occurrences)):
        end, shared = second.starts[long_phrase + 1], 0
        for at in range(second.starts[long_phrase], end):
            prefetch(phrases, weights[min(at + _LOOKAHEAD, len(weights) - 1)])
            before = weights[at]
            while at + shared < end and phrases[at + shared] == phrases[before + shared]:
                shared += 1
            is_repeated = at + shared == end and before != at
            weights[at] = -occurrences[long_phrase] if is_repeated else occurrences[long_phrase]
            shared = max(shared - 1, 0)


class _Cursor(NamedTuple):
    """How one word holds a group's next row, and the phrase that the BWT has in the row before."""

    row: int
    phrase: int

    @kernel
    def word(self) -> int:
        return self.phrase << 32 | self.row


@kernel
def _cursor_of(word: int) -> _Cursor:
    return _Cursor(word & 0xFFFF_FFFF, word >> 32)


@kernel
def _number_groups(order: Span, weights: Span, cursors: Span) -> None:
    """Replace each weight by the number of its group of equal suffixes, and place the groups."""
    group, row = -1, 0
    for rank in range(len(order)):
        prefetch(weights, order[min(rank + _LOOKAHEAD, len(order) - 1)])
        weight = weights[order[rank]]
        group += weight > 0
        if weight > 0:
            cursors[group] = _Cursor(row, _NO_PHRASE).word()
        weights[order[rank]] = group
        row += abs(weight)


def _groups_of(second: SecondLevel, alphabet_size: int) -> tuple[Span, Span]:
    """The group of each suffix of a distinct second-level phrase, and each group's cursor."""
    occurrences = np.zeros(len(second.starts) - 1, np.int32)
    count_values(second.sequence[:-1], occurrences)
    order = sort_integer_suffixes(second.phrases, alphabet_size)
    groups = np.empty_like(order)
    _weigh_suffixes(second, occurrences, order, groups)
    cursors = np.empty(np.count_nonzero(groups > 0), np.int64)
    _number_groups(order, groups, cursors)
    return groups, cursors


@kernel
def _renumber(numbers: Span, new_numbers: Span) -> None:
    for index in range(len(numbers)):
        numbers[index] = new_numbers[numbers[index]]


def _sort_second_level(second: SecondLevel, groups: Span) -> Span:
    """The second-level phrases' places in their sequence, in the order of what follows them."""
    by_rank = np.argsort(groups[second.starts[:-1]]).astype(np.int32)
    ranks = np.empty_like(by_rank)
    ranks[by_rank] = np.arange(1, len(ranks) + 1)
    _renumber(second.sequence[:-1], ranks)
    following = sort_integer_suffixes(second.sequence, len(ranks) + 1)
    _renumber(second.sequence[:-1], np.insert(by_rank, 0, 0))
    following -= 1
    return np.delete(following, following.argmin())


class _Occurrence(Record):
    start: int  # Of its second-level phrase among the distinct ones.
    end: int
    position: int
    before: int  # The phrase before it.


class _Dealer(Structure):
    """Appends the suffixes of each second-level phrase to their groups."""

    parse: Span
    phrases: Span  # These two as in SecondLevel.
    starts: Span
    groups: Span
    cursors: Span
    suffixes: Span
    changes: Span  # The rows that start a group, or a run within one.

    @kernel
    def _look_up(self, long_phrases: Span, positions: Span, found: Records[_Occurrence]) -> None:
        for number in range(len(found)):
            upcoming = min(number + _LOOKAHEAD, len(positions) - 1)
            prefetch(self.starts, long_phrases[upcoming])
            prefetch(self.parse, positions[upcoming] - 1)
            each, long_phrase = found[number], long_phrases[number]
            each.start, each.end = self.starts[long_phrase], self.starts[long_phrase + 1]
            each.position = positions[number]
            each.before = self.parse[each.position - 1] if each.position else 0

    @kernel
    def _prefetch(self, later: _Occurrence, sooner: _Occurrence) -> None:
        for at in (later.start, later.end - 1):
            prefetch(self.groups, at)
            prefetch(self.phrases, at)
        for at in range(sooner.start, sooner.end):
            prefetch(self.cursors, self.groups[at])

    @kernel
    def _deal_run(self, run: Records[_Occurrence], changed: int) -> int:
        """Of one second-level phrase. Only before its first phrase do the occurrences differ."""
        start, end, phrases = run[0].start, run[0].end, self.phrases
        row, before = _cursor_of(self.cursors[self.groups[start]])
        for each in run:
            self.suffixes[row], self.changes[changed] = each.position, row
            changed += each.before != before
            row, before = row + 1, each.before
        self.cursors[self.groups[start]] = _Cursor(row, before).word()
        for at in range(start + 1, end):
            row, before = _cursor_of(self.cursors[self.groups[at]])
            self.cursors[self.groups[at]] = _Cursor(row + len(run), phrases[at - 1]).word()
            self.changes[changed] = row
            changed += phrases[at - 1] != before
            for number in range(len(run)):
                self.suffixes[row + number] = run[number].position + at - start
        return changed

    @kernel
    def deal(self, long_phrases: Span, positions: Span) -> int:
        """From their occurrences in sorted order. Returns the number of `changes`."""
        room, firsts, changed = stack_records(_Occurrence, _BATCH), stack_array(_BATCH), 0
        for done in range(0, len(positions), _BATCH):
            found = room[: len(positions) - done]
            self._look_up(long_phrases[done:], positions[done:], found)
            runs, previous = 0, -1
            for number in range(len(found)):
                firsts[runs] = number
                runs += found[number].start != previous
                previous = found[number].start
            for run in range(runs):
                later = firsts[min(run + 2 * _RUNS_AHEAD, runs - 1)]
                self._prefetch(found[later], found[firsts[min(run + _RUNS_AHEAD, runs - 1)]])
                end = firsts[run + 1] if run + 1 < runs else len(found)
                changed = self._deal_run(found[firsts[run] : end], changed)
        return changed


@kernel
def _keep_run_starts(parse: Span, suffixes: Span, rows: Span, are_all: bool) -> int:
    """Of ascending `rows`, or else of all rows, list those that start a run. Returns how many."""
    count, previous = 0, _NO_PHRASE
    for index in range(len(rows)):
        upcoming = min(index + _LOOKAHEAD, len(rows) - 1)
        prefetch(parse, suffixes[upcoming if are_all else rows[upcoming]] - 1)
        row = index if are_all else rows[index]
        phrase = parse[suffixes[row] - 1] if suffixes[row] else 0
        rows[count] = row
        count += phrase != previous
        previous = phrase
    return count


def sort_parse(parse: Span, alphabet_size: int) -> SortedParse:
    """Of an int32 array that ends in its only 0."""
    rows = np.empty_like(parse)  # Only the pages that runs reach are ever touched.
    second = second_level_of(parse, alphabet_size)
    is_plain = second is None
    if second is None:
        suffixes = sort_integer_suffixes(parse, alphabet_size)
    else:
        groups, cursors = _groups_of(second, alphabet_size)
        order = _sort_second_level(second, groups)
        occurrences = second.sequence[order], second.places[order]
        phrases, starts = second.phrases, second.starts
        del second, order  # Dealing is a build's peak.
        with budgeted(parse.nbytes + cursors.nbytes, "sorting the parse", SHORTER_PARSE):
            suffixes = np.empty_like(parse)
            dealer = _Dealer(parse, phrases, starts, groups, cursors, suffixes, rows)
            rows = rows[: dealer.deal(*occurrences)]
        del occurrences
        rows.sort()
    count = _keep_run_starts(parse, suffixes, rows, is_plain)
    return SortedParse(suffixes, rows[:count].copy())
