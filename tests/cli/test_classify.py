"""`twolevel classify` and `twolevel filter`."""

import gzip
import os
import random
from pathlib import Path

import pytest
from genomes import random_dna, reverse_complement

from twolevel import Index
from twolevel.readers import reads as reading
from twolevel.readers.source import Source

A, B, C, FOREIGN = (random_dna(random.Random(seed), 200) for seed in range(4))
PAIRS = {
    "a": (A[:50], reverse_complement(A[100:160])),
    "b": (B[:40] + "N" + B[41:80], FOREIGN[:30]),
    "tie": (A[:30], B[:30]),
    "c": (FOREIGN[:20], C[:30]),
    "none": (FOREIGN[:40], ""),
}
NODES = [
    (1, 1, "no rank"),
    (2, 1, "superkingdom"),
    (7, 2, "genus"),
    (70, 7, "species"),
    (71, 7, "species"),
    (700, 70, "no rank"),
    (9, 1, "species"),
    (5, 1, "species"),
]


def record(name, mate):
    letters = PAIRS[name][mate]
    lines = [f"@{name}/{mate + 1} a  note", letters.lower(), "+", "@" * len(letters), ""]
    return "\r\n".join(lines).encode()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Index.from_sequences({"A": A, "B": B, "kraken:taxid|8|C": C}).save("i.tli")
    Path("1.fq").write_bytes(b"".join(record(name, 0) for name in PAIRS))
    Path("2.fq.gz").write_bytes(gzip.compress(b"".join(record(name, 1) for name in PAIRS)))
    Path("both.fq").write_bytes(b"".join(record(name, mate) for name in PAIRS for mate in (0, 1)))
    Path("t").mkdir()
    Path("t/nodes.dmp").write_text("".join("{}\t|\t{}\t|\t{}\t|\n".format(*each) for each in NODES))
    kinds = ("synonym", "scientific name")
    names = (
        f"{taxid}\t|\t{kind[:3]} {taxid}\t|\t\t|\t{kind}\t|\n"
        for taxid, _, _ in NODES
        for kind in kinds
    )
    Path("t/names.dmp").write_text("".join(names))
    Path("t/merged.dmp").write_text("8\t|\t9\t|\n")
    Path("t/seqid2taxid.map").write_text('A\t700\r\n"B","71"\r\nZ\t5\r\n')


@pytest.mark.parametrize("reads", ["1.fq 2.fq.gz", "both.fq --interleaved -t 2"])
def test_lines_and_report_are_krakens(command, reads):
    result = command("classify", "i.tli", *reads.split(), "--taxonomy", "t", "--report", "r.txt")
    assert result.out.splitlines() == [
        "C\ta\t700\t50|60\t700:50 |:| 700:60",
        "C\tb\t71\t80|30\t71:40 71:39 |:| 0:30",
        "C\ttie\t7\t30|30\t700:30 |:| 71:30",
        "C\tc\t9\t20|30\t0:20 |:| 9:30",
        "U\tnone\t0\t40|0\t0:40 |:| 0:0",
    ]
    assert result.err == ["twolevel: 5 pairs: 4 classified (80.00%), 1 unclassified (20.00%)"]
    assert Path("r.txt").read_text().splitlines() == [
        " 20.00\t1\t1\tU\t0\tunclassified",
        " 80.00\t4\t0\tR\t1\troot",
        " 60.00\t3\t0\tD\t2\t  sci 2",
        " 60.00\t3\t1\tG\t7\t    sci 7",
        " 20.00\t1\t0\tS\t70\t      sci 70",
        " 20.00\t1\t1\tS1\t700\t        sci 700",
        " 20.00\t1\t1\tS\t71\t      sci 71",
        " 20.00\t1\t1\tS\t9\t  sci 9",
    ]


def test_labels_from_genomes_metadata_and_python(command):
    def labels(*options):
        return [
            line.split("\t")[2]
            for line in command("classify", "i.tli", "1.fq", *options).out.splitlines()
        ]

    assert labels() == ["A", "B", "A", "unclassified", "unclassified"]
    Path("m.csv").write_text("genus,name,species\nG,A,G a\nG,B,G b\n")
    assert labels("--metadata", "m.csv", "--group-by", "genus,species")[:2] == ["G a", "G b"]
    assert Index.load("i.tli").classify([B], groups="t").tolist() == [("sci 71", 200, 200, 71)]


@pytest.mark.parametrize("suffix", ["", ".gz", ".zst", ".bz2", ".xz"])
@pytest.mark.parametrize(
    ("choice", "kept"),
    [(["--drop"], "none"), (["--keep", "7"], "a b tie"), (["--drop", "sci 70", "9"], "b tie none")],
)
def test_records_come_out_as_they_came(command, monkeypatch, suffix, choice, kept):
    monkeypatch.setattr(reading, "_BATCH_BYTES", 45)
    outputs = [f"{name}.fq{suffix}" for name in ("k1", "k2", "r1", "r2")]
    result = command(
        "filter",
        "i.tli",
        "1.fq",
        "2.fq.gz",
        *choice,
        "-o",
        *outputs[:2],
        "--rest",
        *outputs[2:],
        "--taxonomy",
        "t",
    )
    assert f"{len(kept.split())} kept" in result.err[-1]
    for number, path in enumerate(outputs):
        names = [name for name in PAIRS if (name in kept.split()) == (number < 2)]
        assert b"".join(Source(path).blocks()) == b"".join(
            record(name, number % 2) for name in names
        )
        assert Path(path).read_bytes().startswith(b"@") == (not suffix)


def test_wrapped_fasta_and_interleaved_pairs_to_standard_output(command):
    records = [f">x one\n{A[:30]}\n{A[30:60]}\n\n", f">y\n{FOREIGN}\n", f">z\n{B}"]
    Path("r.fa").write_text("".join(records))
    assert command("filter", "--keep", "-o", "-", "i.tli", "r.fa").out == records[0] + records[2]
    result = command("filter", "i.tli", "both.fq", "--interleaved", "--keep", "B", "-o", "-")
    assert result.out.encode() == record("b", 0) + record("b", 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1.fq late.fq --drop -o x y", "out of step at pair 2, where 'b/1' meets 'tie/2'"),
        ("1.fq short.fq --drop -o x y", "after 4 pairs, 'none/1' in 1.fq has no mate"),
        ("1.fq --interleaved --drop -o x", "out of step at pair 1"),
        ("1.fq --drop -o 1.fq", "is also an input"),
        ("1.fq --drop -o x --rest ./x", "a file of its own"),
        ("1.fq 2.fq.gz --drop -o x", "as many files"),
        ("1.fq --drop AA -o x", "the nearest is 'A'"),
        ("1.fq -o x", "either --drop or --keep"),
        ("list.txt --drop -o x", "must be FASTQ or FASTA"),
        ("1.fq --drop -o x --taxonomy .", "must have a nodes.dmp"),
    ],
)
def test_a_failure_leaves_no_file(command, arguments, message):
    Path("late.fq").write_bytes(b"".join(record(name, 1) for name in PAIRS if name != "b"))
    Path("short.fq").write_bytes(b"".join(record(name, 1) for name in list(PAIRS)[:4]))
    Path("list.txt").write_text(f"{A}\n{B}\n")
    before = {name: os.stat(name).st_mtime_ns for name in os.listdir()}
    result = command("filter", "i.tli", *arguments.split())
    assert result.status and message in result.err[-1]
    assert {name: os.stat(name).st_mtime_ns for name in os.listdir()} == before
