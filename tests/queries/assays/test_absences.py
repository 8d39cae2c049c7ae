"""Why a genome lacks a pattern."""

import random

import pytest
from genomes import KINDS, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index

pytestmark = pytest.mark.bounds


def reasons(index, pattern, **options):
    found = index.count_by_genome([pattern], absent=True, **options)
    return {index.genomes[genome]: reason for _, genome, reason in found.tolist()}


def planted(rng, text, start, end, unknown="N"):
    middle = (start + end) // 2
    return {
        "whole": text,
        "masked": text[: start - 10] + unknown * (end - start + 30) + text[end + 20 :],
        "one-unknown": text[: start + 2] + unknown + text[start + 3 :],
        "cut": text[:middle],
        "changed": substituted(text, start + 1, middle, end - 2),
        "shorter": text[:middle] + text[middle + 3 :],
        "other": random_dna(rng, len(text)),
    }


EXPECTED = {
    **dict.fromkeys(["masked", "one-unknown", "cut"], "unread"),
    **dict.fromkeys(["changed", "shorter"], "mutated"),
    "other": "absent",
}


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_planted_causes_in_every_kind_of_index(seed, tmp_path):
    rng = random.Random(seed)
    size, length = [(400, 24), (9000, 24), (9000, 1500), (3000, 150)][seed % 4]
    text, start = random_dna(rng, size), size // 4
    genomes = planted(rng, text, start, start + length)
    index = index_of_kind(seed, {f"{name}#1": each for name, each in genomes.items()}, tmp_path)
    pattern = text[start : start + length]
    coded = pattern[:5] + {"A": "R", "G": "R", "C": "Y", "T": "Y"}[pattern[5]] + pattern[6:]
    assert reasons(index, pattern) == reasons(index, coded) == EXPECTED
    assert reasons(index, pattern, mismatches=2) == reasons(index, coded, edits=1) == EXPECTED
    assert reasons(index, substituted(pattern, 7)) == EXPECTED | {"whole": "mutated"}
    assert set(reasons(index, random_dna(rng, length)).values()) == {"absent"}


def test_either_strand_and_a_lost_gene():
    rng = random.Random(0)
    text = random_dna(rng, 6000)
    genomes = planted(rng, text, 2000, 3000) | {"lost": text[:1900] + text[3100:]}
    flipped = {name: reverse_complement(each) for name, each in genomes.items()}
    index = Index.from_sequences(flipped | {"whole": text})
    assert reasons(index, text[2000:3000]) == EXPECTED | {"lost": "absent"}
    assert reasons(index, text[1950:1974])["lost"] == "mutated"


@pytest.mark.parametrize("alphabet", ["protein", "bytes"])
def test_other_alphabets(alphabet):
    rng = random.Random(0)
    text, other = ("".join(rng.choices("ACDEFGHIKLMNPQRSTVWY", k=300)) for _ in range(2))
    changed = text[:105] + "WW" + text[107:]
    genomes = {"whole": text, "changed": changed, "cut": text[:104], "other": other}
    found = reasons(Index.from_sequences(genomes, alphabet=alphabet), text[100:112])
    assert found == {"changed": "mutated", "cut": "unread", "other": "absent"}


def test_records_with_no_room_for_flanks():
    site = "GCTCTATAATGGTCACTTACCTAT"
    genomes = {"a": site, "b": substituted(site, 9), "c": site[:9] + "N" + site[10:], "d": "ACGT"}
    index = Index.from_sequences(genomes)
    assert reasons(index, site) == {"b": "mutated", "c": "unread", "d": "absent"}
    assert reasons(index, "CCCCC") == dict.fromkeys("abcd", "absent")
