"""The compressed suffix array: Ψ in searchable interpolative coding.

It takes O(n (H_0 + 1) + σ) bits, and a step takes O(log n_a) time.
"""

from typing import Self

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from indexes.jit import Span, kernel
from indexes.succinct.interpolative import InterpolativeLists

Row = tuple[int]


def psi_of(runs: Runs) -> Span:
    """Ψ: for each row of F, the row of L that holds the same symbol."""
    shifts = runs.starts[runs.by_symbol] - runs.block_starts[:-1]
    psi = np.repeat(shifts, np.diff(runs.block_starts))
    psi += np.arange(runs.rows)
    return psi


class Csa(Backend):
    psi: InterpolativeLists

    @classmethod
    def build(cls, runs: Runs) -> Self:
        return cls(InterpolativeLists.build(psi_of(runs), runs.block_starts[runs.symbol_starts]))

    @kernel
    def seek(self, row: int) -> Row:
        return (row,)

    @kernel
    def step(self, symbol: int, first: Row, last: Row) -> tuple[Row, Row]:
        low, _, high, high_found = self.psi.search(symbol, first[0], last[0])
        return (low,), (high + high_found - 1,)
