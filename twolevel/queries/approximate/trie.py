"""The text's strings as a trie, in which a node's children are its extensions by one symbol.

The *mirror* of an index is that of the reversed text, or of the reverse complement. A string's
children divide its rows in the mirror among them, in order, so a search that keeps the first of
those rows can later turn round (Lam et al., the bidirectional BWT).
"""

from typing import Any

import numpy as np

from indexes.jit import Records, Span, Structure, kernel, stack_array
from indexes.text.rlfm_index import TextLane
from indexes.text.text_index import TextIndex
from parsing.alphabet import FIRST_LETTER, NO_SYMBOL, SEPARATOR
from twolevel.model.levels import Levels
from twolevel.queries.approximate.matching import ANY_SYMBOL, Matching, matching_for


class Node(TextLane):
    """A string's rows, and the symbol that was last added to it."""

    mirror_low: int
    depth: int
    # A search's own state, which children inherit.
    errors: int
    note: int


class Trie(Structure):
    text: TextIndex
    is_dna: bool
    symbols: Span  # Those of the text's letters, in descending order of their rows in the mirror.
    matching: Matching
    complemented: bool
    # The largest child comes last, so siblings wait only on one with half the rows or less.
    most_pending: int

    @staticmethod
    def of(levels: Levels, alphabet: str, wildcards: str, complemented: bool = False) -> "Trie":
        symbols = np.flatnonzero(np.bincount(levels.symbols)[:NO_SYMBOL])
        symbols = symbols if complemented else symbols[::-1].copy()
        matching = matching_for(alphabet, wildcards, complemented)
        most_pending = (len(symbols) + 1) * (int(levels.text.rows).bit_length() + 1)
        return Trie(levels.text, alphabet == "dna", symbols, matching, complemented, most_pending)

    @kernel
    def list_children(self, parent: Any, letter: int, children: Records[Node]) -> int:
        """Those whose symbol `letter` accepts, the largest first. Returns how many."""
        lows, highs = stack_array(4), stack_array(4)
        if self.is_dna:
            lows[0], lows[1], lows[2], lows[3] = self.text.lf_of_bases(parent.low)
            highs[0], highs[1], highs[2], highs[3] = self.text.lf_of_bases(parent.high)
        count = largest = 0
        unclaimed = parent.high - parent.low
        for index in range(len(self.symbols) + (letter == ANY_SYMBOL)):
            symbol = self.symbols[index] if index < len(self.symbols) else SEPARATOR
            if self.is_dna and symbol != SEPARATOR:
                low = lows[symbol - FIRST_LETTER]
                size = highs[symbol - FIRST_LETTER] - low
            else:
                low = self.text.lf(symbol, parent.low)
                size = unclaimed if symbol == SEPARATOR else self.text.lf(symbol, parent.high) - low
            unclaimed -= size
            if size and self.matching.accepts(letter, symbol):
                child = children[count]
                if count and size > largest:
                    children[count] = children[0]
                    child = children[0]
                place_child(child, parent, symbol, low, low + size, parent.mirror_low + unclaimed)
                count, largest = count + 1, max(largest, size)
            if not unclaimed:
                break
        return count


@kernel
def place_child(child: Any, parent: Any, symbol: int, low: int, high: int, mirror_low: int) -> None:
    child.symbol, child.low, child.high, child.mirror_low = symbol, low, high, mirror_low
    child.depth, child.errors, child.note = parent.depth + 1, parent.errors, parent.note
