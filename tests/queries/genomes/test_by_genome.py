import random
import tracemalloc
from collections import Counter

import naive
import numpy as np
import pytest
from cases import random_case, random_patterns

from twolevel import Index, InputError, OptionError, ResourceError
from twolevel.queries.genomes import counting
from twolevel.queries.locate.hits import QUERY_MATCH


def scanned(reference, genome_of, patterns):
    counts = Counter(
        (query, genome_of[record])
        for query, pattern in enumerate(patterns)
        for record, _, _ in reference.locate(pattern)
    )
    return [(*pair, count, 0) for pair, count in sorted(counts.items())]


@pytest.mark.bounds
@pytest.mark.parametrize("seed", range(12))
def test_counts_equal_a_scan(seed, monkeypatch):
    monkeypatch.setattr(counting, "_BLOCK_HITS", 50)
    case = random_case(seed)
    patterns, reference = random_patterns(case, 30), case.reference
    expected = scanned(reference, range(len(case.records)), patterns)
    assert case.index.count_by_genome(patterns).tolist() == expected

    owners = [f"g{case.rng.randrange(3)}" for _ in case.records]
    named = [(f"{owner}#{n}", case.records[n]) for n, owner in enumerate(owners)]
    options = {"alphabet": reference.alphabet, "both_strands": reference.both_strands}
    index = Index.from_sequences(named, genomes="pansn", **options)
    assert [index.genomes[genome] for genome in index.genome_of] == owners
    found = index.count_by_genome(patterns, threads=2)
    assert found.dtype.names == ("query", "genome", "count", "distance")
    assert found.tolist() == scanned(reference, index.genome_of.tolist(), patterns)


@pytest.mark.bounds
@pytest.mark.parametrize("genomes", [1, 63, 64, 65, 4096, 9000])
def test_a_query_may_span_pieces(genomes):
    rng = np.random.default_rng(genomes)
    genome_of = rng.permutation(np.arange(2 * genomes) // 2)
    hits = np.zeros(6000, QUERY_MATCH)
    hits["query"] = np.sort(rng.choice([2, 3, 3, 3, 7, 40], len(hits)))
    hits["record"] = rng.integers(len(genome_of), size=len(hits))
    hits["distance"] = rng.integers(9, size=len(hits))
    distances = {}
    for query, record, distance in hits[["query", "record", "distance"]].tolist():
        distances.setdefault((query, int(genome_of[record])), []).append(distance)

    blocks = counting.inexact_blocks(np.split(hits, [0, 1, 700, 700, 1500, 5999]), genome_of)
    pieces = list(counting.add_up(blocks, genomes))
    expected = [(*pair, len(each), min(each)) for pair, each in sorted(distances.items())]
    assert np.concatenate(pieces).tolist() == expected
    assert sum(len(set(piece["query"].tolist())) for piece in pieces) == 4


def test_memory_does_not_follow_the_hits():
    index = Index.from_sequences([b"A" * 100_000] * 20)
    index.count_by_genome(["A" * 99_999])
    tracemalloc.start()
    rows = index.count_by_genome(["A", "AA", "AAAA", "AAAAA"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows["count"].tolist() == [100_000 - less for less in (0, 1, 3, 4) for _ in range(20)]
    assert peak < 2 * rows["count"].sum()


def test_rows_that_fit_are_given_though_their_bound_does_not(monkeypatch):
    def refuse(*need):
        raise ResourceError

    monkeypatch.setattr(counting, "require_memory", refuse)
    rows = Index.from_sequences(["AAAA", "CC"]).count_by_genome(["A", "G", "C"])
    assert rows.tolist() == [(0, 0, 4, 0), (1, 1, 2, 0), (2, 1, 2, 0)]


def test_no_rows_and_wrong_calls():
    index = Index.from_sequences(["GATTACA"])
    assert index.count_by_genome([]).tolist() == index.count_by_genome(["", "CC"]).tolist() == []
    with pytest.raises(InputError, match="put it in a list"):
        index.count_by_genome("GATTACA")
    with pytest.raises(OptionError, match="locate=False"):
        Index.from_sequences(["GATTACA"], locate=False).count_by_genome(["A"])
    with pytest.raises(ValueError, match="read-only"):
        index.genome_of[0] = 1


def test_files_with_clashing_contig_names(real_data, tmp_path):
    whole = Index.from_files(real_data / "human-c4.fa.zst", locate=False, mems=False)
    rng, contigs, genome_of = random.Random(1), [], []
    for genome in range(12):
        sequence = whole.extract(genome)
        parts = [sequence[at : at + 9000] for at in range(0, len(sequence), 9000)]
        lines = (b">contig_%d\n%s\n" % each for each in enumerate(parts))
        (tmp_path / f"{genome:02}.fa").write_bytes(b"".join(lines))
        contigs, genome_of = contigs + parts, genome_of + [genome] * len(parts)
    index = Index.from_files(tmp_path, genomes="files", both_strands=True)
    patterns = [rng.choice(contigs)[rng.randrange(900) :][:size] for size in [5, 20, 400] * 8]
    expected = scanned(naive.Collection(contigs, both_strands=True), genome_of, patterns)
    assert index.count_by_genome(patterns).tolist() == expected
