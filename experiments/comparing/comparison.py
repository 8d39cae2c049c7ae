"""Running one comparison: prepare each contender, time them in turn, and check their answers."""

import contextlib
import datetime
import itertools
import statistics
import warnings
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

from experiments.checking import answers
from experiments.comparing.builds import build_entry
from experiments.comparing.subjects import GeneratedBwt, Minimizers, Subject, Unparsed
from experiments.comparing.tokens import TokenSubject
from experiments.comparing.two_levels import Phrases
from experiments.comparing.workload import WRONG, Workload
from experiments.config.specs import GENERATED_BWT, Comparison, Contender, generator_for
from experiments.data.collection import Collection
from experiments.data.queries import Skipped
from experiments.data.tokens import load_tokens
from experiments.environment import code_checksum, commit, machine, versions
from experiments.measuring.timing import Entry, Pass, region
from experiments.peers import PEERS
from experiments.peers.peer import Bench
from experiments.results import Row, blank_rows, scratch_in, timing_of
from indexes.jit import Span
from twolevel.errors import TwoLevelError

_ANSWERED = ("ok", "unchecked")
_SUBJECTS: dict[str, type[Subject]] = {
    "phrases": Phrases,
    "minimizers": Minimizers,
    "none": Unparsed,
}


class _Latest:
    """Keeps one value, and lets go of it before making the next."""

    def __init__(self) -> None:
        self._held: dict[Any, Any] = {}

    def get(self, key: Hashable, make: Callable[[], Any]) -> Any:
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
            setup.data,
            lambda: (load_tokens if setup.data.has_tokens else Collection.load)(setup.data),
        )
        self._verdicts: dict[Any, bool] = _verdicts.get(setup.data, dict)
        self.bench = Bench(setup.data, collection, folder, scratch)
        self.facts: dict[str, Any] = {
            "alphabet": collection.alphabet,
            "data_records": len(collection.bounds) - 1,
            "data_symbols": len(collection.letters),
        }
        self.facts["matches"] = "symbols"
        self.subject: Subject = _subject.get((setup, bool(spec.holds)), self._new_subject)
        self.workload = Workload(comparison, collection, self.subject)
        self.facts |= (self.subject.facts if self.subject else {}) | self.workload.facts

    def _new_subject(self) -> Subject | None:
        """None where a whole index is only built: it may be too large to build twice."""
        setup, only_built = self.comparison.setup, self.comparison.workload.holds
        if setup.data.alphabet == GENERATED_BWT:
            return GeneratedBwt(setup, self.collection)
        kind = TokenSubject if setup.data.has_tokens else _SUBJECTS[setup.parser.kind]
        return None if only_built else kind(setup, self.collection)

    def entry(self, contender: Contender) -> Entry:
        spec, queries = self.comparison.workload, self.workload.queries
        if contender.peer:
            return PEERS[contender.backend.name](self.bench).entry(spec)
        if spec.query == "build":
            return build_entry(self.comparison.setup, contender, self.collection, self.scratch)
        if spec.query == "step":
            return self.subject.step_entry(contender, spec, queries)
        return self.subject.entry(contender, spec, queries)

    def passes(self, entry: Entry, contender: Contender) -> Iterator[Pass]:
        """Round the batches. A peer starts afresh for each pass, so one batch will do."""
        numbers = range(1 if contender.peer else self.workload.batch_count)
        return itertools.cycle(entry.pass_over(self.workload.batch(number)) for number in numbers)

    def _agrees_with_naive(self, answer: Span, checksum: str) -> bool:
        """A scan is slow, and parser settings that give one answer can share its verdict."""
        spec, parser = self.comparison.workload, self.comparison.setup.parser
        own_symbols = spec.query == "step" or self.facts["matches"] == "digest"
        key = (spec, parser if own_symbols else None, self.comparison.seed, checksum)
        if key not in self._verdicts:
            self._verdicts[key] = self.workload.agrees_with_naive(answer)
        return self._verdicts[key]

    def judge(self, entry: Entry, found: Any) -> Row:
        """What the answer to the first batch says of a cell."""
        answer = entry.answer(found)
        checksum = answers.checksum(answer)
        matches = len(answer) if answer.ndim > 1 else answer.sum()
        agrees = self._agrees_with_naive(answer, checksum)
        verdict = self.workload.vouch_for(entry, answer) if agrees else WRONG
        return {"answer": checksum, "matches_found": int(matches)} | verdict


def _time_in_turn(run: _Run, rows: list[Row], entries: dict[int, Entry]) -> None:
    """In rounds, so that item i of each cell's `seconds` met the machine in the same state."""
    comparison, random = run.comparison, generator_for(run.comparison.seed, "order")
    passes = {n: run.passes(entry, comparison.contenders[n]) for n, entry in entries.items()}
    verdicts: dict[int, Row] = {}
    yardstick = run.subject and run.subject.yardstick()
    for repeat in range(comparison.repeats):
        if yardstick:
            times, _ = region(itertools.repeat(yardstick), comparison.least_seconds)
            for row in rows:
                row.setdefault("yardstick_seconds", []).append(statistics.fmean(times))
        # In any fixed order, one would always find the cache as the one before it left it.
        for number in random.permutation(list(entries)).tolist():
            row = rows[number]
            if row["status"] != "ok":
                continue
            with _noting_failure([row]):
                times, found = region(passes[number], comparison.least_seconds)
                if sum(times) <= 0:
                    raise Skipped("it was too quick for its own clock: raise 'symbols'")
                row.setdefault("seconds", []).append(statistics.fmean(times))
                row.setdefault("passes", []).append(len(times))
                if repeat == 0:
                    verdicts[number] = run.judge(entries[number], found)
                del found
    for number, entry in entries.items():
        row = rows[number]
        if row["status"] == "ok":
            row |= entry.facts | timing_of(row, comparison.workload.query) | verdicts[number]


def _compare(rows: list[Row]) -> None:
    """Among the cells whose answers are of one kind, unless that kind leaves them a choice."""
    for kind in {row.get("matches") for row in rows} - {answers.LEAST_DISTANCES}:
        same = (row for row in rows if row["status"] in _ANSWERED and row["matches"] == kind)
        passed = {row["contender"]: row for row in same}
        checksums = {name: row["answer"] for name, row in passed.items()}
        for name in answers.dissenters(checksums):
            others = [each for each, checksum in checksums.items() if checksum != checksums[name]]
            passed[name] |= {"status": "mismatch", "message": f"differs from {'; '.join(others)}"}


def measure(comparison: Comparison, folder: Path) -> list[Row]:
    """A row for each contender, whatever fails. Peers keep their indexes under `folder`."""
    rows = blank_rows(comparison)
    with warnings.catch_warnings(), _noting_failure(rows):
        # Advice on building, which is not ours to take.
        warnings.simplefilter("ignore", UserWarning)
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        for row in rows:
            row |= {"started": now, "versions": versions(), "commit": commit()} | machine()
        if comparison.code != code_checksum():
            raise TwoLevelError("this worker has other code or library versions than the client")
        with scratch_in(folder) as scratch:
            run, entries = _Run(comparison, folder, scratch), {}
            for number, contender in enumerate(comparison.contenders):
                rows[number] |= run.facts
                with _noting_failure([rows[number]]):
                    entries[number] = run.entry(contender)
            _time_in_turn(run, rows, entries)
        _compare(rows)
    return rows
