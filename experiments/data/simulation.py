"""A seeded pangenome: genomes that mutate along a random tree."""

import numpy as np

_BASES = np.frombuffer(b"ACGT", np.uint8)
_INDEL_SHARE = 0.1


def _mutated(parent: np.ndarray, rate: float, random: np.random.Generator) -> np.ndarray:
    child = parent.copy()
    places = random.integers(len(child), size=random.binomial(len(child), rate))
    child[places] = (child[places] + random.integers(1, 4, len(places))) % 4
    indels = places[random.random(len(places)) < _INDEL_SHARE]
    copies = np.ones(len(child), np.int64)
    copies[indels] = random.choice([0, 2], len(indels))
    return np.repeat(child, copies) if copies.any() else child


def simulate(genomes: int, length: int, mutation_rate: float, seed: int) -> list[bytes]:
    """Each genome descends from a random earlier one. One mutation in ten is a one-base indel."""
    random = np.random.default_rng(seed)
    tree = [random.integers(4, size=length, dtype=np.uint8)]
    while len(tree) < genomes:
        tree.append(_mutated(tree[random.integers(len(tree))], mutation_rate, random))
    return [_BASES[genome].tobytes() for genome in tree]
