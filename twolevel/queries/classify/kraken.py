"""Calls in Kraken 2's layouts: a line for each read, and a report of the tree."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Records, Span, kernel
from twolevel.output.columns import Column, Names, formatted
from twolevel.queries.classify.asking import ReadBatch
from twolevel.queries.classify.matches import Piece
from twolevel.queries.classify.tree import NO_NODE, RANKS, ROOT_NODE, UNCLASSIFIED, Tree

_CODES = {rank: rank[0].upper() for rank in RANKS} | {"superkingdom": "D"}
_STATES = Names.of("UC")
_AFTER_RUN, _AFTER_MATE, _AFTER_READ = range(3)
_GAPS = Names(np.frombuffer(b" \n |:| \n\n\n", np.uint8), np.array([0, 2, 8, 10]))


@kernel
def _find_runs(
    pieces: Records[Piece], bounds: Span, mates: int, nodes: Span, bases: Span, gaps: Span
) -> int:
    """Of pieces with one node, where Kraken 2 has runs of k-mers. The outputs start as zeros."""
    run, number = -1, 0
    for mate in range(len(bounds) - 1):
        reached = -1
        while number < len(pieces) and pieces[number].start < bounds[mate + 1]:
            piece = pieces[number]
            run += piece.start > reached or piece.node != nodes[run]
            nodes[run] = piece.node
            bases[run] += piece.end - max(piece.start, reached)
            reached = piece.end
            number += 1
        if reached < 0:
            run += 1
            nodes[run], bases[run] = NO_NODE, bounds[mate + 1] - bounds[mate]
        gaps[run] = _AFTER_MATE if (mate + 1) % mates else _AFTER_READ
    return run + 1


class LineWriter:
    def __init__(self, tree: Tree) -> None:
        self._taxids = np.append(tree.taxids, 0)
        named = zip([*tree.names, UNCLASSIFIED], self._taxids.tolist(), strict=True)
        self._labels = Names.of(
            str(taxid) if tree.is_taxonomy else f"{name} (taxid {taxid})" for name, taxid in named
        )

    def lines(self, batch: ReadBatch, calls: Span, pieces: Span) -> Iterator[memoryview]:
        assert isinstance(batch.names, Names)
        mates, order = batch.reads.mates, np.arange(len(calls))
        runs = np.zeros((3, len(pieces) + batch.size), np.int64)
        nodes, bases, gaps = runs[:, : _find_runs(pieces, batch.patterns.bounds, mates, *runs)]
        evidence = formatted([self._taxids[nodes], bases, _GAPS.at(gaps)], [":", "", ""])
        columns: list[Column] = [
            _STATES.at(calls["node"] != NO_NODE),
            batch.names.at(order),
            self._labels.at(calls["node"] % len(self._taxids)),
            *batch.lengths.reshape(-1, mates).T,
            Names.from_lines(b"".join(evidence)).at(order),
        ]
        return formatted(columns, [*"\t\t\t", *"|" * (mates - 1), "\t", "\n"])


def report(tree: Tree, counts: Span) -> bytes:
    """From the reads called to each node, and then the unclassified."""
    sums, total = prefix_sums(counts[:-1]), max(counts.sum(), 1)
    in_clades, children = sums[tree.ends] - sums[:-1], defaultdict(list)
    for node in np.argsort(-in_clades, kind="stable")[: np.count_nonzero(in_clades)]:
        children[tree.parents[node]].append(node)

    def line(clade: int, own: int, code: str, taxid: int, name: str) -> str:
        return f"{100 * clade / total:6.2f}\t{clade}\t{own}\t{code}\t{taxid}\t{name}\n"

    def clade_lines(node: int, indent: str, code: str, below: int) -> Iterator[str]:
        """A node of no usual rank has the code of the last that had one, and how far `below`."""
        if tree.ranks[node] in _CODES:
            code, below = _CODES[tree.ranks[node]], 0
        name = indent + tree.names[node]
        yield line(in_clades[node], counts[node], f"{code}{below or ''}", tree.taxids[node], name)
        for child in children[node]:
            yield from clade_lines(child, f"{indent}  ", code, below + 1)

    lines = list(clade_lines(ROOT_NODE, "", "R", 0)) if children else []
    if counts[NO_NODE] or not lines:
        lines.insert(0, line(counts[NO_NODE], counts[NO_NODE], "U", 0, UNCLASSIFIED))
    return "".join(lines).encode()
