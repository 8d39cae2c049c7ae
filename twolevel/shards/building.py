"""Building the shards of a plan, one after another or on Dask, and keeping those made before."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import xxhash

from twolevel import __version__
from twolevel.backends import backend_named, source_checksum
from twolevel.construction.merging import MergePlan
from twolevel.construction.sources import Source
from twolevel.model.catalog import Catalog
from twolevel.options import BuildOptions
from twolevel.runtime import progress
from twolevel.runtime.messages import counted
from twolevel.shards.folder import Stored, Writer
from twolevel.shards.manifest import Entry, Manifest
from twolevel.shards.planning import PlannedShard, plan_shards
from twolevel.shards.staging import stage_input
from twolevel.storage.index_file import FORMAT_VERSION

if TYPE_CHECKING:
    from distributed import Client


class Outcome(NamedTuple):
    shards: int
    built: int  # The others were there already.

    def __str__(self) -> str:
        kept = f" ({self.built:,} built, {self.shards - self.built:,} kept)"
        return counted(self.shards, "shard") + kept * (self.built < self.shards)


def _digest(merge_plan: MergePlan, options: BuildOptions) -> str | None:
    """Of all that decides a shard's bytes."""
    catalog = merge_plan.catalog
    deciding = dataclasses.replace(options, threads=1)
    code = __version__, FORMAT_VERSION, source_checksum(backend_named(options.backend))
    hasher = xxhash.xxh3_128(repr((code, deciding, catalog.names, catalog.genomes)).encode())
    hasher.update(catalog.lengths.tobytes() + catalog.genome_of.tobytes())
    for origin, records, places in merge_plan.pieces:
        if (digest := origin.digest(records)) is None:
            return None
        hasher.update(digest.encode() + places.tobytes())
    return hasher.hexdigest()


def _build(
    writer: Writer, number: int, merge_plan: MergePlan, options: BuildOptions
) -> tuple[Stored, bool]:
    """The shard, and whether it had to be built. Running this twice does no harm."""
    digest = _digest(merge_plan, options)
    if stored := writer.finished(number, digest):
        return stored, False
    return writer.store(number, digest, merge_plan.build(options)), True


def write_shards(
    writer: Writer,
    plan: Iterable[PlannedShard],
    shard_size: int,
    options: BuildOptions,
    client: "Client | None",
) -> Outcome:
    numbers, jobs = {}, dict[str, Callable[[], tuple[Stored, bool]]]()
    results: dict[str, tuple[Stored, bool]] = {}
    for number, (records, merge_plan, old) in enumerate(plan, 1):
        numbers[title := f"build shard {number}"] = records
        if old is None:
            jobs[title] = functools.partial(_build, writer, number, merge_plan, options)
        else:
            results[title] = writer.keep(number, old), False

    finishing: Iterable[tuple[str, tuple[Stored, bool]]] = ((t, job()) for t, job in jobs.items())
    if client is not None:
        from twolevel.shards.cluster import run_all

        finishing = run_all(client, jobs)
    with progress.stage("building", "shards"), progress.shown(False):
        progress.reach(0, len(jobs))
        for done, (title, result) in enumerate(finishing, 1):
            results[title] = result
            progress.reach(done, len(jobs))
    entries = [Entry.of(*results[title][0], records) for title, records in numbers.items()]
    writer.commit(Manifest(shard_size, entries))
    return Outcome(len(entries), sum(built for _, built in results.values()))


def build_shards(
    writer: Writer,
    source: Source,
    shard_size: int,
    options: BuildOptions,
    client: "Client | None" = None,
    on_read: Callable[[Catalog], None] | None = None,
) -> Outcome:
    merge_plan, options = stage_input(source, options, writer.work)
    if on_read:
        on_read(merge_plan.catalog)
    return write_shards(writer, plan_shards(merge_plan, shard_size), shard_size, options, client)
