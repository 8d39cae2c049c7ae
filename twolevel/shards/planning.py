"""Which records go to which shard. A genome stays in one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.construction.merging import MergePlan
from twolevel.errors import OptionError
from twolevel.runtime.messages import counted, warn
from twolevel.shards.manifest import MAX_SHARDS
from twolevel.shards.shard import Shard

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
    sizes = np.zeros(len(catalog.genomes), np.int64)
    np.add.at(sizes, catalog.genome_of, catalog.lengths)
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
