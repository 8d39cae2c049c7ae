"""Seeded data: genomes that mutate along a random tree, and BWTs of a chosen shape."""

import numpy as np

_LETTERS = {
    "dna": b"ACGT",
    "protein": b"ACDEFGHIKLMNPQRSTVWY",
    "bytes": b"abcdefghijklmnopqrstuvwxyz0123456789.,",
}
_INDEL_SHARE = 0.1


def _mutated(parent: bytes, letters: bytes, rate: float, random: np.random.Generator) -> bytes:
    child = np.frombuffer(parent, np.uint8).copy()
    places = random.integers(len(child), size=random.binomial(len(child), rate))
    table = np.frombuffer(letters, np.uint8)
    codes = (child[places, None] == table).argmax(axis=1)
    child[places] = table[(codes + random.integers(1, len(table), len(places))) % len(table)]
    indels = places[random.random(len(places)) < _INDEL_SHARE]
    copies = dict(zip(indels.tolist(), random.choice([0, 2], len(indels)).tolist(), strict=True))
    whole, pieces, done = child.tobytes(), [], 0
    for place in sorted(copies):
        pieces += [whole[done:place], whole[place : place + 1] * copies[place]]
        done = place + 1
    return b"".join([*pieces, whole[done:]]) or whole


def simulate(
    genomes: int, length: int, mutation_rate: float, seed: int, alphabet: str = "dna"
) -> list[bytes]:
    """Each genome descends from a random earlier one. One mutation in ten is a one-base indel."""
    random, letters = np.random.default_rng(seed), _LETTERS[alphabet]
    root = random.integers(len(letters), size=length, dtype=np.uint8)
    tree = [np.frombuffer(letters, np.uint8)[root].tobytes()]
    while len(tree) < genomes:
        tree.append(_mutated(tree[random.integers(len(tree))], letters, mutation_rate, random))
    return tree


def generate_bwt(n: int, r: int, sigma: int, r_a: int, seed: int) -> np.ndarray:
    """n symbols in r runs. The runs of even number have symbols with exactly r_a runs each.

    The other symbols share the odd runs evenly. Like any string, this is the BWT of a set of cyclic
    texts, which are the cycles of its LF.
    """
    random = np.random.default_rng(seed)
    chosen, others = np.split(random.permutation(sigma), [r // (2 * r_a)])
    symbols = np.empty(r, np.int32)
    symbols[0::2] = random.permutation(np.repeat(chosen, r_a))
    symbols[1::2] = random.permutation(np.resize(others, r // 2))
    starts = np.sort(random.choice(n - 1, r - 1, replace=False)) + 1
    return np.repeat(symbols, np.diff(starts, prepend=0, append=n))
