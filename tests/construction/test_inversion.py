"""Inverting the parse's BWT, at lengths around the borders of blocks and bands."""

import numpy as np
import pytest
from pydivsufsort import divsufsort

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import Runs
from indexes.bwt.unpacked_lf import UnpackedLf
from indexes.succinct.bits import PackedInts
from twolevel.construction import inversion

pytestmark = pytest.mark.bounds


@pytest.mark.parametrize("length", [1, 2, 31, 32, 33, 2047, 2048, 2049, 2**19, 2**19 + 1, 700_000])
@pytest.mark.parametrize("size", [2, 5, 200])
def test_the_sequence_comes_back(length, size):
    rng = np.random.default_rng(length + size)
    body = np.resize(rng.integers(1, size, rng.integers(1, 3000)), length - 1)
    sequence = np.append(body, 0).astype(np.uint8)
    runs = Runs.from_bwt(sequence[divsufsort(sequence) - 1], size)
    labelled, by_colex = (
        ColexRuns.build(runs.starts, runs.symbols),
        PackedInts.build(np.arange(size)),
    )
    lf = UnpackedLf.build(labelled, by_colex, runs.block_starts[runs.symbol_starts])
    assert np.array_equal(inversion._sequence(lf, length), sequence)
