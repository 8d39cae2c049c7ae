"""Calls in Kraken 2's layouts: a line for each read, and a report of the tree."""

from collections.abc import Iterator

import numpy as np

from indexes.jit import Record, Records, Span, kernel
from twolevel.model.patterns import Patterns
from twolevel.output.columns import Column, Names, formatted
from twolevel.queries.classify.asking import ReadBatch
from twolevel.queries.classify.calls import Calls
from twolevel.queries.classify.pieces import Piece
from twolevel.queries.classify.tree import NO_NODE, RANKS, UNCLASSIFIED, Tree

_CODES = {rank: rank[0].upper() for rank in RANKS} | {"superkingdom": "D"}
_AFTER_RUN, _AFTER_MATE, _AFTER_READ = range(3)


class _Run(Record):
    node: int
    bases: int
    gap: int


@kernel
def _find_runs(pieces: Records[Piece], bounds: Span, mates: int, runs: Records[_Run]) -> int:
    """A mate with no piece is one run of NO_NODE."""
    filled = number = 0
    for mate in range(len(bounds) - 1):
        first, reached = filled, -1
        while number < len(pieces) and pieces[number].start < bounds[mate + 1]:
            piece = pieces[number]
            if piece.start > reached or piece.node != runs[filled - 1].node:
                runs[filled].node, runs[filled].bases = piece.node, 0
                runs[filled].gap = _AFTER_RUN
                filled += 1
            runs[filled - 1].bases += piece.end - max(piece.start, reached)
            reached = piece.end
            number += 1
        if filled == first:
            runs[filled].node, runs[filled].bases = NO_NODE, bounds[mate + 1] - bounds[mate]
            filled += 1
        runs[filled - 1].gap = _AFTER_MATE if (mate + 1) % mates else _AFTER_READ
    return filled


class LineWriter:
    def __init__(self, tree: Tree) -> None:
        self._taxids = np.append(tree.taxids, 0)
        named = zip([*tree.names, UNCLASSIFIED], self._taxids.tolist(), strict=True)
        self._labels = Names.of(
            str(taxid) if tree.is_taxonomy else f"{name} (taxid {taxid})" for name, taxid in named
        )
        self._states = Names.of("UC")
        # What follows a run, a first mate's last run, and a read's last.
        self._gaps = Names(np.frombuffer(b" \n |:| \n\n\n", np.uint8), np.array([0, 2, 8, 10]))

    def _evidence(self, reads: Patterns, pieces: Span, mates: int) -> Names:
        """TAXID:BASES for each run of pieces with one node, where Kraken 2 has runs of k-mers."""
        runs = np.empty(len(pieces) + reads.size, _Run.dtype)
        runs = runs[: _find_runs(pieces, reads.bounds, mates, runs)]
        columns = [self._taxids[runs["node"]], runs["bases"], self._gaps.at(runs["gap"])]
        return Names.from_lines(b"".join(formatted(columns, [":", "", ""])))

    def lines(self, batch: ReadBatch, calls: Calls) -> Iterator[memoryview]:
        assert isinstance(batch.names, Names)
        order = np.arange(len(calls.nodes))
        columns: list[Column] = [
            self._states.at(calls.nodes != NO_NODE),
            batch.names.at(order),
            self._labels.at(calls.nodes % len(self._taxids)),
            *batch.lengths.reshape(-1, batch.mates).T,
            self._evidence(batch.patterns, calls.pieces, batch.mates).at(order),
        ]
        return formatted(columns, [*"\t\t\t", *"|" * (batch.mates - 1), "\t", "\n"])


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
