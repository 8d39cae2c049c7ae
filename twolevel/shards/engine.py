"""Shards behind the interface of one index."""

import contextlib
import functools
import operator
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.construction.merging_catalogs import chosen_catalog, joined_catalog
from twolevel.engine import Batch, Engine
from twolevel.errors import IndexFileError
from twolevel.model.catalog import Catalog
from twolevel.model.patterns import Patterns, Observer
from twolevel.queries.approximate import Progress, Tolerance, Variants
from twolevel.queries.locate.occurrences import QUERY_HIT, STREAMED_HITS
from twolevel.queries.mems.combining import maximal_mems, mems_in_turn
from twolevel.results import added_variants
from twolevel.runtime import rows
from twolevel.runtime.resources import require_memory
from twolevel.shards.folder import has_been_written_to, writing
from twolevel.shards.manifest import MANIFEST, Entry, Manifest, read_manifest
from twolevel.shards.progress import NewProgress, Totals
from twolevel.shards.shard import Shard, ShardFile
from twolevel.shards.workers import Question, ThisProcess, Workers
from twolevel.storage.atomic_file import StrPath

if TYPE_CHECKING:
    from distributed import Client

# Smaller pieces of a shard's hits would hold too few patterns to fill the lanes.
_LEAST_BLOCK = 1 << 18
_SUMMED = (
    *("records", "genomes", "symbols", "unknown_symbols"),
    *("n", "r", "parse_length", "parse_runs", "distinct_phrases"),
)


def _method(name: str, arguments: tuple[Any, ...], engine: Engine, patterns: Patterns) -> Any:
    return getattr(engine, name)(patterns, *arguments)


def _asking(name: str, *arguments: Any) -> Question[Any]:
    """The question that is this method of `Engine`."""
    return partial(_method, name, arguments)


def _watched_method(
    name: str, arguments: tuple[Any, ...], relay: NewProgress, engine: Engine, patterns: Patterns
) -> Any:
    return _method(name, (*arguments, relay()), engine, patterns)


def _listed_hits(
    limit: int | None, sort: bool, threads: int, engine: Engine, some: Patterns
) -> Span:
    return engine.occurrences(some, limit, threads).as_array(QUERY_HIT, sort, threads)


def _streamed_hits(
    limit: int | None, sort: bool, block: int, threads: int, engine: Engine, some: Patterns
) -> Iterator[Span]:
    return engine.occurrences(some, limit, threads).stream(sort, block)


class ShardedEngine(Engine):
    def __init__(
        self,
        shards: Sequence[tuple[Shard, Span]],
        shard_size: int,
        workers: Workers | None = None,
    ) -> None:
        """Each shard comes with the collection's numbers for its records, which ascend."""
        self.shards, self.shard_size = shards, shard_size
        self._workers = workers or ThisProcess([shard for shard, _ in shards])
        self._numbers = [numbers for _, numbers in shards]
        described = self._of_each(operator.attrgetter("description"))
        self._description = (
            described[0]
            | {key: sum(each[key] for each in described) for key in _SUMMED}
            | {"shards": len(shards), "shard_size": shard_size}
        )

    def _of_each(self, function: Any) -> list[Any]:
        return self._workers.call(function, range(len(self.shards)))

    @property
    def description(self) -> dict[str, Any]:
        return self._description

    @functools.cached_property
    def catalog(self) -> Catalog:
        catalogs = self._of_each(operator.attrgetter("catalog"))
        joined = joined_catalog(catalogs, self.description["genomes_by"])
        return chosen_catalog(joined, np.argsort(np.concatenate(self._numbers), kind="stable"))

    def bytes_by_part(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for parts in self._of_each(operator.methodcaller("bytes_by_part")):
            total.update(parts)
        return dict(total)

    def save(self, path: StrPath) -> None:
        with writing(path) as writer:
            entries = [
                Entry.of(*writer.keep(number, shard), numbers)
                for number, (shard, numbers) in enumerate(self.shards, 1)
            ]
            writer.commit(Manifest(self.shard_size, entries))

    def _summed(self, question: Question[Span], patterns: Patterns) -> Span:
        return np.concatenate([sum(counts) for _, counts in self._workers.ask(question, patterns)])

    def _hit_order(self, sort: bool) -> rows.Key:
        records = self.description["records"]
        return rows.by_query_and("record", records) if sort else rows.by_query

    def _streamed(
        self,
        question: Question[Iterator[Span]],
        patterns: Patterns,
        field: str,
        numbers: list[Span],
        order: rows.Key,
    ) -> Iterator[Span]:
        """The shards' rows in one stream, with `field` translated by each shard's `numbers`."""
        for first, streams in self._workers.stream(question, patterns):
            translated = (
                map(partial(rows.renumbered, field, each), stream)
                for each, stream in zip(numbers, streams, strict=True)
            )
            for some in rows.merged_streams(translated, order):
                yield rows.shifted(some, first)

    def stream_hits(
        self, question: Question[Iterator[Span]], patterns: Patterns, limit: int | None, sort: bool
    ) -> Iterator[Span]:
        hits = self._streamed(question, patterns, "record", self._numbers, self._hit_order(sort))
        if limit is None:
            return hits
        return (rows.limited(some, limit) for some in rows.whole_queries(hits))

    def list_hits(self, patterns: Patterns, limit: int | None, sort: bool, threads: int) -> Span:
        parts = []
        for first, found in self._workers.ask(
            partial(_listed_hits, limit, sort, threads), patterns
        ):
            total = sum(map(len, found))
            needed = total * (2 * QUERY_HIT.itemsize + 16)
            require_memory(needed, f"listing {total:,} hits", "a limit lowers it")
            found = list(map(partial(rows.renumbered, "record"), self._numbers, found))
            hits = rows.merged(found, self._hit_order(sort))
            parts.append(rows.shifted(rows.limited(hits, limit), first))
        return rows.joined(parts)

    def count(self, patterns: Batch, threads: int, watch: Observer | None = None) -> Span:
        patterns = Patterns.of(patterns)
        counts = self._summed(_asking("count", threads), patterns)
        if watch:
            watch(0, patterns, counts)
        return counts

    def occurrences(self, patterns: Patterns, limit: int | None, threads: int) -> "_Hits":
        return _Hits(self, patterns, limit, threads)

    def mems(self, queries: Batch, min_length: int, algorithm: str, threads: int) -> Span:
        queries = Patterns.of(queries)
        if isinstance(self._workers, ThisProcess):
            return mems_in_turn(self._workers.engines, queries, min_length, algorithm, threads)
        parts = self._workers.ask(_asking("mems", min_length, algorithm, threads), queries)
        return rows.joined([rows.shifted(maximal_mems(mems), first) for first, mems in parts])

    @contextlib.contextmanager
    def _watched(
        self, name: str, patterns: Patterns, progress: Progress | None, *arguments: Any
    ) -> Iterator[Question[Any]]:
        """The question that is this method of `Engine`, whose last argument is a `Progress`."""
        if progress is None:
            yield _asking(name, *arguments, None)
            return
        with self._workers.relaying(Totals(progress, patterns.size, len(self.shards))) as relay:
            yield partial(_watched_method, name, arguments, relay)

    def count_inexact(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Span:
        with self._watched("count_inexact", patterns, progress, tolerance, threads) as question:
            return self._summed(question, patterns)

    def variants(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Variants:
        with self._watched("variants", patterns, progress, tolerance, threads) as question:
            return added_variants(
                each._replace(queries=first + each.queries)
                for first, found in self._workers.ask(question, patterns)
                for each in found
            )

    def search(
        self,
        patterns: Patterns,
        tolerance: Tolerance,
        limit: int | None,
        sort: bool,
        threads: int,
        progress: Progress | None,
    ) -> Iterator[Span]:
        arguments = tolerance, limit, sort, threads
        with self._watched("search", patterns, progress, *arguments) as question:
            yield from self.stream_hits(question, patterns, limit, sort)

    def count_by_genome(
        self, patterns: Patterns, tolerance: Tolerance, threads: int, progress: Progress | None
    ) -> Iterator[Span]:
        order = rows.by_query_and("genome", self.description["genomes"])
        with self._watched("count_by_genome", patterns, progress, tolerance, threads) as question:
            yield from rows.whole_queries(
                self._streamed(question, patterns, "genome", self._genome_numbers, order)
            )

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

    def extract(self, record: int, start: int, end: int) -> bytes:
        shard = int(self._shard_of[record])
        number = int(np.searchsorted(self._numbers[shard], record))
        return self._workers.call(operator.methodcaller("extract", number, start, end), [shard])[0]


@dataclass(frozen=True, eq=False)
class _Hits:
    engine: ShardedEngine
    patterns: Patterns
    limit: int | None
    threads: int

    @functools.cached_property
    def bounds(self) -> Span:
        counts = self.engine.count(self.patterns, self.threads)
        most = int(counts.max(initial=0))
        return prefix_sums(counts.clip(max=most if self.limit is None else min(self.limit, most)))

    def as_array(self, dtype: np.dtype, sort: bool, threads: int) -> Span:
        hits = self.engine.list_hits(self.patterns, self.limit, sort, threads)
        return hits[list(dtype.names or ())].astype(dtype, copy=False)

    def stream(self, sort: bool, block: int = STREAMED_HITS) -> Iterator[Span]:
        share = max(block // len(self.engine.shards), min(block, _LEAST_BLOCK))
        question = partial(_streamed_hits, self.limit, sort, share, self.threads)
        return self.engine.stream_hits(question, self.patterns, self.limit, sort)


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
        except IndexFileError:
            # An update may have ended, and deleted a shard, since the manifest was read.
            stale, manifest = manifest, read_manifest(folder)
            if manifest == stale:
                raise
