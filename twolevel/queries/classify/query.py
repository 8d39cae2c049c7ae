"""Each read's long MEMs on both strands, and the node that each belongs to."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xxhash

from indexes.jit import Record, Records, Span, kernel
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.classify.labelling import Labels, nodes_by_locating, nodes_of_matches
from twolevel.queries.classify.tree import Clades
from twolevel.queries.interface import Query, Shards, require_dna
from twolevel.queries.mems.finding import search_mems
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads
from twolevel.search.backward import find_matches
from twolevel.search.matches import Match
from twolevel.search.plans import plan_for, plan_for_mems

_SLICE_LETTERS = 1 << 19  # So many stay in the cache from stage to stage.


class LabelledMem(Record):
    query: int
    start: int
    end: int
    node: int


@kernel
def _keep_maximal(clades: Clades, mems: Records[LabelledMem]) -> int:
    kept = 0
    for number in range(len(mems)):
        mem, last = mems[number], mems[max(kept - 1, 0)]
        if not kept or mem.query != last.query or mem.end > last.end:
            is_longer = kept > 0 and mem.query == last.query and mem.start == last.start
            mems[kept - is_longer] = mem
            kept += not is_longer
        elif mem.start == last.start and mem.end == last.end:
            last.node = clades.join(last.node, mem.node)
    return kept


def _maximal(clades: Clades, answers: Sequence[Span], longest: int) -> Span:
    """The MEMs in a union of texts, from those in each."""
    mems = np.require(
        rows.merged(answers, rows.by_query_and("start", longest + 1)), requirements="W"
    )
    return mems[: _keep_maximal(clades, mems)]


def _latest_labels(data: IndexData) -> dict[int, Labels]:
    return {}


@dataclass(frozen=True, eq=False)
class LabelMems(Query[Span]):
    """A LabelledMem array, by query and start."""

    needs = ("mems", "locate")

    min_length: int
    clades: Clades
    of_genomes: Span

    def check(self, description: dict[str, Any], patterns: Patterns) -> None:
        require_dna("classify", description)

    def for_shard(self, shards: Shards, number: int) -> Self:
        return replace(self, of_genomes=self.of_genomes[shards.numbers("genome")[number]])

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        parts, longest = shards.answers(self, patterns), patterns.longest
        return rows.joined(
            [rows.shifted(_maximal(self.clades, each, longest), first) for first, each in parts]
        )

    def _labels(self, data: IndexData) -> Labels:
        """An index keeps those of the last tree, so that later batches go on with them."""
        latest = data.derived(_latest_labels)
        key = xxhash.xxh3_128_intdigest(self.of_genomes.tobytes() + self.clades.parents.tobytes())
        if (labels := latest.get(key)) is None:
            latest.clear()
            labels = latest[key] = Labels.empty(data, self.clades, self.of_genomes)
        return labels

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        work = functools.partial(self._of_both_strands, data, self._labels(data), patterns)
        parts = ranges_of(patterns.bounds, _SLICE_LETTERS)
        return rows.joined([LabelledMem.array(0), *map_in_threads(work, parts, self.threads)])

    def _of_both_strands(
        self, data: IndexData, labels: Labels, batch: Patterns, part: tuple[int, int]
    ) -> Span:
        bounds = batch.bounds[part[0] : part[1] + 1]
        reads, answers = Patterns(batch.letters[bounds[0] : bounds[-1]], bounds - bounds[0]), []
        for sign, some in reads.strands_for(data.description):
            mems = self._of_one_strand(data, labels, some)
            if sign < 0:
                lengths = np.diff(bounds)[mems["query"]]
                mems["start"], mems["end"] = lengths - mems["end"], lengths - mems["start"]
                mems = mems[np.lexsort((mems["start"], mems["query"]))]
            answers.append(mems)
        return rows.shifted(
            _maximal(self.clades, answers, reads.longest) if answers[1:] else mems, part[0]
        )

    def _of_one_strand(self, data: IndexData, labels: Labels, reads: Patterns) -> Span:
        plan = plan_for(data.forward, locating=True)
        # With both strands the search ends at the rows of each MEM, or of its reverse complement.
        has_rows = data.samples is not None and data.reverse is None
        found, matches = search_mems(
            data, reads, self.min_length, "auto", plan_for_mems(data.forward), None, has_rows
        )
        mems = found.flatten().view(LabelledMem.dtype)
        if has_rows:
            used = matches[: mems["node"].max(initial=-1) + 1]
            mems["node"] = nodes_of_matches(data, labels, used)[mems["node"]]
            return mems
        starts = reads.bounds[mems["query"]] + mems["start"]
        strings = reads.excerpts(starts, mems["end"] - mems["start"])
        if data.samples is None:
            mems["node"] = nodes_by_locating(data, labels, strings)
        else:
            matches = np.empty(strings.size, Match.dtype)
            find_matches(data.forward, plan, strings, matches=matches)
            mems["node"] = nodes_of_matches(data, labels, matches)
        return mems
