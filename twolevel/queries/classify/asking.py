"""The jobs of classifying reads and of choosing among them."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.errors import InputError, OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.output.columns import Names
from twolevel.output.frames import with_names
from twolevel.queries.asking import Batch, Question
from twolevel.queries.classify.calls import Calls, Classifier
from twolevel.queries.classify.matches import Matcher
from twolevel.queries.classify.screening import screen
from twolevel.queries.classify.tree import NO_NODE, ROOT_NODE, UNCLASSIFIED, Tree, tree_for
from twolevel.queries.interface import require_dna
from twolevel.queries.misses import Symbols
from twolevel.readers import objects
from twolevel.readers.reads import interleaved
from twolevel.runtime import rows
from twolevel.runtime.messages import counted


class ReadBatch(Batch):
    """Its queries are mates, which follow each other. A name is for a read or a pair."""

    def __init__(
        self,
        engine: Engine,
        sequences: Patterns,
        names: Names | Sequence[Any] | None,
        mates: int,
        texts: Sequence[Patterns] = (),
    ) -> None:
        super().__init__(Symbols.of(engine.description), sequences, names)
        self.mates = mates
        self.texts = texts

    def query(self, number: int) -> tuple[str, bytes]:
        name, _ = super().query(number if self.names is None else number // self.mates)
        return name, self._joined.pattern(number)

    def texts_of(self, is_chosen: Span) -> list[memoryview]:
        """For each file, the records of some reads or pairs as they came."""
        records = np.flatnonzero(is_chosen.repeat(self.mates // len(self.texts)))
        return [text.chosen(records).letters.data for text in self.texts]


class Classification:
    """The calls of a question whose batches are ReadBatches. They are counted as they come."""

    def __init__(self, question: Question, tree: Tree, min_length: int, confidence: float) -> None:
        if not isinstance(confidence, int | float | np.number) or not 0 <= confidence <= 1:
            raise OptionError(f"confidence must be a share from 0 to 1, not {confidence!r}")
        engine = question.engine
        require_dna("classify", engine.description)
        engine.require("mems")
        self._question = question
        self._confidence = float(confidence)
        self._matcher = Matcher(
            engine,
            checked_integer("min_length", min_length, 1),
            checked_integer("threads", question.threads, 1),
        )
        self.tree = tree
        self.counts = np.zeros(len(tree.names) + 1, np.int64)  # By node. The unclassified are last.

    def _batches(self) -> Iterator[ReadBatch]:
        batches = self._question.batches(min_length=self._matcher.min_length)
        return cast(Iterator[ReadBatch], batches)

    def calls(self, marked: Sequence[str] = ()) -> Iterator[tuple[ReadBatch, Calls]]:
        self._question.engine.require("locate")
        is_marked = self.tree.clade_flags(marked)
        classifier = Classifier(self._matcher, self.tree, self._confidence, is_marked)
        for batch in self._batches():
            calls = classifier.call(batch.patterns, batch.mates)
            np.add.at(self.counts, calls.nodes, 1)
            yield batch, calls

    def kept(
        self, labels: Sequence[str], keep: bool, needs_calls: bool
    ) -> Iterator[tuple[ReadBatch, Span]]:
        """A flag for each read or pair, to keep those of some labels or to drop them. No label
        stands for all; then reads are counted at the root, unless the caller `needs_calls`."""
        if labels or needs_calls or self._confidence:
            labels = labels or self.tree.names[:1]
            is_under = np.append(self.tree.clade_flags(labels), False)
            for batch, calls in self.calls(labels):
                is_called = is_under[calls.nodes]
                yield batch, is_called if keep else ~(is_called | calls.fit_marked)
            return
        for batch in self._batches():
            is_matched = screen(self._matcher, batch.patterns, batch.mates)
            self.counts[ROOT_NODE] += np.count_nonzero(is_matched)
            self.counts[NO_NODE] += np.count_nonzero(~is_matched)
            yield batch, is_matched == keep


def _batch_of(engine: Engine, reads: Any, mates: Any) -> ReadBatch:
    given, names = objects.queries_of(reads, "dna")
    firsts = Patterns.of(given)
    if mates is None:
        return ReadBatch(engine, firsts, names, 1)
    seconds = Patterns.of(objects.queries_of(mates, "dna").patterns)
    if seconds.size != firsts.size:
        raise InputError(
            f"there are {counted(firsts.size, 'read')} but {counted(seconds.size, 'mate')}"
        )
    return ReadBatch(engine, interleaved(firsts, seconds), names, 2)


def classify(
    engine: Engine,
    reads: Any,
    *,
    mates: Any,
    groups: Any,
    min_length: int,
    confidence: float,
    metadata: Any,
    group_by: str | Sequence[str] | None,
    threads: int,
) -> np.ndarray:
    """What `Index.classify` returns."""
    tree = tree_for(engine.catalog, groups, metadata, group_by)
    question = Question(engine, [_batch_of(engine, reads, mates)], threads)
    ((batch, calls),) = Classification(question, tree, min_length, confidence).calls()
    columns = {
        "label": np.array([*tree.names, UNCLASSIFIED], object)[calls.nodes],
        "length": np.diff(batch.patterns.bounds[:: batch.mates]),
        "covered": calls.covered,
    }
    if tree.is_taxonomy:
        columns["taxid"] = np.append(tree.taxids, 0)[calls.nodes]
    return with_names(rows.from_columns(**columns), batch.names)
