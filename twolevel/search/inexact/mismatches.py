"""The sweep with mismatches. Each string is found once, since the searches are disjoint."""

from indexes.jit import kernel
from parsing.alphabet import SEPARATOR
from twolevel.search.inexact.sweep import Lane, Sweep


class MismatchSweep(Sweep):
    @kernel
    def visit(self, lane: Lane) -> bool:
        matching, letters = self.trie.matching, self.scheme.letters
        lane.at = self.letter_at(lane, lane.depth)
        if lane.depth:
            lane.errors += 1 - matching.accepts(letters[lane.at - self.direction], lane.symbol)
        if lane.symbol == SEPARATOR or self.has_too_few_errors(lane, lane.depth, lane.errors):
            return False
        if not lane.errors and lane.size == self.scheme.exact_counts[lane.query]:
            return False
        if lane.depth == lane.length:
            self.report(lane, lane.errors)
            return False
        lane.symbol = matching.expected[letters[lane.at]]
        lane.may_differ = lane.errors < self.most_errors(lane, lane.depth + 1)
        lane.steady_until = self.piece_end(lane, lane.depth)
        return True
