"""One point of each axis of a config. These are plain values, which travel to workers."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import xxhash

TEXT_LEVEL = "text"
TUPLE_RLCSA = "tuple-rlcsa"
SUFFIX_ARRAY = "suffix-array"
TOKEN_ALPHABETS = ("integers", "words")
GENERATED_BWT = "bwt"  # In place of an alphabet.

Settings = tuple[tuple[str, Any], ...]


def _listed(settings: Settings) -> list[str]:
    return [f"{key}={value}" for key, value in settings]


def differences_label(mismatches: int, edits: int) -> str:
    if mismatches:
        return f"{mismatches} mismatch" + "es" * (mismatches > 1)
    return f"{edits} edit" + "s" * (edits > 1) if edits else ""


def span_label(span: int) -> str:
    return "within a run" if span == 1 else f"across {span:,} runs"


def generator_for(*parts: object) -> np.random.Generator:
    """Random numbers that depend on these values alone, not on what ran before."""
    return np.random.default_rng(xxhash.xxh3_64_intdigest(repr(parts).encode()))


@dataclass(frozen=True)
class Located:
    """A file, known by its content: moving it changes no result."""

    path: str = dataclasses.field(repr=False, compare=False)
    checksum: str


@dataclass(frozen=True)
class DataSpec:
    name: str
    file: Located | None
    simulation: Settings  # Its seed included.
    alphabet: str = "auto"
    records: int | None = None
    symbols: int | None = None
    digest: Settings = ()  # Its k and w, if the data is the minimizers of the file's DNA.
    swept: tuple[str, ...] = dataclasses.field(default=(), repr=False)  # Keys of `simulation`.

    @property
    def has_tokens(self) -> bool:
        return self.alphabet in (*TOKEN_ALPHABETS, GENERATED_BWT) or bool(self.digest)

    @property
    def label(self) -> str:
        words = [self.name]
        words += [f"{key}={value:,}" for key, value in self.simulation if key in self.swept]
        if self.records:
            words.append(f"{self.records:,} records")
        if self.symbols:
            words.append(f"{self.symbols:,} symbols")
        return ", ".join(words)


@dataclass(frozen=True)
class ParserSpec:
    kind: str
    settings: Settings

    @property
    def label(self) -> str:
        name = "no parse" if self.kind == "none" else self.kind
        return " ".join([name, *_listed(self.settings)])


@dataclass(frozen=True)
class BackendSpec:
    name: str
    parameters: Settings = ()
    plugin: Located | None = None  # Its path is "FILE.py:Class" or "module:Class".

    @property
    def label(self) -> str:
        return " ".join([self.name, *_listed(self.parameters)])


@dataclass(frozen=True)
class WorkloadSpec:
    query: str
    length: int | None = None
    error_rate: float = 0.0
    file: Located | None = None
    file_name: str | None = None
    symbols: int | None = None
    min_length: int | None = None
    both_strands: bool = False
    mismatches: int = 0
    edits: int = 0
    holds: tuple[str, ...] = ()  # What a built index answers besides counts.
    span: int | None = None  # For single steps: how many runs their intervals reach across.

    @property
    def inexact(self) -> bool:
        return bool(self.mismatches or self.edits)

    @property
    def label(self) -> str:
        words: list[object] = [self.query, self.file_name or (self.length and f"{self.length:,}")]
        words.append(self.span and span_label(self.span))
        words.append(self.error_rate and f"{100 * self.error_rate:g}% errors")
        words.append(self.min_length and f"L={self.min_length}")
        words.append(differences_label(self.mismatches, self.edits))
        words.append(self.holds and f"with {' and '.join(self.holds)}")
        words.append(self.both_strands and "both strands")
        return " ".join(str(word) for word in words if word)


@dataclass(frozen=True)
class Contender:
    """One of our backends, searched in one way, or a peer."""

    backend: BackendSpec
    algorithm: str = "auto"
    threads: int = 1
    search: str = "auto"
    batched: bool = True
    samples: str | None = None
    control: bool = False  # A second copy of the first contender, which shows the noise.
    peer: bool = False
    version: str | None = None  # A checksum of a peer's programs; None if they were not found.

    @property
    def label(self) -> str:
        words = [self.backend.label]
        words += [self.algorithm] * (self.algorithm != "auto")
        words += [f"{self.search} search"] * (self.search != "auto")
        words += ["one at a time"] * (not self.batched)
        words += [f"{self.samples} samples"] * (self.samples == "dense")
        words += [f"{self.threads} threads"] * (self.threads > 1)
        return ", ".join(words) + " (control)" * self.control


@dataclass(frozen=True)
class Setup:
    """What is parsed once and shared."""

    data: DataSpec
    parser: ParserSpec
    both_strands: bool
    locate: bool
    mems: bool


@dataclass(frozen=True)
class Comparison:
    """Cells that answer the same queries in turn, on one worker. It is the unit of resuming."""

    setup: Setup
    workload: WorkloadSpec
    contenders: tuple[Contender, ...]
    seed: int
    repeats: int
    least_seconds: float
    code: str  # A checksum of the code and the libraries' versions.

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.setup.data.label, self.setup.parser.label, self.workload.label

    @property
    def key(self) -> str:
        return xxhash.xxh3_64_hexdigest(repr(self).encode())
