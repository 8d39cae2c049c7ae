"""A read's call: the node whose path from the root has the heaviest MEMs."""

import math
from typing import Any, NamedTuple

import numpy as np

from indexes.jit import Records, Span, kernel
from twolevel.engine import Engine
from twolevel.errors import InputError, OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.queries.classify.query import LabelledMem, LabelMems
from twolevel.queries.classify.tree import NO_NODE, UNCLASSIFIED, Clades, Tree
from twolevel.readers import objects
from twolevel.readers.reads import interleaved
from twolevel.runtime import rows
from twolevel.runtime.messages import counted, warn

_CHANCE = 1e-5  # That a match starts at a base of a foreign read, above which there is a warning.
_BASES = b"ACGTUNacgtun"


@kernel
def _heaviest(clades: Clades, mems: Records[LabelledMem], weights: Span) -> int:
    """`weights` is zero before and after."""
    for mem in mems:
        weights[mem.node] += mem.end - mem.start
    best, most = NO_NODE, 0
    for mem in mems:
        node, weight = mem.node, 0
        while node != NO_NODE:
            node, weight = clades.parents[node], weight + weights[node]
        if weight >= most:
            best, most = clades.join(best if weight == most else NO_NODE, mem.node), weight
    for mem in mems:
        weights[mem.node] = 0
    return best


@kernel
def _covered(clades: Clades, mems: Records[LabelledMem], clade: int) -> int:
    covered, query, reached = 0, -1, 0
    for mem in mems:
        if clades.holds(clade, mem.node):
            covered += mem.end - max(mem.start, reached if mem.query == query else 0)
            query, reached = mem.query, mem.end
    return covered


@kernel
def _call(
    clades: Clades,
    mems: Records[LabelledMem],
    mates: int,
    weights: Span,
    nodes: Span,
    covered: Span,
) -> None:
    """At first `covered` has how much each read needs."""
    end = 0
    for read in range(len(nodes)):
        first, needed = end, covered[read]
        while end < len(mems) and mems[end].query < (read + 1) * mates:
            end += 1
        node = _heaviest(clades, mems[first:end], weights)
        while True:
            covered[read] = _covered(clades, mems[first:end], node)
            if node == NO_NODE or covered[read] >= needed:
                break
            node = clades.parents[node]
        nodes[read] = node


class Calls(NamedTuple):
    nodes: Span  # NO_NODE for an unclassified read.
    lengths: Span
    covered: Span
    mems: Span


class Classifier:
    def __init__(
        self, engine: Engine, tree: Tree, min_length: int, confidence: float, threads: int
    ) -> None:
        if not isinstance(confidence, int | float | np.number) or not 0 <= confidence <= 1:
            raise OptionError(f"confidence must be a share from 0 to 1, not {confidence!r}")
        min_length = checked_integer("min_length", min_length, 1)
        self.tree, self._engine, self._confidence = tree, engine, float(confidence)
        self._query = LabelMems(min_length, tree.clades, tree.of_genomes, threads=threads)
        engine.check(self._query, Patterns.of([]))
        # A text has about as many distinct k-mers as its BWT has runs.
        kmers = engine.description["r"] * (2 - engine.description["both_strands"])
        if min_length < (least := math.ceil(math.log(kmers / _CHANCE, 4))):
            warn(
                f"matches of {min_length} bases occur by chance in a collection of this size, so"
                f" foreign reads will be classified; min_length (-l) should be {least} or more"
            )
        self._has_looked = False

    def _look_at(self, reads: Patterns) -> None:
        """The first reads show a question that can only get no answer."""
        self._has_looked, sample = True, reads.letters[:10_000].tobytes()
        if 2 * len(sample.translate(None, _BASES)) > len(sample):
            warn("most letters of the first reads are not bases, and classify takes DNA alone")
        elif reads.longest < self._query.min_length:
            warn(f"the first reads are all shorter than min_length (-l), {self._query.min_length}")

    def call(self, reads: Patterns, mates: int) -> Calls:
        """With 2 `mates`, those of a pair follow each other."""
        if reads.size and not self._has_looked:
            self._look_at(reads)
        mems = self._engine.ask(self._query, reads) if reads.size else LabelledMem.array(0)
        lengths = np.diff(reads.bounds[::mates])
        nodes = np.empty_like(lengths)
        covered = np.ceil(lengths * self._confidence - 1e-9).astype(np.int64)
        _call(
            self.tree.clades, mems, mates, np.zeros(len(self.tree.names), np.int64), nodes, covered
        )
        return Calls(nodes, lengths, covered, mems)

    def as_array(self, reads: Any, mates: Any) -> np.ndarray:
        """What `Index.classify` returns."""
        given = [reads] if mates is None else [reads, mates]
        batch, *others = (Patterns.of(objects.queries_of(each, "dna").patterns) for each in given)
        if others and others[0].size != batch.size:
            raise InputError(
                f"there are {counted(batch.size, 'read')} but {counted(others[0].size, 'mate')}"
            )
        calls = self.call(interleaved(batch, *others) if others else batch, len(given))
        labels = np.array([*self.tree.names, UNCLASSIFIED], object)[calls.nodes]
        taxids = (
            {"taxid": np.append(self.tree.taxids, 0)[calls.nodes]} if self.tree.is_taxonomy else {}
        )
        return rows.from_columns(
            label=labels, length=calls.lengths, covered=calls.covered, **taxids
        )
