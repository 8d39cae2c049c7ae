"""New indexes from old ones: merged, grown or shrunk."""

import difflib
import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.construction.ingest import ingest
from twolevel.construction.merging import MergePlan, Piece
from twolevel.construction.merging_catalogs import catalog_of
from twolevel.construction.merging_origins import Ingested
from twolevel.construction.sources import Source
from twolevel.engine import Engine, SingleEngine
from twolevel.errors import OptionError, RecordError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.options import BuildOptions
from twolevel.runtime.messages import counted, warn
from twolevel.shards.engine import ShardedEngine
from twolevel.shards.planning import plan_shards
from twolevel.shards.shard import Shard

_SAME_NAMED = (
    *("alphabet", "window", "modulus", "both_strands", "backend", "phrases"),
    *("locate", "mems", "drop_gaps", "names"),
)


def shards_of(engine: Engine) -> Sequence[tuple[Shard, Span]]:
    if isinstance(engine, ShardedEngine):
        return engine.shards
    assert isinstance(engine, SingleEngine)
    return [(Shard(engine.data), np.arange(engine.description["records"]))]


def merge_plan_of(engine: Engine) -> MergePlan:
    pieces = [Piece(shard, np.arange(len(each)), each) for shard, each in shards_of(engine)]
    return MergePlan(engine.catalog, pieces)


def _stored_options(data: IndexData) -> dict[str, Any]:
    description, parser = data.description, data.forward.parser
    listed = parser.alphabet.letters[parser.triggers.listed].reshape(-1, description["window"])
    return (
        {"triggers": tuple(map(bytes, listed)) or None}
        | {name: description[name] for name in _SAME_NAMED}
        | {"genomes": description["genomes_by"]}
        # Format 1 offered no choice of samples, so it goes with either.
        | ({"samples": description["samples"]} if data.samples else {})
    )


def options_of(
    engines: Sequence[Engine], titles: Sequence[str] = (), **running: Any
) -> BuildOptions:
    """Those that all were built with. `running` are options that leave no mark, as `threads`."""
    titles = titles or [f"index {number}" for number in range(len(engines))]
    agreed: dict[str, tuple[Any, str]] = {}
    for engine, title in zip(engines, titles, strict=True):
        for name, value in _stored_options(shards_of(engine)[0][0].data).items():
            first, holder = agreed.setdefault(name, (value, title))
            if value != first:
                raise OptionError(
                    f"the option {name} clashes: {holder} has {first!r:.60}, and {title}"
                    f" has {value!r:.60}"
                )
    return BuildOptions(**{name: value for name, (value, _) in agreed.items()}, **running)


def joined(merge_plans: Sequence[MergePlan], options: BuildOptions, hint: str = "") -> MergePlan:
    """Warns of a genome whose name an earlier one of the merge plans has."""
    seen, again = set[str](), list[str]()
    for merge_plan in merge_plans:
        again += filter(seen.__contains__, dict.fromkeys(merge_plan.catalog.genomes))
        seen.update(merge_plan.catalog.genomes)
    if again:
        others = f", as with {counted(len(again) - 1, 'other name')}" if again[1:] else ""
        fate = "the new records join it" if options.genomes == "pansn" else "both are kept"
        warn(f"a genome named {again[0]!r} is there already{others}; {fate}{hint}")
    return MergePlan.joined(merge_plans, options.genomes)


def _lacking(merge_plan: MergePlan, others: Catalog) -> list[MergePlan]:
    """Without the genomes whose names the others have. There may be nothing left."""
    taken, catalog = set(others.genomes), merge_plan.catalog
    kept = np.array([name not in taken for name in catalog.genomes])[catalog.genome_of]
    return [merge_plan.only(kept)] if kept.any() else []


def added(engine: Engine, new: MergePlan, existing: str | None, options: BuildOptions) -> MergePlan:
    """`existing` is for genomes that are in both: "keep", "skip" or "replace"."""
    old = merge_plan_of(engine)
    if existing is None:
        return joined(
            [old, new], options, ", unless you give --existing skip or --existing replace"
        )
    olds = _lacking(old, new.catalog) if existing == "replace" else [old]
    news = _lacking(new, old.catalog) if existing == "skip" else [new]
    return MergePlan.joined([*olds, *news], options.genomes)


def read_merge_plan(source: Source, options: BuildOptions) -> MergePlan:
    collection = ingest(source, options)
    records = collection.records
    catalog = catalog_of(records.names, records.lengths, collection.grouping)
    return MergePlan.of(Ingested(collection), catalog)


def _genome_numbers(catalog: Catalog, genomes: Iterable[str | int]) -> Iterable[int]:
    names = catalog.genomes
    copies, numbers = Counter(names), {name: number for number, name in enumerate(names)}
    for genome in genomes:
        if not isinstance(genome, str):
            if isinstance(genome, bool | np.bool_) or not hasattr(genome, "__index__"):
                raise OptionError(f"a genome is given by its name or number, not as {genome!r:.40}")
            if not 0 <= operator.index(genome) < len(names):
                raise RecordError(
                    f"there is no genome {genome}: they run from 0 to {len(names) - 1}"
                )
            yield operator.index(genome)
        elif copies[genome] == 1:
            yield numbers[genome]
        elif copies[genome]:
            shared = [str(number) for number, name in enumerate(names) if name == genome]
            raise RecordError(
                f"the name {genome!r} is ambiguous: genomes"
                f" {', '.join(shared[:5] + ['...'] * (len(shared) > 5))} have it; give a number"
                " (--by-number)"
            )
        else:
            near = difflib.get_close_matches(genome, names[:10_000], n=1)
            hint = f"; the nearest is {near[0]!r}" if near else ""
            if genome in catalog.numbers:
                records = catalog.names if genome in catalog.names else catalog.labels
                owner = names[catalog.genome_of[records.index(genome)]]
                hint = f"; that is a record of {owner!r}"
            raise RecordError(f"no genome is named {genome!r}{hint}")


def merge_plan_without(engine: Engine, genomes: Iterable[str | int]) -> MergePlan:
    if isinstance(genomes, str | bytes) or not isinstance(genomes, Iterable):
        raise OptionError("genomes must be a collection of names: put a single one in a list")
    catalog = engine.catalog
    kept = ~np.isin(catalog.genome_of, list(_genome_numbers(catalog, genomes)))
    if not catalog.lengths[kept].any():
        raise RecordError("that would remove everything, and an index cannot be empty")
    return merge_plan_of(engine).only(kept)


def merged(engines: Sequence[Engine]) -> SingleEngine:
    options = options_of(engines)
    return SingleEngine(joined(list(map(merge_plan_of, engines)), options).build(options))


def without(engine: Engine, genomes: Iterable[str | int]) -> Engine:
    """Of a sharded index, only the shards that change are built again."""
    merge_plan, options = merge_plan_without(engine, genomes), options_of([engine])
    if not isinstance(engine, ShardedEngine):
        return SingleEngine(merge_plan.build(options))
    shards = [
        (unchanged or Shard(part.build(options)), numbers)
        for numbers, part, unchanged in plan_shards(merge_plan, engine.shard_size, engine.shards)
    ]
    return ShardedEngine(shards, engine.shard_size)
