"""The exact matches between a query and a window of the text, and their best chains."""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from indexes.jit.intrinsics import bit_length, load_word, multiply_low, shift_right, trailing_zeros
from indexes.succinct.bits import low_mask
from twolevel.queries.align.gapped import GAP_EXTEND, GAP_OPEN, MATCH_SCORE, can_bridge, is_unknown

_MIXER = 0x2545_F491_4F6C_DD1D
_TAG_BITS = 5
_LINK_BITS = 32
_MOST_OCCURRENCES = 8  # Of a k-mer in the query, that are tried.
_LOOKBACK = 48
_LONGEST_GAP = 2000  # In known letters, between the anchors of a chain.


class Anchor(Record):
    query: int
    target: int
    length: int
    unknown: int  # Symbols before it in the target.
    score: int  # Of the best chain that ends here,
    link: int  # and the anchor before it there, or -1.


@kernel
def _equal_after(query: Span, target: Span) -> int:
    length, most = 0, min(len(query), len(target))
    while length + 8 <= most:
        difference = load_word(query, length) ^ load_word(target, length)
        if difference:
            return length + (trailing_zeros(difference) >> 3)
        length += 8
    while length < most and query[length] == target[length]:
        length += 1
    return length


class KmerTable(NamedTuple):
    """The k-mers of one query at a time."""

    # For each slot: a bit for each tag in it, over one more than its first place.
    heads: Span
    links: Span  # For each place: the same for the next.
    kmers: Span
    unknown: Span  # Symbols before each place.
    reached: Span  # For each diagonal: where its last anchor ends in the target.

    @staticmethod
    def for_lengths(query: int, target: int) -> "KmerTable":
        heads = np.empty(1 << query.bit_length(), np.int64)
        links, kmers, unknown = np.empty((3, query + 1), np.int32)
        return KmerTable(heads, links, kmers, unknown, np.empty(query + target + 1, np.int32))

    @kernel
    def _slot(self, query: Span, kmer: int) -> tuple[int, int]:
        """And the k-mer's tag, as a bit, which spares most absent k-mers a mispredicted branch."""
        hashed = shift_right(multiply_low(kmer, _MIXER), 64 - _TAG_BITS - bit_length(len(query)))
        return hashed >> _TAG_BITS, 1 << _LINK_BITS + (hashed & low_mask(_TAG_BITS))

    @outlined_kernel
    def fill(self, query: Span, k: int) -> None:
        """For k up to 15."""
        for slot in range(1 << bit_length(len(query))):
            self.heads[slot] = 0
        kmer = known = self.unknown[0] = 0
        for at in range(len(query)):
            self.unknown[at + 1] = self.unknown[at] + is_unknown(query[at])
        for at in range(len(query) - 1, -1, -1):
            kmer = kmer >> 2 | (query[at] >> 1 & 3) << 2 * k - 2
            known = 0 if is_unknown(query[at]) else known + 1
            if known >= k:
                slot, tag = self._slot(query, kmer)
                self.kmers[at], self.links[at] = kmer, self.heads[slot] & low_mask(_LINK_BITS)
                self.heads[slot] = self.heads[slot] & ~low_mask(_LINK_BITS) | tag | at + 1

    @outlined_kernel
    def find_anchors(self, query: Span, target: Span, k: int, anchors: Records[Anchor]) -> int:
        """Returns how many there are, or -1 if they do not fit. The inside of one is skipped."""
        for diagonal in range(len(query) + len(target)):
            self.reached[diagonal] = 0
        count = at = kmer = known = unknown = 0
        while at < len(target):
            kmer = (kmer << 2 | target[at] >> 1 & 3) & (1 << 2 * k) - 1
            unknown += is_unknown(target[at])
            known, at = 0 if is_unknown(target[at]) else known + 1, at + 1
            slot, tag = self._slot(query, kmer)
            if not self.heads[slot] & tag or known < k:
                continue
            link, tried, nearest_end = self.heads[slot] & low_mask(_LINK_BITS), 0, len(target)
            while link and tried < _MOST_OCCURRENCES:
                place, link = link - 1, self.links[link - 1]
                if self.kmers[place] != kmer:
                    continue
                start, diagonal = at - k, at - k - place + len(query)
                if self.reached[diagonal] < at:
                    if count == len(anchors):
                        return -1
                    self.reached[diagonal] = start + _equal_after(query[place:], target[start:])
                    while place and start and query[place - 1] == target[start - 1]:
                        place, start = place - 1, start - 1
                    anchor, count = anchors[count], count + 1
                    anchor.query, anchor.target, anchor.unknown = place, start, unknown
                    anchor.length = self.reached[diagonal] - start
                tried, nearest_end = tried + 1, min(nearest_end, self.reached[diagonal])
            if tried and nearest_end - k + 1 > at:
                at, known = nearest_end - k + 1, 0
        return count

    @outlined_kernel
    def chain(self, anchors: Records[Anchor]) -> None:
        for number in range(len(anchors)):
            anchor = anchors[number]
            anchor.score, anchor.link = MATCH_SCORE * anchor.length, -1
            for earlier in range(number - 1, max(number - _LOOKBACK, 0) - 1, -1):
                other = anchors[earlier]
                if other.score + MATCH_SCORE * anchor.length <= anchor.score:
                    continue
                overlap = overlap_of(other, anchor)
                if overlap >= min(other.length, anchor.length):
                    continue
                rows = anchor.query - other.query - other.length + overlap
                columns = anchor.target - other.target - other.length + overlap
                known_rows = rows - self.unknown[anchor.query] + self.unknown[other.query]
                known_columns = columns - anchor.unknown + other.unknown
                between = min(known_rows, known_columns)
                gap = max(known_rows - columns, known_columns - rows, 0)
                score = other.score + MATCH_SCORE * (anchor.length - overlap) - (between >> 3)
                score -= GAP_OPEN * (rows != columns) + GAP_EXTEND * gap
                if score > anchor.score and between <= _LONGEST_GAP and can_bridge(rows, columns):
                    anchor.score, anchor.link = score, earlier


@kernel
def overlap_of(anchor: Anchor, later: Anchor) -> int:
    return max(anchor.length - min(later.query - anchor.query, later.target - anchor.target), 0)
