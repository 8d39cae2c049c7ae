"""Seeded collections of named genomes, and comparing an index with a fresh one of them."""

import random
import warnings
from typing import NamedTuple

import naive
import numpy as np
from cases import Case, random_parsing, random_patterns, random_records

from twolevel import Index
from twolevel.construction.sources import Sequences
from twolevel.options import BuildOptions
from twolevel.shards.building import build_shards
from twolevel.shards.folder import writing


class Sample(NamedTuple):
    records: list  # Of (name, sequence).
    options: dict
    patterns: list
    rng: random.Random

    def index(self, records=None):
        return Index.from_sequences(self.records if records is None else records, **self.options)


def random_sample(seed, **fixed):
    """With PanSN names, the records of a genome lie apart."""
    rng = random.Random(seed)
    alphabet = fixed.get("alphabet") or rng.choice(["dna", "dna", "dna", "protein", "bytes"])
    sequences = [*random_records(rng, alphabet), *random_records(rng, alphabet)[:3], b"A", b"CA"]
    rng.shuffle(sequences)
    options = {
        "alphabet": alphabet,
        "both_strands": alphabet == "dna" and rng.random() < 0.5,
        "phrases": rng.choice(["exact", "exact", "fingerprint"]),
        "samples": rng.choice(["sparse", "sparse", "dense"]),
        "genomes": rng.choice(["records", "pansn"]),
        **random_parsing(rng, alphabet),
    }
    records = [(f"g{rng.randrange(5)}#{number}", each) for number, each in enumerate(sequences)]
    case = Case(None, naive.Collection([], alphabet), sequences, rng)
    return Sample(records, options | fixed, random_patterns(case, 12), rng)


def build_folder(path, records, shard_size, client=None, **options):
    with writing(path) as writer, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*larger than the shard size")
        return build_shards(writer, Sequences(records), shard_size, BuildOptions(**options), client)


def saved(index, folder):
    index.save(folder / "saved.tli")
    return (folder / "saved.tli").read_bytes()


def answers(index, patterns):
    """To every kind of query."""
    long = [pattern[:14] for pattern in patterns if len(pattern) > 3][-5:]
    loose = {"mismatches": 1, "degenerate": index.stats()["alphabet"] == "dna"}
    found = {
        "lengths": index.lengths,
        "genome_of": index.genome_of,
        "count": np.array([index.count(pattern) for pattern in patterns[-3:]]),
        "count_many": index.count_many(patterns),
        "nothing": index.locate_many([]),
        "locate": index.locate(patterns[-1]),
        "locate_many": index.locate_many(patterns),
        "mems": index.mems(patterns[-1], 2),
        "mems_many": index.mems_many(patterns, 3),
        "matching_statistics": index.matching_statistics(b"".join(patterns[-4:])),
        "inexact counts": index.count_many(long, **loose),
        "mismatches": index.search_many(long, **loose),
        "edits": index.search_many(long, edits=1),
        "genomes": index.count_by_genome(patterns),
        "genomes with edits": index.count_by_genome(long, edits=1),
    } | {f"variants {n}": index.variants(each, **loose) for n, each in enumerate(long[:2])}
    return {key: (array.dtype, array.tolist()) for key, array in found.items()} | {
        "names": (index.names, index.genomes),
        "sizes": [
            index.stats()[key] for key in ("records", "genomes", "symbols", "unknown_symbols")
        ],
        "extract": [index.extract(n, length // 3) for n, length in enumerate(index.lengths)],
    }
