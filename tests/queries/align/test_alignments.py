"""Alignments against the sequences that they claim to align, and full dynamic programming."""

import random
import re
import warnings

import numpy as np
import pytest
from genomes import diverged, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index, OptionError

pytestmark = pytest.mark.bounds


def checked(index, queries, **options):
    """The alignments and their scores, after working out each field from the letters."""
    found, scores = index.align(queries, **options), []
    for row in found:
        whole = queries[row["query"]]
        query = whole[row["query_start"] : row["query_end"]]
        query = reverse_complement(query) if row["strand"] < 0 else query
        target = index.extract(row["record"], row["start"], row["end"]).decode()
        assert re.fullmatch(r"\d+M(\d+[MID])*", row["cigar"]) and row["cigar"][-1] == "M"
        left, right, columns, score = iter(query), iter(target), [], 0
        for length, kind in re.findall(r"(\d+)(.)", row["cigar"]):
            score -= 4 * (kind != "M")
            for _ in range(int(length)):
                columns.append(
                    ("-" if kind == "D" else next(left), "-" if kind == "I" else next(right))
                )
        assert not [*left, *right]
        known = [each for each in columns if "N" not in each]
        held = sum(one != "-" for one, _ in known)
        assert row["unknown"] == len(columns) - len(known)
        assert row["identity"] == pytest.approx(100 * np.mean([a == b for a, b in known]))
        assert row["coverage"] == pytest.approx(100 * held / (len(whole) - len(query) + held))
        assert row["identity"] >= options.get("min_identity", 90)
        assert row["coverage"] >= options.get("min_coverage", 80)
        scores.append(score + sum(2 if a == b else -2 if "-" in (a, b) else -4 for a, b in known))
    assert found[["query", "record", "start"]].tolist() == sorted(
        found[["query", "record", "start"]].tolist()
    )
    return found, scores


def best_score(query, target):
    """Smith-Waterman with affine gaps, a row at a time."""
    letters, places = np.array(list(target)), 2 * np.arange(len(target) + 1)
    scores, inserting, best = np.zeros(len(target) + 1), np.zeros(len(target) + 1), 0
    for letter in query:
        inserting = np.maximum(inserting, scores - 4) - 2
        diagonal = np.append(0, scores[:-1] + np.where(letters == letter, 2, -4))
        scores = np.maximum(np.maximum(diagonal, inserting), 0)
        scores = np.maximum(scores, np.maximum.accumulate(scores + places) - places - 4)
        best = max(best, scores.max())
    return best


@pytest.mark.parametrize("seed", range(14))
def test_every_copy_scores_as_by_full_dynamic_programming(seed, tmp_path):
    rng = random.Random(seed)
    genes, records, planted = [random_dna(rng, size) for size in (120, 400, 900)], {}, []
    for number in range(8):
        record = random_dna(rng, rng.choice([0, 5, 200]))
        for _ in range(rng.randint(0, 4)):
            gene, strand = rng.randrange(3), rng.choice([1, -1])
            copy = diverged(rng, genes[gene], rng.choice([0, 0, 0.01, 0.05, 0.11]))
            planted.append((gene, number, len(record), len(record) + len(copy), strand))
            record += copy if strand > 0 else reverse_complement(copy)
            record += random_dna(rng, rng.choice([0, 30, 300]))
        records[f"g{number}"] = record
    index = index_of_kind(seed, records, tmp_path)
    found, scores = checked(index, genes, min_identity=80, min_coverage=70, threads=1 + seed % 2)
    assert len(found) == len(planted)
    for row, score, (gene, record, start, end, strand) in zip(
        found, scores, sorted(planted), strict=True
    ):
        assert (row["query"], row["record"], row["strand"]) == (gene, record, strand)
        assert start <= (row["start"] + row["end"]) / 2 < end
        target = records[f"g{record}"][max(start - 40, 0) : end + 40]
        assert score == best_score(
            genes[gene], target if strand > 0 else reverse_complement(target)
        )


@pytest.mark.parametrize("seed", range(7))
def test_unknown_symbols_are_no_loss(seed, tmp_path):
    rng = random.Random(seed)
    gene, flank = random_dna(rng, 1000), random_dna(rng, 100)
    copies = [gene[:200] + "N" * 600 + gene[800:], gene[:500] + "N" * 150 + gene[600:]]
    copies += [gene[:3] + "N" + gene[4:], reverse_complement(copies[1])]
    index = index_of_kind(
        seed, {f"g{at}": flank + each for at, each in enumerate(copies)}, tmp_path
    )
    found, _ = checked(index, [gene])
    assert found[["identity", "coverage", "unknown"]].tolist() == [
        (100, 100, unknown) for unknown in (600, 150, 1, 150)
    ]
    found, _ = checked(index, [gene[:850] + "N" * 50 + gene[900:]])
    assert found["unknown"].tolist() == [650, 200, 51, 200]


@pytest.mark.parametrize("seed", range(7))
def test_by_genome_sees_a_gene_in_pieces(seed, tmp_path):
    rng = random.Random(seed)
    gene, other = random_dna(rng, 1000), random_dna(rng, 500)
    records = {
        "twice#1": gene + other + substituted(gene, 500),
        "split#1": other + substituted(gene[:600], 300),
        "split#2": reverse_complement(gene[550:] + other),
        "none#1": other,
        "part#1": gene[:300],
    }
    index = index_of_kind(seed, records, tmp_path)
    found = index.align([gene, random_dna(rng, 300)], by_genome=True)
    assert found[["genome", "copies", "coverage"]].tolist() == [
        *[(0, 2, 100), (1, 0, 100), (2, 0, 0), (3, 0, 30)],
        *((genome, 0, 0) for genome in range(4)),
    ]
    np.testing.assert_equal(found["identity"][:4], [100, 100, np.nan, 100])
    assert index.align([gene], summary=True).tolist() == [(0, 1, 4, 0.25, 2, 1)]
    table = tmp_path / "kinds.csv"
    table.write_text("name,kind\ntwice,a\nsplit,b\nnone,a\npart,b\n")
    grouped = index.align([gene], summary=True, metadata=table, group_by="kind")
    assert grouped.tolist() == [(0, "a", 1, 2, 0.5, 2, 0), (0, "b", 0, 2, 0, 0, 1)]


@pytest.mark.parametrize("seed", [0, 5])
def test_the_best_allele_stays_at_each_place(seed, tmp_path):
    rng = random.Random(seed)
    gene = random_dna(rng, 600)
    alleles = [gene, substituted(gene, 100), substituted(gene, 100, 300), gene, gene[50:]]
    spacer = random_dna(rng, 50)
    records = {"a": alleles[2] + spacer + reverse_complement(alleles[1]), "b": spacer + gene}
    index = index_of_kind(seed, records, tmp_path)
    assert len(checked(index, alleles)[0]) == 15
    best, _ = checked(index, alleles, best=True)
    assert best[["query", "record", "start"]].tolist() == [(0, 1, 50), (1, 0, 650), (2, 0, 0)]


def test_a_long_gap_does_not_hide_the_part_that_passes():
    rng = random.Random(0)
    gene = random_dna(rng, 2000)
    index = Index.from_sequences([gene[:1700] + random_dna(rng, 280) + gene[1700:]])
    assert checked(index, [gene], min_identity=85)[0]["coverage"].tolist() == [100]
    assert checked(index, [gene])[0]["coverage"].round().tolist() == [85]


def test_a_noisy_long_read_is_one_alignment():
    rng = random.Random(1)
    genome = random_dna(rng, 60_000)
    read = reverse_complement(diverged(rng, genome[10_000:50_000], 0.12, indels=0.6))
    (row,), _ = checked(Index.from_sequences([genome]), [read], min_identity=80)
    assert row["coverage"] > 99.9 and abs(row["start"] - 10_000) < 50


def test_repeats_are_skipped_with_a_warning():
    rng = random.Random(2)
    gene = random_dna(rng, 400) + "CA" * 40 + random_dna(rng, 400)
    index = Index.from_sequences([gene + "CA" * 50_000, gene])
    with pytest.warns(UserWarning, match="1 query, first .*skipped as repeats"):
        found, _ = checked(index, [gene])
    assert found[["record", "start", "end"]].tolist() == [(0, 0, 880), (1, 0, 880)]


def test_questions_that_would_be_misread():
    index = Index.from_sequences(["ACGT" * 30])
    with pytest.raises(OptionError, match=r"for 0\.9, give 90"):
        index.align(["ACGT"], min_identity=0.9)
    with pytest.raises(OptionError, match="from 0 to 100"):
        index.align(["ACGT"], min_coverage=float("nan"))
    with pytest.raises(OptionError, match="needs an index of dna"):
        Index.from_sequences(["MKV"], alphabet="protein").align(["MKV"])
    with pytest.warns(UserWarning, match="DNA alone"):
        assert not len(index.align(["MKVLEEPQ" * 10]))
    with pytest.warns(UserWarning, match="under 50 bases"):
        assert not len(index.align(["", "GG"]))
    with warnings.catch_warnings(action="error"):
        for options in ({}, {"best": True}, {"by_genome": True}, {"summary": True}):
            assert not len(index.align([], **options))


@pytest.mark.parametrize("whole_at", [0, 900, 1960])
def test_one_run_of_matches_is_enough_among_evenly_spread_mismatches(whole_at):
    gene = random_dna(random.Random(whole_at), 2000)
    changed = {"A": "C", "C": "G", "G": "T", "T": "A"}
    copy = "".join(
        changed[base] if at % 11 == 5 and not whole_at <= at < whole_at + 40 else base
        for at, base in enumerate(gene)
    )
    (row,) = Index.from_sequences([copy]).align([gene])
    assert (row["start"], row["end"], row["cigar"]) == (0, 2000, "2000M")
