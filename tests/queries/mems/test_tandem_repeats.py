"""MEMs in a tandem repeat are copied from one period to the next."""

import random

import naive
import pytest
from cases import mutate

from twolevel import Index
from twolevel.index import data_of
from twolevel.queries.mems import finding, pieces
from twolevel.queries.mems.rounds import ALGORITHMS
from twolevel.search.state import StepCounts


def array_of(rng, unit, length):
    phase = rng.randrange(len(unit))
    return (unit * (length // len(unit) + 2))[phase : phase + length]


def flanked(rng, array):
    return b"".join(
        [bytes(rng.choices(b"ACGT", k=rng.randrange(9))), array, rng.choice([b"", b"G"])]
    )


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(40))
def test_they_equal_the_definition(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(pieces, "_SHORTEST_PIECE", 40)
    units = [bytes(rng.choices(b"ACGT", k=rng.choice([1, 2, 3, 6, 11]))) for _ in range(2)]
    units.append(units[0] * 4 + units[1])
    records = [flanked(rng, array_of(rng, each, rng.randint(24, 27))) for each in units * 3]
    index = Index.from_sequences(records, window=2, modulus=3, both_strands=seed % 3 == 0)
    reference = naive.Collection(records, both_strands=seed % 3 == 0)
    queries = [
        b"".join(flanked(rng, array_of(rng, each, rng.randrange(150))) for each in chosen)
        for chosen in (rng.sample(units, 2) for _ in range(3))
    ]
    queries += [mutate(rng, each, b"ACGTNac", 3) for each in queries]
    every = [(q, *mem) for q, query in enumerate(queries) for mem in reference.mems(query, 1)]
    for least in (1, 9, 26):
        expected = [mem for mem in every if mem[2] - mem[1] >= least]
        for algorithm in ALGORITHMS:
            found = finding.find_mems(data_of(index), queries, least, algorithm)
            assert found.tolist() == expected, algorithm


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("period", [1, 6, 171])
def test_steps_grow_with_the_length_and_not_with_its_square(period, algorithm):
    rng = random.Random(period)
    unit = bytes(rng.choices(b"ACGT", k=period))

    def steps(length):
        index = Index.from_sequences([array_of(rng, unit, length) for _ in range(3)])
        query, counts = array_of(rng, unit, 2 * length), StepCounts.array(1)
        query = query[:length] + query[length:].lower()
        found = finding.find_mems(data_of(index), [query], 31, algorithm, step_counts=counts)
        assert len(found) >= length // period - 1
        return int(counts["text_steps"][0] + counts["phrase_steps"][0])

    assert steps(20_000) <= 20 * steps(2_000)
