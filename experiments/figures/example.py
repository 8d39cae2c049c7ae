"""A short text in the paper's structures, and all that figures 1, 2 and 7 read back from them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from experiments.figures.inputs import END_MARK
from experiments.structures.tuple_rlcsa import TupleRlcsa
from indexes.backends.csa import Csa
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.protocol import Backend, Cursor
from indexes.bwt.runs import Runs
from indexes.sorting.suffixes import sort_integer_suffixes
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.interpolative import InterpolativeLists, root_of

SPLITTING_D = 2


def transform(symbols: Sequence[int]) -> tuple[list[int], Runs]:
    """The suffix array and the run-length BWT of symbols that end in their only 0."""
    text, alphabet_size = np.array(symbols, np.int32), max(symbols) + 1
    suffixes = sort_integer_suffixes(text, alphabet_size)
    return suffixes.tolist(), Runs.from_bwt(text[suffixes - 1], alphabet_size)


def alphabet_of(text: str) -> str:
    return END_MARK + "".join(sorted(set(text) - {END_MARK}))


def _as_text(bits: np.ndarray) -> str:
    return "".join(map(str, bits))


def _marks(starts: EliasFano) -> str:
    """The bitvector of these starts, the last of which is its length."""
    positions = starts.to_array()
    return _as_text(np.bincount(positions)[:-1])


class Node(NamedTuple):
    """A key in an interpolative tree, and the range that its ancestors leave it."""

    number: int  # In order, among the keys of all symbols.
    parent: int | None
    depth: int
    key: int
    low: int
    high: int
    distance: int

    @property
    def code(self) -> str:
        """With the leading zeros that the range calls for."""
        return f"{self.distance:0{(self.high - self.low).bit_length()}b}"


def tree_of(lists: InterpolativeLists, symbol: int, universe: int) -> list[Node]:
    """A symbol's tree, decoded in pre-order."""

    def visit(start: int, end: int, low: int, high: int, above: Node | None) -> Iterator[Node]:
        if start < end:
            root = root_of(start, end)
            parent, depth = (above.number, above.depth + 1) if above else (None, 0)
            distance = lists.code(root)
            node = Node(root, parent, depth, low + distance, low, high, distance)
            yield node
            yield from visit(start, root, low, node.key - 1, node)
            yield from visit(root + 1, end, node.key + 1, high, node)

    return list(visit(*lists.bounds(symbol), 0, universe - 1, None))


def _search(backend: Backend, rows: int, symbols: Iterable[int]) -> tuple[Cursor, Cursor]:
    first, last = backend.seek(0), backend.seek(rows - 1)
    for symbol in reversed(list(symbols)):
        first, last = backend.step(symbol, first, last)
    return first, last


def _hits(lists: InterpolativeLists, symbol: int, low: int, high: int) -> range:
    """The indices of the symbol's keys from `low` to `high`."""
    start, _, end, found = lists.search(symbol, low, high)
    return range(start, end + found)


@dataclass(frozen=True)
class Permutation:
    """Ψ with F and L, or Ψ′ with F′ and L′, and one backward step in it."""

    psi: list[int]
    first_column: str
    last_column: str
    known: range  # Positions in the last column.
    searched: range  # Indices of `psi`.
    found: range

    @staticmethod
    def decode(
        lists: InterpolativeLists, alphabet: str, size: int, symbol: int, low: int, high: int
    ) -> "Permutation":
        trees = [sorted(tree_of(lists, each, size)) for each in range(len(alphabet))]
        psi = [node.key for tree in trees for node in tree]
        first = "".join(letter * len(tree) for letter, tree in zip(alphabet, trees, strict=True))
        last = "".join(first[index] for index in np.argsort(psi))
        searched, found = range(*lists.bounds(symbol)), _hits(lists, symbol, low, high)
        return Permutation(psi, first, last, range(low, high + 1), searched, found)


class Landing(NamedTuple):
    """How the RLCSA without rank finds the run of a row. Everything counts from 0."""

    row: int
    block: int
    position: int  # Of the block's one in B_FL.
    first_run: int  # The last that starts before that.
    run_starts: list[int]  # From `first_run` on, until one passes the row.
    run: int
    offset: int


def _landings(fast: LiteralFastRlcsa, rows: int, symbols: list[int]) -> list[Landing]:
    first, last = _search(fast, rows, symbols[1:])
    blocks = _hits(fast.split.psi, symbols[0], first[1], last[1])
    starts, landings = fast.split.run_starts.to_array().tolist(), []
    for block, cursor in zip((blocks[0], blocks[-1]), _search(fast, rows, symbols), strict=True):
        position, (row, run, offset) = fast.interleaving.select(block), cursor[:3]
        nearest = position - block - 1
        selected = starts[nearest : run + 2]
        landings.append(Landing(row, block, position, nearest, selected, run, offset))
    return landings


def _tuple_table(runs: Runs, plain: LiteralRlcsa, alphabet: str) -> dict[str, list[int]]:
    """For each pair that occurs, its first and last block among those that no table has cut."""
    labelled = TupleRlcsa.build(runs, 2).labelled
    cut_starts, block_starts = labelled.block_starts.to_array(), plain.block_starts.to_array()
    table = {}
    for number, pair in enumerate(first + second for first in alphabet for second in alphabet):
        start, end = labelled.psi.bounds(number)
        if start < end:
            rows = [cut_starts[start], cut_starts[end] - 1]
            table[pair] = (np.searchsorted(block_starts, rows, side="right") - 1).tolist()
    return table


@dataclass(frozen=True)
class Example:
    text: str
    pattern: str
    suffix_array: list[int]
    rows: Permutation
    runs: Permutation
    tree: list[Node]  # Of `rows.searched`, in pre-order.
    stored_codes: list[str]  # Its codes in order, as long as the delimiters say.
    bits: dict[str, str]
    landings: list[Landing]  # Of the pattern's first and last rows.
    tuple_table: dict[str, list[int]]

    @staticmethod
    def build(text: str, pattern: str) -> "Example":
        alphabet, size = alphabet_of(text), len(text)
        suffix_array, runs = transform([alphabet.index(letter) for letter in text])
        csa = Csa.build(runs)
        plain = LiteralRlcsa.build(runs)
        fast = LiteralFastRlcsa.build(runs, SPLITTING_D)
        symbols = [alphabet.index(letter) for letter in pattern]
        first, last = _search(plain, size, symbols[1:])
        tree = tree_of(csa.psi, symbols[0], size)
        widths = np.diff(np.flatnonzero(csa.psi.delimiters.to_array()))
        return Example(
            text,
            pattern,
            suffix_array,
            Permutation.decode(csa.psi, alphabet, size, symbols[0], first[0], last[0]),
            Permutation.decode(plain.psi, alphabet, runs.count, symbols[0], first[1], last[1]),
            tree,
            [f"{node.distance:0{widths[node.number]}b}" for node in sorted(tree)],
            {
                "B_F": _marks(plain.block_starts),
                "B_L": _marks(plain.run_starts),
                "B_F_split": _marks(fast.split.block_starts),
                "B_L_split": _marks(fast.split.run_starts),
                "B_FL": _as_text(fast.interleaving.to_array()),
            },
            _landings(fast, size, symbols),
            _tuple_table(runs, plain, alphabet),
        )

    @property
    def matched(self) -> str:
        """The pattern before the step, for labels."""
        return self.pattern[1:] or "ε"

    def split_blocks(self, name: str) -> list[range]:
        """The blocks of B_F or B_L that splitting cuts."""
        whole, split = self.bits[name] + "1", self.bits[f"{name}_split"]
        starts = [at for at, bit in enumerate(whole) if bit == "1"]
        blocks = map(range, starts, starts[1:])
        return [block for block in blocks if "1" in split[block.start + 1 : block.stop]]

    def values(self) -> dict[str, Any]:
        intervals = {self.pattern[1:]: self.rows.known, self.pattern: self.rows.found}
        small = {
            "text": self.text,
            "SA": self.suffix_array,
            "Psi": self.rows.psi,
            "L": self.rows.last_column,
            "r": len(self.runs.psi),
            "L_prime": self.runs.last_column,
            "Psi_prime": self.runs.psi,
            **self.bits,
            "intervals_inclusive": {name: [rows[0], rows[-1]] for name, rows in intervals.items()},
            "two_tuple_table_inclusive": self.tuple_table,
        }
        interpolative = {
            "universe": len(self.text),
            "keys": sorted(node.key for node in self.tree),
            "preorder_key_low_high_code": [
                [node.key, node.low, node.high, node.code] for node in self.tree
            ],
        }
        return {"small": small, "interpolative": interpolative}
