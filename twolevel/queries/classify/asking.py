"""The jobs of classifying reads and of choosing among them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import InputError, OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.output.columns import Names
from twolevel.output.frames import with_names
from twolevel.queries.asking import Batch, Question
from twolevel.queries.classify.calls import Classifier
from twolevel.queries.classify.matches import Matcher
from twolevel.queries.classify.screening import screen
from twolevel.queries.classify.tree import NO_NODE, ROOT, ROOT_NODE, UNCLASSIFIED, Tree, tree_for
from twolevel.queries.engine import Engine
from twolevel.queries.interface import require_dna
from twolevel.queries.misses import Symbols
from twolevel.readers import objects
from twolevel.readers.reads import Reads, interleaved
from twolevel.runtime import rows
from twolevel.runtime.messages import counted


class ReadBatch(Batch):
    """Its queries are mates, which follow each other. A name is for a read or a pair."""

    def __init__(self, engine: Engine, reads: Reads) -> None:
        names = Names.from_lines(reads.names) if isinstance(reads.names, bytes) else reads.names
        super().__init__(Symbols.of(engine.description), reads.sequences, names)
        self.reads = reads

    def query(self, number: int) -> tuple[str, bytes]:
        name, _ = super().query(number if self.names is None else number // self.reads.mates)
        return name, self.reads.sequences.pattern(number)


class Classification:
    """The calls of some reads, which are counted as they come."""

    def __init__(
        self, engine: Engine, tree: Tree, min_length: int, confidence: float, threads: int
    ) -> None:
        if not isinstance(confidence, int | float | np.number) or not 0 <= confidence <= 1:
            raise OptionError(f"confidence must be a share from 0 to 1, not {confidence!r}")
        require_dna("classify", engine.description)
        engine.require("mems")
        self._engine = engine
        self._confidence = float(confidence)
        min_length = checked_integer("min_length", min_length, 1)
        self._matcher = Matcher(engine, min_length, checked_integer("threads", threads, 1))
        self.tree = tree
        self.things = "read"
        self.counts = np.zeros(len(tree.names) + 1, np.int64)  # By node. The unclassified are last.

    def _batches(self, reads: Iterable[Reads]) -> Iterator[ReadBatch]:
        question = Question(self._engine, (ReadBatch(self._engine, some) for some in reads))
        for batch in question.batches(min_length=self._matcher.min_length):
            assert isinstance(batch, ReadBatch)
            self.things = "pair" if batch.reads.mates > 1 else "read"
            yield batch

    def calls(
        self, reads: Iterable[Reads], marked: Sequence[str] = ()
    ) -> Iterator[tuple[ReadBatch, Span, Span]]:
        """Each batch, with its calls and their pieces."""
        self._engine.require("locate")
        is_marked = self.tree.clade_flags(marked)
        classifier = Classifier(self._matcher, self.tree, self._confidence, is_marked)
        for batch in self._batches(reads):
            calls, pieces = classifier.call(batch.patterns, batch.reads.mates)
            np.add.at(self.counts, calls["node"], 1)
            yield batch, calls, pieces

    def kept(
        self, reads: Iterable[Reads], labels: Sequence[str], keep: bool, needs_calls: bool
    ) -> Iterator[tuple[Reads, Span]]:
        """A flag for each read or pair, to keep those of some labels or to drop them. No label
        stands for all; then reads are counted at the root, unless the caller `needs_calls`."""
        if labels or needs_calls or self._confidence:
            is_under = np.append(self.tree.clade_flags(labels or [ROOT]), False)
            for batch, calls, _ in self.calls(reads, labels):
                is_called = is_under[calls["node"]]
                yield batch.reads, is_called if keep else ~is_called & (calls["fits_marked"] == 0)
            return
        for batch in self._batches(reads):
            is_matched = screen(self._matcher, batch.patterns, batch.reads.mates)
            self.counts[[NO_NODE, ROOT_NODE]] += np.bincount(is_matched, minlength=2)
            yield batch.reads, is_matched == keep


def _reads_of(reads: Any, mates: Any) -> Reads:
    given, names = objects.queries_of(reads, "dna")
    firsts = Patterns.of(given)
    if mates is None:
        return Reads(names, firsts, 1)
    seconds = Patterns.of(objects.queries_of(mates, "dna").patterns)
    if seconds.size != firsts.size:
        raise InputError(f"{counted(firsts.size, 'read')} but {counted(seconds.size, 'mate')}")
    return Reads(names, interleaved(firsts, seconds), 2)


def classify(
    engine: Engine, reads: Any, mates: Any, groups: Any, metadata: Any, group_by: Any, **rule: Any
) -> np.ndarray:
    """What `Index.classify` returns."""
    tree = tree_for(engine.catalog, groups, metadata, group_by)
    ((batch, calls, _),) = Classification(engine, tree, **rule).calls([_reads_of(reads, mates)])
    columns = {
        "label": np.array([*tree.names, UNCLASSIFIED], object)[calls["node"]],
        "length": np.diff(batch.patterns.bounds[:: batch.reads.mates]),
        "covered": calls["covered"],
    }
    if tree.is_taxonomy:
        columns["taxid"] = np.append(tree.taxids, 0)[calls["node"]]
    return with_names(rows.from_columns(**columns), batch.names)
