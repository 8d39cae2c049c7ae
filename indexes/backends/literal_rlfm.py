"""Mäkinen and Navarro's run-length FM-index on Elias-Fano codes: O(r log(n/r) + r log σ) bits.

A step ranks on L′ in O(log σ) time, where an RLCSA searches Ψ′. The rest of the step is the same.
"""

from typing import Self

from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.bwt.runs import Runs
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.wavelet_matrix import WaveletMatrix


class LiteralRlfm(LiteralRlcsa):
    # L′. Its `search` answers as that of Ψ′ does.
    psi: WaveletMatrix  # type: ignore[assignment]

    @classmethod
    def build(cls, runs: Runs) -> Self:
        return cls(
            WaveletMatrix.build(runs.symbols, runs.alphabet_size),
            EliasFano.build(runs.block_starts, runs.rows, rank=False),
            EliasFano.build(runs.starts, runs.rows, rank=True),
        )
