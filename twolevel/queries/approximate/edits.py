"""The backtracker with edits: each node has a column of the edit distance table, in a band of k.

Cell c of a column is the least cost of the node's string against depth + c - k letters of this side
of the pattern. A hit ends where the cost of the whole right side stops falling, and starts where
that of the whole left side does. So a backtracker reports a string only at such a minimum, together
with the one symbol beyond that shows it to be one. These are candidates: minima.py has the last
word.

A node's `errors` is the cost of the whole side while that is falling, and otherwise _DEAD. Its
`note` says which of the lane's columns is its own.
"""

from indexes.jit import Span, kernel
from parsing.alphabet import SEPARATOR
from twolevel.queries.approximate.backtracking import Backtracker, Lane
from twolevel.queries.tolerance import MAX_DIFFERENCES

_DEAD = 2 * MAX_DIFFERENCES


class EditBacktracker(Backtracker):
    @kernel
    def _fill(self, lane: Lane, before: Span, column: Span) -> tuple[int, int]:
        """Returns the number of live cells short of the side's end, and the cheapest of them."""
        band, letters = self.scheme.most, self.scheme.letters
        live = cheapest = 0
        cost = least = _DEAD
        for cell in range(2 * band + 1):
            matched = lane.depth + cell - band
            if matched < 0 or matched > lane.length or lane.symbol == SEPARATOR:
                cost = _DEAD
            elif not lane.depth:
                cost = cost + 1 if matched else lane.errors
            else:
                cost = min(cost, before[cell + 1]) + 1
                if matched:
                    letter = letters[self.letter_at(lane, matched - 1)]
                    differs = 1 - self.trie.matching.accepts(letter, lane.symbol)
                    cost = min(cost, before[cell] + differs)
            if cost >= _DEAD or cost > self.most_errors(lane, matched):
                cost = _DEAD
            elif matched < lane.length:
                live += 1
                if cost < least:
                    cheapest, least = cell, cost
            column[cell] = cost
        column[2 * band + 1] = _DEAD
        return live, cheapest

    @kernel
    def _cost_of_side(self, lane: Lane, column: Span, depth: int) -> int:
        cell = lane.length - depth + self.scheme.most
        return column[cell] if depth >= 0 and 0 <= cell < len(column) else _DEAD

    @kernel
    def _report_minimum(self, lane: Lane, before: Span, column: Span) -> None:
        """Of equal costs, a hit has the last end and the nearest start."""
        cost = self._cost_of_side(lane, column, lane.depth)
        falling = cost < self._cost_of_side(lane, before, lane.depth - 1) + (self.direction > 0)
        if lane.depth and lane.errors < _DEAD and not falling:
            self.report(lane, lane.errors)
        lane.errors = cost if falling else _DEAD

    @kernel
    def visit(self, lane: Lane) -> bool:
        before, column = self.column(lane.slot, lane.note), self.column(lane.slot, lane.note + 1)
        lane.note += 1
        live, cheapest = self._fill(lane, before, column)
        self._report_minimum(lane, before, column)
        lane.may_differ, lane.steady_until = True, 0
        if not live:
            return lane.errors < _DEAD
        cost, matched = column[cheapest], lane.depth + cheapest - self.scheme.most
        if not cost and self.direction > 0 and lane.size == self.scheme.exact_counts[lane.query]:
            return False
        most = self.most_errors(lane, matched + 1)
        if _is_steady(column, cheapest, most):
            if self.has_too_few_errors(lane, matched, cost):
                return False
            lane.steady_until = self.piece_end(lane, matched) - self.scheme.most
        lane.at = self.letter_at(lane, matched)
        lane.symbol = self.trie.matching.expected[self.scheme.letters[lane.at]]
        lane.may_differ = live > 1 or cost < most or lane.errors < _DEAD
        return True


@kernel
def _is_steady(column: Span, cheapest: int, most: int) -> bool:
    """Whether all cells are just gaps away from the cheapest, so that a match leaves them be."""
    steady = True
    for cell in range(len(column) - 1):
        by_gaps = column[cheapest] + abs(cell - cheapest)
        steady &= min(column[cell], most + 1) == min(by_gaps, most + 1)
    return steady
