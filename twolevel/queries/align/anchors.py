"""The exact matches between a query and a stretch of the text, and their best chains.

In a tandem repeat a match may be a whole number of periods off. So an anchor is only *firm* if it
reaches outside the query's repeats. The others just keep a chain together.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from indexes.jit.intrinsics import bit_length, multiply_low, shift_right
from indexes.succinct.bits import low_mask
from twolevel.model.patterns import Patterns
from twolevel.queries.align import gapped
from twolevel.queries.align.gapped import MATCH_SCORE, equal_after, equal_before, is_unknown

_MIXER = 0x2545_F491_4F6C_DD1D
_TAG_BITS = 5
_LINK_BITS = 32
_MOST_OCCURRENCES = 256  # Of a k-mer in the query, that are tried.
_LOOKBACK, _FIRM_LOOKBACK = 256, 48
_LONGEST_GAP = 2000  # Between the anchors of a chain, in known letters outside repeats.
_LETTERS_PER_POINT = 8  # What a chain pays for those.
# A letter is in a tandem repeat if a k-mer near it comes again within the longest period. Beyond a
# short period the match must be longer, so that two Alus side by side are none.
_REPEATED_KMER, _LONG_MATCH = 15, 40
_SHORT_PERIOD, _LONGEST_PERIOD = 200, 1000


class Anchor(Record):
    query: int
    target: int
    length: int
    unknown: int  # Symbols before it in the target.
    is_firm: int
    score: int  # Of the best chain that ends here,
    link: int  # and the anchor before it there, or -1.


@kernel
def overlap_of(anchor: Anchor, later: Anchor) -> int:
    return max(anchor.length - min(later.query - anchor.query, later.target - anchor.target), 0)


class Sequence(NamedTuple):
    """A query, and how many letters of two kinds come before each of its places."""

    letters: Span
    unknown: Span
    unique: Span  # Known, and in no tandem repeat.

    @kernel
    def is_firm(self, start: int, length: int) -> bool:
        return self.unique[start + length] > self.unique[start]

    @outlined_kernel
    def chain(self, anchors: Records[Anchor]) -> None:
        """Each anchor's `score` starts as its bonus."""
        for number in range(len(anchors)):
            anchor = anchors[number]
            own = anchor.score + MATCH_SCORE * anchor.length
            anchor.score = own
            anchor.link = -1
            firm_left = _FIRM_LOOKBACK
            for earlier in range(number - 1, max(number - _LOOKBACK, 0) - 1, -1):
                other = anchors[earlier]
                firm_left -= other.is_firm
                if firm_left < 0:
                    break
                if other.score + own > anchor.score:
                    score = other.score + own - self._cost(other, anchor)
                    if score > anchor.score:
                        anchor.score, anchor.link = score, earlier

    @kernel
    def _cost(self, anchor: Anchor, later: Anchor) -> int:
        """Of linking them. If they cannot be, it is all that the first has gained."""
        overlap = overlap_of(anchor, later)
        if overlap >= min(anchor.length, later.length):
            return anchor.score
        rows = later.query - anchor.query - anchor.length + overlap
        columns = later.target - anchor.target - anchor.length + overlap
        known_rows = rows - self.unknown[later.query] + self.unknown[anchor.query]
        known_columns = columns - later.unknown + anchor.unknown
        between = min(self.unique[later.query] - self.unique[later.query - rows], known_columns)
        if between > _LONGEST_GAP or not gapped.can_bridge(rows, columns):
            return anchor.score
        gap = max(known_rows - columns, known_columns - rows, 0)
        cost = gapped.GAP_OPEN * (rows != columns) + gapped.GAP_EXTEND * gap
        return cost + MATCH_SCORE * overlap + between // _LETTERS_PER_POINT


class Sequences(NamedTuple):
    letters: Span
    bounds: Span
    unknown: Span
    unique: Span

    @staticmethod
    def of(queries: Patterns) -> "Sequences":
        """Their bounds start at 0."""
        unknown, unique = np.zeros((2, len(queries.letters) + 1), np.int32)
        sequences = Sequences(*queries, unknown, unique)
        sequences._count(KmerTable.for_length(queries.longest))
        return sequences

    @kernel
    def get(self, number: int) -> Sequence:
        start, end = self.bounds[number], self.bounds[number + 1]
        return Sequence(self.letters[start:end], self.unknown[start:], self.unique[start:])

    @kernel
    def _count(self, table: "KmerTable") -> None:
        for number in range(len(self.bounds) - 1):
            letters, unknown, unique = self.get(number)
            table.fill(letters, _REPEATED_KMER)
            table.mark_repeats(letters, unique[1:])
            for at in range(len(letters)):
                is_unique = not (unique[at + 1] or is_unknown(letters[at]))
                unique[at + 1] = unique[at] + is_unique
                unknown[at + 1] = unknown[at] + is_unknown(letters[at])


class KmerTable(NamedTuple):
    """The k-mers of one query at a time."""

    # For each slot: a bit for each tag in it, over one more than its first place.
    heads: Span
    links: Span  # For each place: the same for the next.
    kmers: Span

    @staticmethod
    def for_length(query: int) -> "KmerTable":
        links, kmers = np.empty((2, query + 1), np.int32)
        return KmerTable(np.empty(1 << query.bit_length(), np.int64), links, kmers)

    @kernel
    def _slot(self, query: Span, kmer: int) -> tuple[int, int]:
        """And the k-mer's tag, as a bit, which spares most absent k-mers a mispredicted branch."""
        hashed = shift_right(multiply_low(kmer, _MIXER), 64 - _TAG_BITS - bit_length(len(query)))
        return hashed >> _TAG_BITS, 1 << _LINK_BITS + (hashed & low_mask(_TAG_BITS))

    @outlined_kernel
    def fill(self, query: Span, k: int) -> None:
        for slot in range(1 << bit_length(len(query))):
            self.heads[slot] = 0
        kmer = known = 0
        for at in range(len(query) - 1, -1, -1):
            kmer = kmer >> 2 | (query[at] >> 1 & 3) << 2 * k - 2
            known = known + 1 if gapped.is_base(query[at]) else 0
            self.links[at] = 0
            if known >= k:
                slot, tag = self._slot(query, kmer)
                self.kmers[at] = kmer
                self.links[at] = self.heads[slot] & low_mask(_LINK_BITS)
                self.heads[slot] = self.heads[slot] & ~low_mask(_LINK_BITS) | tag | at + 1

    @kernel
    def mark_repeats(self, query: Span, marks: Span) -> None:
        """With a k-mer's length on each side, which takes in the odd unit that differs."""
        for at in range(len(query)):
            link = self.links[at]
            while 0 < link <= at + _LONGEST_PERIOD and self.kmers[link - 1] != self.kmers[at]:
                link = self.links[link - 1]
            length = _REPEATED_KMER if link - at <= _SHORT_PERIOD else _LONG_MATCH
            is_near = 0 < link <= at + _LONGEST_PERIOD
            if is_near and equal_after(query[at : at + length], query[link - 1 :]) == length:
                for place in (at, link - 1):
                    end = min(place + length + _REPEATED_KMER, len(query))
                    for letter in range(max(place - _REPEATED_KMER, 0), end):
                        marks[letter] = 1

    @kernel
    def _longest(self, query: Span, target: Span, kmer: int, expected: int) -> tuple[int, int]:
        """The place and length of the longest match of the target's start. Of several, it is the
        nearest to the place expected."""
        link = self.heads[self._slot(query, kmer)[0]] & low_mask(_LINK_BITS)
        best = longest = tried = 0
        while link and tried < _MOST_OCCURRENCES:
            place, link = link - 1, self.links[link - 1]
            if self.kmers[place] == kmer:
                tried += 1
                length = equal_after(query[place:], target)
                is_nearer = abs(place - expected) < abs(best - expected)
                if length > longest or (length == longest and is_nearer):
                    best, longest = place, length
        return best, longest

    @outlined_kernel
    def find_anchors(
        self, query: Span, target: Span, start: int, end: int, k: int, anchors: Records[Anchor]
    ) -> int:
        """Of the k-mers in target[start:end], but for those inside an anchor. Returns how many."""
        count = kmer = known = unknown = shift = 0
        at = start
        while at < end:
            letter = target[at]
            at += 1
            if is_unknown(letter):
                unknown += 1
                known = 0
                continue
            kmer = (kmer << 2 | letter >> 1 & 3) & (1 << 2 * k) - 1
            known += 1
            slot, tag = self._slot(query, kmer)
            if not self.heads[slot] & tag or known < k:
                continue
            place, length = self._longest(query, target[at - k :], kmer, at - k + shift)
            if length:
                before = equal_before(query[:place], target[: at - k])
                anchor = anchors[count]
                anchor.query = place - before
                anchor.target = at - k - before
                anchor.length = before + length
                anchor.unknown = unknown
                count += 1
                shift = anchor.query - anchor.target
                at = anchor.target + anchor.length - k + 1
                known = 0
        return count
