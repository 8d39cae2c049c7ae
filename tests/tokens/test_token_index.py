import array
import collections
import json
import pickle

import numpy as np
import pytest

from twolevel import Index, IndexFileError, InputError, OptionError, ResourceError, TokenIndex
from twolevel.backends import ALL_OUR_NAMES
from twolevel.tokens import data
from twolevel.tokens import index as token_index

SEQUENCES = [[7, -3, 10**12, 7, -3], [], [-3, 7, -3]]
EDGES = [-(2**63), -1, 0, 1, 2**32, 2**63 - 1, 2**63, 2**64 - 1]


def naive_hits(sequences, patterns):
    places = collections.defaultdict(list)
    firsts = {pattern[0] for pattern in patterns if pattern}
    for record, sequence in enumerate(sequences):
        for start, token in enumerate(sequence):
            if token in firsts:
                places[token].append((record, start))
    return [
        (query, record, start)
        for query, pattern in enumerate(patterns)
        for record, start in places[pattern[0] if pattern else None]
        if sequences[record][start : start + len(pattern)] == pattern
    ]


def random_case(alphabet_size, seed, length):
    """Mutated pieces of one sequence that holds the whole alphabet, and patterns near them."""
    random = np.random.default_rng([alphabet_size, seed])
    alphabet = random.integers(-(2**63), 2**63, alphabet_size)
    root = random.permutation(np.resize(alphabet, max(length, alphabet_size)))
    sequences = [root.tolist(), []]
    for _ in range(random.integers(1, 30)):
        copy = root[random.integers(length // 2 + 1) : random.integers(length) + 1].copy()
        changed = random.random(len(copy)) < 0.02
        copy[changed] = random.choice(alphabet, changed.sum())
        sequences.append(copy.tolist())
    # Drawn from all of them joined, so that some span two.
    joined = [token for sequence in sequences for token in sequence[-length:]]
    starts, sizes = random.integers(len(joined), size=90), random.choice([1, 2, 5, 10, 60], 90)
    patterns = [joined[start : start + size] for start, size in zip(starts, sizes, strict=True)]
    for pattern in patterns[::4]:
        pattern[random.integers(len(pattern))] = int(random.choice([*alphabet[:2], 12345]))
    return sequences, [*patterns, [], sequences[-1], sequences[-1] * 2]


def check(index, sequences, patterns, hits=None):
    hits = naive_hits(sequences, patterns) if hits is None else hits
    counts = np.bincount([hit[0] for hit in hits], minlength=len(patterns))
    assert index.count_many(patterns).tolist() == counts.tolist()
    assert index.locate_many(patterns).tolist() == hits
    return hits, counts


@pytest.mark.bounds
@pytest.mark.parametrize("backend", ALL_OUR_NAMES)
def test_against_a_naive_search(backend):
    for seed, alphabet_size in enumerate([1, 2, 2, 3, 20, 300, 70_000]):
        sequences, patterns = random_case(alphabet_size, seed, [5, 400][seed > 1])
        index = TokenIndex.from_sequences(sequences, backend=backend)
        hits, counts = check(index, sequences, patterns)
        assert 0 < np.count_nonzero(counts) < len(patterns)
        assert index.stats()["distinct_tokens"] == alphabet_size
        for query, pattern in enumerate(patterns[:8]):
            assert index.count(pattern) == counts[query]
            assert index.locate(pattern).tolist() == [hit[1:] for hit in hits if hit[0] == query]
        few = index.locate_many(patterns, limit=3).tolist()
        assert few == sorted(set(few) & set(hits)) and len(few) == np.minimum(counts, 3).sum()


def test_a_million_distinct_tokens():
    sequences, patterns = random_case(1_000_000, 0, 3000)
    hits, arrays = naive_hits(sequences, patterns), [np.array(each, int) for each in sequences]
    for backend in ALL_OUR_NAMES:
        index = TokenIndex.from_sequences(arrays, backend=backend)
        assert index.stats()["distinct_tokens"] == 1_000_000
        check(index, sequences, patterns, hits)


@pytest.mark.bounds
def test_long_runs_slices_and_threads(monkeypatch):
    monkeypatch.setattr(token_index, "_SLICE", 7)
    sequences = [[5] * 40_000, [1, 2] * 3000, *[list(range(200))] * 60]
    patterns = [[5, 5], [5] * 3, [2, 1, 2], [], list(range(9, 40)), [1, 2], [5, 6]]
    index = TokenIndex.from_sequences(sequences)
    hits, counts = check(index, sequences, patterns)
    assert index.locate_many(patterns, threads=3).tolist() == hits
    assert index.count_many(patterns, threads=3).tolist() == counts.tolist()


@pytest.mark.bounds
def test_signed_and_unsigned_tokens_stay_apart():
    sequences = [np.array(EDGES[:6]), np.array(EDGES[2:], np.uint64), EDGES[::-1]]
    patterns = [[a, *rest] for a in EDGES for rest in ([], *([b] for b in EDGES))]
    check(TokenIndex.from_sequences(sequences), [EDGES[:6], EDGES[2:], EDGES[::-1]], patterns)
    signed = TokenIndex.from_sequences([[-1, 2**53 + 1]])
    top, near = np.array([2**64 - 1], np.uint64), np.array([2**53], np.uint64)
    assert signed.count_many([top, np.array([-1]), near, near + 1]).tolist() == [0, 1, 0, 1]
    assert signed.count_many(top[None]).tolist() == [0] == [signed.count(top.astype(">u8"))]


def test_any_container_of_integers():
    pandas = pytest.importorskip("pandas")
    rows = [[1, 2, 3, 1], [2, 3, 1, 2]]
    table = np.array(rows)
    forms = [
        (tuple(row) for row in rows),
        [iter(rows[0]), array.array("H", rows[1])],
        [table[0].astype(np.uint8), list(table[1])],
        *(table.astype(kind) for kind in ("i1", ">i4", "u8", object)),
        np.asfortranarray(table),
        table.repeat(2, axis=1)[:, ::2],
        pandas.DataFrame(rows),
        pandas.Series(rows),
        [pandas.Series(row, index=[9, 8, 7, 6]) for row in rows],
        dict(enumerate(rows)).values(),
    ]
    for form in forms:
        index = TokenIndex.from_sequences(form)
        assert index.locate(range(1, 3)).tolist() == [(0, 0), (1, 2)]
        assert index.lengths.tolist() == [4, 4]
    assert index.count_many([]).tolist() == index.count_many(table[:0]).tolist() == []
    assert index.locate_many([]).dtype.names == ("query", "record", "start")
    assert pickle.loads(pickle.dumps(index)).count_many(table[:, :2]).tolist() == [2, 2]
    with pytest.warns(UserWarning, match="2 empty patterns"):
        assert index.count_many([np.array([]), [3], ()]).tolist() == [0, 2, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2, 3], "got one: put it in a list"),
        (np.arange(3), "got one: put it in a list"),
        ([[1], [2, 3.0]], "1 must hold integers, not 3.0"),
        ([np.arange(2), np.ones(2)], "1 must hold integers, not float64"),
        (np.ones((2, 2)), "must hold integers, not float64"),
        ([np.ones(2, bool)], "0 must hold integers, not bool"),
        ([["1", "2"]], "0 must hold integers, not '1'"),
        ([[1, None]], "0 must hold integers, not None"),
        (["ACGT"], "not 'ACGT'; Index takes text"),
        ([b"12345678"], "Index takes text"),
        ("tokens.npy", "expected a list of .* not 'tokens.npy'"),
        ({"a": [1]}, "give its .values()"),
        ([{1, 2}], "must be a sequence of integers, not {1, 2}"),
        ([[1], 2], "1 must be a sequence of integers, not 2"),
        ([[[1, 2]]], r"must hold integers, not \[1, 2\]"),
        (np.ones((1, 2, 2), int), r"not one of shape \(2, 2\)"),
        (np.ma.masked_equal([[1, 0]], 0), "not one masked"),
        ([[2**64]], "does not fit in 64 bits"),
        ([[-(2**63) - 1]], "does not fit in 64 bits"),
        (None, "not None"),
    ],
)
def test_what_is_not_sequences_of_integers(given, message):
    index = TokenIndex.from_sequences(SEQUENCES)
    for call in (TokenIndex.from_sequences, index.count_many, index.locate_many):
        with pytest.raises(InputError, match=message):
            call(given)


def test_other_mistakes(monkeypatch):
    index = TokenIndex.from_sequences(SEQUENCES, locate=False)
    for call, error, message in [
        (lambda: index.count(7), InputError, "a pattern must be a sequence of integers, not 7"),
        (lambda: index.count([[7]]), InputError, "a pattern must hold integers"),
        (lambda: index.count_many([[7]], threads=0), OptionError, "threads must be at least 1"),
        (lambda: index.locate([7]), OptionError, "built with locate=False"),
        (lambda: TokenIndex.from_sequences([[], []]), InputError, "is empty"),
        (lambda: TokenIndex.from_sequences([[1]], backend="x"), OptionError, "no backend 'x'"),
        (TokenIndex, TypeError, "from_sequences"),
    ]:
        with pytest.raises(error, match=message):
            call()
    monkeypatch.setattr(data, "MAX_INTEGERS", 11)
    with pytest.raises(ResourceError, match="passes 11 tokens"):
        TokenIndex.from_sequences(SEQUENCES)


@pytest.mark.parametrize("backend", ALL_OUR_NAMES)
def test_a_saved_index_is_mapped_and_the_same(tmp_path, backend):
    sequences, patterns = random_case(20, 0, 100)
    built = TokenIndex.from_sequences(sequences, backend=backend)
    built.save(tmp_path / "a")
    loaded = TokenIndex.load(tmp_path / "a")
    check(loaded, sequences, patterns)
    assert loaded.stats() == json.loads(json.dumps(built.stats()))
    assert not loaded._data.text.vocabulary.tokens.flags.writeable
    loaded.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_damaged_file_or_the_other_kind_is_named(tmp_path):
    tokens, letters = tmp_path / "tokens", tmp_path / "letters"
    TokenIndex.from_sequences(SEQUENCES, locate=False).save(tokens)
    Index.from_sequences(["GATTACA"]).save(letters)
    assert repr(TokenIndex.load(tokens)) == "<TokenIndex of 3 sequences, 8 tokens, fast-rlcsa>"
    with pytest.raises(IndexFileError, match=r"tokens: .*integers: twolevel.TokenIndex.load"):
        Index.load(tokens)
    for path in (letters, tmp_path):
        with pytest.raises(IndexFileError, match=r"\bIndex.load opens"):
            TokenIndex.load(path)
    stored = tokens.read_bytes()
    for at in range(0, len(stored), 37):
        for damaged in (stored[:at], stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :]):
            letters.write_bytes(damaged)
            with pytest.raises(IndexFileError):
                TokenIndex.load(letters)
