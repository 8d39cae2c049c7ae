import random
import re

import naive
import numpy as np
import pytest

from experiments.structures.minimizers import SPLIT, DigestIndex, _order_of, digest
from indexes.backends.rlcsa import Rlcsa
from twolevel.model.patterns import Patterns

pytestmark = pytest.mark.bounds


def digests(sequences, k, w):
    values, bounds = digest(*Patterns.of(sequences), k, w)
    return [part.tolist() for part in np.split(values, bounds[1:-1])]


def naive_digest(sequence, k, w):
    values = []
    for segment in re.findall(rb"N+|[^N]+", naive.normalise(sequence, "dna")):
        if segment.startswith(b"N"):
            values.append(SPLIT)
            continue
        digits = segment.translate(bytes.maketrans(b"ACGT", b"0123"))
        kmers = [int(digits[at : at + k], 4) for at in range(len(digits) - k + 1)]
        keys = [(_order_of(kmer), at) for at, kmer in enumerate(kmers)]
        chosen = {min(keys[at : at + w])[1] for at in range(len(keys) - w + 1)}
        values += [kmers[at] for at in sorted(chosen)]
    return values


def occurrences(part, whole):
    return sum(whole[at : at + len(part)] == part for at in range(len(whole)))


def random_case(seed):
    rng = random.Random(seed)
    pieces = [bytes(rng.choices(b"ACGTacgu", k=rng.choice([1, 3, 50]))) for _ in range(4)]
    pieces += [b"A" * 20, b"CA" * 12, b"N", b"-n"]
    records = [b"".join(rng.choices(pieces, k=rng.randint(0, 9))) for _ in range(4)]
    return rng, records, rng.choice([1, 2, 5, 31]), rng.choice([1, 2, 4, 5, 11])


def test_digests_are_the_windows_minimizers():
    for seed in range(100):
        _, records, k, w = random_case(seed)
        assert digests(records, k, w) == [naive_digest(record, k, w) for record in records]


def test_a_pattern_that_occurs_has_a_digest_that_occurs():
    matched = 0
    for seed in range(100):
        rng, records, k, w = random_case(seed)
        patterns = [r[rng.randint(0, len(r)) :][: rng.choice([9, 60])] for r in records * 4]
        patterns.append(bytes(rng.choices(b"ACGT", k=60)))
        texts, reference = digests(records, k, w), naive.Collection(records)
        index = DigestIndex.build(*Patterns.of(records), k, w)
        counts = index.count(Rlcsa.build(index.runs), *index.symbols_of(*Patterns.of(patterns)))
        for pattern, part, count in zip(patterns, digests(patterns, k, w), counts, strict=True):
            if not part or SPLIT in part:
                assert count == 0
                continue
            assert count == sum(occurrences(part, text) for text in texts)
            assert count > 0 or not reference.occurs(pattern)
            matched += count > 0
    assert matched > 300


@pytest.mark.parametrize("records", [[], [b""], [b"NN", b"AC"]])
def test_a_collection_without_minimizers(records):
    index = DigestIndex.build(*Patterns.of(records), 3, 2)
    symbols = index.symbols_of(*Patterns.of([b"ACGTACGT"]))
    assert index.count(Rlcsa.build(index.runs), *symbols).tolist() == [0]


@pytest.mark.parametrize(("k", "w"), [(0, 1), (32, 1), (4, 0)])
def test_bad_parameters(k, w):
    with pytest.raises(ValueError, match="k must be from 1 to 31"):
        digests([b"ACGT"], k, w)
