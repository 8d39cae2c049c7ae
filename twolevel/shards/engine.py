"""Shards behind the interface of one index."""

import functools
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span
from twolevel.construction.merging_catalogs import chosen_catalog, joined_catalog
from twolevel.errors import IndexFileError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.engine import Engine
from twolevel.queries.interface import Answer, Listing, Query
from twolevel.shards.folder import has_been_written_to, writing
from twolevel.shards.manifest import MANIFEST, Entry, Manifest, read_manifest
from twolevel.shards.shard import Shard, ShardFile
from twolevel.shards.workers import ThisProcess, Workers
from twolevel.storage.atomic_file import StrPath
from twolevel.storage.index_file import Damaged

if TYPE_CHECKING:
    from distributed import Client

_SUMMED = (
    *("records", "genomes", "symbols", "unknown_symbols"),
    *("n", "r", "parse_length", "parse_runs", "distinct_phrases"),
)


def _at_record(
    function: Callable[[IndexData, int], Answer], record: int, data: IndexData
) -> Answer:
    return function(data, record)


class ShardedEngine(Engine):
    """It is also the `Shards` from which a query combines its answer."""

    def __init__(
        self, shards: Sequence[tuple[Shard, Span]], shard_size: int, workers: Workers | None = None
    ) -> None:
        """Each shard comes with the collection's numbers for its records, which ascend."""
        self.shards, self.shard_size = shards, shard_size
        self._workers = workers or ThisProcess([shard for shard, _ in shards])
        self._numbers = [numbers for _, numbers in shards]
        described = self.each(operator.attrgetter("description"))
        self.description = (
            described[0]
            | {key: sum(each[key] for each in described) for key in _SUMMED}
            | {"shards": len(shards), "shard_size": shard_size}
        )

    @functools.cached_property
    def catalog(self) -> Catalog:
        catalogs = self.each(operator.attrgetter("catalog"))
        joined = joined_catalog(catalogs, self.description["genomes_by"])
        return chosen_catalog(joined, np.argsort(np.concatenate(self._numbers), kind="stable"))

    def save(self, path: StrPath) -> None:
        with writing(path) as writer:
            entries = [
                Entry.of(*writer.keep(number, shard), numbers)
                for number, (shard, numbers) in enumerate(self.shards, 1)
            ]
            writer.commit(Manifest(self.shard_size, entries))

    def ask(self, query: Query[Answer], patterns: Patterns) -> Answer:
        self.check(query, patterns)
        return query.combine(self, patterns)

    def stream(self, query: Listing, patterns: Patterns) -> Iterator[Span]:
        self.check(query, patterns)
        return query.combine_streams(self, patterns)

    def each(self, function: Callable[[IndexData], Answer]) -> list[Answer]:
        return self._workers.call(function, range(len(self.shards)))

    def at_record(self, record: int, function: Callable[[IndexData, int], Answer]) -> Answer:
        shard = int(self._shard_of[record])
        number = int(np.searchsorted(self._numbers[shard], record))
        return self._workers.call(partial(_at_record, function, number), [shard])[0]

    @property
    def local(self) -> Sequence[IndexData] | None:
        return self._workers.loaded if isinstance(self._workers, ThisProcess) else None

    def numbers(self, about: str) -> list[Span]:
        return self._numbers if about == "record" else self._genome_numbers

    def answers(
        self, query: Query[Answer], patterns: Patterns
    ) -> Iterator[tuple[int, list[Answer]]]:
        methods = [query.for_shard(self, number).run for number in range(len(self.shards))]
        return self._workers.ask(methods, patterns)

    def streams(
        self, query: Listing, patterns: Patterns
    ) -> Iterator[tuple[int, list[Iterator[Span]]]]:
        methods = [query.for_shard(self, number).stream for number in range(len(self.shards))]
        return self._workers.stream(methods, patterns)

    @functools.cached_property
    def _genome_numbers(self) -> list[Span]:
        """A shard's genomes are in the collection's order, as each has its first record there."""
        return [np.unique(self.catalog.genome_of[numbers]) for numbers in self._numbers]

    @functools.cached_property
    def _shard_of(self) -> Span:
        shard_of = np.empty(self.description["records"], np.int16)
        for shard, numbers in enumerate(self._numbers):
            shard_of[numbers] = shard
        return shard_of


def _open(folder: Path, manifest: Manifest, verify: bool, client: "Client | None") -> ShardedEngine:
    files = [ShardFile(folder / each.file, each.checksum, verify) for each in manifest.shards]
    workers = None
    if client is not None:
        from twolevel.shards.cluster import Cluster

        workers = Cluster(client, files)
    numbers = [entry.numbers for entry in manifest.shards]
    return ShardedEngine(list(zip(files, numbers, strict=True)), manifest.shard_size, workers)


def load_folder(path: StrPath, verify: bool, client: "Client | None" = None) -> ShardedEngine:
    folder = Path(os.path.realpath(path))
    if not os.path.lexists(folder / MANIFEST):
        cause = (
            "its build is unfinished; run the same command again to resume it"
            if has_been_written_to(folder)
            else f"an index is a regular file, or a folder with a {MANIFEST}"
        )
        raise IndexFileError(f"{os.fspath(path)}: {cause}")
    manifest = read_manifest(folder)
    while True:
        try:
            return _open(folder, manifest, verify, client)
        except IndexFileError as error:
            # An update may have ended, and deleted a shard, since the manifest was read.
            stale, manifest = manifest, read_manifest(folder)
            if manifest == stale and isinstance(error, Damaged):
                repair = "restore that file, or keep the other shards with `twolevel remove --lost`"
                raise Damaged(f"{error}; {repair}") from None
            if manifest == stale:
                raise
