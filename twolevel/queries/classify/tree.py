"""The tree of labels. Nodes are numbered in preorder, so a clade is a range of them."""

import difflib
import itertools
import os
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import InputError, OptionError
from twolevel.model.catalog import Catalog
from twolevel.readers.metadata import NO_ROW, UNKNOWN, read_groups
from twolevel.readers.taxonomy import ROOT_TAXID, Taxonomy
from twolevel.runtime.messages import counted, printable, quoted, warn

NO_NODE, ROOT_NODE = -1, 0
ROOT, UNCLASSIFIED = "root", "unclassified"
RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_MISSING = ("None", "nan", "<NA>")

Lineage = tuple[Any, ...]  # Labels or taxids, widest first, and without the root.


def _beginnings(lineages: Sequence[Lineage]) -> Counter[Lineage]:
    return Counter(each[:depth] for each in lineages for depth in range(len(each) + 1))


def _known_part(lineage: Lineage) -> Lineage:
    return tuple(itertools.takewhile(lambda label: label not in (NO_ROW, UNKNOWN), lineage))


class Tree:
    """From each genome's lineage. Without a taxonomy, taxids are the nodes' numbers from 1."""

    def __init__(self, lineages: Sequence[Lineage], taxonomy: Taxonomy | None = None) -> None:
        paths = sorted(_beginnings(lineages))
        nodes, sizes = {path: node for node, path in enumerate(paths)}, _beginnings(paths)
        self.of_genomes = np.array([nodes[each] for each in lineages])
        self.parents = np.array([NO_NODE, *(nodes[path[:-1]] for path in paths[1:])])
        # The first node after each one's clade.
        self.ends = np.array([node + sizes[path] for path, node in nodes.items()])
        # Each node itself or, where genomes lack a label, the lowest label that they do have.
        self.anchors = np.array([nodes[_known_part(path)] for path in paths])
        self.is_taxonomy = taxonomy is not None
        if taxonomy:
            self.taxids = np.array([ROOT_TAXID, *(path[-1] for path in paths[1:])])
            described = [taxonomy.name_and_rank(path[-1]) for path in paths[1:]]
        else:
            self.taxids = np.arange(len(paths)) + 1
            described = _names_and_ranks(paths[1:])
        self.names = [ROOT, *(printable(name) for name, _ in described)]
        self.ranks = ["", *(rank for _, rank in described)]

    def clade_flags(self, labels: Sequence[str]) -> Span:
        """For each node, whether it lies in the clade of one of these names or taxids."""
        flags = np.zeros(len(self.names), bool)
        for label in labels:
            is_named = np.array(self.names, object) == label
            is_named |= self.is_taxonomy and self.taxids.astype(str) == label
            if not is_named.any():
                near = difflib.get_close_matches(label, self.names[:10_000], n=1, cutoff=0.4)
                hint = f"; the nearest is {quoted(near[0])}" if near else ""
                raise OptionError(f"no genome of this index has the label {quoted(label)}{hint}")
            for node in np.flatnonzero(is_named):
                flags[node : self.ends[node]] = True
        return flags


def _names_and_ranks(paths: Sequence[Lineage]) -> list[tuple[str, str]]:
    """A label that would name two nodes gets its lineage before it. The lowest rank is species."""
    uses = Counter([ROOT, UNCLASSIFIED, *(path[-1] for path in paths)])
    names = ("/".join(path) if uses[path[-1]] > 1 else path[-1] for path in paths)
    depth = max(map(len, paths))
    ranks = [*[""] * depth, *RANKS][-depth:]
    return [
        (f"{ROOT}/{name}" if name in (ROOT, UNCLASSIFIED) else name, ranks[len(path) - 1])
        for name, path in zip(names, paths, strict=True)
    ]


def _lineage(labels: Any) -> Lineage:
    """From one label or several. pandas gives a missing one as NaN or NA."""
    return tuple(
        UNKNOWN if not isinstance(each, str) and str(each) in _MISSING else str(each)
        for each in (labels if isinstance(labels, tuple | list) else [labels])
    )


def _of_mapping(groups: Any, genomes: Sequence[str]) -> Tree:
    """Its keys are genomes' names or numbers."""
    given = {key: _lineage(labels) for key, labels in groups.items() if labels is not None}
    lineages = [given.get(name, given.get(number)) for number, name in enumerate(genomes)]
    lacking = [name for name, lineage in zip(genomes, lineages, strict=True) if not lineage]
    if len(lacking) == len(genomes):
        raise InputError(f"groups names none of this index's genomes, such as {quoted(genomes[0])}")
    if lacking:
        warn(
            f"groups lacks {counted(len(lacking), 'genome')}, first {quoted(lacking[0])};"
            f" they form the group {NO_ROW}"
        )
    return Tree([lineage or (NO_ROW,) for lineage in lineages])


def tree_for(catalog: Catalog, groups: Any, metadata: Any, group_by: Any) -> Tree:
    """`groups` is a mapping from genomes to labels, a taxonomy's folder, or None."""
    if groups is not None and metadata is not None:
        raise OptionError("give groups (--taxonomy) or metadata (--metadata), not both")
    if found := read_groups(metadata, group_by, catalog.genomes):
        return Tree([found.labels[group] for group in found.of_genomes.tolist()])
    if groups is None:
        return Tree([(name,) for name in catalog.genomes])
    if isinstance(groups, str | os.PathLike):
        taxonomy = Taxonomy(os.fspath(groups))
        return Tree(taxonomy.lineages(catalog), taxonomy)
    if not hasattr(groups, "items") or hasattr(groups, "columns"):
        raise OptionError(f"groups must be a mapping or a folder, not a {type(groups).__name__}")
    return _of_mapping(groups, catalog.genomes)
