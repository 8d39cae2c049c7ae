"""Running one comparison: prepare each contender, time them in turn, and check their answers."""

import contextlib
import dataclasses
import datetime
import functools
import pickle
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.checking import answers
from experiments.config.specs import Comparison, Contender, DataSpec, Setup, generator_for
from experiments.data.collection import Collection
from experiments.data.queries import Skipped, patterns_for
from experiments.environment import code_checksum, machine, versions
from experiments.measuring import steps
from experiments.measuring.processes import run_program
from experiments.measuring.subjects import SUBJECTS, Subject, options_for
from experiments.measuring.timing import Entry, entry_for
from experiments.peers import PEERS
from experiments.peers.peer import Bench
from experiments.results import SCRATCH_FOLDER, Row, blank_rows, timing_of
from indexes.jit import Span
from twolevel import Index
from twolevel.errors import TwoLevelError

# A worker with several threads must still time one thing at a time.
_ONE_AT_A_TIME = threading.Lock()
_BUILD_CHECK_LENGTH = 32


class _Latest:
    """Keeps one value, and lets go of it before making the next."""

    def __init__(self) -> None:
        self._held: dict[Any, Any] = {}

    def get(self, key: DataSpec | Setup, make: Callable[[], Any]) -> Any:
        if key not in self._held:
            self._held.clear()
            self._held[key] = make()
        return self._held[key]


_collection, _verdicts, _subject = _Latest(), _Latest(), _Latest()


@contextlib.contextmanager
def _noting_failure(rows: list[Row]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        plain = isinstance(error, Skipped | TwoLevelError)
        message = " ".join((str(error) if plain else f"{type(error).__name__}: {error}").split())
        for row in rows:
            if row["status"] == "ok":
                row["status"] = "skipped" if isinstance(error, Skipped) else "failed"
                row["message"] = message[:500]


class _Run:
    def __init__(self, comparison: Comparison, folder: Path, scratch: Path) -> None:
        self.comparison, self.scratch = comparison, scratch
        setup, spec = comparison.setup, comparison.workload
        self.collection = collection = _collection.get(
            setup.data, lambda: Collection.load(setup.data)
        )
        self._verdicts: dict[Any, bool] = _verdicts.get(setup.data, dict)
        self.bench = Bench(setup.data, collection, folder, scratch)
        self.facts: dict[str, Any] = {
            "alphabet": collection.alphabet,
            "data_records": len(collection.bounds) - 1,
            "data_symbols": len(collection.letters),
        }
        self.subject: Subject = _subject.get(
            setup, lambda: SUBJECTS[setup.parser.kind](setup, collection)
        )
        self.facts |= self.subject.facts
        # Every parser and every L gets the same patterns.
        random = generator_for(comparison.seed, spec.length, spec.error_rate)
        checked, self._check = (self._draw_strings if spec.query == "step" else self._draw)(random)
        self.facts["checked_naively"] = checked

    def _draw(self, random: np.random.Generator) -> tuple[int, answers.Check]:
        spec = self.comparison.workload
        if spec.query == "build":
            # A built index is checked by its counts.
            starts, ends = self.collection.stretches
            length = min(_BUILD_CHECK_LENGTH, int((ends - starts).max(initial=1)))
            spec = dataclasses.replace(spec, length=length, symbols=length * 1000)
        self.patterns = patterns_for(self.collection, spec, random)
        self.facts["queries"] = len(self.patterns)
        self.facts["query_symbols"] = sum(map(len, self.patterns))
        return self.subject.naive_check(spec, self.patterns, random)

    def _draw_strings(self, random: np.random.Generator) -> tuple[int, answers.Check]:
        spec, runs = self.comparison.workload, self.subject.runs
        assert spec.length and spec.symbols
        number = max(spec.symbols // spec.length, 1)
        self.strings = steps.occurring_strings(runs, number, spec.length, random)
        self.facts |= {"queries": number, "query_symbols": self.strings.size}
        sample = answers.sample_of(number, random)
        return answers.counts_check(
            number, sample, lambda: steps.plain_counts(runs, self.strings[sample])
        )

    def agrees_with_naive(self, answer: Span, checksum: str) -> bool:
        """A scan is slow, and parser settings that give one answer can share its verdict."""
        spec, parser = self.comparison.workload, self.comparison.setup.parser
        own_symbols = spec.query == "step" or self.subject.matches == "digest"
        key = (spec, parser if own_symbols else None, self.comparison.seed, checksum)
        if key not in self._verdicts:
            self._verdicts[key] = self._check(answer)
        return self._verdicts[key]

    def _step_entry(self, contender: Contender) -> Entry:
        backend, facts = self.subject.backend(contender.backend)
        symbols, rows = self.strings.ravel(), self.subject.runs.rows
        bounds = np.arange(0, len(symbols) + 1, self.strings.shape[1])
        work = functools.partial(steps.count_strings, backend, rows, symbols, bounds)
        return entry_for(work, facts | {"backend_steps": len(symbols)}, lambda found: found[0])

    def _build_entry(self, contender: Contender) -> Entry:
        setup = self.comparison.setup
        options = options_for(setup, self.collection.alphabet)
        options = dataclasses.replace(options, threads=contender.threads)
        spec, folder = contender.backend, Path(tempfile.mkdtemp(dir=self.scratch))
        self.subject.backend(spec)  # So that the fresh process finds its kernels compiled.
        plugin, facts = spec.plugin and spec.plugin.path, dict[str, Any]()
        task = (setup.data, options, spec.name, plugin, dict(spec.parameters))
        (folder / "task").write_bytes(pickle.dumps(task))

        def run() -> tuple[float, Any]:
            command = [sys.executable, "-m", "experiments.measuring.fresh_build", "task", "index"]
            finished = run_program([*command], folder)
            facts["peak_bytes"] = max(facts.get("peak_bytes", 0), finished.peak_bytes)
            facts["index_bytes"] = (folder / "index").stat().st_size
            return finished.seconds, Index.load(folder / "index").count_many(self.patterns)

        return Entry(run, np.asarray, facts)

    def entry(self, contender: Contender) -> Entry:
        spec = self.comparison.workload
        if contender.peer:
            return PEERS[contender.backend.name](self.bench).entry(spec, self.patterns)
        if spec.query == "step":
            return self._step_entry(contender)
        if spec.query == "build":
            return self._build_entry(contender)
        return self.subject.entry(contender, spec, self.patterns)


def _time_in_turn(run: _Run, rows: list[Row], entries: dict[int, Entry]) -> None:
    spec, random = run.comparison.workload, generator_for(run.comparison.seed, "order")
    verdicts: dict[int, bool] = {}
    for repeat in range(run.comparison.repeats):
        # In any fixed order, one would always find the cache as the one before it left it.
        for number in random.permutation(list(entries)).tolist():
            row, entry = rows[number], entries[number]
            if row["status"] != "ok":
                continue
            with _noting_failure([row]):
                seconds, found = entry.run()
                if seconds <= 0:
                    raise Skipped("it was too quick for its own clock: raise 'symbols'")
                row.setdefault("seconds", []).append(seconds)
                if repeat == 0:
                    answer = entry.answer(found)
                    row["answer"] = checksum = answers.checksum(answer)
                    row["matches_found"] = len(answer) if answer.ndim > 1 else int(answer.sum())
                    verdicts[number] = run.agrees_with_naive(answer, checksum)
                del found
    for number, entry in entries.items():
        row = rows[number]
        if row["status"] == "ok":
            row |= entry.facts
            row |= timing_of(row, spec.query)
            if not verdicts[number]:
                row |= {"status": "mismatch", "message": "differs from the naive search"}


def _compare(rows: list[Row]) -> None:
    passed = {row["contender"]: row for row in rows if row["status"] == "ok"}
    for name in answers.dissenters({name: row["answer"] for name, row in passed.items()}):
        others = [each for each, row in passed.items() if row["answer"] != passed[name]["answer"]]
        passed[name] |= {"status": "mismatch", "message": f"differs from {'; '.join(others)}"}


def measure(comparison: Comparison, folder: Path) -> list[Row]:
    """A row for each contender, whatever fails. Peers keep their indexes under `folder`."""
    rows = blank_rows(comparison)
    with _ONE_AT_A_TIME, warnings.catch_warnings(), _noting_failure(rows):
        warnings.simplefilter(
            "ignore", UserWarning
        )  # Advice on building, which is not ours to take.
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        for row in rows:
            row |= {"started": now, "versions": versions()} | machine()
        if comparison.code != code_checksum():
            raise TwoLevelError("this worker has other code or library versions than the client")
        (folder / SCRATCH_FOLDER).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder / SCRATCH_FOLDER) as scratch:
            run, entries = _Run(comparison, folder, Path(scratch)), {}
            for number, contender in enumerate(comparison.contenders):
                rows[number] |= run.facts
                with _noting_failure([rows[number]]):
                    entries[number] = run.entry(contender)
            _time_in_turn(run, rows, entries)
        _compare(rows)
    return rows


def measure_all(comparisons: list[Comparison], folder: Path) -> list[list[Row]]:
    return [measure(comparison, folder) for comparison in comparisons]
