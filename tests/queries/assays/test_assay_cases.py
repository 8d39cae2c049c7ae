"""Assays as labs write them, through the command. Every sequence is generated, but the adapters."""

import csv
import io
import shutil
from pathlib import Path

import pytest

from twolevel.cli import run

PERFECT = "perfect 200 600"


@pytest.fixture
def assay(tmp_path, monkeypatch, capfd):
    shutil.copytree(Path(__file__).parent / "cases", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def assay(collection, arguments, columns):
        assert run(f"build {collection} -qo i.tli".split()) == 0
        assert run(f"assay i.tli {arguments}".split()) == 0
        rows = csv.DictReader(io.StringIO(capfd.readouterr().out), delimiter="\t")
        return [" ".join(row[each] for each in columns.split()).strip() for row in rows]

    return assay


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        # The flap's last base is also the genome's, so it binds.
        ("tails.csv", [PERFECT] * 6 + ["perfect 199 600"] * 2 + [PERFECT] * 2),
        ("no-header.tsv", [PERFECT] * 2 + ["perfect 400 600"] * 2),
        ("position-names.fa", [PERFECT] * 2),
        ("role-column.csv", [PERFECT] * 2),
        ("spaced-names.fa", [PERFECT] * 2),
        ("dye-probe.fa", ["mutated"] * 2),
        ("starred.bed --reference target.fa", [PERFECT] * 2 + ["perfect 500 899"] * 2),
    ],
)
def test_oligos_are_paired_and_bind(assay, arguments, expected):
    assert assay("target.fa", arguments, "verdict start end") == expected


@pytest.mark.parametrize(
    ("collection", "assays", "expected"),
    [
        ("rotated.fa", "assay.csv", ["perfect", "perfect the product crosses the origin"]),
        ("long.fa", "long.csv", ["perfect the product is 4,327 long"]),
        (
            "target.fa",
            "same-strand.csv",
            ["absent the reverse primer is written on the forward strand"] * 2,
        ),
        ("spike-in.fa", "spike-in.bed", ["perfect"] * 2),
    ],
)
def test_intact_sites_are_never_mutated(assay, collection, assays, expected):
    assert assay(collection, assays, "verdict reason") == expected


def test_each_chromosome_has_its_own_amplicons(assay):
    assert assay("two-segments.fa --genomes pansn", "two-segments.bed", "assay genome verdict") == [
        "seg1:flu_1 good perfect",
        "seg1:flu_1 dropout perfect",
        "seg2:flu_1 good perfect",
        "seg2:flu_1 dropout mutated",
    ]


def test_segments_make_one_genome(assay):
    collection = "segments.fa --genome-map segments.tsv:isolate"
    assert assay(collection, "assay.csv --summary", "genomes perfect") == ["2 2"]


def test_the_report_stands_alone(assay):
    assay("rotated.fa", "assay.csv --report r.html -m 1 --max-length 900", "verdict")
    page = " ".join(Path("r.html").read_text("utf-8").split())
    for words in [
        "prediction from sequence alone",
        "1 assay of assay.csv, on both strands of the 2 genomes in i.tli",
        "up to 1 mismatch and",
        "within 900 bases",
        "No genome was unread",
        "on <b>start_a</b>",
        "201–600",
    ]:
        assert words in page
