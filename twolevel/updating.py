"""New indexes from old ones: merged, grown or shrunk."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.construction.merging import MergePlan, Piece
from twolevel.errors import OptionError, RecordError
from twolevel.model.catalog import Catalog
from twolevel.model.levels import IndexData
from twolevel.options import BuildOptions, checked_choice
from twolevel.queries.engine import Engine, SingleEngine
from twolevel.runtime.messages import counted
from twolevel.shards.building import plan_shards
from twolevel.shards.engine import ShardedEngine
from twolevel.shards.shard import Shard

EXISTING = ("keep", "skip", "replace")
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
        | ({"samples": description["samples"]} if not data.converted else {})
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


def _without_genomes(merge_plan: MergePlan, is_dropped: Span) -> list[MergePlan]:
    """There may be nothing left."""
    kept = ~is_dropped[merge_plan.catalog.genome_of]
    return [merge_plan.only(kept)] if kept.any() else []


def _named_as_in(catalog: Catalog, others: Catalog) -> Span:
    """Whether each genome's name is among the others'."""
    taken = set(others.genomes)
    return np.array([name in taken for name in catalog.genomes])


def _contents(merge_plan: MergePlan, is_wanted: Span, alphabet: str) -> list[tuple[str, Any]]:
    """Each wanted genome's name, and the checksums of its records in any order."""
    catalog, of_genomes = merge_plan.catalog, defaultdict[int, list[int]](list)
    records = np.flatnonzero(is_wanted[catalog.genome_of])
    for record, checksum in merge_plan.checksums(records, alphabet).items():
        of_genomes[catalog.genome_of[record]].append(checksum)
    return [(catalog.genomes[each], tuple(sorted(sums))) for each, sums in of_genomes.items()]


def _refuse_namesakes(old: MergePlan, new: MergePlan, alphabet: str) -> None:
    """New genomes that have an old one's name, but not its sequence."""
    known = set(_contents(old, _named_as_in(old.catalog, new.catalog), alphabet))
    repeated = _contents(new, _named_as_in(new.catalog, old.catalog), alphabet)
    if names := [genome[0] for genome in repeated if genome not in known]:
        others = f", as for {counted(len(names) - 1, 'other name')}" if names[1:] else ""
        raise RecordError(
            f"a genome named {names[0]!r} is there already with another sequence{others};"
            " say what to do with --existing (existing=): replace, skip or keep"
        )


def joined(plans: Sequence[MergePlan], existing: str | None, options: BuildOptions) -> MergePlan:
    """`existing` says what becomes of a genome whose name an earlier plan has."""
    checked_choice("existing", existing or "skip", EXISTING)
    whole = plans[0]
    for new in plans[1:]:
        olds, news = [whole], [new]
        if existing is None:
            _refuse_namesakes(whole, new, options.alphabet)
        if existing == "replace":
            olds = _without_genomes(whole, _named_as_in(whole.catalog, new.catalog))
        elif existing != "keep":
            news = _without_genomes(new, _named_as_in(new.catalog, whole.catalog))
        if news:
            whole = MergePlan.joined([*olds, *news], options.genomes)
    return whole


def merge_plan_without(engine: Engine, genomes: Iterable[str | int]) -> MergePlan:
    if isinstance(genomes, str | bytes) or not isinstance(genomes, Iterable):
        raise OptionError("genomes must be a collection of names: put a single one in a list")
    catalog = engine.catalog
    kept = ~np.isin(catalog.genome_of, list(map(catalog.number_of_genome, genomes)))
    if not catalog.lengths[kept].any():
        raise RecordError("that would remove everything, and an index cannot be empty")
    return merge_plan_of(engine).only(kept)


def merged(engines: Sequence[Engine], existing: str | None) -> SingleEngine:
    options = options_of(engines)
    return SingleEngine(joined(list(map(merge_plan_of, engines)), existing, options).build(options))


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
