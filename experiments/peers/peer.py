"""What the adapters share: the text as files, indexes that are kept, and reading answers."""

import contextlib
import dataclasses
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from experiments.config.specs import DataSpec, WorkloadSpec
from experiments.data.collection import Collection
from experiments.data.queries import Skipped
from experiments.environment import checksum_of
from experiments.measuring.processes import Finished, run_program
from experiments.measuring.timing import Entry, Pass
from twolevel.errors import TwoLevelError


@dataclass(frozen=True)
class Bench:
    data: DataSpec
    collection: Collection
    output: Path
    scratch: Path  # Under `output`; removed after the comparison.

    def segments(self) -> Iterator[memoryview]:
        """Peers get the text cut at unknown letters, so that all index the same strings."""
        for start, end in zip(*self.collection.segments, strict=True):
            yield self.collection.letters[start:end].data

    def write_lines(self, path: Path) -> Path:
        with path.open("wb") as file:
            for segment in self.segments():
                file.writelines((segment, b"\n"))
        return path


def write_fasta(path: Path, sequences: Iterable[bytes | memoryview]) -> Path:
    """Their names are their numbers, in the two digits or more that Movi needs."""
    with path.open("wb") as file:
        for number, sequence in enumerate(sequences):
            file.writelines((b">%02d\n" % number, sequence, b"\n"))
    return path


def integer_rows(text: bytes, columns: int) -> np.ndarray:
    rows = [line.split()[:columns] for line in text.splitlines()]
    return np.array([[int(word) for word in row] for row in rows], np.int64).reshape(-1, columns)


def number_in(text: str, pattern: str) -> float:
    found = re.findall(pattern, text)
    if not found:
        raise TwoLevelError(f"its output has nothing like {pattern!r}: is it another version?")
    return float(found[-1])


class Peer:
    name: str
    programs: tuple[str, ...]
    # The kind of index for each query, on one strand and on both.
    kinds: tuple[dict[str, str], dict[str, str]]
    index_file: str
    inexact = False

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.scratch = Path(tempfile.mkdtemp(dir=bench.scratch))
        self.facts: dict[str, Any] = {}

    @classmethod
    def version(cls) -> str | None:
        paths = [shutil.which(program) for program in cls.programs]
        return checksum_of(map(str, paths)) if all(paths) else None

    @classmethod
    def kind_for(cls, spec: WorkloadSpec) -> str | None:
        """The kind of its index that this workload takes; None if it has no part in it."""
        # Reads may hold an N, which they match in their own ways; for MEMs they are cut there.
        if spec.inexact != cls.inexact or (spec.file and spec.query != "mems"):
            return None
        kinds = cls.kinds[spec.both_strands]
        if spec.query == "build":
            # Its index for the first of these that it can answer.
            choices = [kinds[query] for query in spec.holds or ["count"] if query in kinds]
            return choices[0] if choices and "build" in kinds else None
        return kinds.get(spec.query)

    def build(self, kind: str, folder: Path) -> Finished:
        """Leave `index_file` in `folder`."""
        raise NotImplementedError

    def search(self, index: Path, spec: WorkloadSpec, patterns: list[bytes]) -> Pass:
        """Its seconds are those that the program itself reports."""
        raise NotImplementedError

    def built_size(self, index: Path, spec: WorkloadSpec) -> int:
        """The bytes of all that it needs to answer what a build holds."""
        return index.stat().st_size

    @staticmethod
    def path_of(program: str) -> Path:
        return Path(shutil.which(program) or program).absolute()

    def call(self, program: str, *arguments: str | Path) -> Finished:
        return run_program([self.path_of(program), *arguments], self.scratch)

    def _build_into(self, kind: str, kept: Path) -> Finished:
        """The folder appears whole or not at all, and another worker may have been quicker."""
        kept.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=self.scratch), "index")
        folder.mkdir()
        finished = self.build(kind, folder)
        if not (folder / self.index_file).is_file():
            raise TwoLevelError(f"{self.name} wrote no {self.index_file}")
        with contextlib.suppress(OSError):
            folder.rename(kept)
        return finished

    def _place(self, spec: WorkloadSpec) -> tuple[str, Path]:
        """The kind of index for this workload, and the folder in which it is kept."""
        missing = [program for program in self.programs if not shutil.which(program)]
        if missing:
            raise Skipped(f"not found on PATH: {', '.join(missing)}")
        if self.bench.collection.alphabet != "dna":
            raise Skipped("peers are run on dna only")
        kind = str(self.kind_for(spec))
        key = xxhash.xxh3_64_hexdigest(repr((self.bench.data, self.version())).encode())
        return kind, self.bench.output / "peers" / f"{self.name}-{kind}-{key}"

    def kept_index(self, spec: WorkloadSpec) -> Path:
        """Built only if no earlier run has left it."""
        kind, kept = self._place(spec)
        if not (kept / self.index_file).exists():
            shutil.rmtree(kept, ignore_errors=True)
            self._build_into(kind, kept)
        return kept / self.index_file

    def _build_entry(self, spec: WorkloadSpec) -> Entry:
        kind, kept = self._place(spec)
        index, facts = kept / self.index_file, self.facts
        counting = dataclasses.replace(spec, query="count")

        def rebuild(patterns: list[bytes]) -> tuple[float, np.ndarray]:
            finished = self._build_into(kind, kept)
            facts["peak_bytes"] = max(facts.get("peak_bytes", 0), finished.peak_bytes)
            facts["index_bytes"] = self.built_size(index, spec)
            return finished.seconds, self.search(index, counting, patterns)()[1]

        return Entry(lambda patterns: lambda: rebuild(patterns), np.asarray, facts)

    def entry(self, spec: WorkloadSpec) -> Entry:
        if spec.query == "build":
            return self._build_entry(spec)
        index = self.kept_index(spec)
        self.facts["index_bytes"] = index.stat().st_size
        return Entry(lambda patterns: self.search(index, spec, patterns), np.asarray, self.facts)
