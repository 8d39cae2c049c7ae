"""Seeded collections, build options and patterns that reach the corners of the method."""

import itertools
import random
from typing import NamedTuple

import naive

from twolevel import Index

LETTERS = {"dna": b"ACGT", "protein": b"ACDEKLX*", "bytes": b"\x00\x01\n$aA\xff"}


class Case(NamedTuple):
    index: Index
    reference: naive.Collection
    records: list
    rng: random.Random


def mutate(rng, sequence, letters, edits):
    sequence = bytearray(sequence)
    for _ in range(edits):
        at = rng.randint(0, len(sequence))
        sequence[at : at + rng.randint(0, 1)] = bytes(rng.choices(letters, k=rng.randint(0, 2)))
    return bytes(sequence)


def random_records(rng, alphabet):
    letters = LETTERS[alphabet][: rng.choice([1, 2, 4, 8])]

    def segment():
        unit = bytes(rng.choices(letters, k=rng.choice([1, 2, 3, 9, 40, 150])))
        return unit * rng.choice([1, 1, 2, 30 // len(unit) + 1])

    base = b"".join(segment() for _ in range(rng.randint(1, 4)))
    odd = LETTERS[alphabet] + (b"NNn-Ruacgt" if alphabet == "dna" else b"kl")
    records = [mutate(rng, base, odd, rng.choice([0, 1, 5])) for _ in range(rng.randint(1, 6))]
    extras = [b"", letters[:1], b"NNN", base[:7], base[-20:], segment()]
    records += rng.sample(extras, rng.randint(0, 3)) + [letters[-1:]] * (
        not b"".join(records).strip(b"-")
    )
    rng.shuffle(records)
    return records


def random_parsing(rng, alphabet):
    if rng.random() < 0.3:
        strings = [
            bytes(s) for s in itertools.product(LETTERS[alphabet][:4], repeat=rng.randint(1, 3))
        ]
        return {"triggers": rng.sample(strings, rng.randint(1, len(strings) // 2))}
    return {
        "window": rng.choice([1, 2, 3, 4, 8, 13, 64]),
        "modulus": rng.choice([1, 2, 3, 8, 30, 999]),
    }


def random_case(seed, **options):
    rng = random.Random(seed)
    alphabet = rng.choice(["dna", "dna", "protein", "bytes"])
    both_strands = alphabet == "dna" and rng.random() < 0.5
    records = random_records(rng, alphabet)
    index = Index.from_sequences(
        records,
        alphabet=alphabet,
        both_strands=both_strands,
        **{"phrases": rng.choice(["exact", "exact", "fingerprint"])}
        | {"samples": rng.choice(["sparse", "sparse", "dense"])}
        | random_parsing(rng, alphabet)
        | options,
    )
    return Case(index, naive.Collection(records, alphabet, both_strands), records, rng)


def random_patterns(case, count):
    """Present, nearly present and absent ones, and some that span two records."""
    rng, joined = case.rng, b"".join(case.records)
    patterns = [b"", *case.records]
    for _ in range(count):
        source = rng.choice([*case.records, joined])
        start = rng.randint(0, len(source))
        pattern = source[start : start + rng.choice([1, 2, 5, 12, 40, 130, 999])]
        pattern = mutate(
            rng, pattern, LETTERS[case.reference.alphabet] + b"N", rng.choice([0, 0, 1, 4])
        )
        patterns.append(naive.reverse_complement(pattern) if rng.random() < 0.15 else pattern)
    return patterns


def plain(patterns):
    """For the layers below those that leave out gaps and match IUPAC codes."""
    return [each.replace(b"-", b"").replace(b"R", b"N") for each in patterns]
