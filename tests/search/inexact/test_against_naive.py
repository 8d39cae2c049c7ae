import itertools
import os

import naive_inexact
import pytest
from cases import random_case, random_patterns

from twolevel.index import contents_of
from twolevel.patterns import Patterns
from twolevel.search.inexact import (
    Tolerance,
    count_inexact,
    find_hits,
    find_variants,
    stream_hits,
)

pytestmark = pytest.mark.bounds


def check(index, reference, patterns, **options):
    question = (contents_of(index), Patterns.of(patterns), Tolerance(**options))
    expected = [naive_inexact.search(reference, pattern, **options) for pattern in patterns]
    assert count_inexact(*question).tolist() == list(map(len, expected))
    rows = [(query, *hit) for query, hits in enumerate(expected) for hit in hits]
    assert find_hits(*question).tolist() == rows
    assert [row for piece in stream_hits(*question, block=7) for row in piece.tolist()] == rows
    if not options.get("edits"):
        queries, (letters, bounds), distances, counts = find_variants(*question)
        sequences = [letters[start:end].tobytes() for start, end in itertools.pairwise(bounds)]
        assert list(zip(queries, sequences, distances, counts, strict=True)) == [
            (query, *variant)
            for query, pattern in enumerate(patterns)
            for variant in naive_inexact.variants(reference, pattern, **options)
        ]
    return rows


def with_codes(rng, pattern):
    pattern = bytearray(pattern)
    for at in rng.choices(range(len(pattern)), k=rng.choice([0, 1, 4])):
        pattern[at] = rng.choice(b"RYSWKMBDHVNIryn")
    return bytes(pattern)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 40))))
def test_random_collections(seed):
    case = random_case(seed, mems=seed % 3 > 0)
    rng = case.rng
    for kind in ("mismatches", "edits"):
        most = rng.choice([kind == "edits", 1, 2, 2, 3, 5, 8])
        degenerate = case.reference.alphabet == "dna" and rng.random() < 0.5
        patterns = [each[:300] for each in random_patterns(case, 12) if len(each) > most]
        patterns = [with_codes(rng, each) if degenerate else each for each in patterns]
        check(case.index, case.reference, patterns, degenerate=degenerate, **{kind: most})
