"""From a config to the list of comparisons. Whatever can be refused is refused here."""

import dataclasses
import functools
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from experiments.comparing.subjects import backend_class
from experiments.config.reading import find_file
from experiments.config.schema import (
    PARSER_KEYS,
    BackendChoice,
    Config,
    Data,
    Workload,
    combinations,
    parameters_of,
    unknown,
)
from experiments.config.specs import (
    GENERATED_BWT,
    SUFFIX_ARRAY,
    TEXT_LEVEL,
    TUPLE_RLCSA,
    BackendSpec,
    Comparison,
    Contender,
    DataSpec,
    Located,
    ParserSpec,
    Setup,
    WorkloadSpec,
)
from experiments.data.stand_ins import collection_like, queries_like
from experiments.environment import checksum_of, code_checksum
from experiments.peers import PEERS
from twolevel.backends import ALL_OUR_NAMES, load_plugin, source_checksum
from twolevel.errors import InputError, OptionError

DEFAULT_SYMBOLS = 1_000_000
_KNOWN_BACKENDS = (*ALL_OUR_NAMES, TUPLE_RLCSA, TEXT_LEVEL, SUFFIX_ARRAY)
_NO_PARSE = ParserSpec("none", ())
_SIMULATED = " (simulated)"
_LEAST_VALUES = {"d": 2, "k": 1}
_EXTENSIONS = re.compile(r"(?<=.)(\.(fa|fasta|fna|faa|fq|fastq|txt|npy))?(\.(gz|bgz|bz2|xz|zst))?$")


def _stem(name: str) -> str:
    return _EXTENSIONS.sub("", os.path.basename(name))


def _data_name(data: Data) -> str:
    return data.name or (_stem(data.file) if data.file else "bwt" if data.bwt else "simulated")


def with_data_file(config: Config, path: str) -> Config:
    """The same experiment on one file, less the workloads that name the config's own data."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file (it is read more than once, so a pipe will not do)")
    workloads = [workload for workload in config.workload if not workload.data]
    if not workloads:
        raise OptionError("every workload of this config names its own data, so --data has none")
    data = Data.model_construct(file=os.path.abspath(path))
    return config.model_copy(update={"data": [data], "workload": workloads})


def _require_known(config: Config, table: str, key: str, what: str, names: list[str]) -> None:
    for number, entry in enumerate(getattr(config, table), 1):
        for name in getattr(entry, key) or ():
            if name not in names:
                raise OptionError(f"{table} {number}: {unknown(what, name, names)}")


class _Planner:
    def __init__(self, config: Config, folder: Path, simulated: bool) -> None:
        self.config, self.folder, self.simulated = config, folder, simulated
        self.locate = functools.cache(self._locate)
        backends = (spec for choice in config.backends for spec in self._backends(choice))
        self.backends = list(dict.fromkeys(backends))
        known = [name for spec in self.backends for name in (spec.name, spec.label)]
        for table in ("parser", "workload"):
            _require_known(config, table, "backends", "backend", known)
        self.parsers = self._parsers()
        for name in config.peers or ():
            if name not in PEERS:
                raise OptionError(f"peers: {unknown('peer', name, PEERS)}")
        _require_known(config, "workload", "peers", "peer", config.peers or [])
        self.peers = {name: PEERS[name].version() for name in config.peers or ()}

    def _locate(self, name: str) -> Located:
        path = find_file(name, self.folder)
        return Located(str(path), checksum_of([path]))

    def _named(self, name: str) -> BackendSpec:
        source = None
        if ":" in name:
            where, _, attribute = name.rpartition(":")
            source = f"{self.locate(where).path}:{attribute}" if where.endswith(".py") else name
            name = load_plugin(source)
        if name in _KNOWN_BACKENDS:
            return BackendSpec(name)
        try:
            backend = backend_class(BackendSpec(name))
        except OptionError as error:
            if not str(error).startswith("there is no backend"):
                raise
            raise OptionError(f"backends: {unknown('backend', name, _KNOWN_BACKENDS)}") from None
        return BackendSpec(name, (), Located(source or "", source_checksum(backend)))

    def _backends(self, choice: BackendChoice) -> list[BackendSpec]:
        spec, values = self._named(choice.name), choice.model_extra or {}
        allowed = (
            {} if spec.name in (TEXT_LEVEL, SUFFIX_ARRAY) else parameters_of(backend_class(spec))
        )
        for key in values:
            if key not in allowed:
                raise OptionError(f"backends: {spec.name}: {unknown('key', key, allowed)}")
            if not spec.plugin and min(values[key]) < (least := _LEAST_VALUES.get(key, 0)):
                raise OptionError(f"backends: {spec.name}: {key} must be at least {least}")
        return [
            BackendSpec(spec.name, tuple(each.items()), spec.plugin)
            for each in combinations(values)
        ]

    def _chosen(self, names: list[str] | None) -> list[BackendSpec]:
        """A label picks one backend, and a name that is no label picks all of that name."""
        labels = {spec.label for spec in self.backends}
        return [
            spec
            for spec in self.backends
            if not names or spec.label in names or spec.name in set(names) - labels
        ]

    def _sources(self, name: str, data: Data) -> list[DataSpec]:
        seed = ("seed", self.config.seed)
        if table := data.simulate or data.bwt:
            swept = tuple(key for key, values in table if len(values) > 1)
            alphabet = GENERATED_BWT if data.bwt else data.alphabet
            return [
                DataSpec(name, None, (*shape.items(), seed), alphabet, swept=swept)
                for shape in combinations(dict(table))
            ]
        if self.simulated:
            shape = collection_like(str(data.file))
            return [DataSpec(name + _SIMULATED, None, (*shape.items(), seed), shape["alphabet"])]
        return [DataSpec(name, self.locate(str(data.file)), (), data.alphabet)]

    def data_sets(self) -> Iterator[tuple[str, DataSpec]]:
        """Each with the name that workloads know it by."""
        names = [_data_name(data) for data in self.config.data]
        _require_known(self.config, "workload", "data", "data set", names)
        for name, data in zip(names, self.config.data, strict=True):
            if names.count(name) > 1:
                raise OptionError(f"two data sets are called {name!r}: give each its own 'name'")
            settings: dict[str, Any] = {"digest": tuple(data.digest or ())}
            if data.alphabet == "words":
                settings["alphabet"] = data.alphabet
            elif data.alphabet == "auto" and str(data.file).endswith(".npy"):
                settings["alphabet"] = "integers"
            for spec in self._sources(name, data):
                for prefix in data.sweep("records", "symbols"):
                    yield name, dataclasses.replace(spec, **settings, **prefix)

    def _parsers(self) -> dict[ParserSpec, list[BackendSpec]]:
        """Each setting, with its backends."""
        parsers: dict[ParserSpec, list[BackendSpec]] = {}
        for parser in self.config.parser:
            for settings in parser.sweep(*PARSER_KEYS[parser.kind]):
                spec = ParserSpec(parser.kind, tuple(settings.items()))
                parsers.setdefault(spec, []).extend(self._chosen(parser.backends))
        return parsers

    def _workloads(self, workload: Workload) -> Iterator[WorkloadSpec]:
        keys = ["length", "span", "error_rate", "file", "mismatches", "edits"]
        for values in workload.sweep(*keys, *["min_length"] * (workload.query == "mems")):
            is_drawn = workload.length or workload.span
            values["symbols"] = workload.symbols or (DEFAULT_SYMBOLS if is_drawn else None)
            name = values.pop("file", None)
            if name and self.simulated:
                values |= queries_like(name, workload.symbols)
                values["file_name"] = _stem(name) + _SIMULATED
            elif name:
                values |= {"file": self.locate(name), "file_name": _stem(name)}
            holds = tuple(sorted(set(workload.holds or ())))
            yield WorkloadSpec(
                workload.query, both_strands=workload.both_strands, holds=holds, **values
            )

    def _ours(
        self, workload: Workload, spec: WorkloadSpec, parser: ParserSpec, has_tokens: bool
    ) -> Iterator[Contender]:
        variants = workload.sweep("algorithm", "threads", "batched", "search", "samples")
        for backend, variant in itertools.product(self._chosen(workload.backends), variants):
            contender = Contender(backend, **variant)
            if backend.name == TEXT_LEVEL:
                contender = dataclasses.replace(contender, search="auto")
            if has_tokens:
                yield from [contender] * _can_run_on_tokens(contender, spec)
            elif backend in self.parsers[parser] and _can_run(contender, spec, parser):
                yield contender

    def _contenders(
        self, workload: Workload, spec: WorkloadSpec, parser: ParserSpec, has_tokens: bool
    ) -> tuple[Contender, ...]:
        contenders = list(dict.fromkeys(self._ours(workload, spec, parser, has_tokens)))
        if self.config.control and spec.query != "build":
            contenders += [dataclasses.replace(first, control=True) for first in contenders[:1]]
        for name, version in self.peers.items():
            is_chosen = not workload.peers or name in workload.peers
            if is_chosen and parser.kind == "phrases" and PEERS[name].kind_for(spec):
                contenders.append(Contender(BackendSpec(name), peer=True, version=version))
        return tuple(contenders)

    def comparisons(self, name: str, data: DataSpec, parser: ParserSpec) -> Iterator[Comparison]:
        """Those that share an index come together."""
        config, found = self.config, dict[str, Comparison]()
        for workload in config.workload:
            if workload.data and name not in workload.data:
                continue
            if data.alphabet == GENERATED_BWT and workload.query != "step":
                continue
            for spec in self._workloads(workload):
                contenders = self._contenders(workload, spec, parser, data.has_tokens)
                method = config.seed, workload.repeats or config.repeats, config.least_seconds
                setup = _setup_for(data, parser, spec)
                comparison = Comparison(setup, spec, contenders, *method, code_checksum())
                if contenders and found.setdefault(spec.label, comparison) != comparison:
                    raise OptionError(f"two workloads ask for {spec.label!r} on {data.name!r}")
        setups = [comparison.setup for comparison in found.values()]
        return iter(sorted(found.values(), key=lambda comparison: setups.index(comparison.setup)))


def _can_run_on_tokens(contender: Contender, spec: WorkloadSpec) -> bool:
    name, is_plain = contender.backend.name, contender == Contender(contender.backend)
    queries = ("count",) if name == SUFFIX_ARRAY else ("count", "step")
    is_simple = spec.query in queries and not (spec.both_strands or spec.inexact or spec.file)
    return is_plain and is_simple and name != TEXT_LEVEL


def _can_run(contender: Contender, spec: WorkloadSpec, parser: ParserSpec) -> bool:
    if contender.backend.name == SUFFIX_ARRAY:
        return False
    plain = contender == Contender(contender.backend)
    if parser.kind != "phrases":
        simple = spec.query in ("count", "step") and not (spec.both_strands or spec.inexact)
        return simple and plain and contender.backend.name != TEXT_LEVEL
    if contender.backend.name == TEXT_LEVEL:
        return spec.query == "count" and not spec.inexact and contender.threads == 1
    return contender.batched or contender.threads == 1


def _setup_for(data: DataSpec, parser: ParserSpec, spec: WorkloadSpec) -> Setup:
    """An index holds only what its query needs, so that its size is the one to quote.

    Inexact search uses the reversed text, as MEMs do.
    """
    needs = {spec.query, *spec.holds}
    return Setup(
        data, parser, spec.both_strands, "locate" in needs, "mems" in needs or spec.inexact
    )


def plan(config: Config, folder: Path, simulated: bool = False) -> list[Comparison]:
    """`folder` is where the config's relative paths start."""
    planner = _Planner(config, folder, simulated)
    comparisons = [
        comparison
        for name, data in dict.fromkeys(planner.data_sets())
        for parser in ([_NO_PARSE] if data.has_tokens else planner.parsers)
        for comparison in planner.comparisons(name, data, parser)
    ]
    asked = {comparison.workload.query for comparison in comparisons}
    for number, workload in enumerate(config.workload, 1):
        if workload.query not in asked:
            raise OptionError(
                f"workload {number}: none of these backends and parsers answers {workload.query!r}"
            )
    return comparisons


def selected(comparisons: list[Comparison], choices: Sequence[str]) -> list[Comparison]:
    """Those whose labels hold all the words of one choice, such as "saureus count 1000"."""

    def words(text: str) -> set[str]:
        return set(re.sub(r"(?<=\d)[,_](?=\d)", "", text).replace(",", " ").split())

    def fits(each: Comparison, choice: str) -> bool:
        return words(choice) <= words(" ".join(each.labels))

    for choice in choices:
        if not any(fits(each, choice) for each in comparisons):
            example = " ".join(comparisons[0].labels)
            raise OptionError(f"--only {choice!r} fits no comparison; one is {example!r}")
    return [each for each in comparisons if any(fits(each, choice) for choice in choices or [""])]
