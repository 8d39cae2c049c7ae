"""Alignments against the sequences that they claim to align, and full dynamic programming."""

import random
import re
import warnings

import numpy as np
import pytest
from genomes import diverged, index_of_kind, random_dna, reverse_complement, substituted

from twolevel import Index, InputError, OptionError
from twolevel.queries.align import distinct, phrases, windows

pytestmark = pytest.mark.bounds


@pytest.fixture(autouse=True)
def walking_for_few_copies(monkeypatch):
    monkeypatch.setattr(phrases, "_FEWEST_COPIES", 0)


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
        assert row["genome"] == index.genome_of[row["record"]]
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
    assert best[["query", "record", "start"]].tolist() == [
        (0, 1, 50),
        (1, 0, 650),
        (2, 0, 0),
        (3, 1, 50),
    ]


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


def test_a_frequent_repeat_in_a_gene_hides_no_copy():
    rng = random.Random(2)
    gene = random_dna(rng, 400) + "CA" * 40 + random_dna(rng, 400)
    index = Index.from_sequences([gene + "CA" * 50_000, gene])
    with warnings.catch_warnings(action="error"):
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
    with pytest.raises(InputError, match="may be a protein"):
        index.align(["MKVLEEPQ" * 10])
    with pytest.warns(UserWarning, match="is empty"):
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


def with_tandem_repeat(rng):
    unit = random_dna(rng, rng.choice([1, 2, 3, 6, 9, 18, 21, 45, 120]))
    repeat = diverged(rng, (unit * 900)[: rng.choice([200, 500, 900])], rng.choice([0, 0.02]), 0)
    before, after = rng.choice([(250, 250), (400, 60), (0, 400), (400, 0)])
    return random_dna(rng, before) + repeat + random_dna(rng, after)


@pytest.mark.parametrize("seed", range(7))
def test_every_copy_of_a_gene_with_a_tandem_repeat_is_found_whole(seed, tmp_path):
    rng = random.Random(seed)
    genes, records, planted = [with_tandem_repeat(rng) for _ in range(12)], {}, []
    for number in range(60):
        gene = genes[number % 12]
        copy = diverged(rng, gene, rng.choice([0, 0.005, 0.02, 0.05]), indels=0.1)
        record = random_dna(rng, 300) + copy + random_dna(rng, 300)
        planted.append((number % 12, number, best_score(gene, record)))
        records[f"g{number}#1"] = reverse_complement(record) if number % 5 == 0 else record
    found, scores = checked(index_of_kind(seed, records, tmp_path), genes)
    scored = dict(zip(found[["query", "record"]].tolist(), scores, strict=True))
    assert len(scored) == len(found)
    for gene, record, best in planted:
        assert 0.97 * best <= scored[gene, record] <= best


@pytest.mark.parametrize("seed", range(4))
def test_walking_the_parse_gives_what_reading_the_letters_does(seed, monkeypatch):
    rng = random.Random(seed)
    gene = random_dna(rng, 3000)
    copies = [gene]
    for _ in range(150):
        copy, at, size = rng.choice(copies), rng.randrange(2500), rng.choice([1, 7, 60, 200])
        filler = rng.choice(
            ["", "N" * size, "N" * 100, random_dna(rng, 3), copy[at - size : at] * 2]
        )
        copy = copy[:at] + filler + copy[at + size :]
        copies.append(copy if len(copy) > 2500 else gene)
    records = [random_dna(rng, rng.choice([0, 50])) + each for each in copies]
    records += [reverse_complement(each) for each in copies[::3]] + [gene + copies[-1]]
    index = Index.from_sequences(records, modulus=[20, 80][seed % 2], both_strands=seed < 2)
    results = []
    for is_walked in (True, False):
        monkeypatch.setattr(distinct, "is_worth_walking", lambda *_, answer=is_walked: answer)
        results.append(checked(index, [gene], min_identity=80, min_coverage=30)[0].tolist())
    assert [pair for pair in zip(*results, strict=True) if pair[0] != pair[1]] == []
    assert len(results[0]) > len(records)


def test_a_lone_relative_is_found_among_thousands_of_copies():
    rng = random.Random(3)
    gene = random_dna(rng, 600)
    lone = substituted(gene, *(at for at in range(5, 600, 12) if not 300 < at < 345))
    index = Index.from_sequences([gene] * 1500 + [lone, reverse_complement(lone)])
    found = index.align([gene])
    assert found["record"].tolist() == list(range(1502)) and found["coverage"].min() == 100


def test_a_family_of_many_copies_is_not_taken_for_a_repeat():
    rng = random.Random(4)
    gene = random_dna(rng, 1000)
    relative = substituted(gene, *(at for at in range(5, 1000, 11) if at % 200 > 40))
    genome = gene + "".join(random_dna(rng, 100) + relative for _ in range(600))
    assert len(Index.from_sequences([genome]).align([gene])) == 601


def test_a_short_query_is_found_wherever_its_errors_fall():
    rng = random.Random(5)
    query = random_dna(rng, 40)
    copies = [substituted(query, *range(first, 40, step)) for first in (7, 8) for step in (8, 9)]
    copies = [each for each in copies if sum(map(str.__ne__, each, query)) <= 4]
    index = Index.from_sequences([*copies, random_dna(rng, 1 << 20)])
    assert len(copies) > 1 and index.align([query])["record"].tolist() == list(range(len(copies)))


def test_a_query_with_too_many_hits_is_refused(monkeypatch):
    monkeypatch.setattr(windows, "_HITS", 1000)
    with pytest.raises(InputError, match="too short or too repetitive"):
        Index.from_sequences(["CA" * 50_000]).align(["CA" * 20])


def test_an_iupac_code_matches_its_bases():
    gene = random_dna(random.Random(6), 300)
    codes = {"A": "RY", "C": "SW", "G": "KM", "T": "BV"}  # One that has it, and one that lacks it.
    query = list(gene)
    for at in (0, 40, 100, 299):
        query[at] = codes[gene[at]][0]
    query[200] = codes[gene[200]][1].lower()
    found = Index.from_sequences([gene, reverse_complement(gene)]).align(["".join(query)])
    assert found[["identity", "coverage", "unknown"]].tolist() == [(100 * 299 / 300, 100, 0)] * 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_walked", [True, False])
def test_a_gene_whose_repeat_has_grown_is_found_from_its_longer_side(is_walked, seed, monkeypatch):
    monkeypatch.setattr(distinct, "is_worth_walking", lambda *_: is_walked)
    rng = random.Random(seed)
    head, unit, tail = random_dna(rng, 560), random_dna(rng, 160), random_dna(rng, 200)
    gene = head + unit * 2 + unit[:120] + tail
    # Its head has none of the gene's phrases, so that only the tail can hold a block.
    copy = substituted(head, *range(10, 560, 30)) + unit * 3 + unit[:120] + tail
    index = Index.from_sequences([gene, copy], modulus=20)
    found, _ = checked(index, [gene])
    assert found["record"].tolist() == [0, 1] and found["query_start"].max() == 0


def test_a_gene_whose_repeat_has_shrunk_is_found_from_its_longer_side():
    rng = random.Random(7)
    unit, head, tail = random_dna(rng, 18), random_dna(rng, 1400), random_dna(rng, 100)
    gene = head + diverged(rng, unit * 50, 0.04, 0) + tail
    copy = diverged(rng, head, 0.03, 0) + diverged(rng, unit * 36, 0.04, 0) + tail
    found, _ = checked(Index.from_sequences([copy, reverse_complement(copy)]), [gene])
    assert found["query_start"].max() < 10 and found["record"].tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_the_manuals_guarantee(seed):
    """Every 200 columns have 35 matches in a row, and no other run holds a seed."""
    rng = random.Random(seed)
    genes = [random_dna(rng, size) for size in (200, 500, 1500, 4000)]
    genes += [with_tandem_repeat(rng) for _ in range(4)]
    records = []
    for gene in genes * 20:
        phase, cut = rng.randrange(165), rng.randrange(len(gene) // 8)
        changed = (at for at in range(0, len(gene), 13) if (at + phase) % 165 > 36)
        copy = substituted(gene, *changed)[cut:]
        records.append(random_dna(rng, 100) + rng.choice([copy, reverse_complement(copy)]))
    index = Index.from_sequences(
        {f"g#{at}": each for at, each in enumerate(records)}, genomes="pansn"
    )
    found = set(index.align(genes)[["query", "record"]].tolist())
    assert found >= {(at % len(genes), at) for at in range(len(records))}
