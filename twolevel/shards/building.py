"""Which records go to which shard, and building those shards, here or on Dask."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xxhash

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel import __version__
from twolevel.backends import backend_named, source_checksum
from twolevel.construction.merging import MergePlan
from twolevel.construction.sources import Source
from twolevel.errors import OptionError
from twolevel.model.catalog import Catalog
from twolevel.options import BuildOptions
from twolevel.runtime import progress
from twolevel.runtime.messages import counted, warn
from twolevel.shards.folder import Stored, Writer
from twolevel.shards.manifest import MAX_SHARDS, Entry, Manifest
from twolevel.shards.shard import Shard
from twolevel.shards.staging import stage_input
from twolevel.storage.index_file import FORMAT_VERSION

if TYPE_CHECKING:
    from distributed import Client

_UNPLACED = -1


class PlannedShard(NamedTuple):
    numbers: Span  # The collection's numbers for its records.
    merge_plan: MergePlan
    unchanged: Shard | None  # The old shard, if it holds just these records.


def pack_genomes(sizes: Span, shard_size: int) -> Span:
    """Genomes in order, each shard taking as many as fit, and at least one."""
    totals, cuts = prefix_sums(sizes), [0]
    while cuts[-1] < len(sizes) and len(cuts) <= MAX_SHARDS + 1:
        fitting = np.searchsorted(totals, totals[cuts[-1]] + shard_size, side="right") - 1
        cuts.append(max(int(fitting), cuts[-1] + 1))
    return np.searchsorted(cuts, np.arange(len(sizes)), side="right") - 1


def _homes(merge_plan: MergePlan, old: dict[Shard, int], shard_size: int) -> Span:
    """Each genome's shard: the old one that holds a part of it, or else a new one."""
    catalog = merge_plan.catalog
    sizes = catalog.genome_lengths()
    homes = np.full(len(sizes), _UNPLACED)
    for number, piece in enumerate(piece for piece in merge_plan.pieces if piece.origin in old):
        homes[catalog.genome_of[piece.places]] = number
    new = np.flatnonzero(homes == _UNPLACED)
    homes[new] = homes.max() + 1 + pack_genomes(sizes[new], shard_size)
    if homes.max() >= MAX_SHARDS:
        raise OptionError(
            f"shards of {shard_size:,} symbols would number over {MAX_SHARDS:,};"
            " give `build` or `merge` a larger --shard-size"
        )
    if len(large := new[sizes[new] > shard_size]):
        warn(
            f"{counted(len(large), 'genome')} larger than the shard size, such as"
            f" {catalog.genomes[large[0]]!r} with {sizes[large[0]]:,} symbols:"
            " a genome is never split"
        )
    # An index holds at least one symbol, so a shard with none joins a neighbour.
    filled = np.unique(homes[sizes > 0])
    return np.maximum(np.searchsorted(filled, homes, side="right") - 1, 0)


def plan_shards(
    merge_plan: MergePlan, shard_size: int, old: Sequence[tuple[Shard, Span]] = ()
) -> Iterator[PlannedShard]:
    """Records that come from the `old` shards, given with their numbers, stay together."""
    old_sizes = {shard: len(numbers) for shard, numbers in old}
    shard_of = _homes(merge_plan, old_sizes, shard_size)[merge_plan.catalog.genome_of]
    for number in range(shard_of.max() + 1):
        members = shard_of == number
        part = merge_plan.only(members)
        origin, records, _ = part.pieces[0]
        unchanged = None
        if isinstance(origin, Shard) and old_sizes.get(origin) == len(records) == members.sum():
            unchanged = origin
        yield PlannedShard(np.flatnonzero(members), part, unchanged)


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
