"""What an experiment's config may hold. docs/reference/experiments.md describes each key."""

import inspect
import itertools
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from experiments.config.specs import TOKEN_ALPHABETS
from experiments.structures.minimizers import MAX_K, MAX_W
from parsing.alphabet import ALPHABETS
from parsing.triggers import MAX_MODULUS, MAX_WINDOW
from twolevel.options import PHRASE_MODES, SAMPLE_MODES
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.queries.tolerance import MAX_DIFFERENCES

CONFIG_FORMAT = 1
MAX_GENERATED_ROWS = 2**28

PARSER_KEYS = {"phrases": ("window", "modulus", "phrases"), "minimizers": ("k", "w"), "none": ()}
_PATTERN_KEYS = ("length", "error_rate", "file", "symbols", "threads")
QUERY_KEYS = {
    "count": (*_PATTERN_KEYS, "search", "batched", "mismatches"),
    "locate": (*_PATTERN_KEYS, "samples", "mismatches", "edits"),
    "mems": (*_PATTERN_KEYS, "min_length", "algorithm", "search"),
    "step": ("length", "span", "symbols"),
    "build": ("threads", "holds"),
}
SEARCHES = ("auto", "paper", "no-jumps")  # Released configs may name the last; it is "auto".


def unknown(what: str, value: str, choices: Iterable[str]) -> str:
    nearest = get_close_matches(value.lower(), list(choices), 1, cutoff=0)
    return f"unknown {what} {value!r}" + (f"; the nearest is {nearest[0]!r}" if nearest else "")


def one_of(what: str, choices: Iterable[str]) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(unknown(what, value, choices))
        return value

    return AfterValidator(check)


def _printable(text: str) -> str:
    if not text.strip() or {"Cc", "Zl", "Zp"} & set(map(unicodedata.category, text)):
        raise ValueError("must be text on one line, not empty and with no control character")
    return text


Item = TypeVar("Item")
# One value, or a list to sweep.
Many = Annotated[
    list[Item],
    Field(min_length=1),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
]
Positive = Annotated[int, Field(ge=1)]
Differences = Annotated[int, Field(ge=0, le=MAX_DIFFERENCES)]
Rate = Annotated[float, Field(ge=0, le=1)]
Label = Annotated[str, AfterValidator(_printable)]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return values

    def refuse_others(self, key: str, keys_by_value: dict[str, Any]) -> None:
        """Refuse the keys that belong to other values of `key`."""
        value = getattr(self, key)
        foreign = set().union(*keys_by_value.values()) - set(keys_by_value[value])
        for name in sorted(foreign & self.model_fields_set):
            raise ValueError(f"{name!r} does not apply to {key} = {value!r}")

    def sweep(self, *keys: str) -> list[dict[str, Any]]:
        """Every combination of the values of those of these keys that have any."""
        return combinations({key: getattr(self, key) for key in keys if getattr(self, key)})


def combinations(values: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


class Simulation(Table):
    genomes: Many[Positive] = [100]
    length: Many[Positive] = [100_000]
    mutation_rate: Many[Rate] = [0.001]


class Bwt(Table):
    """Every other run has one of the symbols with r_a runs, and the other symbols have the rest."""

    n: Many[Annotated[int, Field(ge=2, le=MAX_GENERATED_ROWS)]]
    r: Many[Positive]
    sigma: Many[Positive]
    r_a: Many[Positive]

    @model_validator(mode="after")
    def _can_be_made(self) -> Self:
        for n, r, sigma, r_a in itertools.product(self.n, self.r, self.sigma, self.r_a):
            if r > n or r % (2 * r_a):
                raise ValueError(f"r = {r:,} must be at most n, and a multiple of twice r_a")
            least, most = r // (2 * r_a) + 1, r // (2 * r_a) + r // 2
            if not least <= sigma <= most:
                raise ValueError(
                    f"with r = {r:,} and r_a = {r_a:,}, sigma must be from {least:,} to {most:,}"
                )
        return self


class Digest(Table):
    k: Annotated[int, Field(ge=1, le=MAX_K)]
    w: Annotated[int, Field(ge=1, le=MAX_W)]


class Data(Table):
    name: Label | None = None
    file: Label | None = None
    simulate: Simulation | None = None
    bwt: Bwt | None = None
    alphabet: Annotated[str, one_of("alphabet", ("auto", *ALPHABETS, *TOKEN_ALPHABETS))] = "auto"
    digest: Digest | None = None
    records: Many[Positive] | None = None
    symbols: Many[Positive] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(each is not None for each in (self.file, self.simulate, self.bwt)) != 1:
            raise ValueError("give either 'file' or 'simulate' or 'bwt'")
        if self.bwt and self.model_fields_set - {"name", "bwt"}:
            raise ValueError("a 'bwt' takes no other key but 'name'")
        if self.records and self.symbols:
            raise ValueError("give a prefix in 'records' or in 'symbols', not in both")
        if self.digest and self.alphabet not in ("auto", "dna"):
            raise ValueError("'digest' needs dna")
        if self.simulate and self.alphabet == "integers":
            raise ValueError("integers come from a 'file'")
        return self


class Parser(Table):
    kind: Annotated[str, one_of("kind", PARSER_KEYS)] = "phrases"
    window: Many[Annotated[int, Field(ge=1, le=MAX_WINDOW)]] | None = None
    modulus: Many[Annotated[int, Field(ge=1, le=MAX_MODULUS)]] | None = None
    phrases: Many[Annotated[str, one_of("value", PHRASE_MODES)]] | None = None
    k: Many[Annotated[int, Field(ge=1, le=MAX_K)]] | None = None
    w: Many[Annotated[int, Field(ge=1, le=MAX_W)]] | None = None
    backends: Many[Label] | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        self.refuse_others("kind", PARSER_KEYS)
        if self.kind == "minimizers" and not (self.k and self.w):
            raise ValueError("minimizers need 'k' and 'w'")
        return self


class BackendChoice(BaseModel):
    """A name, and values for the keyword arguments of that backend's `build`."""

    model_config = ConfigDict(strict=True, extra="allow")
    __pydantic_extra__: dict[str, Many[int]] = Field(init=False)
    name: Label

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


def parameters_of(backend: Any) -> dict[str, Any]:
    """What a config may set for this backend, with the defaults."""
    parameters = list(inspect.signature(backend.build).parameters.values())[1:]
    return {each.name: each.default for each in parameters}


class Workload(Table):
    query: Annotated[str, one_of("query", QUERY_KEYS)] = "count"
    length: Many[Positive] | None = None
    span: Many[Positive] | None = None
    error_rate: Many[Rate] | None = None
    file: Many[Label] | None = None
    symbols: Positive | None = None
    min_length: Many[Positive] = [31]
    algorithm: Many[Annotated[str, one_of("algorithm", ("auto", *ALGORITHMS))]] = ["auto"]
    threads: Many[Positive] = [1]
    search: Many[Annotated[str, one_of("search", SEARCHES)]] = ["auto"]
    batched: Many[bool] = [True]
    samples: Many[Annotated[str, one_of("value", SAMPLE_MODES)]] | None = None
    mismatches: Many[Differences] | None = None
    edits: Many[Differences] | None = None
    holds: Many[Annotated[str, one_of("query", ("locate", "mems"))]] | None = None
    both_strands: bool = False
    data: Many[Label] | None = None
    backends: Many[Label] | None = None
    peers: Many[Label] | None = None
    repeats: Positive | None = None

    @model_validator(mode="after")
    def _fits_its_query(self) -> Self:
        self.refuse_others("query", QUERY_KEYS)
        other = "span" if self.query == "step" else "file"
        if self.query != "build" and (self.length is None) == (getattr(self, other) is None):
            raise ValueError(f"give 'length' or '{other}', but not both")
        if self.file and self.error_rate:
            raise ValueError("'error_rate' applies to sampled patterns, not to 'file'")
        if self.mismatches and self.edits:
            raise ValueError("give 'mismatches' or 'edits', but not both")
        if most := max(self.mismatches or self.edits or [0]):
            if not self.length or min(self.length) <= most:
                raise ValueError(f"{most} differences need a 'length' of more than that")
            if self.model_fields_set & {"search", "batched"}:
                raise ValueError("'search' and 'batched' apply to exact counts")
        return self


class Config(Table):
    format: int
    title: Label | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    repeats: Positive = 5
    least_seconds: Annotated[float, Field(ge=0, le=60)] = 0.02
    control: bool = False
    backends: Many[BackendChoice] = [BackendChoice(name="fast-rlcsa")]
    peers: Many[Label] | None = None
    data: Many[Data]
    parser: Many[Parser] = [Parser()]
    workload: Many[Workload]
