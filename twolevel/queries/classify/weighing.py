"""From the holders of a read's pieces to its call.

Each genome is a bit, in the tree's order. The pieces that it holds are counted for 64 genomes at
once, with a bitmap for each binary digit. Genomes that hold equally many then make one bitmap and
have one weight, so the weight of a clade is a few counts of a range of bits.
"""

from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel
from indexes.jit.intrinsics import bit_length, popcount, trailing_zeros
from indexes.succinct.bits import low_mask
from twolevel.queries.classify.matches import Piece
from twolevel.queries.classify.tree import NO_NODE, ROOT_NODE, Tree

WINDOW = 20
UNIT = 10**8  # The weight of the genomes that fit best. Less than 1 is nothing.
_ODDS = 20
_ENRICHMENT = 2
_PIECES_FOR_SLACK = 200  # A labelled genome may lack one piece, and one more in each so many.
_MOST_LEVELS = 9  # Of weights, if each is at most a tenth of the one before.
_MOST_DIGITS = 64


class Call(Record):
    penalty: int  # What is left of a UNIT for each piece that a genome lacks.
    relatives: int  # The genomes that hold no piece weigh as so many of them at most.
    needed: int  # Bases that the clade must hold.
    node: int
    covered: int
    is_doubtful: int  # If smaller pieces may give another call.
    fits_marked: int  # If no genome fits better than one of the marked.


def bitmap_of(flags: Span) -> Span:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64)), bitorder="little").view(np.int64)


class Genomes(Structure):
    """The bits. Genomes at a node that is no label share one."""

    parents: Span  # These three are the tree's.
    ends: Span
    anchors: Span
    nodes: Span  # Of each bit.
    first_bits: Span  # Of each node's clade,
    end_bits: Span  # and the bit after its last.
    every: Span
    labelled: Span
    marked: Span

    @staticmethod
    def of(tree: Tree, is_marked: Span) -> "tuple[Genomes, Span]":
        """With the bit of each genome. `is_marked` is for each node."""
        order = np.argsort(tree.of_genomes, kind="stable")
        nodes = tree.of_genomes[order]
        is_labelled = (tree.anchors[nodes] == nodes) & (nodes != ROOT_NODE)
        is_new = is_labelled | (np.diff(nodes, prepend=NO_NODE) > 0)
        bit_of = np.empty_like(order)
        bit_of[order] = np.cumsum(is_new) - 1
        nodes = nodes[is_new]
        genomes = Genomes(
            tree.parents,
            tree.ends,
            tree.anchors,
            nodes,
            np.searchsorted(nodes, np.arange(len(tree.ends))),
            np.searchsorted(nodes, tree.ends),
            bitmap_of(np.ones(len(nodes), bool)),
            bitmap_of(is_labelled[is_new]),
            bitmap_of(is_marked[nodes]),
        )
        return genomes, bit_of

    @kernel
    def join(self, clade: int, node: int) -> int:
        """The lowest common ancestor."""
        while not clade <= node < self.ends[clade]:
            clade = self.parents[clade]
        return clade

    @outlined_kernel
    def lowest_node(self, bitmap: Span, among: Span) -> int:
        """That has all the genomes which are in both, or NO_NODE."""
        first, last = 0, len(among) - 1
        while first <= last and not bitmap[first] & among[first]:
            first += 1
        if first > last:
            return NO_NODE
        while not bitmap[last] & among[last]:
            last -= 1
        low = first << 6 | trailing_zeros(bitmap[first] & among[first])
        high = last << 6 | bit_length(bitmap[last] & among[last]) - 1
        return self.join(self.nodes[low], self.nodes[high])


@kernel
def _count(bitmap: Span, low: int, high: int) -> int:
    """The ones among bits [low, high), of which there is at least one."""
    words = bitmap[low >> 6 : (high + 63) >> 6]
    total = 0
    for word in range(len(words)):
        total += popcount(words[word])
    total -= popcount(words[0] & low_mask(low & 63))
    return total - popcount(words[len(words) - 1] & -2 << ((high - 1) & 63))


@kernel
def _meet(one: Span, other: Span) -> bool:
    common = 0
    for word in range(len(one)):
        common |= one[word] & other[word]
    return common != 0


@kernel
def _intersect(one: Span, other: Span, flip: int, both: Span) -> None:
    """A `flip` of -1 takes the complement of `other`."""
    for word in range(len(both)):
        both[word] = one[word] & (other[word] ^ flip)


class _Weighing(NamedTuple):
    genomes: Genomes
    table: Span
    carry: Span
    best: Span  # The genomes that hold the most pieces,
    related: Span  # and those that take part and hold any.
    digits: Span
    levels: Span  # For each weight, the genomes that take part and have it.
    weights: Span

    @kernel
    def _nth(self, bitmaps: Span, number: int) -> Span:
        return bitmaps[number * len(self.carry) : (number + 1) * len(self.carry)]

    @kernel
    def _add_up(self, pieces: Records[Piece]) -> int:
        """Count each genome's pieces in `digits`. Returns how many there are."""
        carry, count = self.carry, 0
        for at in range(bit_length(len(pieces)) * len(carry)):
            self.digits[at] = 0
        for number in range(len(pieces)):
            earlier = carry if pieces[number].joins else self.genomes.every
            _intersect(earlier, self._nth(self.table, pieces[number].row), 0, carry)
            if number + 1 < len(pieces) and pieces[number + 1].joins:
                continue
            count += 1
            for place in range(bit_length(count)):
                digit = self._nth(self.digits, place)
                for word in range(len(carry)):
                    digit[word], carry[word] = digit[word] ^ carry[word], digit[word] & carry[word]
        return count

    @outlined_kernel
    def _find_best(self, among: Span, places: int) -> int:
        """Returns how many pieces they hold."""
        most = 0
        _intersect(among, among, 0, self.best)
        for place in range(places - 1, -1, -1):
            if _meet(self.best, self._nth(self.digits, place)):
                _intersect(self.best, self._nth(self.digits, place), 0, self.best)
                most |= 1 << place
        return most

    @outlined_kernel
    def _select(self, among: Span, places: int, held: int, chosen: Span) -> None:
        """Those that hold so many pieces."""
        for place in range(places):
            flip = (held >> place & 1) - 1
            _intersect(chosen if place else among, self._nth(self.digits, place), flip, chosen)

    @kernel
    def _set_levels(self, voters: Span, places: int, most: int, call: Call) -> int:
        """Returns how many there are."""
        self._select(voters, places, 0, self.carry)
        _intersect(voters, self.carry, -1, self.related)
        bits = len(self.genomes.nodes)
        weight, level = UNIT, 0
        while weight and level <= most:
            self._select(voters, places, most - level, self._nth(self.levels, level))
            self.weights[level] = weight
            if level == most > 0:
                self.weights[level] = weight * min(call.relatives, bits) // bits
            weight = weight * call.penalty // UNIT
            level += 1
        return level

    @outlined_kernel
    def _weight(self, levels: int, low: int, high: int) -> int:
        total = 0
        for level in range(levels):
            total += self.weights[level] * _count(self._nth(self.levels, level), low, high)
        return total

    @kernel
    def _median(self, levels: int, total: int) -> int:
        """A bit that lies in every clade with over half of the weight."""
        low, high, wanted = 0, len(self.genomes.nodes), total >> 1
        while high - low > 1:
            middle = (low + high) >> 1
            weight = self._weight(levels, low, middle)
            if weight > wanted:
                high = middle
            else:
                low, wanted = middle, wanted - weight
        return low

    @kernel
    def _is_enriched(self, low: int, high: int) -> bool:
        """Whether the best fits are commoner here than among the other related genomes. If not,
        the clade has its weight only by having many genomes."""
        best, bits = self._nth(self.levels, 0), len(self.genomes.nodes)
        best_inside, inside = _count(best, low, high), _count(self.related, low, high)
        best_outside = _count(best, 0, bits) - best_inside
        outside = _count(self.related, 0, bits) - inside
        return best_inside * outside >= _ENRICHMENT * best_outside * inside

    @kernel
    def _likely_node(self, voters: Span, levels: int) -> int:
        """A clade that has most of the genomes must have the odds for each genome, too."""
        genomes = self.genomes
        everyone = _count(voters, 0, len(genomes.nodes))
        total = self._weight(levels, 0, len(genomes.nodes))
        node = genomes.nodes[self._median(levels, total)]
        while node != ROOT_NODE:
            low, high = genomes.first_bits[node], genomes.end_bits[node]
            inside = self._weight(levels, low, high)
            members = _count(voters, low, high)
            majority = max(members / max(everyone - members, 1), 1.0)
            if inside >= _ODDS * majority * (total - inside) and self._is_enriched(low, high):
                break
            node = genomes.parents[node]
        return node

    @kernel
    def _with_unlabelled(self, node: int) -> int:
        """One that fits best may lie anywhere under the labels that it does have. Its group is
        a call only for a read that no labelled genome is related to."""
        genomes = self.genomes
        if _meet(self.related, genomes.labelled):
            node = genomes.anchors[node]
        for word in range(len(self.best)):
            unlabelled = self.best[word] & ~genomes.labelled[word]
            while unlabelled:
                anchor = genomes.anchors[genomes.nodes[word << 6 | trailing_zeros(unlabelled)]]
                if genomes.join(anchor, node) != anchor:
                    node = genomes.join(node, anchor)
                unlabelled &= unlabelled - 1
        return node

    @outlined_kernel
    def _covered(self, pieces: Records[Piece], clade: int) -> int:
        low, high = self.genomes.first_bits[clade], self.genomes.end_bits[clade]
        covered = reached = 0
        for piece in pieces:
            if clade == ROOT_NODE or _count(self._nth(self.table, piece.row), low, high):
                covered += piece.end - max(piece.start, reached)
                reached = piece.end
        return covered

    @kernel
    def _decide(self, pieces: Records[Piece], call: Call) -> None:
        genomes = self.genomes
        count = self._add_up(pieces)
        places = bit_length(count)
        labelled_most = self._find_best(genomes.labelled, places)
        voters, most = genomes.every, self._find_best(genomes.every, places)
        call.is_doubtful = labelled_most < most
        if labelled_most and most - labelled_most <= 1 + most // _PIECES_FOR_SLACK:
            voters, most = genomes.labelled, labelled_most
        node = self._likely_node(voters, self._set_levels(voters, places, most, call))
        best_voters = self._nth(self.levels, 0)
        call.is_doubtful |= node != genomes.lowest_node(best_voters, voters)
        if most < count:  # Windows may narrow the call, or show that short matches outvoted a long.
            lacked = self._covered(pieces, ROOT_NODE) - self._covered(pieces, node)
            call.is_doubtful |= genomes.ends[node] > node + 1 or lacked >= WINDOW
        call.fits_marked = _meet(self.best, genomes.marked) or _meet(best_voters, genomes.marked)

        node = self._with_unlabelled(node)
        while node != NO_NODE:
            call.covered = self._covered(pieces, node)
            if call.covered >= call.needed:
                break
            node = genomes.parents[node]
        call.node = node
        if node == NO_NODE:
            call.covered = call.fits_marked = 0

        for piece in pieces:
            holders = self._nth(self.table, piece.row)
            piece.node = genomes.lowest_node(holders, genomes.labelled)
            if piece.node == NO_NODE:
                piece.node = genomes.lowest_node(holders, genomes.every)

    @kernel
    def decide_all(self, pieces: Records[Piece], calls: Records[Call]) -> None:
        first = 0
        for end in range(1, len(pieces) + 1):
            if end == len(pieces) or pieces[end].read != pieces[first].read:
                self._decide(pieces[first:end], calls[pieces[first].read])
                first = end


def weigh(genomes: Genomes, table: Span, pieces: Span, calls: Span) -> None:
    """Complete the calls of these pieces' reads."""
    sizes = (1, 1, 1, _MOST_DIGITS, _MOST_LEVELS, _MOST_LEVELS)
    room = (np.empty(size * len(genomes.every), np.int64) for size in sizes)
    _Weighing(genomes, table.ravel(), *room).decide_all(pieces, calls)
