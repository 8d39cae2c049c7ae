"""The run-length FM-index of Mäkinen and Navarro: O(r log(n/r) + r log σ) bits.

A step ranks on L′ in O(log σ) time, where an RLCSA searches Ψ′. The rest of the step is the same.
"""

from typing import Self

import numpy as np

from indexes.backends.rlcsa import RUNS_IN_BUCKET, Rlcsa
from indexes.bwt.block_table import BlockTable
from indexes.bwt.run_starts import RunStarts
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import cap_runs
from indexes.jit import Span, kernel
from indexes.succinct.ends import Ends
from indexes.succinct.wavelet_matrix import WaveletMatrix


class Rlfm(Rlcsa):
    psi: WaveletMatrix  # type: ignore[assignment]  # L′

    @classmethod
    def build(cls, runs: Runs) -> Self:
        runs = cap_runs(runs)
        return cls(
            WaveletMatrix.build(runs.symbols, runs.alphabet_size),
            BlockTable.build(runs.block_starts),
            RunStarts.build(runs.starts, RUNS_IN_BUCKET),
        )

    def runs_of_symbols(self) -> Span:
        return np.bincount(self.psi.sorted_symbols(self.blocks.records.count - 1))

    @kernel
    def _search(self, symbol: int, low: int, high: int) -> tuple[int, bool, int, bool]:
        return self.psi.search(symbol, low, high)

    @kernel
    def _search_interleaved(self, ends: Ends) -> None:
        self.psi.search_interleaved(ends)

    @kernel
    def _block_of(self, symbol: int, run: int) -> tuple[int, bool]:
        return self.psi.search(symbol, run, run)[:2]

    @kernel
    def _prefetch_search(self, run: int) -> None:
        self.psi.prefetch(0, run)
