"""Sets of genomes and scans of the dictionary, against listing hits one by one."""

import random
from dataclasses import replace

import naive
import numpy as np
import pytest
from genomes import diverged, random_dna, reverse_complement

from twolevel import Index
from twolevel.cli import run
from twolevel.index import data_of, index_of
from twolevel.model.patterns import Patterns
from twolevel.queries.locate import scanning
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.search.matches import PLACED

pytestmark = pytest.mark.bounds


def population(rng):
    """Most genomes are nearly one sequence. A few hold part of it twice, or lack part."""
    ancestor, records = random_dna(rng, 400) + "A" * 30, {}
    for number in range(150):
        genome, at = diverged(rng, ancestor, rng.choice([0, 0.002, 0.02])), rng.randrange(400)
        records[f"g{number}#1"] = rng.choice(
            [genome, genome, genome[:at] + "NN" + genome[at + 30 :]]
        )
        if rng.random() < 0.1:
            records[f"g{rng.randint(0, number)}#2.{number}"] = rng.choice(
                [genome[at:], reverse_complement(genome)]
            )
    starts = (rng.randrange(420) for _ in range(80))
    patterns = [
        diverged(rng, ancestor[at : at + rng.choice([9, 14, 24, 90])], 0.01) for at in starts
    ]
    return records, [each for each in patterns if len(each) > 8]


@pytest.fixture(params=[False, True])
def scans(request, monkeypatch):
    monkeypatch.setattr(scanning, "_SETTING_UP", -(10**9) if request.param else 10**15)
    return request.param


@pytest.mark.parametrize("seed", range(8))
def test_summaries_and_hits(seed, scans, tmp_path):
    rng = random.Random(seed)
    records, patterns = population(rng)
    both, samples = seed % 2 == 0, "dense" if seed % 4 == 3 else "sparse"
    options = {"both_strands": both, "samples": samples, "modulus": rng.choice([8, 30, 80])}
    index = Index.from_sequences(records, genomes="pansn", **options)
    assert data_of(index).genome_sets
    found = Occurrences.find(data_of(index), Patterns.of(patterns), None, 1)
    assert (PLACED in found.matches["form"]) == scans
    reference = naive.Collection([each.encode() for each in records.values()], both_strands=both)
    hits = [(query, *hit) for query, each in enumerate(patterns) for hit in reference.locate(each)]
    assert index.locate_many(patterns).tolist() == hits
    assert np.concatenate(list(found.stream(True, block=20))).tolist() == hits

    table = tmp_path / "groups.csv"
    table.write_text("name,group\n" + "".join(f"g{at},{at % 3}\n" for at in range(150)))
    for mismatches in (0, 1, 2):
        expected = np.zeros((len(patterns), 3, mismatches + 1), int)
        rows = index.count_by_genome(patterns, mismatches=mismatches)
        np.add.at(expected, (rows["query"], rows["genome"] % 3, rows["distance"]), 1)
        asked = {"mismatches": mismatches, "summary": True, "threads": 1 + seed % 2}
        assert (
            index.count_by_genome(patterns, **asked)["genomes"].tolist()
            == expected.sum((1, 2)).tolist()
        )
        grouped = index.count_by_genome(patterns, **asked, metadata=table, group_by="group")
        fields = (
            [f"distance_{each}" for each in range(mismatches + 1)] if mismatches else ["genomes"]
        )
        assert grouped[fields].tolist() == list(map(tuple, expected.reshape(-1, mismatches + 1)))


def test_merging_gives_an_index_its_sets(tmp_path):
    records, _ = population(random.Random(0))
    index = Index.from_sequences(records)
    index_of(replace(data_of(index), genome_sets=None)).save(tmp_path / "old.tli")
    assert run(["merge", str(tmp_path / "old.tli"), "-o", str(tmp_path / "new.tli"), "-q"]) == 0
    assert Index.load(tmp_path / "new.tli").stats() == index.stats()
    assert "genome_sets" not in Index.load(tmp_path / "old.tli").stats()["bytes_by_part"]
