"""The tree of labels. Nodes are numbered in preorder, so a clade is a range of them."""

import difflib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from indexes.jit import Span, Structure, kernel
from twolevel.errors import InputError, OptionError
from twolevel.model.catalog import Catalog
from twolevel.runtime.messages import counted, printable, quoted, warn

NO_NODE, ROOT_NODE = -1, 0
ROOT, UNCLASSIFIED = "root", "unclassified"
RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_MISSING = ("None", "nan", "<NA>")


class Clades(Structure):
    parents: Span  # The root's is NO_NODE.
    ends: Span  # The first node after each one's clade.

    @kernel
    def holds(self, clade: int, node: int) -> bool:
        return clade != NO_NODE and clade <= node < self.ends[clade]

    @kernel
    def join(self, one: int, other: int) -> int:
        """The lowest common ancestor. `one` may be NO_NODE."""
        if one == NO_NODE:
            return other
        while not self.holds(one, other):
            one = self.parents[one]
        return one


@dataclass(frozen=True, eq=False)
class Tree:
    clades: Clades
    of_genomes: Span
    names: list[str]
    ranks: list[str]
    taxids: Span  # Without a taxonomy, the nodes' numbers from 1.
    # For a node of genomes that lack a label, the lowest above it that is one. Else NO_NODE.
    anchors: Span
    is_taxonomy: bool = False

    def clade_flags(self, labels: Sequence[str]) -> Span:
        """For each node, whether it lies in the clade of one of these names or taxids."""
        flags = np.zeros(len(self.names), bool)
        for label in labels:
            keys = zip(self.names, self.taxids.tolist(), strict=True)
            nodes = [
                node
                for node, (name, taxid) in enumerate(keys)
                if label == name or (self.is_taxonomy and label == str(taxid))
            ]
            if not nodes:
                near = difflib.get_close_matches(label, self.names[:10_000], n=1, cutoff=0.4)
                hint = f"; the nearest is {quoted(near[0])}" if near else ""
                raise OptionError(
                    f"no genome of this index lies under the label {quoted(label)}{hint}"
                )
            for node in nodes:
                flags[node : self.clades.ends[node]] = True
        return flags


def _shape(lineages: Sequence[tuple[Any, ...]]) -> tuple[Clades, Span, list[tuple[Any, ...]]]:
    """With each genome's node, and each node's lineage."""
    paths: list[tuple[Any, ...]] = [()]
    parents, ends, above, numbers = [NO_NODE], [0], [0], {}
    for lineage in sorted(set(lineages)):
        while paths[above[-1]] != lineage[: len(above) - 1]:
            ends[above.pop()] = len(paths)
        while len(above) <= len(lineage):
            paths.append(lineage[: len(above)])
            parents.append(above[-1])
            ends.append(0)
            above.append(len(paths) - 1)
        numbers[lineage] = above[-1]
    for node in above:
        ends[node] = len(paths)
    return (
        Clades(np.array(parents), np.array(ends)),
        np.array([numbers[each] for each in lineages]),
        paths,
    )


def _anchors(clades: Clades, unknown: Sequence[int] = ()) -> Span:
    """From the nodes, ascending, that are named for having no label. The root is none either."""
    anchors = np.full(len(clades.parents), NO_NODE)
    anchors[ROOT_NODE] = ROOT_NODE
    for node in reversed(unknown):
        anchors[node : clades.ends[node]] = clades.parents[node]
    return anchors


def _of_labels(lineages: Sequence[tuple[str, ...]]) -> Tree:
    """A label that would name two nodes gets its lineage before it. The lowest rank is species."""
    from twolevel.readers.metadata import NO_ROW, UNKNOWN

    clades, of_genomes, paths = _shape(lineages)
    unknown = [node for node, path in enumerate(paths) if path[-1:] in ((NO_ROW,), (UNKNOWN,))]
    uses = Counter([ROOT, UNCLASSIFIED, *(path[-1] for path in paths[1:])])
    depth = max(map(len, paths))
    names = [printable("/".join(path if uses[path[-1]] > 1 else path[-1:])) for path in paths[1:]]
    names = [f"{ROOT}/{name}" if name in (ROOT, UNCLASSIFIED) else name for name in names]
    ranks = ["", *([""] * depth + list(RANKS))[-depth:]]
    return Tree(
        clades,
        of_genomes,
        [ROOT, *names],
        [ranks[len(path)] for path in paths],
        np.arange(len(paths)) + 1,
        _anchors(clades, unknown),
    )


def _of_genomes(genomes: Sequence[str]) -> Tree:
    """As `_of_labels` would, but quickly for a million."""
    if len({*genomes, ROOT, UNCLASSIFIED}) < len(genomes) + 2:
        return _of_labels([(name,) for name in genomes])
    nodes = np.arange(len(genomes) + 1)
    clades = Clades(np.where(nodes, 0, NO_NODE), np.where(nodes, nodes + 1, len(nodes)))
    ranks = ["", *[RANKS[-1]] * len(genomes)]
    return Tree(clades, nodes[1:], [ROOT, *genomes], ranks, nodes + 1, _anchors(clades))


def _of_taxonomy(folder: Any, catalog: Catalog) -> Tree:
    from twolevel.readers.taxonomy import ROOT_TAXID, Taxon, read_lineages

    if not os.path.isdir(folder):
        raise InputError(
            f"{os.fspath(folder)} is not a taxonomy's folder; a table of labels is for metadata"
            " (--metadata) and group_by (--group-by)"
        )
    clades, of_genomes, paths = _shape(read_lineages(folder, catalog))
    taxids, names, ranks = zip(
        Taxon(ROOT_TAXID, ROOT, ""), *(path[-1] for path in paths[1:]), strict=True
    )
    printed = list(map(printable, names))
    return Tree(clades, of_genomes, printed, list(ranks), np.array(taxids), _anchors(clades), True)


def _lineage(labels: Any) -> tuple[str, ...]:
    """From one label or several. pandas gives a missing one as NaN or NA."""
    from twolevel.readers.metadata import UNKNOWN

    return tuple(
        UNKNOWN if not isinstance(each, str) and str(each) in _MISSING else str(each)
        for each in (labels if isinstance(labels, tuple | list) else [labels])
    )


def _of_mapping(groups: Any, genomes: Sequence[str]) -> Tree:
    from twolevel.readers.metadata import NO_ROW

    given = {
        genomes[int(key)]
        if isinstance(key, int | np.integer) and 0 <= key < len(genomes)
        else key: value
        for key, value in groups.items()
    }
    lacking = [name for name in genomes if given.get(name) is None]
    if len(lacking) == len(genomes):
        raise InputError(f"groups names none of this index's genomes, such as {quoted(genomes[0])}")
    if lacking:
        warn(
            f"groups lacks {counted(len(lacking), 'genome')}, first {quoted(lacking[0])};"
            f" they form the group {NO_ROW}"
        )
    labels = (NO_ROW if given.get(name) is None else given[name] for name in genomes)
    return _of_labels([_lineage(each) for each in labels])


def tree_for(catalog: Catalog, groups: Any, metadata: Any, group_by: Any) -> Tree:
    """`groups` is a mapping from genomes to labels, a taxonomy's folder, or None."""
    if metadata is not None or group_by is not None:
        from twolevel.readers.metadata import read_groups

        if groups is not None:
            raise OptionError("give groups (--taxonomy) or metadata (--metadata), not both")
        found = read_groups(metadata, group_by, catalog.genomes)
        assert found
        return _of_labels([found.labels[group] for group in found.of_genomes.tolist()])
    if groups is None:
        return _of_genomes(catalog.genomes)
    if isinstance(groups, str | os.PathLike):
        return _of_taxonomy(groups, catalog)
    if not hasattr(groups, "items") or hasattr(groups, "columns"):
        raise OptionError(
            f"groups must be a mapping or a taxonomy's folder, not a {type(groups).__name__}"
        )
    return _of_mapping(groups, catalog.genomes)
