"""Each theorem's invariant, read from the structure that was built."""

import numpy as np
import pytest
from numba import TypingError

from indexes.backends.csa import Csa
from indexes.backends.fast_rlcsa import FastRlcsa
from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlcsa import LiteralRlcsa
from indexes.backends.move import Move
from indexes.backends.rlcsa import Rlcsa
from indexes.backends.rlfm import Rlfm
from indexes.bwt.run_starts import RunStarts
from indexes.bwt.runs import Runs
from indexes.jit import kernel
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.interpolative import root_of


def crowded_runs():
    """Blocks of about 30 rows lie over runs of one row. Capping alone leaves them whole."""
    random = np.random.default_rng(0)
    symbols = np.concatenate([2 + np.arange(600) % 7, np.arange(150) % 2])
    lengths = np.concatenate([np.ones(600, int), random.integers(20, 40, 150)])
    return Runs.from_lengths(symbols, lengths, 9)


RUNS = crowded_runs()


def most_starts_in_a_block(starts, block_starts):
    return np.diff(np.searchsorted(starts, block_starts)).max()


def stored_by_fast(backend):
    """The starts of the runs and of the blocks, and the run in which each block starts."""
    blocks = map(backend.blocks.select, range(backend.blocks.records.count))
    block_starts, first_runs = zip(*blocks, strict=True)
    return backend.run_starts.to_array(), block_starts, first_runs[:-1]


def stored_by_literal(backend):
    ones = np.flatnonzero(backend.interleaving.to_array())
    starts = backend.split.run_starts.to_array(), backend.split.block_starts.to_array()
    return *starts, ones - np.arange(len(ones)) - 1


def stored_by_move(backend):
    table = backend.table
    starts = [table.start(run) for run in range(table.count + 1)]
    images, targets = zip(
        *sorted(table.jump(starts[run], run) for run in range(table.count)), strict=True
    )
    return starts, [*images, starts[-1]], targets


@pytest.mark.parametrize("d", [2, 4, 7])
@pytest.mark.parametrize(
    ("backend", "stored_by", "capped"),
    [
        (FastRlcsa, stored_by_fast, True),
        (LiteralFastRlcsa, stored_by_literal, False),
        (Move, stored_by_move, False),
    ],
)
def test_theorem_6_few_runs_start_in_any_block(backend, stored_by, capped, d):
    assert most_starts_in_a_block(RUNS.starts, RUNS.block_starts) >= 20
    built = backend.build(RUNS, d)
    starts, block_starts, first_runs = stored_by(built)
    assert most_starts_in_a_block(starts, block_starts) < 2 * d
    assert RUNS.count < len(starts) - 1 <= RUNS.count * (9 / 8 if capped else 1) * d / (d - 1)
    # B_FL, or the move table's column that it replaces.
    assert list(first_runs) == list(np.searchsorted(starts, block_starts[:-1], "right") - 1)
    assert list(built.runs_of_symbols()) == list(np.bincount(RUNS.cut_at(np.array(starts)).symbols))


@pytest.mark.parametrize("backend", [Rlcsa, Rlfm])
def test_capping_adds_at_most_an_eighth(backend):
    symbols = np.arange(801) * 7 % 300
    runs = Runs.from_lengths(symbols, np.array([1] * 800 + [10**6]), 300)
    built = backend.build(runs)
    starts = built.run_starts.to_array()
    assert np.diff(starts).max() <= 16 * runs.rows / runs.count
    assert runs.count < len(starts) - 1 <= runs.count * 9 / 8
    assert list(built.runs_of_symbols()) == list(np.bincount(runs.cut_at(starts).symbols))


def test_theorem_4_psi_is_a_balanced_tree_of_distances():
    lists = Csa.build(RUNS).psi
    bwt = np.repeat(RUNS.symbols, RUNS.lengths)

    def keys(start, end, least, levels):
        if start == end:
            return []
        assert levels > 0
        root = root_of(start, end)
        key = least + lists.code(root)
        left, right = keys(start, root, least, levels - 1), keys(root + 1, end, key + 1, levels - 1)
        return [*left, key, *right]

    for symbol in range(RUNS.alphabet_size):
        rows = np.flatnonzero(bwt == symbol).tolist()
        assert keys(*lists.bounds(symbol), 0, len(rows).bit_length()) == rows


def test_corollary_5_a_search_sees_only_its_symbols_runs():
    symbols = np.random.default_rng(1).integers(0, 300, 2000)
    runs = Runs.from_lengths(symbols, np.ones(2000, int), 300)
    assert list(Rlcsa.build(runs).psi.bucket_starts.to_array()) == list(runs.symbol_starts)


class SelectOnly(EliasFano):
    rank = predecessor = None


class NoRank(RunStarts):
    rank = bucket_run = None


def without_rank(backend):
    if isinstance(backend, LiteralFastRlcsa):
        return LiteralFastRlcsa(without_rank(backend.split), backend.interleaving)
    kind = SelectOnly if isinstance(backend, LiteralRlcsa) else NoRank
    return type(backend)(**backend.parts() | {"run_starts": kind(**backend.run_starts.parts())})


@pytest.mark.parametrize(("plain", "fast"), [(Rlcsa, FastRlcsa), (LiteralRlcsa, LiteralFastRlcsa)])
def test_theorem_7_steps_without_rank(plain, fast):
    runs = Runs.from_bwt(np.array([1, 1, 0, 2, 2, 1, 0, 0]), 3)
    plain, fast = plain.build(runs), fast.build(runs)
    assert [end[0] for end in without_rank(fast).step(1, fast.seek(1), fast.seek(6))] == [4, 5]
    with pytest.raises(TypingError, match=r"rank|bucket_run"):
        without_rank(plain).step(1, plain.seek(1), plain.seek(6))


class NeverSeeks(FastRlcsa):
    @kernel
    def seek(self, row):
        return 0, 0


def test_theorem_7_steps_lanes_without_rank():
    fast = FastRlcsa.build(Runs.from_bwt(np.array([1, 1, 0, 2, 2, 1, 0, 0]), 3))
    cursors = np.tile(fast.seek(1) + fast.seek(6), 32)
    NeverSeeks(**without_rank(fast).parts()).step_interleaved(np.ones(32, int), cursors)
    assert list(cursors[::2]) == [4, 5] * 32
