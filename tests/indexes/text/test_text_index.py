"""Both layouts of the text's index against counting in the runs."""

import dataclasses

import numpy as np
import pytest

from indexes.bwt.runs import Runs
from indexes.text.dna_lines import GRANULE, MARKED, PACKED, SUPERBLOCK
from indexes.text.line_writer import LineWriter
from indexes.text.rlfm_index import RlfmIndex, TextLane
from indexes.text.text_index import TextIndex

pytestmark = pytest.mark.bounds

ALPHABET = 8  # Two symbols above T do not occur.


def random_runs(random, count, lengths, separators):
    bases = 2 + np.cumsum(random.integers(1, 4, count)) % 4
    symbols = np.where(random.random(count) < separators, 1, bases)
    lengths = random.choice(lengths, count)
    end = random.integers(count)
    symbols[end], lengths[end] = 0, 1
    return Runs.from_lengths(symbols, lengths, ALPHABET)


def in_lines(runs, batch=10**9):
    writer, lengths = LineWriter(runs.rows), runs.lengths
    for start in range(0, runs.count, batch):
        writer.add(runs.symbols[start : start + batch], lengths[start : start + batch])
    return writer.finish()


def naive_lf(runs, rows):
    """For each symbol, at each of the rows."""
    run = np.minimum(np.searchsorted(runs.starts, rows, side="right") - 1, runs.count - 1)
    table = []
    for symbol in range(ALPHABET):
        before = np.append(0, np.cumsum(runs.lengths * (runs.symbols == symbol)))[run]
        inside = (rows - runs.starts[run]) * (runs.symbols[run] == symbol)
        table.append(runs.lengths[runs.symbols < symbol].sum() + before + inside)
    return np.array(table), runs.symbols[run]


def check(index, runs, random):
    marks = np.flatnonzero(runs.symbols < 2)
    grid = [size * random.integers(0, runs.rows // size + 1, 40) for size in (GRANULE, SUPERBLOCK)]
    corners = np.concatenate([
        [0, runs.rows, runs.starts[np.argmin(runs.symbols)]],
        random.choice(runs.starts, 60),
        runs.starts[random.choice(marks, 30)],
        random.integers(0, runs.rows, 60),
        *grid,
    ])  # fmt: skip
    rows = np.unique(np.clip(corners[:, None] + [-1, 0, 1], 0, runs.rows))
    lf, symbols = naive_lf(runs, rows)
    for at, row in enumerate(rows):
        assert [index.lf(symbol, row) for symbol in range(ALPHABET)] == lf[:, at].tolist()
        assert list(index.lf_of_bases(row)) == lf[2:6, at].tolist()
        if row < runs.rows:
            assert index.step_back(row) == (symbols[at], lf[symbols[at], at])
    for count in [1, 7, 32] * 10:
        lows, highs = random.integers(0, len(rows) - 1, count), random.integers(0, len(rows), count)
        given = random.integers(0, ALPHABET, count)
        for step, by in [(index.step_lanes, given), (index.step_lanes_by_first_row, symbols[lows])]:
            lanes = TextLane.array(count)
            lanes["symbol"], lanes["low"], lanes["high"] = given, rows[lows], rows[highs]
            step(lanes)
            assert lanes.tolist() == list(zip(by, lf[by, lows], lf[by, highs], strict=True))


def test_every_narrow_interval_of_packed_lines():
    runs = random_runs(np.random.default_rng(0), 4 * GRANULE - 1, [1], 0.003)
    index, (lf, _) = in_lines(runs), naive_lf(runs, np.arange(runs.rows + 1))
    for symbol, low in np.ndindex(6, runs.rows):
        highs = np.minimum(low + np.arange(32), runs.rows)
        lanes = TextLane.array(len(highs))
        lanes["symbol"], lanes["low"], lanes["high"] = symbol, low, highs
        index.step_lanes(lanes)
        assert np.array_equal(lanes["high"], lf[symbol, highs])


@pytest.mark.parametrize(
    ("count", "lengths", "separators", "flags"),
    [
        (1, [1], 0, {PACKED | MARKED}),
        (GRANULE, [1], 0.1, {PACKED, PACKED | MARKED}),
        (SUPERBLOCK, [1], 0.002, {PACKED, PACKED | MARKED}),
        (40_000, [1, 1, 2, 3, 80], 0.01, {0, PACKED, PACKED | MARKED}),
        (3000, [1, 2, 300, 5000, 70_000], 0.3, {0}),
        (3000, [1, 20, 40], 0.9, {0, PACKED | MARKED}),
    ],
)
def test_every_coding_steps_as_the_runs_say(count, lengths, separators, flags):
    random = np.random.default_rng(count)
    runs = random_runs(random, count, lengths, separators)
    index, buckets = in_lines(runs), TextIndex.of_buckets(RlfmIndex.build(runs))
    assert set((index.lines.lines[4::32] & 3).tolist()) >= flags
    assert (index.rows, index.runs) == (runs.rows, runs.count)
    assert np.array_equal(index.common_first, buckets.common_first)
    check(index, runs, random)
    check(buckets, runs, random)


@pytest.mark.parametrize("last", range(1, 6))
@pytest.mark.parametrize("rows", [3 * GRANULE - 1, 3 * GRANULE, SUPERBLOCK])
def test_any_symbol_may_come_last(last, rows):
    runs = Runs.from_lengths(np.array([2, 0, last]), np.array([5, 1, rows - 6]), ALPHABET)
    check(in_lines(runs), runs, np.random.default_rng(0))


def test_lines_are_the_same_for_any_batches_and_start_on_a_cache_line():
    runs = random_runs(np.random.default_rng(1), 5000, [1, 1, 1, 9, 400], 0.01)
    whole = in_lines(runs)
    assert whole.lines.lines.ctypes.data % 64 == 0
    for batch in (1, 777):
        pairs = zip(whole.leaves(), in_lines(runs, batch).leaves(), strict=True)
        assert all(np.array_equal(left, right) for (_, left), (_, right) in pairs)


def test_lines_count_past_32_bits():
    random = np.random.default_rng(2)
    runs = random_runs(random, 2000, [1, 50, 2**23], 0.01)
    lengths = np.where(runs.symbols == 3, 4, 1) * runs.lengths
    runs = Runs.from_lengths(runs.symbols, lengths, ALPHABET)
    index = in_lines(runs)
    assert lengths[runs.symbols == 3].sum() > 2**32
    check(index, runs, random)


def test_buckets_number_their_pieces_past_32_bits(tmp_path):
    """As if 2^32 - 500 pieces came first. They are a hole in a file, and take no space."""
    random = np.random.default_rng(3)
    runs = random_runs(random, 3000, [1, 2**20, 2**24], 0.01)
    built, skipped = RlfmIndex.build(runs), 2**32 - 500
    assert built.wide and built.entry_words == 3
    pieces = np.memmap(tmp_path / "pieces", np.uint64, "w+", shape=skipped + built.piece_count)
    moved = dataclasses.replace(built, directory=0 * built.directory, wide_pieces=pieces)
    firsts = np.append(built.layouts >> 6, len(built.directory) // 3 - 1)
    entries = built.directory[: 3 * firsts[-1] + 3].reshape(-1, 3).astype(np.int64)[firsts]
    lfs = entries[:, 1] + (entries[:, 2] << 32)
    moved._fill(runs.symbols, runs.starts, firsts, entries[:, 0] + skipped, lfs)
    check(TextIndex.of_buckets(moved), runs, random)
    last = (runs.symbols[-1].item(), runs.rows)
    assert moved.lf_and_piece(*last)[1] == built.lf_and_piece(*last)[1] + skipped
