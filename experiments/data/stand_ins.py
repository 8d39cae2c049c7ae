"""Simulations in place of the real files of docs/reference/data.md, for `run --simulated`.

Each has as many genomes as its file, of about their length. The mutation rates are rough, and there
are no repeats within a genome and no unknown symbols.
"""

import os
from typing import Any

from twolevel.errors import OptionError

# Genomes, their length, the mutation rate from one to the next, and the alphabet.
_COLLECTIONS = {
    "sars2-5k.fa.zst": (5_000, 29_900, 0.0002, "dna"),
    "sars2-90k.fa.zst": (90_000, 29_900, 0.0002, "dna"),
    "rsv.fa.zst": (4_281, 15_200, 0.0007, "dna"),
    "rsv-l-protein.fa.zst": (4_281, 2_165, 0.001, "protein"),
    "hiv.fa.zst": (3_296, 9_100, 0.01, "dna"),
    "saureus.fa.zst": (9, 2_850_000, 0.005, "dna"),
    "human-c4.fa.zst": (90, 77_000, 0.0001, "dna"),
    "mhc-95.fa.zst": (95, 4_200_000, 0.0004, "dna"),
    "zymoseptoria.fa.zst": (13, 29_000_000, 0.02, "dna"),
    "news-versions.txt.zst": (1_029, 80_000, 0.0001, "bytes"),
}
# Length, error rate and total symbols of queries that are drawn from the collection.
_QUERIES = {
    "sars2-queries.fa.zst": (29_000, 0.0002, 6_000_000),
    "sars2-illumina.fq.gz": (151, 0.002, 7_400_000),
    "sars2-nanopore.fq.gz": (600, 0.06, 1_900_000),
    "mhc-chm13.fa.zst": (4_000_000, 0.001, 4_000_000),
    "mhc-illumina.fq.gz": (150, 0.002, 2_500_000),
}


def _shape(file: str, shapes: dict[str, Any], *keys: str) -> dict[str, Any]:
    name = os.path.basename(file)
    if name not in shapes:
        raise OptionError(f"--simulated knows no shape for {name}, only for {', '.join(shapes)}")
    return dict(zip(keys, shapes[name], strict=True))


def collection_like(file: str) -> dict[str, Any]:
    """Arguments for `simulate`."""
    return _shape(file, _COLLECTIONS, "genomes", "length", "mutation_rate", "alphabet")


def queries_like(file: str, symbols: int | None) -> dict[str, Any]:
    """Fields of a `WorkloadSpec`, for at most that many symbols of the file."""
    shape = _shape(file, _QUERIES, "length", "error_rate", "symbols")
    return shape | {"symbols": min(symbols or shape["symbols"], shape["symbols"])}
