"""Jumps along chains of phrases, and listing the hits of tandem repeats."""

import random

import naive
import pytest
from cases import LETTERS, mutate

from twolevel import Index
from twolevel.backends import _BUILT_IN
from twolevel.index import contents_of
from twolevel.search.count import count_patterns
from twolevel.search.state import Route, Tally

pytestmark = [pytest.mark.bounds, pytest.mark.filterwarnings("ignore")]


def population(rng, letters, length=2500, copies=60):
    """Some of its variants are common, so that a pattern leaves a chain and joins another."""
    base = bytes(rng.choices(letters, k=length))
    lineages = [base, base, mutate(rng, base, letters, 3)]
    return [mutate(rng, rng.choice(lineages), letters, rng.randrange(4)) for _ in range(copies)]


def check(index, reference, patterns):
    assert contents_of(index).forward.jumps.sources.ones
    hits = [reference.locate(pattern) for pattern in patterns]
    assert index.count_many(patterns).tolist() == list(map(len, hits))
    assert list(map(index.count, patterns[:20])) == list(map(len, hits[:20]))
    listed = [(query, *hit) for query, some in enumerate(hits) for hit in some]
    assert index.locate_many(patterns).tolist() == listed


@pytest.mark.parametrize(("seed", "backend"), list(enumerate(_BUILT_IN)))
def test_patterns_that_follow_leave_and_mix_chains(seed, backend):
    rng = random.Random(seed)
    alphabet = ["dna", "protein", "dna", "bytes"][seed % 4]
    letters, both_strands = LETTERS[alphabet], seed % 4 == 2
    records = population(rng, letters)
    options = {"alphabet": alphabet, "both_strands": both_strands}
    parsing = {"window": rng.choice([4, 6]), "modulus": rng.choice([5, 12, 30])}
    index = Index.from_sequences(records, backend=backend, mems=False, **parsing, **options)
    patterns = []
    for _ in range(80):
        start, middle, end = sorted(rng.sample(range(2500), 3))
        mixed = rng.choice(records)[start:middle] + rng.choice(records)[middle:end]
        patterns += [rng.choice(records)[start:end], mixed, mutate(rng, mixed, letters + b"N", 1)]
    check(index, naive.Collection(records, **options), patterns + records[:3])


def test_a_chain_never_reaches_a_separator():
    """Most genomes lack one stretch. The phrase after the gap looks like the end of a whole one."""
    rng = random.Random(0)
    records = population(rng, b"ACGT")
    gaps = range(150, 2200, 170)
    for number in range(10, len(records)):
        record = bytearray(records[number])
        for at in gaps:
            record[at] = ord("N")
        records[number] = bytes(record)
    index = Index.from_sequences(records, window=4, modulus=8, mems=False)
    patterns = [
        records[0][max(at - 60, 0) : at + more] for at in gaps for more in range(330, 500, 7)
    ]
    check(index, naive.Collection(records), patterns)


def test_an_unknown_letter_is_not_jumped_over():
    records = population(random.Random(1), b"ACGT")
    index = Index.from_sequences(records, window=4, modulus=12, mems=False)
    whole = records[0]
    patterns = [
        whole[:at] + odd + whole[at + 1 :] for at in range(0, 2400, 13) for odd in (b"N", b"E")
    ]
    assert contents_of(index).forward.jumps.sources.ones
    assert not index.count_many(patterns).any()


def test_jumps_spare_most_steps_and_are_kept_only_where_most_rows_follow():
    rng = random.Random(2)
    records = population(rng, b"ACGT", 20_000)
    levels = contents_of(Index.from_sequences(records, mems=False)).forward
    tallies = {route: Tally.array(1) for route in (Route.DICTIONARY, Route.JUMPING)}
    for route, tally in tallies.items():
        count_patterns(levels, records, route=route, tally=tally)
    assert tallies[Route.JUMPING]["phrase_steps"] < tallies[Route.DICTIONARY]["phrase_steps"] / 4
    diverged = [mutate(rng, records[0], b"ACGT", 150) for _ in range(60)]
    assert not contents_of(Index.from_sequences(diverged, mems=False)).forward.jumps.sources.ones


@pytest.mark.parametrize("alphabet", LETTERS)
def test_periodic_patterns(alphabet):
    for seed in range(12):
        rng, letters = random.Random(seed), LETTERS[alphabet]
        units = [bytes(rng.choices(letters, k=size)) for size in (1, 1, 2, 3, 7, 8)]
        pieces = [(unit * 40)[: rng.randrange(40 * len(unit))] for unit in units * 4]
        base = b"".join(rng.sample(pieces, len(pieces)))
        records = [mutate(rng, base, letters + b"N", 6) for _ in range(4)] + pieces[:6]
        options = {"alphabet": alphabet, "both_strands": alphabet == "dna" and seed % 2 == 0}
        index = Index.from_sequences(records, modulus=rng.choice([4, 80]), mems=False, **options)
        reference = naive.Collection(records, **options)
        patterns = [
            (unit * 30)[at : at + size] for unit in units for at, size in [(0, 2), (1, 15), (0, 28)]
        ]
        hits = [
            (query, *hit) for query, text in enumerate(patterns) for hit in reference.locate(text)
        ]
        assert index.locate_many(patterns).tolist() == hits
        limited = index.locate_many(patterns, limit=5).tolist()
        assert len(set(limited) & set(hits)) == sum(min(reference.count(p), 5) for p in patterns)
