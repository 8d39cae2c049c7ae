"""An RLCSA for a small alphabet, whose search of Ψ′ is narrowed by a table of k-tuples.

Once k - 1 symbols are matched, a step searches only the runs of its symbol in that context.
"""

from typing import Self

from experiments.structures.tuple_table import TupleTable
from indexes.backends.literal_rlcsa import LiteralRlcsa, RunCursor
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import kernel, outlined_kernel

DEFAULT_K = 2

# A row, its run, its offset in that run, and its context.
TupleCursor = tuple[int, int, int, int]
_NO_ROWS = ((1, 0, 0, 0), (0, 0, 0, 0))


class TupleRlcsa(Backend):
    table: TupleTable
    labelled: LiteralRlcsa  # Its symbols are tuples.

    @classmethod
    def build(cls, runs: Runs, k: int = DEFAULT_K) -> Self:
        """With k = 1 a tuple is a symbol, and this is the plain RLCSA."""
        table = TupleTable.build(runs, k)
        return cls(table, LiteralRlcsa.build(table.label(runs)))

    @outlined_kernel
    def seek(self, row: int) -> TupleCursor:
        return self.labelled.seek(row) + (self.table.context_at(row),)

    @outlined_kernel
    def _lf(self, number: int, cursor: RunCursor, inclusive: bool) -> int:
        block, found, _, _ = self.labelled.psi.search(number, cursor[1], cursor[1])
        return self.labelled.block_starts.select(block) + (cursor[2] + inclusive if found else 0)

    @kernel
    def step(
        self, symbol: int, first: TupleCursor, last: TupleCursor
    ) -> tuple[TupleCursor, TupleCursor]:
        number = self.table.tuple_of(symbol, first[3])
        if number < 0:
            return _NO_ROWS
        if first[3] == last[3]:
            new_first, new_last = self.labelled.step(number, first[:3], last[:3])
            context = (self.table.context_of(number),)
            return new_first + context, new_last + context
        # Too few symbols are matched yet, so each end has a range of its own.
        low = self._lf(number, first[:3], False)
        high = self._lf(self.table.tuple_of(symbol, last[3]), last[:3], True) - 1
        if low > high:
            return _NO_ROWS
        return self.seek(low), self.seek(high)
