"""Calls in Kraken 2's layouts: a line for each read, and a report of the tree."""

from collections.abc import Iterator

import numpy as np

from indexes.jit import Span
from twolevel.model.patterns import Patterns
from twolevel.output.columns import Column, Names, formatted
from twolevel.queries.classify.calls import Calls
from twolevel.queries.classify.tree import NO_NODE, RANKS, UNCLASSIFIED, Tree

_CODES = {rank: rank[0].upper() for rank in RANKS} | {"superkingdom": "D"}


class LineWriter:
    def __init__(self, tree: Tree) -> None:
        self._taxids = np.append(tree.taxids, 0)
        self._labels = None if tree.is_taxonomy else Names.of([*tree.names, UNCLASSIFIED])
        self._states = Names.of("UC")
        # What follows a MEM, a first mate's last MEM, and a read's last.
        self._gaps = Names(np.frombuffer(b" \n |:| \n\n\n", np.uint8), np.array([0, 2, 8, 10]))

    def _evidence(self, reads: Patterns, mems: Span, mates: int) -> Names:
        """TAXID:LENGTH for each MEM in turn, where Kraken 2 has runs of k-mers."""
        missed = np.flatnonzero(np.bincount(mems["query"], minlength=reads.size) == 0)
        places = np.searchsorted(mems["query"], missed)
        queries = np.insert(mems["query"], places, missed)
        taxids = np.insert(self._taxids[mems["node"]], places, 0)
        lengths = np.insert(mems["end"] - mems["start"], places, np.diff(reads.bounds)[missed])
        is_last = np.diff(queries, append=-1) != 0
        gaps = self._gaps.at(np.where(is_last & (queries % mates == mates - 1), 2, is_last))
        return Names.from_lines(b"".join(formatted([taxids, lengths, gaps], [":", "", ""])))

    def lines(self, names: Names, reads: Patterns, calls: Calls) -> Iterator[memoryview]:
        order = np.arange(len(calls.nodes))
        mates = reads.size // len(order)
        columns: list[Column] = [self._states.at(calls.nodes != NO_NODE), names.at(order)]
        nodes = calls.nodes % len(self._taxids)
        columns.append(self._labels.at(nodes) if self._labels else self._taxids[nodes])
        columns += [
            *np.diff(reads.bounds).reshape(-1, mates).T,
            self._evidence(reads, calls.mems, mates).at(order),
        ]
        return formatted(columns, [*"\t\t\t", *"|" * (mates - 1), "\t", "\n"])


def report(tree: Tree, counts: Span) -> bytes:
    """From the reads called to each node, and then the unclassified."""
    sums, total = np.append(0, np.cumsum(counts[:-1])), max(int(counts.sum()), 1)
    in_clades, lines = (sums[tree.clades.ends] - sums[:-1]).tolist(), []

    def add(clade: int, own: int, code: str, taxid: int, name: str) -> None:
        lines.append(f"{100 * clade / total:6.2f}\t{clade}\t{own}\t{code}\t{taxid}\t{name}\n")

    if counts[-1] or not in_clades[0]:
        add(counts[-1], counts[-1], "U", 0, UNCLASSIFIED)
    children: dict[int, list[int]] = {}
    for node in sorted(
        np.flatnonzero(in_clades).tolist(), key=lambda node: (in_clades[node], -node)
    ):
        children.setdefault(int(tree.clades.parents[node]), []).append(node)
    waiting = [(node, 0, "R", -1) for node in children.get(NO_NODE, ())]
    while waiting:
        node, depth, code, below = waiting.pop()
        code, below = (
            (_CODES[rank], 0) if (rank := tree.ranks[node]) in _CODES else (code, below + 1)
        )
        add(
            in_clades[node],
            counts[node],
            f"{code}{below or ''}",
            tree.taxids[node],
            "  " * depth + tree.names[node],
        )
        waiting += [(child, depth + 1, code, below) for child in children.get(node, ())]
    return "".join(lines).encode()
