"""With no option given, the answer is right and nothing is lost."""

import shutil
from pathlib import Path

import pytest

from twolevel import Index

A = "GCTCTATAATGGTCACTTACCTAT"
CODED = "GCTCTATAATGGTCRCTTACCTAT"
LAYOUTS = {"file": [], "shards": ["--shard-size", "1"]}


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "defaults", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=LAYOUTS)
def build(request, command):
    return lambda *words, to="i": command("build", *words, "-o", to, *LAYOUTS[request.param])


def test_both_strands_are_searched(build, rows):
    build("flipped.fa")
    assert rows("genomes", "i", "-p", A, "--summary") == [[A, "2", "2", "1.0000"]]
    build("flipped.fa", "--one-strand")
    assert rows("genomes", "i", "-p", A, "--summary") == [[A, "1", "2", "0.5000"]]


def test_gaps_are_no_part_of_a_sequence(build, rows):
    assert any("gaps, which coordinates do not count" in line for line in build("aligned.fa").err)
    assert rows("count", "i", "-p", A) == [[A, "1"]]
    ((record, start, *_),) = rows("locate", "i", "-p", A)
    assert Index.load("i").extract(record)[int(start) :].startswith(A.encode())
    assert Index.load("i").count(f"{A[:9]}--{A[9:]}\n") == 1
    build("aligned.fa", "--keep-gaps")
    assert rows("count", "i", "-p", A) == [[A, "0"]]


def test_gaps_stay_in_bytes_and_go_from_proteins():
    assert Index.from_sequences(["a - b"]).extract(0) == b"a - b"
    protein = Index.from_sequences(["MK--LV"], alphabet="protein")
    assert (protein.extract(0), protein.count("K-L")) == (b"MKLV", 1)


@pytest.mark.parametrize("query", ["count", "locate", "genomes", "genomes --summary", "variants"])
@pytest.mark.parametrize("options", ["", "-m 1"])
def test_a_code_matches_its_bases_but_n_must_be_asked_for(build, rows, query, options):
    def answer(*patterns, more=""):
        Path("q.fa").write_text("".join(f">{at}\n{each}\n" for at, each in enumerate(patterns)))
        return rows(*query.split(), "i", "q.fa", *options.split(), *more.split())

    build("flipped.fa")
    assert answer(A[2:], CODED, A[:-2], CODED.lower()) == answer(A[2:], A, A[:-2], A)
    unread = A[:7] + "NN" + A[9:]
    assert answer(unread, more="-d") == answer(A) != answer(unread)


def test_a_consensus_with_many_codes_is_dna(build):
    build("consensus.fa")
    assert Index.load("i").stats()["alphabet"] == "dna"


def test_a_build_does_not_replace_genomes_that_it_lacks(build):
    build("flipped.fa")
    before = Index.load("i").genomes
    refused = build("unread.fa")
    assert refused.status == 1 and "--force" in refused.err[-1]
    assert Index.load("i").genomes == before
    assert build("flipped.fa", "unread.fa", "--genomes", "files").status == 0
    assert build("unread.fa", "--force").status == 0
    assert not set(before) & set(Index.load("i").genomes)


def test_a_retried_add_or_merge_changes_nothing(build, command):
    build("flipped.fa")
    assert command("add", "i", "flipped.fa").status == 0
    assert command("merge", "i", "i", "-o", "m").status == 0
    assert Index.load("i").count(A) == Index.load("m").count(A) == 2

    Path("other.fa").write_text(f">{Index.load('i').names[0]}\n{A}\n")
    build("other.fa", to="o")
    for line in ("add i other.fa", "merge i o -o m"):
        refused = command(*line.split())
        assert refused.status == 1 and "--existing" in refused.err[-1]
    assert command("merge", "i", "o", "-o", "m", "--existing", "keep").status == 0
    assert (Index.load("i").count(A), Index.load("m").count(A)) == (2, 3)


def test_a_mappings_values_are_the_queries():
    index = Index.from_files("flipped.fa")
    gene = index.extract(0)[:200].decode()
    assert index.to_frame(index.align({"gyrA": gene}))["query"].tolist() == ["gyrA", "gyrA"]
    assert index.count_many({"gyrA": A, "CAT": "ACGT" * 9}).tolist() == [2, 0]
