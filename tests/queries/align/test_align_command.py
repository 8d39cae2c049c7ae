"""`twolevel align` on the small inputs in cases/, which real databases and assemblies inspired."""

import io
import random
import re
from pathlib import Path

import pandas
import pytest
from genomes import index_of_kind, random_dna, random_frame, reverse_complement, substituted

from twolevel import Index
from twolevel.cli import run
from twolevel.queries.align.alleles import gene_of

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def align(tmp_path, capfd):
    def lines(genomes, queries, *options, build=()):
        index = str(tmp_path / f"{genomes}.tli")
        assert (
            run(["build", str(CASES / f"{genomes}.fa"), "-o", index, "-q", "--force", *build]) == 0
        )
        capfd.readouterr()
        assert run(["align", index, str(CASES / queries), *options]) == 0
        out, err = capfd.readouterr()
        assert "warning" not in err
        return [line.split("\t") for line in out.splitlines()]

    return lines


def test_a_tandem_repeat(align):
    _, row = align("repeat-genome", "repeat-gene.fa")
    assert row[7:] == ["99.50", "100.00", "0", "1000M", "genome"]


def test_an_exact_allele_beats_a_longer_one(align):
    assert [row[0] for row in align("best-genome", "best-alleles.fa", "--best")[1:]] == ["exact"]


def test_a_tie_is_shown(align):
    summary = align("tie-genome", "tie-alleles.fa", "--best", "--summary")
    assert [row[:2] for row in summary[1:]] == [["nameA", "1"], ["nameB", "1"]]


def test_pieces_go_to_one_allele_and_unread_bases_decide_nothing(align):
    asked = "pieces-genomes", "pieces-alleles.fa"
    pansn = ("--genomes", "pansn")
    rows = align(*asked, "--best", "--by-genome", build=pansn)[1:]
    seen = {(row[0], row[1]): row[2:] for row in rows if row[3]}
    assert {key: value for key, value in seen.items() if key[1] == "split"} == {
        ("bla_3", "split"): ["0", "100.00", "100.00", "0"]
    }
    assert len([key for key in seen if key[1] == "unread-middle"]) > 1
    assert {value[3] for key, value in seen.items() if key[1] == "unread-end"} == {"260"}
    assert align(*asked, "--best", "--summary", build=pansn)[1:] == [
        ["bla", "1", "3", "0.3333", "1", "1"]
    ]
    matrix = dict(align(*asked, "--matrix", build=pansn))
    assert matrix["genome"] == "bla" and matrix["split"] == "bla_3 (split)"
    assert re.fullmatch(r"bla_\d(/bla_\d)+ \(unread\)", matrix["unread-middle"])
    assert matrix["unread-end"].endswith("(partial, unread)")


def test_sam_has_the_reads_qualities(align, tmp_path):
    _, bases, _, qualities = (CASES / "qualities.fq").read_text().split()
    qualities = "".join(chr(33 + at % 40) for at in range(len(qualities)))
    reads = [(bases, qualities), (reverse_complement(bases), qualities[::-1])]
    path = tmp_path / "reads.fq"
    path.write_text("".join(f"@r{at}\n{a}\n+\n{b}\n" for at, (a, b) in enumerate(reads)))
    for options in ([], ["--best"]):
        lines = align("sam-genome", path, "--to", "sam", *options)[-2:]
        assert lines[0][9:11] == lines[1][9:11] and tuple(lines[0][9:11]) in reads


def test_a_chimeras_second_part_is_supplementary(align):
    lines = align("sam-genome", "chimera.fa", "--min-coverage", "30", "--to", "sam")
    assert sorted(int(line[1]) & ~16 for line in lines if line[0] == "chim") == [0, 2048]


@pytest.mark.parametrize("genomes", ["odd-names", "sam-genome"])
def test_sams_names_are_those_that_its_specification_allows(align, genomes):
    lines = align(genomes, "long-name.fa", "--to", "sam", build=("--names", "header"))
    records = [line[1][3:] for line in lines if line[0] == "@SQ"]
    allowed = r"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*"
    assert len(records) == 2 and all(re.fullmatch(allowed, name) for name in records)
    assert genomes == "odd-names" or records == ["NC_1.1", "NC_2.1"]
    assert re.fullmatch(r"[!-?A-~]{1,254}", lines[-1][0])


def test_a_near_miss_shows_its_identity():
    gene = random_dna(random.Random(0), 1000)
    index = Index.from_sequences([substituted(gene, *(at for at in range(50, 950, 6)))])
    assert index.align([gene], by_genome=True).tolist() == [(0, 0, 0, 85, 100, 0)]
    assert index.align([gene], summary=True).tolist() == [(0, 0, 1, 0, 0, 0)]


@pytest.mark.parametrize(
    ("name", "gene"),
    [
        ("arcC_12", "arcC"),
        ("resfinder~~~mecA_4~~~AB033763~~~Methicillin", "mecA"),
        ("blaTEM-1B_1_AY458016", "blaTEM-1B"),
        ("aph(3')-III_1_M26832.1", "aph(3')-III"),
        ("SPN_0012", "SPN_0012"),
        ("NC_045512.2", "NC_045512.2"),
    ],
)
def test_a_gene_is_its_alleles_name_without_the_number(name, gene):
    assert gene_of(name) == gene


@pytest.mark.parametrize("seed", [0, 5])
def test_the_matrix_marks_each_fault(seed, tmp_path):
    rng = random.Random(seed)
    gene, other, flank = random_frame(rng, 300), random_frame(rng, 100), random_dna(rng, 200)
    second = gene[:300] + ("GGG" if gene[300:303] != "GGG" else "CCC") + gene[303:]
    records = {
        "twice#1": flank + gene + flank + reverse_complement(second) + other,
        "inexact#1": gene[:600] + ("AAA" if gene[600:603] != "AAA" else "CCC") + gene[603:],
        "stop#1": reverse_complement(gene[:600] + "TAG" + gene[603:]),
        "shifted#1": gene[:600] + gene[601:],
        "partial#1": flank + gene[:800],
        "none#1": flank,
    }
    index = index_of_kind(seed, records, tmp_path)
    alleles = {"x_1": gene, "x_2": second, "genome_1": other, "absent_1": random_dna(rng, 300)}
    assert index.to_frame(index.align(alleles, matrix=True)).to_dict("list") == {
        "genome": [name[:-2] for name in records],
        "x": ["x_1; x_2", "x_1 (inexact)", *["x_1 (inexact, broken)"] * 2, "x_1 (partial)", ""],
        "genome_gene": ["genome_1", *[""] * 5],
    }
    summary = index.to_frame(index.align(alleles, best=True, summary=True))
    assert summary[["query", "genomes", "copies"]].values.tolist() == [
        ["x", 5, 6],
        ["genome", 1, 1],
        ["absent", 0, 0],
    ]


def test_fasta_and_the_list_of_genomes(tmp_path, capfd):
    rng = random.Random(1)
    gene, flank = random_dna(rng, 400), random_dna(rng, 100)
    copy = substituted(gene, 0, 200, 398)
    records = {"a#1": flank + reverse_complement(copy) + flank, "a#2": gene[30:], "b#1": flank}
    path = str(tmp_path / "i.tli")
    Index.from_sequences(records, genomes="pansn").save(path)
    (tmp_path / "gene.fa").write_text(f">x_1\n{gene}\n")
    assert run(["align", path, str(tmp_path / "gene.fa"), "--to", "fasta"]) == 0
    expected = f">a|x_1 a#1:101-500(-)\n{copy}\n>a|x_1|2 a#2:1-370(+)\n{gene[30:]}\n"
    assert capfd.readouterr().out == expected
    assert run(["info", path, "--genomes"]) == 0
    table = pandas.read_table(io.StringIO(capfd.readouterr().out))
    assert table.to_dict("list") == {"genome": ["a", "b"], "records": [2, 1], "length": [970, 100]}
