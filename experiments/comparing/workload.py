"""The queries of one comparison, and the check of an answer to them."""

import dataclasses
import functools
from typing import Any

import numpy as np

from experiments.checking import answers
from experiments.comparing.subjects import Subject
from experiments.config.specs import Comparison, WorkloadSpec, generator_for
from experiments.data.collection import Collection
from experiments.data.queries import Skipped, patterns_for
from experiments.measuring.timing import Entry
from indexes.jit import Span

# Passes over one batch would find in the cache all that they touch, so they go round several.
_MOST_BATCHES = 16
_MOST_SYMBOLS = 40_000_000
# Long enough to take phrase steps.
_CONTROL_LENGTH = 1000
_CONTROL_PATTERNS = 16

WRONG = {"status": "mismatch", "message": "differs from the naive search"}
_UNCHECKED = {"status": "unchecked", "message": "no query that was checked has a match"}


class Workload:
    """Batch 0 is the one that is checked. A build is checked by the counts of what it built."""

    def __init__(self, comparison: Comparison, collection: Collection, subject: Subject | None):
        self._seed, self._collection, self._subject = comparison.seed, collection, subject
        spec = comparison.workload
        self._spec = spec = self._occurring(spec) if spec.query == "build" else spec
        # Every parser and every L gets the same patterns.
        random = generator_for(self._seed, spec.length, spec.error_rate)
        self.queries = self._draw(spec, random)
        self._check = self._check_of(spec, self.queries, random)
        self._batches = {0: self.queries}
        symbols = len(self.queries) if spec.span else sum(map(len, self.queries))
        # Hits vary too much from batch to batch for one to stand for another.
        varies = comparison.workload.query in ("count", "step", "mems") and not spec.file
        self.batch_count = max(min(_MOST_BATCHES, _MOST_SYMBOLS // symbols), 1) if varies else 1
        self.facts = {"queries": len(self.queries), "query_symbols": symbols}
        self.facts["checked_naively"] = len(self._check.sample)

    def _occurring(self, spec: WorkloadSpec) -> WorkloadSpec:
        """A few patterns with no errors, for the same query."""
        starts, ends = self._collection.segments
        wanted = 2 * spec.min_length if spec.min_length else spec.length or _CONTROL_LENGTH
        length = min(wanted, int((ends - starts).max(initial=1)))
        size: dict[str, Any] = {"length": length, "symbols": length * _CONTROL_PATTERNS}
        return dataclasses.replace(spec, error_rate=0.0, file=None, **size)

    def _draw(self, spec: WorkloadSpec, random: np.random.Generator) -> Any:
        if spec.query != "step":
            return patterns_for(self._collection, spec, random)
        assert self._subject
        return self._subject.draw_steps(spec, random)

    def _check_of(
        self, spec: WorkloadSpec, queries: Any, random: np.random.Generator
    ) -> answers.Check:
        if self._subject is None:
            return answers.naive_check(self._collection, spec, queries, random)
        return self._subject.naive_check(spec, queries, random)

    def batch(self, number: int) -> Any:
        if number not in self._batches:
            spec = self._spec
            random = generator_for(self._seed, spec.length, spec.error_rate, number)
            self._batches[number] = self._draw(spec, random)
        return self._batches[number]

    @functools.cached_property
    def _control(self) -> tuple[Any, answers.Check]:
        spec, random = self._occurring(self._spec), generator_for(self._seed, "control")
        queries = self._draw(spec, random)
        return queries, self._check_of(spec, queries, random)

    def agrees_with_naive(self, answer: Span) -> bool:
        return self._check.agrees(answer)

    def vouch_for(self, entry: Entry, answer: Span) -> dict[str, Any]:
        """Changes to the row of an answer that agrees with the naive search.

        If nothing in the sample has a match, answering "none" to everything would agree too. The
        contender then has to answer patterns that do occur.
        """
        if self._check.finds_some(answer):
            return {}
        if not self._check.sample:
            return _UNCHECKED | {"message": "no query is long enough to be searched for"}
        try:
            queries, check = self._control
        except Skipped:
            return _UNCHECKED
        answer = entry.answer(entry.pass_over(queries)()[1])
        if not check.agrees(answer):
            return WRONG | {"message": "differs from the naive search on patterns that occur"}
        return {"positive_control": True} if check.finds_some(answer) else _UNCHECKED
