"""Which of the edit backtrackers' candidates are hits.

Let D(e) be the least distance of the pattern to a substring that ends at e. Whether e is the last
position of a local minimum of D depends on the text before it: usually on the candidate alone, but
in a repeat on all of a plateau. A string bounds D from above, as if the record began with it, and
from below, as if whatever precedes it matched. While the bounds leave the question open, the string
is extended to the left, branching. What comes out are strings whose every occurrence holds one hit.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from indexes.jit import (
    Records,
    Span,
    Structure,
    kernel,
    outlined_kernel,
    stack_array,
    stack_records,
)
from parsing.alphabet import SEPARATOR
from twolevel.queries.approximate.backtracking import copy_items
from twolevel.queries.approximate.matching import ANY_SYMBOL
from twolevel.queries.approximate.scheme import Branch, Branches, Scheme
from twolevel.queries.approximate.trie import Node, Trie
from twolevel.queries.tolerance import MAX_DIFFERENCES

_MISS, _HIT, _OPEN = range(3)
_DIAGONALS = 2 * MAX_DIFFERENCES + 2
_UNREACHED = -2 * _DIAGONALS
_CANDIDATES_IN_CALL = 1 << 13
_FIRST_ROOM = 1 << 18


class Minima(Structure):
    trie: Trie
    scheme: Scheme
    stack: Any
    string: Span  # The node's string is at its end.
    found: Any
    found_symbols: Span

    @staticmethod
    def among(trie: Trie, scheme: Scheme, candidates: Branches) -> Iterator[Branches]:
        """The contexts, in parts. Each overwrites the one before."""
        rows, symbols = candidates
        rows = rows[(rows["distance"] > 0) | (scheme.exact_counts[rows["query"]] == 0)]
        keys = [rows["distance"], rows["length"], rows["low"], rows["query"]]
        order = np.lexsort(keys)
        repeated = np.logical_and.reduce([np.diff(key[order], prepend=-1) == 0 for key in keys])
        rows, room = rows[order[~repeated]], _FIRST_ROOM
        while len(rows):
            stack = np.empty(trie.most_pending, Node.dtype)
            found = np.empty(room >> 4, Branch.dtype)
            string, found_symbols = np.empty((2, room), np.int16)
            minima, done = Minima(trie, scheme, stack, string, found, found_symbols), 1
            while len(rows) and done:
                done, contexts, spelled = minima._settle(rows[:_CANDIDATES_IN_CALL], symbols)
                # Room that one candidate outgrew counts as held, so that the caller can refuse.
                yield Branches(found[:contexts], found_symbols[: spelled if done else room])
                rows = rows[done:]
            room *= 2

    @kernel
    def _settle(self, candidates: Records[Branch], symbols: Span) -> tuple[int, int, int]:
        """As many as there is room for. Returns how many, and their contexts and symbols."""
        found = spelled = 0
        node = stack_records(Node, 1)
        for number in range(len(candidates)):
            candidate, before = candidates[number], (number, found, spelled)
            root, pending = self.stack[0], 1
            root.symbol, root.depth = symbols[candidate.start], candidate.length
            root.low, root.high = candidate.low, candidate.low + candidate.count
            root.errors, root.note, root.mirror_low = candidate.distance, 0, 0
            if root.depth > len(self.string):
                return before
            copy_items(symbols[candidate.start : candidate.end], self._string_of(root))
            pattern, length = self.scheme.pattern(candidate.query), root.depth - 2
            while pending:
                pending -= 1
                node[0] = self.stack[pending]
                if spelled + node[0].depth > len(self.string) or found == len(self.found):
                    return before
                string = self._string_of(node[0])
                string[0] = node[0].symbol
                verdict = self._judge(pattern, string, length, node[0])
                if verdict == _OPEN:
                    pending += self.trie.list_children(node[0], ANY_SYMBOL, self.stack[pending:])
                elif verdict == _HIT:
                    context = self.found[found]
                    context.query, context.distance = candidate.query, candidate.distance
                    context.low, context.count = node[0].low, node[0].high - node[0].low
                    context.start, context.end = spelled, spelled + len(string)
                    context.lead, context.length = len(string) - 1 - length, length
                    copy_items(string, self.found_symbols[spelled:])
                    found, spelled = found + 1, spelled + len(string)
        return len(candidates), found, spelled

    @kernel
    def _string_of(self, node: Node) -> Span:
        return self.string[len(self.string) - node.depth :]

    @kernel
    def _judge(self, pattern: Span, string: Span, length: int, node: Node) -> int:
        """Is the hit the `length` symbols before the string's last, at distance `node.errors`?

        `node.note` counts the ends before it that are known to have the same distance.
        """
        distance, is_whole = node.errors, string[0] == SEPARATOR
        known = string[1:] if is_whole else string
        end = len(known) - 1
        lower, upper, shortest = self._bounds(pattern, known[:end], is_whole, distance)
        if upper < distance or shortest != length:
            return _MISS
        is_open = lower < distance
        if known[end] != SEPARATOR:
            lower, upper, _ = self._bounds(pattern, known, is_whole, distance)
            if upper <= distance:
                return _MISS
            is_open |= lower <= distance
        while distance and not is_open:
            lower, upper, _ = self._bounds(
                pattern, known[: end - node.note - 1], is_whole, distance
            )
            if upper < distance:
                return _MISS
            if lower > distance:
                return _HIT
            is_open = lower < upper
            node.note += not is_open
        return _OPEN if is_open else _HIT

    @outlined_kernel
    def _bounds(
        self, pattern: Span, known: Span, is_whole: bool, most: int
    ) -> tuple[int, int, int]:
        """Bounds on D at the end of `known`, up to most + 1, and the upper one's least length.

        By Landau and Vishkin's method, backwards: for each cost and diagonal, the furthest reach.
        """
        reach, lower = stack_array(_DIAGONALS), most + 1
        for diagonal in range(_DIAGONALS):
            reach[diagonal] = _UNREACHED
        reach[MAX_DIFFERENCES] = -1
        for cost in range(most + 1):
            by_insertion = _UNREACHED
            for shift in range(-cost, cost + 1):
                diagonal = MAX_DIFFERENCES + shift
                matched = max(by_insertion, reach[diagonal] + 1, reach[diagonal + 1] + 1)
                by_insertion, furthest = reach[diagonal], min(len(pattern), len(known) - shift)
                matched = min(matched, furthest)
                if matched < max(-shift, 0):
                    continue
                while matched < furthest and self.trie.matching.accepts(
                    pattern[len(pattern) - 1 - matched], known[len(known) - 1 - matched - shift]
                ):
                    matched += 1
                reach[diagonal] = matched
                if matched == len(pattern):
                    return min(lower, cost), cost, matched + shift
                if matched + shift == len(known) and not is_whole:
                    lower = min(lower, cost)
        return lower, most + 1, 0
