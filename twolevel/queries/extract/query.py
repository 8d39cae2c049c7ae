"""Many ranges of records at once: their letters, or how many of those are unknown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.engine import Engine
from twolevel.queries.extract.spelling import extract_ranges
from twolevel.queries.interface import Query, Shards


@dataclass(frozen=True, eq=False)
class _OfRanges(Query[Span]):
    """It holds its own ranges, and takes one pattern that it does not read."""

    function: Callable[[IndexData, Span, Span], Span]
    records: Span
    starts: Span
    ends: Span

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        origins = data.records.input_starts[self.records]
        return self.function(data, origins + self.starts, origins + self.ends)

    def _held_by(self, shards: Shards, number: int) -> Span:
        return np.flatnonzero(np.isin(self.records, shards.numbers("record")[number]))

    def for_shard(self, shards: Shards, number: int) -> Self:
        held = self._held_by(shards, number)
        records = np.searchsorted(shards.numbers("record")[number], self.records[held])
        return replace(self, records=records, starts=self.starts[held], ends=self.ends[held])

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        ((_, parts),) = shards.answers(self, patterns)
        answer = np.empty(len(self.records), parts[0].dtype)
        for number, part in enumerate(parts):
            answer[self._held_by(shards, number)] = part
        return answer


def _letters(data: IndexData, starts: Span, ends: Span) -> Span:
    letters, bounds = extract_ranges(data, starts, ends)
    text, places = letters.tobytes(), bounds.tolist()
    return np.fromiter(map(text.__getitem__, map(slice, places, places[1:])), object, len(starts))


def _known_before(data: IndexData) -> Span:
    return prefix_sums(np.diff(data.records.segments.text_starts) - 1)


def _known(data: IndexData, starts: Span, ends: Span) -> Span:
    segment_starts, sums = data.records.segments.input_starts, data.derived(_known_before)
    if not len(segment_starts):
        return np.zeros_like(starts)
    segments = np.maximum(np.searchsorted(segment_starts, [starts, ends], side="right") - 1, 0)
    within = np.maximum([starts, ends] - segment_starts[segments], 0)
    return np.diff(np.minimum(sums[segments] + within, sums[segments + 1]), axis=0)[0]


def _clipped(engine: Engine, records: Span, starts: Span, ends: Span) -> Span:
    return np.clip([starts, ends], 0, engine.catalog.lengths[records])


def letters_in(engine: Engine, records: Span, starts: Span, ends: Span) -> list[bytes]:
    """With N for the places that lie outside a record."""
    lows, highs = _clipped(engine, records, starts, ends)
    found = engine.ask(_OfRanges(_letters, records, lows, highs), Patterns.of_one(b""))
    for at in np.flatnonzero(highs - lows < ends - starts).tolist():
        size = ends[at] - starts[at]
        found[at] = (b"N" * min(max(-starts[at], 0), size) + found[at]).ljust(size, b"N")
    return found.tolist()


def unknown_in(engine: Engine, records: Span, starts: Span, ends: Span) -> Span:
    """The places that lie outside a record count as unknown."""
    query = _OfRanges(_known, records, *_clipped(engine, records, starts, ends))
    return ends - starts - engine.ask(query, Patterns.of_one(b""))
