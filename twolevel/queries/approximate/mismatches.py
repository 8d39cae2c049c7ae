"""The backtracker with mismatches. Each string is found once, since the searches are disjoint.

In similar genomes most branches are one mutation, which the first search follows to the pattern's
end. It leaves the count of that variant at the mutation's letter. A later search that meets the
same mutation with no more rows than that has nothing else to find there.

A node's `note` is its last mismatch: the letter's place, over the text's symbol.
"""

from indexes.jit import kernel
from indexes.succinct.bits import low_mask
from parsing.alphabet import NO_SYMBOL
from twolevel.queries.approximate.backtracking import Backtracker, Lane
from twolevel.queries.approximate.matching import complement

_SYMBOL_BITS = NO_SYMBOL.bit_length()


class MismatchBacktracker(Backtracker):
    @kernel
    def visit(self, lane: Lane) -> bool:
        matching, letters = self.trie.matching, self.scheme.letters
        lane.at = self.letter_at(lane, lane.depth)
        if lane.depth and not matching.accepts(letters[lane.at - self.direction], lane.symbol):
            symbol = complement(lane.symbol) if self.trie.complemented else lane.symbol
            lane.errors += 1
            lane.note = (lane.at - self.direction) << _SYMBOL_BITS | symbol
        if self._is_accounted_for(lane) or self.has_too_few_errors(lane, lane.depth, lane.errors):
            return False
        if lane.depth == lane.length:
            self.report(lane, lane.errors)
            # A pattern that occurs has no codes, so one mismatch names one string.
            if lane.errors == 1 and lane.note and not lane.seed:  # noqa: SIM102
                if self.scheme.exact_counts[lane.query]:
                    self.scheme.single_changes[lane.note >> _SYMBOL_BITS] = _single_change(lane)
            return False
        lane.symbol = matching.expected[letters[lane.at]]
        lane.may_differ = lane.errors < self.most_errors(lane, lane.depth + 1)
        lane.steady_until = self.piece_end(lane, lane.depth)
        return True

    @kernel
    def _is_accounted_for(self, lane: Lane) -> bool:
        if lane.errors == 1 and lane.seed:
            return self.scheme.single_changes[lane.note >> _SYMBOL_BITS] == _single_change(lane)
        return not lane.errors and lane.size == self.scheme.exact_counts[lane.query]


@kernel
def _single_change(lane: Lane) -> int:
    return lane.size << _SYMBOL_BITS | lane.note & low_mask(_SYMBOL_BITS)
