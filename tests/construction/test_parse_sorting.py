"""Sorting a parse, by second-level phrases and without, against a naive suffix array."""

from types import SimpleNamespace

import naive
import numpy as np
import pytest
from pydivsufsort import divsufsort

from twolevel.construction import parse_bwt, parse_sorting
from twolevel.construction.parse_sorting import sort_parse

pytestmark = pytest.mark.bounds


def random_parse(rng):
    size = int(rng.choice([2, 3, 12, 40, 300]))
    base = np.repeat(rng.integers(1, size, 60), rng.choice([1, 1, 1, 4], 60))[: rng.integers(70)]
    copies = np.tile(base, rng.integers(12))
    changed = rng.random(len(copies)) < rng.choice([0, 0.02, 0.3])
    copies[changed] = rng.integers(1, size, changed.sum())
    return np.append(copies, 0).astype(np.int32), size


def test_suffixes_and_runs_are_the_naive_ones(monkeypatch):
    monkeypatch.setattr(parse_sorting, "_CUT_AT_ONCE", 7)
    by_second_level = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(parse_sorting, "_SPARE_ROOM", int(rng.choice([0, 20, 1000])))
        parse, size = random_parse(rng)
        by_second_level.append(parse_sorting.second_level_of(parse, size) is not None)
        suffixes, run_starts = sort_parse(parse, size)
        assert np.array_equal(suffixes, naive.suffix_array(parse))
        assert np.array_equal(run_starts, np.flatnonzero(np.diff(parse[suffixes - 1], prepend=-1)))
    assert 50 < sum(by_second_level) < 250


def test_a_long_parse_with_long_second_level_phrases():
    rng = np.random.default_rng(0)
    base = np.concatenate([rng.integers(1, 200, 3000), np.full(20_000, 1), [7, 9]])
    copies = np.tile(base, 30)
    copies[rng.integers(len(copies), size=4)] = 2
    parse = np.append(copies, 0).astype(np.int32)
    assert parse_sorting.second_level_of(parse, 200) is not None
    suffixes, _ = sort_parse(parse, 200)
    assert np.array_equal(suffixes, divsufsort(parse.astype(np.uint8)))


def test_positions_pass_32_bits():
    rng = np.random.default_rng(0)
    for _ in range(50):
        advances = rng.integers(1, 2 ** rng.integers(1, 36, 5), endpoint=True)
        advances[0] = 2**32
        sequence = rng.integers(5, size=rng.integers(1, 40), dtype=np.int32)
        ends = np.cumsum(advances[sequence])
        parse = SimpleNamespace(sequence=sequence, phrases=SimpleNamespace(advances=advances))
        positions = parse_bwt._Positions.build(parse, int(ends[-1]), np.empty_like(sequence))
        assert np.array_equal(positions.of(np.arange(len(ends))), ends - advances[sequence])
