import functools
from math import log2

import numpy as np
import pytest

from indexes.backends.contract import check_backend, check_steps
from indexes.backends.csa import Csa
from indexes.backends.fast_rlcsa import FastRlcsa
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.literal_rlfm import LiteralRlfm
from indexes.backends.move import Move
from indexes.backends.rlcsa import Rlcsa
from indexes.backends.rlfm import Rlfm
from indexes.bwt.runs import Runs
from indexes.jit import kernel


@pytest.mark.parametrize(
    "backend",
    [
        pytest.param(FastRlcsa, marks=pytest.mark.bounds),
        *(Csa, Rlcsa, Move, Rlfm),
        *(LiteralRlcsa, LiteralFastRlcsa, LiteralRlfm),
        functools.partial(FastRlcsa.build, d=40),
        functools.partial(LiteralFastRlcsa.build, d=5),
        functools.partial(Move.build, d=2),
    ],
)
def test_contract(backend):
    check_backend(backend, long_runs=backend is not Csa)


class OffByOne(Csa):
    @kernel
    def step(self, symbol, first, last):
        low, _, high, _ = self.psi.search(symbol, first[0], last[0])
        return (low,), (high,)


def test_contract_catches_a_wrong_backend():
    with pytest.raises(AssertionError, match="step"):
        check_backend(OffByOne)


def adversarial_runs():
    random, count = np.random.default_rng(2), 20_000
    alternating = np.arange(count) % 2
    yield "single rows", alternating, np.ones(count, np.int64), 2
    yield "all distinct", random.permutation(count), random.integers(1, 9, count), count
    yield "one giant run", alternating, np.array([10**6] + [1] * (count - 1)), 2
    yield (
        "skewed",
        np.where(alternating, 0, np.arange(count)),
        random.choice([1, 200], count),
        count,
    )
    yield "unused symbols", alternating * 99_999, random.integers(1, 99, count), 100_000


@pytest.mark.parametrize("case", list(adversarial_runs()), ids=lambda case: case[0])
def test_backends_keep_their_space_bounds(case):
    runs = Runs.from_lengths(*case[1:])
    n, r, sigma = runs.rows, runs.count, runs.alphabet_size

    def entropy_bits(counts):
        counts = counts[counts > 0]
        return float((counts * np.log2(counts.sum() / counts)).sum())

    # Codes and delimiters each take the entropy, and select on the delimiters up to as much again.
    rows_of = np.diff(runs.block_starts[runs.symbol_starts])
    assert 8 * Csa.build(runs).nbytes <= 3 * entropy_bits(rows_of) + 9 * n + 3 * sigma
    bound = 2 * r * log2(n / r) + 3 * entropy_bits(np.diff(runs.symbol_starts)) + 22 * r + 3 * sigma
    assert 8 * LiteralRlcsa.build(runs).nbytes <= bound
    assert 8 * LiteralFastRlcsa.build(runs).nbytes <= 2 * bound
    rlfm_bound = 2 * r * log2(n / r) + 2 * r * log2(sigma) + 24 * r
    assert 8 * LiteralRlfm.build(runs).nbytes <= rlfm_bound
    assert 8 * Rlfm.build(runs).nbytes <= rlfm_bound + 10 * r
    for backend in (Rlcsa, FastRlcsa):
        assert 8 * backend.build(runs).nbytes <= 2 * r * log2(n / r) + 3 * r * log2(sigma) + 44 * r
    row_bits = 2 * log2(n) + 2 * log2(r) + log2(sigma) + 6
    assert 8 * Move.build(runs, d=4).nbytes <= 4 / 3 * r * row_bits + sigma * (log2(r) + 2)


@pytest.mark.parametrize("backend", [Rlcsa, FastRlcsa])
def test_a_small_alphabet_does_not_pay_log_r_bits_a_run(backend):
    def bits_a_run(count):
        symbols = np.cumsum(np.random.default_rng(0).integers(1, 4, count)) % 4
        return 8 * backend.build(Runs.from_lengths(symbols, np.full(count, 3), 4)).nbytes / count

    # log r grows by 6. Only the directories follow it, with an entry for every few runs.
    assert bits_a_run(2**18) < bits_a_run(2**12) + 0.5 * 6


def test_records_that_would_overflow_are_refused():
    runs = Runs.from_lengths(np.arange(40) % 2, np.full(40, 2**40), 2**20)
    with pytest.raises(ValueError, match="use the literal one"):
        Rlcsa.build(runs)


@pytest.mark.parametrize("backend", [FastRlcsa, Move, Rlfm])
def test_backends_on_many_runs_and_millions_of_symbols(backend):
    random, count = np.random.default_rng(0), 2**16 + 64  # Into the wavelet's second superblock.
    symbols = np.where(np.arange(count) % 2, 7, random.integers(8, 3_000_000, count))
    runs = Runs.from_lengths(symbols, random.integers(1, 4, count), 3_000_000)
    check_steps(backend.build(runs), runs, random)
