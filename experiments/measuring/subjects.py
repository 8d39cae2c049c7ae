"""What the backends index: a parse, a digest or the text itself. Each is made once and shared."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.checking import answers, naive
from experiments.config.specs import (
    TEXT_LEVEL,
    TUPLE_RLCSA,
    BackendSpec,
    Contender,
    Setup,
    WorkloadSpec,
)
from experiments.data.collection import Collection
from experiments.data.queries import Skipped
from experiments.measuring.space import describe_backend, describe_runs
from experiments.measuring.steps import count_strings
from experiments.measuring.timing import Entry, entry_for, peak_bytes, timed
from indexes.backends.protocol import Backend
from indexes.backends.tuple_rlcsa import TupleRlcsa
from indexes.jit import Span
from indexes.runs import Runs
from parsing.alphabet import FIRST_LETTER, UNKNOWN, alphabet_named
from parsing.minimizers import DigestIndex
from twolevel import Index
from twolevel.backends import backend_named, load_plugin
from twolevel.construction import build, ingest
from twolevel.levels import PHRASE_STEPS, SYMBOLS_SKIPPED, TEXT_STEPS, Levels, new_tally
from twolevel.options import BuildOptions
from twolevel.patterns import Patterns
from twolevel.search.count import count_patterns
from twolevel.search.mems import find_mems

_WARM_UP_SYMBOLS = 1 << 16
_WARM_UP_PATTERNS = 4
_PHRASE_LEVEL_PARTS = ("dictionary", "parse", "bridge")


def backend_class(spec: BackendSpec) -> Any:
    if spec.plugin and spec.plugin.path:
        load_plugin(spec.plugin.path)
    return TupleRlcsa if spec.name == TUPLE_RLCSA else backend_named(spec.name)


def builder_of(spec: BackendSpec) -> Callable[[Runs], Backend]:
    return functools.partial(backend_class(spec).build, **dict(spec.parameters))


def options_for(setup: Setup, alphabet: str) -> BuildOptions:
    settings = dict(setup.parser.settings)
    settings |= {"both_strands": setup.both_strands, "locate": setup.locate, "mems": setup.mems}
    return BuildOptions(alphabet=alphabet, **settings)


class Subject:
    """The part that all kinds have: the runs, and the backends built on them."""

    runs: Runs
    matches = "symbols"

    def __init__(self, setup: Setup, collection: Collection) -> None:
        self.setup, self.collection = setup, collection
        if collection.alphabet != "dna" and (setup.both_strands or self.matches == "digest"):
            need = "both_strands needs" if setup.both_strands else "minimizers need"
            raise Skipped(f"{need} dna, but this is {collection.alphabet}")
        start = collection.letters[:_WARM_UP_SYMBOLS]
        self.prepare(
            dataclasses.replace(collection, letters=start, bounds=np.array([0, len(start)]))
        )
        seconds, facts = timed(lambda: self.prepare(collection))
        self.facts = facts | describe_runs(self.runs)
        self.facts |= {"parse_seconds": seconds, "matches": self.matches}
        self._backends: dict[BackendSpec, tuple[Backend, dict[str, Any]]] = {}

    def prepare(self, collection: Collection) -> dict[str, Any]:
        """Set `runs`, and return facts about them."""
        raise NotImplementedError

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        raise NotImplementedError

    def naive_check(
        self, spec: WorkloadSpec, patterns: list[bytes], random: np.random.Generator
    ) -> tuple[int, answers.Check]:
        return answers.naive_check(self.collection, spec, patterns, random)

    def backend(self, spec: BackendSpec) -> tuple[Backend, dict[str, Any]]:
        if spec not in self._backends:
            builder = builder_of(spec)

            def make() -> Backend:
                # A copy, so that no backend profits from the arrays that another has derived.
                return builder(dataclasses.replace(self.runs))

            builder(Runs.from_bwt(np.array([1, 1, 0, 1]), 2))  # Loads the kernels.
            seconds, backend = timed(make)
            facts = {"backend_seconds": seconds, "backend_peak_bytes": peak_bytes(make)}
            self._backends[spec] = backend, describe_backend(spec, backend, self.runs) | facts
        return self._backends[spec]


class Phrases(Subject):
    """Our index, on two levels."""

    def prepare(self, collection: Collection) -> dict[str, Any]:
        self.draft = build.draft_index(collection, options_for(self.setup, collection.alphabet))
        self.runs = self.draft.forward.parse_runs
        self._indexes: dict[BackendSpec, Index] = {}
        described = self.draft.description
        sizes = {"text_rows": described["n"], "text_runs": described["r"]}
        return sizes | {key: described[key] for key in ("window", "modulus")}

    def _index(self, spec: BackendSpec) -> Index:
        def backend_of(runs: Runs) -> Backend:
            return self.backend(spec)[0] if runs is self.runs else builder_of(spec)(runs)

        if spec not in self._indexes:
            self._indexes[spec] = Index._of(self.draft.finish(spec.name, backend_of))
        return self._indexes[spec]

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        alone, threads = contender.backend.name == TEXT_LEVEL, contender.threads
        # The text level never calls the backend, so any will do.
        backend = BackendSpec(BuildOptions.backend) if alone else contender.backend
        index, tally = self._index(backend), new_tally()
        contents, min_length = index._contents, spec.min_length or 1
        unused = _PHRASE_LEVEL_PARTS if alone else ()
        parts = {name: n for name, n in contents.bytes_by_part().items() if name not in unused}
        facts = {"index_bytes": sum(parts.values()), "index_bytes_by_part": parts}
        facts |= {} if alone else self.backend(backend)[1]

        search: Callable[[list[bytes]], Any]
        if spec.query == "mems":
            algorithm = contender.algorithm
            find_mems(contents, patterns, min_length, algorithm, 1, tally)
            facts["symbols_skipped"] = int(tally[SYMBOLS_SKIPPED])
            search = functools.partial(
                index.mems_many, min_length=min_length, algorithm=algorithm, threads=threads
            )
        else:
            levels = contents.forward
            count_patterns(levels, patterns, use_phrases=not alone, tally=tally)
            if spec.query == "locate":
                search = functools.partial(index.locate_many, sort=False, threads=threads)
            elif alone:
                search = functools.partial(_count_at_text_level, levels)
            else:
                search = functools.partial(index.count_many, threads=threads)
        facts |= {"text_steps": int(tally[TEXT_STEPS]), "backend_steps": int(tally[PHRASE_STEPS])}
        search(patterns[:_WARM_UP_PATTERNS])
        return Entry(lambda: timed(lambda: search(patterns)), _ANSWERS[spec.query], facts)


def _count_at_text_level(levels: Levels, patterns: list[bytes]) -> Span:
    return count_patterns(levels, patterns, use_phrases=False)


_ANSWERS: dict[str, Callable[[Any], Span]] = {
    "count": np.asarray,
    "locate": lambda hits: answers.sorted_rows(answers.as_rows(hits)),
    "mems": answers.as_rows,
}


class _OneLevel(Subject):
    """The backend does the whole search, in the symbols that `symbols_of` makes of patterns."""

    def symbols_of(self, patterns: list[bytes]) -> tuple[Span, Span]:
        raise NotImplementedError

    def other_parts(self) -> dict[str, int]:
        return {}

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        backend, facts = self.backend(contender.backend)

        def work() -> tuple[Span, int]:
            return count_strings(backend, self.runs.rows, *self.symbols_of(patterns))

        parts = {"backend": backend.nbytes} | self.other_parts()
        facts = facts | {"index_bytes": sum(parts.values()), "index_bytes_by_part": parts}
        return entry_for(work, facts | {"backend_steps": work()[1]}, lambda found: found[0])


class Minimizers(_OneLevel):
    matches = "digest"

    def prepare(self, collection: Collection) -> dict[str, Any]:
        settings = dict(self.setup.parser.settings)
        self.digest = DigestIndex.build(collection.letters, collection.bounds, **settings)
        self.runs = self.digest.runs
        return {}

    def symbols_of(self, patterns: list[bytes]) -> tuple[Span, Span]:
        return self.digest.symbols_of(*Patterns.of(patterns))

    def other_parts(self) -> dict[str, int]:
        return {"minimizers": self.digest.minimizers.nbytes}

    def naive_check(
        self, spec: WorkloadSpec, patterns: list[bytes], random: np.random.Generator
    ) -> tuple[int, answers.Check]:
        symbols, bounds = self.symbols_of(patterns)
        sample = [i for i in answers.sample_of(len(patterns), random) if bounds[i] < bounds[i + 1]]
        text, strings = self.digest.text, [symbols[bounds[i] : bounds[i + 1]] for i in sample]
        whole = np.array([0, len(text)])
        return answers.counts_check(
            len(patterns), sample, lambda: naive.count(text, whole, strings)
        )


class Unparsed(_OneLevel):
    """The text's own BWT, over its small alphabet."""

    def prepare(self, collection: Collection) -> dict[str, Any]:
        options = options_for(self.setup, collection.alphabet)
        _, _, text = build.transform(ingest.ingest(collection, options), options, sampled=False)
        self.runs = text.runs
        codes = alphabet_named(collection.alphabet).codes.astype(np.int64)
        self._symbols = np.where(codes == UNKNOWN, -1, codes + FIRST_LETTER)
        return {}

    def symbols_of(self, patterns: list[bytes]) -> tuple[Span, Span]:
        letters, bounds = Patterns.of(patterns)
        return self._symbols.take(letters), bounds


SUBJECTS: dict[str, type[Subject]] = {
    "phrases": Phrases,
    "minimizers": Minimizers,
    "none": Unparsed,
}
