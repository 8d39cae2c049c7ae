"""Every query against the naive reference, for every backend, alphabet and strand mode."""

import pytest
from cases import random_case, random_patterns

from twolevel.backends import _BUILT_IN
from twolevel.queries.mems.rounds import ALGORITHMS

pytestmark = pytest.mark.bounds


def cases(backend):
    seeds = range(300) if backend == "fast-rlcsa" else range(300, 360)
    return (random_case(seed, backend=backend) for seed in seeds)


@pytest.mark.parametrize("backend", _BUILT_IN)
def test_count_and_locate(backend):
    for case in cases(backend):
        patterns = random_patterns(case, 30)
        expected = [case.reference.locate(pattern) for pattern in patterns]
        assert case.index.count_many(patterns).tolist() == [len(hits) for hits in expected]
        assert case.index.locate_many(patterns).tolist() == [
            (query, *hit) for query, hits in enumerate(expected) for hit in hits
        ]
        for pattern, hits in zip(patterns[-4:], expected[-4:], strict=True):
            assert case.index.count(pattern) == len(hits)
            assert sorted(case.index.locate(pattern, sort=False).tolist()) == sorted(hits)
            limited = case.index.locate(pattern, limit=2).tolist()
            assert len(set(limited) & set(hits)) == len(limited) == min(len(hits), 2)


@pytest.mark.parametrize("backend", _BUILT_IN)
def test_mems(backend):
    for case in cases(backend):
        queries = random_patterns(case, 5)[-6:]
        every = [
            (q, *mem) for q, query in enumerate(queries) for mem in case.reference.mems(query, 1)
        ]
        for min_length in [1, case.rng.randint(2, 12), case.rng.randint(13, 80)]:
            expected = [mem for mem in every if mem[2] - mem[1] >= min_length]
            for algorithm in ["auto", *ALGORITHMS]:
                found = case.index.mems_many(queries, min_length, algorithm=algorithm)
                assert found.tolist() == expected, algorithm
            alone = case.index.mems(queries[0], min_length).tolist()
            assert alone == [mem[1:] for mem in expected if mem[0] == 0]


def test_extract():
    for case in cases("fast-rlcsa"):
        assert case.index.lengths.tolist() == [len(record) for record in case.reference.records]
        for number, record in enumerate(case.reference.records):
            assert case.index.extract(number) == record
            for _ in range(4):
                start, end = sorted(case.rng.randint(0, len(record)) for _ in range(2))
                assert case.index.extract(f"seq{number + 1}", start, end) == record[start:end]
