"""MEMs with their positions, in ropebwt3's lines."""

from collections.abc import Iterator

import numpy as np

from indexes.bwt.runs import prefix_sums
from twolevel.model.patterns import Patterns
from twolevel.output.columns import Column, Names, formatted, strands
from twolevel.queries.asking import Answer
from twolevel.queries.engine import Engine
from twolevel.queries.locate.query import Locate
from twolevel.runtime.ranges import ranges_of

# MEMs may overlap, so together they can be far longer than their queries.
_LOCATED_LETTERS = 1 << 22
_ENDS = Names(np.frombuffer(b"\t \n ", np.uint8), np.array([0, 2, 4]))  # A tab, and a line feed.


class PositionLines:
    def __init__(self, engine: Engine, limit: int, threads: int) -> None:
        engine.require("locate")
        self._engine, self._locate = engine, Locate(limit=limit, threads=threads)
        self._limit, self._records = min(limit, 2**62), Names.of(engine.catalog.labels)

    def of(self, answer: Answer) -> Iterator[memoryview]:
        for batch, pieces in answer.parts:
            assert isinstance(batch.names, Names)
            for mems in pieces:
                yield from self._of_batch(batch.names, batch.patterns, mems)

    def _of_batch(self, names: Names, queries: Patterns, mems: np.ndarray) -> Iterator[memoryview]:
        starts, lengths = queries.bounds[mems["query"]] + mems["start"], mems["end"] - mems["start"]
        for first, last in ranges_of(prefix_sums(lengths), _LOCATED_LETTERS):
            some = mems[first:last]
            matched = queries.excerpts(starts[first:last], lengths[first:last])
            bounds, earlier = prefix_sums(np.minimum(some["count"], self._limit)), 0
            for hits in self._engine.stream(self._locate, matched):
                yield from self._lines(names, some, bounds, earlier, hits)
                earlier += len(hits)

    def _lines(
        self, names: Names, mems: np.ndarray, bounds: np.ndarray, earlier: int, hits: np.ndarray
    ) -> Iterator[memoryview]:
        """A row for each hit. The MEM's own cells, and their tabs, are empty but at its first."""
        owners, numbers = hits["query"], np.arange(earlier, earlier + len(hits))
        is_first, is_last = numbers == bounds[owners], numbers + 1 == bounds[owners + 1]
        tab, columns = _ENDS.at(is_first - 1), list[Column]()
        listed = np.diff(bounds)
        for values in (*(mems[field] for field in ("query", "start", "end", "count")), listed):
            cells = np.where(is_first, values[owners], -1)
            columns += [cells if columns else names.at(cells), tab]
        columns += [self._records.at(hits["record"]), strands(hits["strand"]), hits["start"]]
        return formatted([*columns, _ENDS.at(is_last)], [""] * 10 + [":", ":", "", ""])
