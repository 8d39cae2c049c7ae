"""What `twolevel align` and `twolevel assay` print."""

import io
import random
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from genomes import random_dna, reverse_complement, substituted

from twolevel import Index

GENE, FLANK = (random_dna(random.Random(seed), 400) for seed in range(2))
CHANGED = substituted(GENE[:200], 100) + GENE[203:300] + "NN" + GENE[302:]
RECORDS = {"=one": FLANK + GENE, "two": reverse_complement(CHANGED) + FLANK, "none": FLANK[::-1]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Index.from_sequences(RECORDS).save("i.tli")
    Path("genes.fa").write_text(f">lost\n{GENE[::-1]}\n>gene\n{GENE[::-1][:10]}{GENE[10:]}\n")
    oligos = f"<b>,{GENE[90:110]},{reverse_complement(GENE[350:370])}"
    Path("assays.csv").write_text(
        f"name,forward,reverse\n{oligos}\nb,{GENE[:20]},{reverse_complement(GENE[290:310])}\n"
    )
    Path("m.tsv").write_text(
        "id\tdate\tkind\n=one\t2020-01-05\t<i>\ntwo\t2020-03-01\tb\nnone\t\tb\n"
    )


def frame(result):
    assert (result.status, result.err) == (0, [])
    return pd.read_csv(io.StringIO(result.out), sep="\t")


def test_the_alignments_table_is_pythons(command):
    printed, index = frame(command("align", "i.tli", "genes.fa")), Index.load("i.tli")
    with open("genes.fa") as file:
        expected = index.to_frame(index.align(file), queries=["lost", "gene"])
    assert list(printed.pop("record")) == list(printed.pop("genome")) == ["'=one", "two"]
    assert list(printed.pop("strand")) == ["+", "-"] and list(expected.pop("strand")) == [1, -1]
    assert list(expected.pop("record")) == list(expected.pop("genome")) == ["=one", "two"]
    pd.testing.assert_frame_equal(printed, expected, atol=0.005, check_dtype=False)
    assert list(frame(command("align", "i.tli", "genes.fa", "--by-genome"))["copies"]) == [
        0,
        0,
        0,
        1,
        1,
        0,
    ]
    summary = frame(
        command(
            "align", "i.tli", "genes.fa", "--summary", "--metadata", "m.tsv", "--group-by", "kind"
        )
    )
    assert summary[["kind", "genomes", "total"]].values.tolist()[2:] == [["<i>", 1, 1], ["b", 1, 2]]


def test_paf_and_sam(rows):
    paf = rows("align", "i.tli", "genes.fa", "--to", "paf", "--best")
    start = int(paf[0][2])
    assert paf[1] == [
        *map(
            str,
            [
                "gene",
                400,
                start,
                400,
                "-",
                "two",
                797,
                0,
                397 - start,
                394 - start,
                398 - start,
                255,
            ],
        ),
        *["NM:i:6", "nn:i:2", f"AS:i:{2 * (394 - start) - 14}", paf[1][-1]],
    ]
    sam = rows("align", "i.tli", "genes.fa", "--to", "sam")
    assert [line[1] for line in sam if line[0] == "@SQ"] == ["SN:_one", "SN:two", "SN:none"]
    assert [line[:6] + line[11:] for line in sam[-3:]] == [
        ["lost", "4", "*", "0", "0", "*"],
        ["gene", "0", "_one", str(401 + start), "255", f"{start}S{400 - start}M", "NM:i:0"],
        ["gene", "272", "two", "1", "255", f"{paf[1][-1][5:]}{start}S", "NM:i:6"],
    ]
    assert sam[-1][9] == reverse_complement(sam[-2][9])


def test_locate_as_sam(rows):
    pattern = GENE[90:110]
    sam = rows(
        "locate",
        "i.tli",
        "-p",
        pattern,
        "A" * 20,
        reverse_complement(pattern),
        "-m",
        "1",
        "--to",
        "sam",
    )
    assert [line[1:6] + line[11:] for line in sam[-5:]] == [
        ["0", "_one", "491", "255", "20M", "NM:i:0"],
        ["272", "two", "288", "255", "20M", "NM:i:1"],
        ["4", "*", "0", "0", "*"],
        ["16", "_one", "491", "255", "20M", "NM:i:0"],
        ["256", "two", "288", "255", "20M", "NM:i:1"],
    ]


@pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")
@pytest.mark.parametrize(
    "arguments", [["align", "genes.fa"], ["locate", "-e", "4", "-p", GENE[180:230]]]
)
def test_samtools_agrees(command, arguments):
    records = {name.strip("="): each for name, each in RECORDS.items()}
    Index.from_sequences(records, both_strands=True).save("both.tli")
    Path("g.fa").write_text("".join(f">{name}\n{each}\n" for name, each in records.items()))
    Path("a.sam").write_text(command(arguments[0], "both.tli", *arguments[1:], "--to", "sam").out)
    script = "samtools sort -o a.bam a.sam && samtools index a.bam && samtools calmd a.bam g.fa"
    done = subprocess.run(script, shell=True, capture_output=True, text=True, check=True)
    assert done.stdout.count("MD:Z") == 2 and "different NM" not in done.stderr


def test_assay_tables_and_report(command, rows):
    table = frame(command("assay", "i.tli", "assays.csv"))
    assert list(table["verdict"]) == [
        "perfect",
        "mismatch",
        "absent",
        "perfect",
        "unread",
        "absent",
    ]
    assert rows("assay", "i.tli", "assays.csv", "--products")[:2] == [
        ["=one", "490", "770", "<b>", "0", "+"],
        ["two", "30", "307", "<b>", "1", "-"],
    ]
    sites = frame(command("assay", "i.tli", "assays.csv", "--sites"))
    assert sorted(sites["differences"][:2].str.count(r"\.")) == [19, 20]
    options = ["--summary", "--metadata", "m.tsv", "--group-by", "kind", "--report", "r.html"]
    summary = frame(command("assay", "i.tli", "assays.csv", *options))
    assert summary[["read", "unread", "product_share"]].values.tolist() == [
        [1, 0, 1],
        [2, 0, 0.5],
        [1, 0, 1],
        [1, 1, 0],
    ]
    page = Path("r.html").read_text()
    assert "&lt;b&gt;_forward" in page and "&lt;i&gt; (1)" in page and "2020-03 (1)" in page
    assert "<i>" not in page and "<script" not in page and "http" not in page
