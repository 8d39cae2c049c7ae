"""The harness's own references, against the plainest ones. They must also be able to fail."""

import itertools

import naive
import naive_inexact
import numpy as np
import pytest

from experiments.checking import answers
from experiments.config.specs import DataSpec, Located, WorkloadSpec
from experiments.data import collection as datasets
from experiments.data.collection import Collection
from experiments.data.queries import patterns_for
from experiments.data.simulation import simulate
from experiments.measuring import steps
from indexes.bwt.runs import Runs


def load(tmp_path, records, /, **prefix):
    path = tmp_path / "records.fa"
    path.write_bytes(b"".join(b">%d\n%s\n" % pair for pair in enumerate(records)))
    return Collection.load(DataSpec("records", Located(str(path), ""), (), "dna", **prefix))


def records_of(collection):
    return [collection.letters[a:b].tobytes() for a, b in itertools.pairwise(collection.bounds)]


def random_dna(random, length):
    return bytes(random.choice(list(b"ACGTN"), length, p=[0.4, 0.3, 0.1, 0.15, 0.05]).tolist())


def corruptions(answer):
    for row in range(len(answer)):
        yield np.delete(answer, row, axis=0)
    for place, change in itertools.product(np.ndindex(answer.shape), (-1, 1)):
        wrong = answer.copy()
        wrong[place] += change
        yield wrong


@pytest.mark.parametrize("query", ["count", "locate", "mems"])
@pytest.mark.parametrize("seed", range(8))
def test_the_naive_check_takes_the_right_answer_and_no_other(tmp_path, query, seed):
    random, both_strands, least = np.random.default_rng(seed), bool(seed % 2), 1 + seed // 2
    records = [random_dna(random, length) for length in (60, 0, 1, 40)]
    patterns = [random_dna(random, 25 if query == "mems" else size) for size in (2, 3, 3, 4, 5)]
    reference, numbered = naive.Collection(records, "dna", both_strands), list(enumerate(patterns))
    answer = {
        "count": lambda: [reference.count(each) for each in patterns],
        "locate": lambda: sorted(
            (n, *hit) for n, each in numbered for hit in reference.locate(each)
        ),
        "mems": lambda: [(n, *mem) for n, each in numbered for mem in reference.mems(each, least)],
    }[query]()
    spec = WorkloadSpec(query, min_length=least, both_strands=both_strands)
    sample, check = answers.naive_check(load(tmp_path, records), spec, patterns, random)
    assert len(sample) == len(patterns)
    assert len(answer) and check(np.array(answer))
    assert not any(map(check, corruptions(np.array(answer))))


def test_only_a_majority_is_believed():
    assert answers.dissenters({"a": "1", "b": "1", "c": "2"}) == ["c"]
    assert answers.dissenters({"a": "1", "b": "2"}) == ["a", "b"]
    assert answers.dissenters({"a": "1"}) == []


@pytest.mark.parametrize("largest", [5, 2**40])
def test_sorting_rows(largest):
    rows = np.random.default_rng(0).integers(-1, largest, (200, 4))
    assert answers.sorted_rows(rows).tolist() == sorted(rows.tolist())


def test_strings_for_steps_occur_as_often_as_the_plain_search_says():
    random = np.random.default_rng(1)
    text = [*random.choice([1, 2, 4], 300).tolist(), 0]
    runs = Runs.from_bwt(naive.bwt(text), 6)
    strings = steps.occurring_strings(runs, 50, 4, random)
    windows = [(text * 2)[at : at + 4] for at in range(len(text))]
    expected = [windows.count(string) for string in strings.tolist()]
    assert steps.plain_counts(runs, strings).tolist() == expected
    assert min(expected) > 0


def test_prefixes_and_segments_across_chunks(tmp_path, monkeypatch):
    files = datasets.Files
    monkeypatch.setattr(datasets, "CHUNK_BYTES", 4)
    monkeypatch.setattr(datasets, "Files", lambda *a, **k: files(*a, **k, chunk_bytes=7))
    records = [b"acguNNAC", b"", b"NGG-T", b"ACGTACGTACGTAAN", b"C"]
    # An experiment keeps gaps, as unknown symbols.
    folded = [naive.normalise(record.replace(b"-", b"N"), "dna") for record in records]
    for number in range(1, 7):
        assert records_of(load(tmp_path, records, records=number)) == folded[:number]
    for number in range(1, 32):
        assert (
            b"".join(records_of(load(tmp_path, records, symbols=number)))
            == (b"".join(folded)[:number])
        )
    whole = load(tmp_path, records)
    pieces = [whole.letters[a:b].tobytes() for a, b in zip(*whole.segments, strict=True)]
    assert pieces == [b"ACGT", b"AC", b"GG", b"T", b"ACGTACGTACGTAA", b"C"]
    assert sum(len(chunk.starts) for chunk in whole) == len(records)


def test_patterns_are_uniform_and_errors_come_at_their_rate(tmp_path):
    collection, random = load(tmp_path, [b"AAANCCCCC", b"GG"]), np.random.default_rng(0)
    patterns = patterns_for(collection, WorkloadSpec("count", 3, symbols=12_000), random)
    assert set(patterns) == {b"AAA", b"CCC"}
    assert patterns.count(b"AAA") == pytest.approx(1000, rel=0.1)
    letters = b"".join(
        patterns_for(collection, WorkloadSpec("count", 5, 0.2, symbols=9000), random)
    )
    assert set(letters) == set(b"ACGT")
    assert letters.count(b"C") / len(letters) == pytest.approx(0.8, abs=0.02)


def test_simulations_follow_their_seed():
    genomes = simulate(5, 3000, 0.01, 7)
    assert genomes == simulate(5, 3000, 0.01, 7) != simulate(5, 3000, 0.01, 8)
    assert len(set(genomes)) == 5
    shared = sum(genomes[1][at : at + 20] in genomes[0] for at in range(2900))
    assert shared / 2900 == pytest.approx(0.99**20, abs=0.1)


@pytest.mark.bounds
@pytest.mark.parametrize("kind", ["mismatches", "edits"])
@pytest.mark.parametrize("seed", range(12))
def test_the_inexact_check_takes_the_right_hits_and_no_others(tmp_path, kind, seed):
    random, both_strands, most = np.random.default_rng(seed), bool(seed % 2), 1 + seed % 3
    records = [random_dna(random, 90), b"", b"ACACACACACAAAAAAAAAA", random_dna(random, 30)]
    patterns = [b"ACACAAA", *(random_dna(random, 7).replace(b"N", b"A") for _ in range(2))]
    reference = naive.Collection(records, "dna", both_strands)
    tolerance = {"mismatches": 0, "edits": 0, kind: most}
    hits = np.array(
        [
            (number, *hit)
            for number, pattern in enumerate(patterns)
            for hit in naive_inexact.search(reference, pattern, **tolerance)
        ]
    )

    def check_of(query):
        spec = WorkloadSpec(query, 7, both_strands=both_strands, **tolerance)
        return answers.naive_check(load(tmp_path, records), spec, patterns, random).agrees

    counts, least = np.bincount(hits[:, 0], minlength=3), answers.least_distances(hits)
    count, locate = check_of("count"), check_of("locate")
    assert count(counts) and not count(counts + [1, 0, 0])
    assert locate(hits) and not locate(hits[1:]) and not locate(hits + [0, 0, 1, 1, 0, 0])
    assert not locate(hits + [0, 0, 0, 0, 0, 1])
    assert locate(least) and not locate(least + [0, 0, 1])
    assert locate(least[least[:, 2] == 0]) and not locate(least[least[:, 2] > 0])
    assert not locate(least - [0, 0, 1]) and not locate(np.vstack([least, [0, 1, most]]))
