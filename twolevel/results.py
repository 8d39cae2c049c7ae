"""From the pieces that an engine gives to the arrays that `Index` returns."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from twolevel.model.patterns import Patterns
from twolevel.queries.approximate import Variants


def spelled(variants: Variants, some: slice = slice(None)) -> list[bytes]:
    letters, bounds = variants.sequences.letters.data, variants.sequences.bounds
    extents = zip(bounds[:-1][some].tolist(), bounds[1:][some].tolist(), strict=True)
    return [letters[start:end].tobytes() for start, end in extents]


def added_variants(parts: Iterable[Variants]) -> Variants:
    """The variants in a union of collections, from those in each."""
    counts = Counter[tuple[int, int, bytes]]()
    for part in parts:
        keys = zip(part.queries.tolist(), part.distances.tolist(), spelled(part), strict=True)
        counts.update(dict(zip(keys, part.counts.tolist(), strict=True)))
    rows = sorted((query, -n, distance, text) for (query, distance, text), n in counts.items())
    queries, negated, distances = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T
    sequences = Patterns.of([row[3] for row in rows])
    return Variants(queries.copy(), sequences, distances.copy(), -negated)


def variants_array(variants: Variants, length: int, alphabet: str) -> np.ndarray:
    """For one pattern, whose length all its variants share."""
    # numpy's strings drop zero bytes from their end, and only DNA can hold none.
    kind = f"S{max(length, 1)}" if alphabet == "dna" else "O"
    fields = [("sequence", kind), ("distance", "<i8"), ("count", "<i8")]
    rows = np.empty(len(variants.counts), fields)
    rows["sequence"] = variants.sequences.letters.view(kind) if kind != "O" else spelled(variants)
    rows["distance"], rows["count"] = variants.distances, variants.counts
    return rows
