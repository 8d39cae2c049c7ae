"""Our index as the subject of a comparison: one parse, shared by all the backends."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.checking import answers
from experiments.comparing.subjects import Subject, builder_of, options_for
from experiments.config.specs import TEXT_LEVEL, BackendSpec, Contender, WorkloadSpec
from experiments.data.collection import Collection
from experiments.measuring.timing import Entry, entry_for
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Span
from twolevel.construction import build
from twolevel.index import engine_of, index_of
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.options import BuildOptions
from twolevel.queries.asking import Question
from twolevel.queries.count.query import Count, count
from twolevel.queries.locate.query import LocateApproximately
from twolevel.queries.mems.finding import find_mems
from twolevel.queries.tolerance import Tolerance
from twolevel.search.backward import count_patterns, lone_counter
from twolevel.search.plans import plan_for
from twolevel.search.state import Route, StepCounts

_WARM_UP_PATTERNS = 4
_PHRASE_LEVEL_PARTS = ("dictionary", "parse", "labels", "bridge")
_ROUTES: dict[str | None, Route] = {"paper": Route.PAPER}
_ANSWERS: dict[str, Callable[[Any], Span]] = {
    "count": np.asarray,
    "locate": lambda hits: answers.sorted_rows(answers.as_rows(hits)),
    "mems": answers.as_rows,
}

Search = Callable[[list[bytes]], Any]


@dataclasses.dataclass(frozen=True, eq=False)
class _CountByRoute(Count):
    route: Route = Route.DICTIONARY

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        return count_patterns(data.forward, patterns, self.threads, self.observer, route=self.route)


def _route_of(contender: Contender) -> Route:
    if contender.backend.name == TEXT_LEVEL:
        return Route.TEXT
    return _ROUTES.get(contender.search, Route.DICTIONARY)


def _search_of(data: IndexData, contender: Contender, spec: WorkloadSpec) -> Search:
    """Through `Index`, wherever a user can ask for this search."""
    index, threads, levels = index_of(data), contender.threads, data.forward
    route, least, algorithm = _route_of(contender), spec.min_length or 1, contender.algorithm
    if spec.query == "mems" and route is Route.DICTIONARY:
        return lambda queries: index.mems_many(queries, least, algorithm=algorithm, threads=threads)
    if spec.query == "mems":
        return lambda queries: find_mems(data, queries, least, algorithm, threads, route=route)
    if spec.inexact and spec.query == "count":
        return functools.partial(index.count_many, mismatches=spec.mismatches, threads=threads)
    if spec.inexact:
        query = LocateApproximately(
            Tolerance(spec.mismatches, spec.edits), None, False, threads=threads
        )
        return lambda patterns: query.run(data, Patterns.of(patterns))
    if spec.query == "locate":
        return functools.partial(index.locate_many, sort=False, threads=threads)
    if not contender.batched:
        plan = plan_for(levels, route)
        count_one = lone_counter(levels, plan)
        return lambda patterns: list(map(count_one, patterns))
    if route is Route.DICTIONARY:
        return functools.partial(index.count_many, threads=threads)
    # `count_many` looks for symbols that match nothing, so the other routes must pay for that too.
    kind = functools.partial(_CountByRoute, route=route)
    question_of = functools.partial(Question.of, engine_of(index), threads=threads)
    return lambda patterns: count(question_of(patterns), Tolerance(), kind).collected()


def _work_of(
    data: IndexData, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]
) -> dict[str, int]:
    """The steps that the search takes in a batch."""
    if spec.inexact:
        return {}
    step_counts, route = StepCounts.array(1), _route_of(contender)
    fields = {"text_steps": "text_steps", "backend_steps": "phrase_steps"}
    fields["dictionary_probes"] = "dictionary_probes"
    if spec.query == "mems":
        find_mems(data, patterns, spec.min_length or 1, contender.algorithm, 1, step_counts, route)
        fields["symbols_skipped"] = "symbols_skipped"
    else:
        count_patterns(data.forward, patterns, route=route, step_counts=step_counts)
    return {name: int(step_counts[field][0]) for name, field in fields.items()}


class Phrases(Subject):
    def prepare(self, collection: Collection) -> dict[str, Any]:
        self._options = options_for(self.setup, collection.alphabet)
        draft = build.draft_index(collection, self._options)
        self._drafts = {"sparse": draft}
        self._data: dict[tuple[BackendSpec, str, bool], IndexData] = {}
        self.runs, described = draft.parse_runs[0], draft.data.description
        sizes = {"text_rows": described["n"], "text_runs": described["r"]}
        return sizes | {key: described[key] for key in ("window", "modulus")}

    def _index(self, spec: BackendSpec, samples: str, control: bool) -> IndexData:
        if samples not in self._drafts:
            options = dataclasses.replace(self._options, samples=samples)
            self._drafts[samples] = build.draft_index(self.collection, options)
        draft, key = self._drafts[samples], (spec, samples, control)

        def backend_of(runs: Runs) -> Backend:
            forward = runs is draft.parse_runs[0]
            return self.backend(spec, control)[0] if forward else builder_of(spec)(runs)

        if key not in self._data:
            self._data[key] = draft.finish(spec.name, backend_of)
        return self._data[key]

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        alone = contender.backend.name == TEXT_LEVEL
        # The text level never calls the backend, so any will do.
        backend = BackendSpec(BuildOptions.backend) if alone else contender.backend
        data = self._index(backend, contender.samples or "sparse", contender.control)
        unused = _PHRASE_LEVEL_PARTS if alone else ()
        parts = {name: n for name, n in data.bytes_by_part().items() if name not in unused}
        facts = {"index_bytes": sum(parts.values()), "index_bytes_by_part": parts}
        facts |= {} if alone else self.backend(backend, contender.control)[1]
        facts |= _work_of(data, contender, spec, patterns)
        search = _search_of(data, contender, spec)
        search(patterns[:_WARM_UP_PATTERNS])
        return entry_for(search, facts, _ANSWERS[spec.query])
