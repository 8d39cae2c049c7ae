"""Counts on real collections against binary search in a plain suffix array."""

import bisect
import random

import naive
import numpy as np
import pytest
from cases import mutate
from pydivsufsort import divsufsort

from twolevel import Index
from twolevel.readers.files import read_queries


@pytest.mark.filterwarnings("ignore:.*looks like an alignment")
@pytest.mark.parametrize(("name", "alphabet"), [("human-c4", "dna"), ("rsv-l-protein", "protein")])
def test_counts_equal_a_suffix_arrays(real_data, name, alphabet):
    path = real_data / f"{name}.fa.zst"
    records = [
        naive.normalise(record.tobytes(), alphabet)
        for batch in read_queries([path])
        for record in np.split(batch.symbols, batch.starts[1:])
    ]
    text = b"\n".join(records)
    suffixes, rng = divsufsort(text), random.Random(1)

    def count(pattern):
        pattern = naive.normalise(pattern, alphabet, unknown=b"?")

        def key(start):
            return text[start : start + len(pattern)]

        return bisect.bisect(suffixes, pattern, key=key) - bisect.bisect_left(
            suffixes, pattern, key=key
        )

    patterns = []
    for record in rng.choices(records, k=1000):
        start = rng.randrange(len(record) - 9)
        pattern = record[start : start + rng.choice([9, 150, 2000])]
        patterns.append(mutate(rng, pattern, b"ACGT", rng.choice([0, 0, 1])))
    index = Index.from_files(path, mems=False, both_strands=False)
    assert index.stats()["alphabet"] == alphabet
    assert index.count_many(patterns).tolist() == list(map(count, patterns))
    assert index.extract(len(records) - 1) == records[-1]
