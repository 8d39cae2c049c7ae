"""What the backends index: a parse, a digest, a text or a bare BWT. Each is made once."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.checking import answers, naive
from experiments.checking.backends import require_contract, require_positive_control
from experiments.comparing.space import describe_backend, describe_runs
from experiments.config.specs import TUPLE_RLCSA, BackendSpec, Contender, Setup, WorkloadSpec
from experiments.data.collection import Collection
from experiments.data.queries import Skipped
from experiments.data.simulation import generate_bwt
from experiments.measuring.steps import (
    count_rows,
    count_strings,
    occurring_strings,
    plain_counts,
    random_steps,
    single_steps,
)
from experiments.measuring.timing import Entry, Pass, entry_for, peak_bytes, timed
from experiments.structures.minimizers import DigestIndex
from experiments.structures.tuple_rlcsa import TupleRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Span
from parsing.alphabet import FIRST_LETTER, UNKNOWN, alphabet_named
from twolevel.backends import backend_named, load_plugin, source_checksum
from twolevel.construction import build, ingest
from twolevel.construction.text_bwt import TextRuns, whole_bwt
from twolevel.errors import TwoLevelError
from twolevel.model.patterns import Patterns
from twolevel.options import BuildOptions

_WARM_UP_SYMBOLS = 1 << 16
_YARDSTICK_SHAPE = {"n": 1 << 20, "r": 1 << 16, "sigma": 1 << 10, "r_a": 1 << 6, "seed": 0}
_YARDSTICK_STEPS = 20_000
_YARDSTICK_SPAN = 8


def backend_class(spec: BackendSpec) -> Any:
    if spec.plugin and spec.plugin.path:
        load_plugin(spec.plugin.path)
    return TupleRlcsa if spec.name == TUPLE_RLCSA else backend_named(spec.name)


def builder_of(spec: BackendSpec) -> Callable[[Runs], Backend]:
    return functools.partial(backend_class(spec).build, **dict(spec.parameters))


@functools.cache
def sound_builder_of(spec: BackendSpec) -> Callable[[Runs], Backend]:
    """A plug-in must be the code that its results will be filed under, and keep the contract."""
    builder = builder_of(spec)
    if spec.plugin:
        if source_checksum(backend_class(spec)) != spec.plugin.checksum:
            raise TwoLevelError("its file here is not the one with which the run started")
        require_contract(builder)
    return builder


def options_for(setup: Setup, alphabet: str) -> BuildOptions:
    settings = dict(setup.parser.settings)
    settings |= {"both_strands": setup.both_strands, "locate": setup.locate, "mems": setup.mems}
    return BuildOptions(alphabet=alphabet, drop_gaps=False, **settings)


class Subject:
    """The part that all kinds have: the runs, and the backends built on them."""

    runs: Runs
    matches = "symbols"

    def yardstick(self) -> Pass | None:
        """Work that is the same for all data of this kind, to show the machine's drift."""
        return None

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
        self._backends: dict[tuple[BackendSpec, bool], tuple[Backend, dict[str, Any]]] = {}

    def prepare(self, collection: Collection) -> dict[str, Any]:
        """Set `runs`, and return facts about them."""
        raise NotImplementedError

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        raise NotImplementedError

    def naive_check(
        self, spec: WorkloadSpec, queries: Any, random: np.random.Generator
    ) -> answers.Check:
        if spec.query != "step":
            return answers.naive_check(self.collection, spec, queries, random)
        sample = answers.sample_of(len(queries), random)
        chosen = queries[sample]
        strings, intervals = (chosen[:, 2:], chosen[:, :2]) if spec.span else (chosen, None)
        return answers.counts_check(
            len(queries), sample, lambda: plain_counts(self.runs, strings, intervals)
        )

    def stepped_runs(self, number: int, random: np.random.Generator) -> Span:
        """The runs whose symbols single steps take: those of random rows."""
        rows = random.integers(self.runs.rows, size=number)
        return np.searchsorted(self.runs.starts, rows, side="right") - 1

    def draw_steps(self, spec: WorkloadSpec, random: np.random.Generator) -> Span:
        assert spec.symbols
        if spec.span:
            stepped = self.stepped_runs(spec.symbols, random)
            return random_steps(self.runs, stepped, spec.span, random)
        assert spec.length
        number = max(spec.symbols // spec.length, 1)
        return occurring_strings(self.runs, number, spec.length, random)

    def step_entry(self, contender: Contender, spec: WorkloadSpec, queries: Span) -> Entry:
        backend, facts = self.backend(contender.backend, contender.control)
        if not spec.span:
            work = functools.partial(count_rows, backend, self.runs)
            return entry_for(work, facts | {"backend_steps": queries.size})

        def pass_over(steps: Span) -> Pass:
            return functools.partial(timed, single_steps(backend, steps))

        return Entry(pass_over, np.asarray, facts | {"backend_steps": len(queries)})

    def backend(self, spec: BackendSpec, control: bool = False) -> tuple[Backend, dict[str, Any]]:
        """The control is built apart, so that it lies elsewhere in memory, as a rival would."""
        if (spec, control) not in self._backends:
            builder = sound_builder_of(spec)

            def make() -> Backend:
                # A copy, so that no backend profits from the arrays that another has derived.
                return builder(dataclasses.replace(self.runs))

            builder(Runs.from_bwt(np.array([1, 1, 0, 1]), 2))  # Loads the kernels.
            seconds, backend = timed(make)
            require_positive_control(backend, self.runs)
            facts = {"backend_seconds": seconds, "backend_peak_bytes": peak_bytes(make)}
            facts |= describe_backend(spec, backend, self.runs)
            self._backends[spec, control] = backend, facts
        return self._backends[spec, control]


class GeneratedBwt(Subject):
    """The collection is itself the BWT."""

    def prepare(self, collection: Collection) -> dict[str, Any]:
        self.runs = Runs.from_bwt(collection.letters, dict(self.setup.data.simulation)["sigma"])
        return {}

    def stepped_runs(self, number: int, random: np.random.Generator) -> Span:
        """Those whose symbols have r_a runs."""
        return 2 * random.integers(self.runs.count // 2, size=number)

    def yardstick(self) -> Pass:
        shape, random = _YARDSTICK_SHAPE, np.random.default_rng(0)
        runs = Runs.from_bwt(generate_bwt(**shape), shape["sigma"])
        stepped = random.integers(runs.count, size=_YARDSTICK_STEPS)
        steps = random_steps(runs, stepped, _YARDSTICK_SPAN, random)
        return functools.partial(timed, single_steps(LiteralRlcsa.build(runs), steps))


class _OneLevel(Subject):
    """The backend does the whole search, in the symbols that `symbols_of` makes of patterns."""

    def symbols_of(self, patterns: list[bytes]) -> tuple[Span, Span]:
        raise NotImplementedError

    def other_parts(self) -> dict[str, int]:
        return {}

    def entry(self, contender: Contender, spec: WorkloadSpec, patterns: list[bytes]) -> Entry:
        backend, facts = self.backend(contender.backend, contender.control)

        def work(patterns: list[bytes]) -> tuple[Span, int]:
            return count_strings(backend, self.runs.rows, *self.symbols_of(patterns))

        parts = {"backend": backend.nbytes} | self.other_parts()
        facts = facts | {"index_bytes": sum(parts.values()), "index_bytes_by_part": parts}
        return entry_for(work, facts | {"backend_steps": work(patterns)[1]}, lambda found: found[0])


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
        self, spec: WorkloadSpec, queries: Any, random: np.random.Generator
    ) -> answers.Check:
        if spec.query == "step":
            return super().naive_check(spec, queries, random)
        symbols, bounds = self.symbols_of(queries)
        digested = np.flatnonzero(np.diff(bounds))
        sample = digested[answers.sample_of(len(digested), random)].tolist()
        text, strings = self.digest.text, [symbols[bounds[i] : bounds[i + 1]] for i in sample]
        whole = np.array([0, len(text)])
        return answers.counts_check(len(queries), sample, lambda: naive.count(text, whole, strings))


class Unparsed(_OneLevel):
    """The text's own BWT, over its small alphabet."""

    def prepare(self, collection: Collection) -> dict[str, Any]:
        options = options_for(self.setup, collection.alphabet)
        sorted_parse = build.sort_parse(ingest.ingest(collection, options), False, False)
        text = whole_bwt(TextRuns(*sorted_parse, options.threads))
        self.runs = text.runs
        codes = alphabet_named(collection.alphabet).codes.astype(np.int64)
        self._symbols = np.where(codes == UNKNOWN, -1, codes + FIRST_LETTER)
        return {}

    def symbols_of(self, patterns: list[bytes]) -> tuple[Span, Span]:
        letters, bounds = Patterns.of(patterns)
        return self._symbols.take(letters), bounds
