"""The RLCSA without rank queries (the paper's Theorem 7), laid out for speed.

It takes O(r log(n/r) + r log σ + σ) bits, and a step takes O(log r_a) time. Runs are split so that
fewer than 2d start inside any block of F, and B_FL says which those are.
"""

from typing import Self

import numpy as np

from indexes.backends.rlcsa import Rlcsa
from indexes.bwt.block_table import BlockTable
from indexes.bwt.packed_psi import PackedPsi, keys_of
from indexes.bwt.run_starts import RunStarts
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import DEFAULT_D, cap_runs, split_runs
from indexes.jit import Span, kernel


class FastRlcsa(Rlcsa):
    """Its `blocks` hold B_FL too."""

    @classmethod
    def build(cls, runs: Runs, d: int = DEFAULT_D) -> Self:
        return cls.of_split(split_runs(cap_runs(runs), d))

    @classmethod
    def of_split(cls, runs: Runs) -> Self:
        keys, key_bits = keys_of(runs)
        first_runs = np.searchsorted(runs.starts, runs.block_starts, side="right") - 1
        return cls(
            PackedPsi.build(runs, keys, key_bits),
            BlockTable.build(runs.block_starts, keys, key_bits, first_runs),
            RunStarts.in_bytes(runs.starts),
        )

    @kernel
    def _run_near(self, row: int, block_row: int, block_run: int) -> int:
        return block_run - (row < block_row)

    @kernel
    def _runs_near_interleaved(self, rows: Span, block_rows: Span, runs: Span) -> None:
        for end in range(len(runs)):
            runs[end] = self._run_near(rows[end], block_rows[end], runs[end])

    @kernel
    def _run_beyond(self, row: int, run: int) -> int:
        return self.run_starts.fast_forward(row, run)
