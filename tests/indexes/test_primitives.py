import naive
import numpy as np
import pytest

from indexes.bwt.move_table import MoveTable
from indexes.bwt.runs import Runs, prefix_sums
from indexes.bwt.splitting import split_intervals
from indexes.sorting.integers import sort_ranges
from indexes.sorting.suffixes import sort_byte_suffixes, sort_integer_suffixes
from indexes.succinct.bits import PackedInts
from indexes.succinct.bitvector import BitVector
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.interpolative import InterpolativeLists
from indexes.succinct.short_keys import ShortKeys
from indexes.succinct.sorted_keys import SortedKeys
from indexes.text.rlfm_index import RlfmIndex

pytestmark = pytest.mark.bounds


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize("width", [0, 1, 7, 31, 33, 57])
def test_packed_ints_keep_their_values(random, width):
    values = random.integers(0, 2**width, 200)
    packed = PackedInts.build(values)
    assert [packed.get(i) for i in range(200)] == packed.to_array().tolist() == values.tolist()


@pytest.mark.parametrize("gaps", [[1], [1, 2, 3], [1, 1, 1, 90], [1] * 300 + [30_000], [200]])
def test_bitvector_rank_and_select(random, gaps):
    ones = np.cumsum(random.choice(gaps, 1500)) - 1
    length = int(ones[-1]) + 1 + int(random.integers(70))
    bits = BitVector.build(ones, length, rank=True, select=True)
    assert [bits.select(i) for i in range(len(ones))] == ones.tolist()
    assert all(bits.select_pair(i) == (ones[i], ones[i + 1]) for i in range(len(ones) - 1))
    probes = [0, length, *ones[:300], *random.integers(0, length, 500)]
    assert [bits.rank(p) for p in probes] == np.searchsorted(ones, probes).tolist()
    assert [bits.get(p) for p in probes[2:]] == np.isin(probes[2:], ones).tolist()
    assert 8 * bits.nbytes <= 3 * length + 1000


@pytest.mark.parametrize("gaps", [[1], [0, 1, 5], [1] * 50 + [10**5], [1, 2**34]])
def test_elias_fano_select_rank_and_predecessor(random, gaps):
    values = prefix_sums(random.choice(gaps, 900))
    universe = int(values[-1]) + 3
    coded = EliasFano.build(values, universe, rank=True)
    assert [coded.select(i) for i in range(901)] == coded.to_array().tolist() == values.tolist()
    for key in [*values[:200], *(values[-200:] + 1), *random.integers(0, universe, 200)]:
        assert coded.rank(key) == np.searchsorted(values, key)
        index = np.searchsorted(values, key, side="right") - 1
        assert coded.predecessor(key) == (index, values[index])


def test_interpolative_search_finds_successors(random):
    lists = [
        np.sort(random.choice(400, size, replace=False)) for size in [0, 1, 2, 0, 13, 400, 77, 0]
    ]
    starts = prefix_sums([len(keys) for keys in lists])
    coded = InterpolativeLists.build(np.concatenate(lists), starts)
    for symbol, keys in enumerate(lists):
        for low in range(0, 401, 3):
            high = min(low + int(random.choice([0, 1, 50])), 400)
            expected = [(starts[symbol] + np.searchsorted(keys, k), k in keys) for k in (low, high)]
            assert coded.search(symbol, low, high) == (*expected[0], *expected[1])


def interval_permutations(random):
    for count in [1, 2, 30, 400]:
        lengths = random.choice([1, 1, 1, 2, 300], count)
        yield lengths, random.permutation(count)
    # One long interval lands on all the short ones, and its pieces land on it again.
    for long in [200, 1000, 5000]:
        yield np.array([1] * 200 + [long]), np.array([200, *range(199, -1, -1)])
        yield np.array([long] + [1] * 200), np.array([*range(200, 0, -1), 0])


def as_permutation(starts, images):
    return np.repeat(images - starts[:-1], np.diff(starts)) + np.arange(starts[-1])


@pytest.mark.parametrize("d", [2, 3, 8])
def test_splitting_meets_both_bounds_and_moves_alike(random, d):
    for lengths, order in interval_permutations(random):
        starts, images = prefix_sums(lengths), np.empty(len(lengths), np.int64)
        images[order] = prefix_sums(lengths[order])[:-1]
        new_starts = split_intervals(starts, images, d)

        permutation = as_permutation(starts, images)
        new_images = permutation[new_starts[:-1]]
        assert np.array_equal(as_permutation(new_starts, new_images), permutation)
        assert set(starts) <= set(new_starts)
        assert len(new_images) <= d * len(images) / (d - 1)
        held = np.diff(np.searchsorted(new_starts[:-1], [*np.sort(new_images), starts[-1]]))
        assert held.max() < 2 * d

        table = MoveTable.build(new_starts, new_images)
        for position in random.integers(0, starts[-1], 50):
            image = permutation[position]
            assert table.move(position, table.interval_of(position)) == (
                image,
                np.searchsorted(new_starts, image, side="right") - 1,
            )


def test_splitting_refuses_d_below_two():
    with pytest.raises(ValueError, match="at least 2"):
        split_intervals(np.array([0, 1]), np.array([0]), 1)


@pytest.mark.parametrize(
    ("lengths", "wide"),
    [
        ([1], False),
        ([1] * 200 + [9000], False),
        ([1, 7, 3000] * 20 + [2**17], False),
        ([1, 2**20, 2**33], True),
    ],
)
def test_rlfm_index_steps_and_stays_linear_in_runs(random, lengths, wide):
    symbols = np.array([1, 2, 3, 5])[np.cumsum(random.integers(1, 4, 3000)) % 4]
    symbols[1500] = 0
    runs = Runs.from_lengths(symbols, random.choice(lengths, 3000), 7)
    index = RlfmIndex.build(runs)
    assert index.wide == wide
    assert index.nbytes <= 14 * runs.count + 3 * 8 * 5 * (runs.rows >> 31)
    rows = [0, runs.rows, *random.choice(runs.starts, 150), *random.integers(0, runs.rows, 150)]
    for row in rows:
        before = np.clip(row - runs.starts[:-1], 0, runs.lengths)
        lf = [runs.lengths[symbols < s].sum() + before[symbols == s].sum() for s in range(7)]
        assert [index.lf(symbol, row) for symbol in range(7)] == lf
        if row < runs.rows:
            symbol = symbols[np.searchsorted(runs.starts, row, side="right") - 1]
            assert index.step_back(row) == (symbol, lf[symbol])


@pytest.mark.parametrize("gaps", [[1], [1] * 100 + [10**6], [1, 2**30]])
def test_sorted_keys_find_predecessors(random, gaps):
    keys = prefix_sums(random.choice(gaps, 900)) + 2
    values = random.integers(0, 2**45, len(keys))
    searchable = SortedKeys.build(keys, int(keys[-1]) + 5, values, 45)
    for key in [0, *keys[:300], *(keys[-300:] + 1), *random.integers(0, keys[-1], 200)]:
        assert searchable.predecessor(key) == np.searchsorted(keys, key, side="right") - 1
    assert [searchable.value(index) for index in range(len(keys))] == values.tolist()


@pytest.mark.parametrize("gaps", [[1], [1] * 100 + [10**6], [1, 2**15 - 1, 2**15, 2**17]])
def test_short_keys_find_predecessors(random, gaps):
    keys = prefix_sums(random.choice(gaps, 900)) + 2
    searchable = ShortKeys.build(keys)
    for key in [0, *keys, *(keys - 1), *random.integers(0, keys[-1], 200)]:
        assert searchable.predecessor(key) == np.searchsorted(keys[:-1], key, side="right") - 1


@pytest.mark.parametrize("key_bits", [1, 9, 23, 35])
def test_segments_are_sorted_apart(random, key_bits):
    bounds = prefix_sums([0, 1, 48, 49, 0, 700, 5000])
    keys = random.integers(0, 2**key_bits, bounds[-1])
    expected = np.concatenate([np.sort(segment) for segment in np.split(keys, bounds)])
    sort_ranges(keys, bounds, key_bits, np.empty(5000, np.int64))
    assert np.array_equal(keys, expected)


def test_suffix_sorters_agree_with_sorting(random):
    for _ in range(300):
        size = int(random.choice([2, 3, 5, 50]))
        unit = random.integers(1, size, random.integers(0, 12))
        body = np.concatenate([np.tile(unit, random.integers(1, 9)), random.integers(1, size, 3)])
        text = np.append(np.tile(body, random.integers(0, 4)), 0).astype(np.int32)
        expected = naive.suffix_array(text)
        assert np.array_equal(sort_integer_suffixes(text, size), expected)
        assert np.array_equal(sort_byte_suffixes(text.astype(np.uint8)), expected)
