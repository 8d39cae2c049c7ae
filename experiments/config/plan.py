"""From a config to the list of comparisons. Whatever can be refused is refused here."""

import functools
import itertools
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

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
from experiments.environment import checksum_of, code_checksum
from experiments.measuring.subjects import backend_class
from experiments.peers import PEERS
from twolevel.backends import load_plugin
from twolevel.errors import InputError, OptionError

DEFAULT_SYMBOLS = 1_000_000
_KNOWN_BACKENDS = ("fast-rlcsa", "rlcsa", "csa", "move", "rlfm", TUPLE_RLCSA, TEXT_LEVEL)
_LEAST_VALUES = {"d": 2, "k": 1}
_EXTENSIONS = re.compile(r"(?<=.)(\.(fa|fasta|fna|faa|fq|fastq|txt))?(\.(gz|bgz|bz2|xz|zst))?$")


def _stem(name: str) -> str:
    return _EXTENSIONS.sub("", os.path.basename(name))


def _data_name(data: Data) -> str:
    return data.name or (_stem(data.file) if data.file else "simulated")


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
    def __init__(self, config: Config, folder: Path) -> None:
        self.config, self.folder = config, folder
        self.locate = functools.cache(self._locate)
        backends = (spec for choice in config.backends for spec in self._backends(choice))
        self.backends = list(dict.fromkeys(backends))
        known = [name for spec in self.backends for name in (spec.name, spec.label)]
        for table in ("parser", "workload"):
            _require_known(config, table, "backends", "backend", known)
        self.parsers = self._parsers()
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
        checksum = checksum_of([str(sys.modules[backend.__module__].__file__)])
        return BackendSpec(name, (), Located(source or "", checksum))

    def _backends(self, choice: BackendChoice) -> list[BackendSpec]:
        spec, values = self._named(choice.name), choice.model_extra or {}
        allowed = {} if spec.name == TEXT_LEVEL else parameters_of(backend_class(spec))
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

    def data_sets(self) -> Iterator[DataSpec]:
        names = [_data_name(data) for data in self.config.data]
        _require_known(self.config, "workload", "data", "data set", names)
        for name, data in zip(names, self.config.data, strict=True):
            if names.count(name) > 1:
                raise OptionError(f"two data sets are called {name!r}: give each its own 'name'")
            file = self.locate(data.file) if data.file else None
            simulation = (*data.simulate, ("seed", self.config.seed)) if data.simulate else ()
            for prefix in data.sweep("records", "symbols"):
                yield DataSpec(name, file, simulation, data.alphabet, **prefix)

    def _parsers(self) -> dict[ParserSpec, list[BackendSpec]]:
        """Each setting, with its backends."""
        parsers: dict[ParserSpec, list[BackendSpec]] = {}
        for parser in self.config.parser:
            for settings in parser.sweep(*PARSER_KEYS[parser.kind]):
                spec = ParserSpec(parser.kind, tuple(settings.items()))
                parsers.setdefault(spec, []).extend(self._chosen(parser.backends))
        return parsers

    def _workloads(self, workload: Workload) -> Iterator[WorkloadSpec]:
        keys = ("length", "error_rate", "file", *["min_length"] * (workload.query == "mems"))
        for values in workload.sweep(*keys):
            symbols = workload.symbols
            if name := values.get("file"):
                values |= {"file": self.locate(name), "file_name": _stem(name)}
            elif workload.length:
                symbols = symbols or DEFAULT_SYMBOLS
            yield WorkloadSpec(
                workload.query, symbols=symbols, both_strands=workload.both_strands, **values
            )

    def _contenders(
        self, workload: Workload, spec: WorkloadSpec, parser: ParserSpec
    ) -> Iterator[Contender]:
        two_levels = parser.kind == "phrases"
        if not two_levels and (spec.query not in ("count", "step") or spec.both_strands):
            return
        for backend in self._chosen(workload.backends):
            if backend.name == TEXT_LEVEL and not (two_levels and spec.query == "count"):
                continue
            if backend not in self.parsers[parser]:
                continue
            for variant in workload.sweep("algorithm", "threads"):
                if variant["threads"] == 1 or (two_levels and backend.name != TEXT_LEVEL):
                    yield Contender(backend, **variant)
        for name, version in self.peers.items():
            if two_levels and PEERS[name].answers(spec):
                yield Contender(BackendSpec(name), peer=True, version=version)

    def comparisons(self, data: DataSpec, parser: ParserSpec) -> Iterator[Comparison]:
        """Those that share an index come together."""
        found: dict[str, tuple[WorkloadSpec, tuple[Contender, ...], int]] = {}
        for workload in self.config.workload:
            if workload.data and data.name not in workload.data:
                continue
            for spec in self._workloads(workload):
                contenders = tuple(dict.fromkeys(self._contenders(workload, spec, parser)))
                entry = (spec, contenders, workload.repeats or self.config.repeats)
                if contenders and found.setdefault(spec.label, entry) != entry:
                    raise OptionError(f"two workloads ask for {spec.label!r} on {data.name!r}")
        shared: dict[Setup, list[Comparison]] = {}
        for spec, contenders, repeats in found.values():
            # An index holds only what its query needs, so that its size is the one to quote.
            needs = spec.both_strands, spec.query == "locate", spec.query == "mems"
            setup = Setup(data, parser, *needs)
            comparison = Comparison(
                setup, spec, contenders, self.config.seed, repeats, code_checksum()
            )
            shared.setdefault(setup, []).append(comparison)
        return itertools.chain.from_iterable(shared.values())


def plan(config: Config, folder: Path) -> list[Comparison]:
    """`folder` is where the config's relative paths start."""
    planner = _Planner(config, folder)
    comparisons = [
        comparison
        for data in dict.fromkeys(planner.data_sets())
        for parser in planner.parsers
        for comparison in planner.comparisons(data, parser)
    ]
    asked = {comparison.workload.query for comparison in comparisons}
    for number, workload in enumerate(config.workload, 1):
        if workload.query not in asked:
            raise OptionError(
                f"workload {number}: none of these backends and parsers answers {workload.query!r}"
            )
    return comparisons
