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
    (7000, 70, "no rank"),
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


@pytest.mark.parametrize("reads", ["1.fq 2.fq.gz", "both.fq", "both.fq --interleaved -t 2"])
def test_lines_and_report_are_krakens(command, reads):
    result = command("classify", "i.tli", *reads.split(), "--taxonomy", "t", "--report", "r.txt")
    assert result.out.splitlines() == [
        "C\ta\t700\t50|60\t700:50 |:| 700:60",
        "C\tb\t71\t80|30\t71:40 71:39 |:| 0:30",
        "C\ttie\t7\t30|30\t700:30 |:| 71:30",
        "C\tc\t9\t20|30\t0:20 |:| 9:30",
        "U\tnone\t0\t40|0\t0:40 |:| 0:0",
    ]
    assert result.err[-1] == "twolevel: 5 pairs: 4 classified (80.00%), 1 unclassified (20.00%)"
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
            line.split("\t")[2].partition(" (taxid ")[0]
            for line in command("classify", "i.tli", "1.fq", *options).out.splitlines()
        ]

    assert labels() == ["A", "B", "A", "unclassified", "unclassified"]
    Path("m.csv").write_text("genus,name,species\nG,A,G a\nG,B,G b\n")
    assert labels("--metadata", "m.csv", "--group-by", "genus,species")[:2] == ["G a", "G b"]
    assert Index.load("i.tli").classify([B], groups="t").tolist() == [("sci 71", 200, 200, 71)]


@pytest.mark.parametrize("suffix", ["", ".gz", ".zst", ".bz2", ".xz"])
@pytest.mark.parametrize(
    ("choice", "kept"),
    [(["--drop"], "none"), (["--keep", "7"], "a b tie"), (["--drop", "sci 70", "9"], "b none")],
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


def fasta(path, records):
    Path(path).write_text("".join(f">{name}\n{letters}\n" for name, letters in records))


def column(result, number):
    return [line.split("\t")[number] for line in result.out.splitlines()]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("r{}/1", "r{}/2"),
        ("M:1:FC:{} 1:N:0:ACGT", "M:1:FC:{} 2:N:0:ACGT"),
        ("M:1:FC:{}_1:N:0:ACGT", "M:1:FC:{}_2:Y:0:ACGT"),
        ("SRR1.{}.1", "SRR1.{}.3"),
        ("r{}_R1", "r{}_R2"),
        ("r{}.f", "r{}.r"),
    ],
)
def test_mates_names(command, first, second):
    firsts = [(first.format(1), A), (first.format(2), FOREIGN)]
    seconds = [(second.format(1), FOREIGN), (second.format(2), FOREIGN)]
    fasta("a.fa", firsts)
    fasta("b.fa", seconds)
    fasta("ab.fa", [firsts[0], seconds[0], firsts[1], seconds[1]])
    assert column(command("classify", "i.tli", "a.fa", "b.fa"), 0) == ["C", "U"]
    kept = command("filter", "i.tli", "ab.fa", "--drop", "-o", "-").out
    assert kept.splitlines()[::2] == [f">{firsts[1][0]}", f">{seconds[1][0]}"]
    assert len(column(command("classify", "i.tli", "ab.fa", "--no-interleaved"), 0)) == 4


@pytest.mark.parametrize("names", ["S.1 S.2", "S.1 S.2 S.3 S.4", "r r r r", "a_1 a_2 b_1 c_1"])
def test_numbered_reads_are_not_taken_for_mates(command, names):
    fasta("r.fa", [(name, A) for name in names.split()])
    assert column(command("classify", "i.tli", "r.fa"), 1) == names.split()


def test_a_folder_of_reads(command):
    Path("barcode01").mkdir()
    Path("barcode01/part_0.fastq").write_bytes(record("a", 0).rstrip())
    Path("barcode01/part_1.fastq").write_bytes(b"")
    Path("barcode01/part_2.fastq.gz").write_bytes(gzip.compress(record("none", 0) + record("b", 0)))
    assert column(command("classify", "i.tli", "barcode01"), 0) == ["C", "U", "C"]
    kept = command("filter", "i.tli", "barcode01", "--keep", "-o", "-").out.encode()
    assert kept == record("a", 0).rstrip() + b"\n" + record("b", 0)


def test_dropping_a_label_drops_what_it_shares(command):
    Index.from_sequences({"host": A + B, "virus": B + C}).save("shared.tli")
    fasta("r.fa", [("host", A), ("both", B), ("virus", B[100:] + C)])
    for choice, kept in {"--drop": ">virus", "--keep": ">host"}.items():
        result = command("filter", "shared.tli", "r.fa", choice, "host", "-o", "-")
        assert result.out.splitlines()[::2] == [kept]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("seqid2taxid.map", "kraken:taxid|7000|NC_000001.1\t7000\nNC_000002.1\t71\n"),
        ("seqid2taxid.map", "NC_000001\t7000\nNC_000002\t71\n"),
        ("seqid2taxid.map", "NC_000001.2\t5\nNC_000001.1\t7000\nNC_000002.1\t71\n"),
        ("seqid2taxid.map", 'name,taxid\rNC_000001.1,"7,000"\rNC_000002.1,71.0\r'),
        ("taxid.map", "NC_000001.1 7000\nNC_000002.1 71\nNC_000003.1 777777\n"),
        (
            "my.accession2taxid",
            '"NC_000001";"NC_000001.1";"7 000"\r"NC_000002";"NC_000002.1";"71"\r',
        ),
        (
            "nucl_gb.accession2taxid",
            "accession\taccession.version\ttaxid\tgi\nNC_000009\tNC_000009.1\t5\t9\n"
            "NC_000001\tNC_000001.1\t7000\t5\nNC_000002\tNC_000002.1\t71\t9",
        ),
        (
            "reordered.accession2taxid",
            "gi\ttaxid\taccession.version\n71\t7000\tNC_000001.1\n7000\t71\tNC_000002.1\n",
        ),
        (
            "gi_is_no_taxid.accession2taxid",
            "accession\ttaxid\tgi\nNC_000001\t7000\t5\nNC_000002\t71\t9\nNC_000003\t\t71\n",
        ),
        ("seqid2taxid.map", "TaxID,name\n7000,NC_000001.1\n71,NC_000002.1\n"),
    ],
)
def test_maps_of_taxids(command, name, text):
    """The third genome has no taxid, or one that has been deleted."""
    Index.from_sequences({"NC_000001.1": A, "NC_000002.1": B, "NC_000003.1": C}).save("n.tli")
    fasta("r.fa", zip("abc", (A, B, C), strict=True))
    os.remove("t/seqid2taxid.map")
    Path("t", name).write_text(text)
    result = command("classify", "n.tli", "r.fa", "--taxonomy", "t")
    assert column(result, 2) == ["7000", "71", "1"]
    assert "for 1 genome, first 'NC_000003.1'" in result.err[0]


def test_a_label_comes_with_the_taxid_that_the_report_gives_it(command):
    Path("m.csv").write_text("name,serotype\nA,1\nB,2\n")
    options = ["--metadata", "m.csv", "--group-by", "serotype", "--report", "r.txt"]
    called = set(column(command("classify", "i.tli", "1.fq", *options), 2))
    report = [line.split("\t") for line in Path("r.txt").read_text().splitlines()]
    assert called == {f"{row[5].strip()} (taxid {row[4]})" for row in report if int(row[2])}
    assert len(called) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1.fq late.fq --drop -o x y", "out of step at pair 2, where 'b/1' meets 'tie/2'"),
        ("1.fq short.fq --drop -o x y", "after 4 pairs, 'none/1' in 1.fq has no mate"),
        ("1.fq --interleaved --drop -o x", "out of step at pair 1"),
        ("1.fq --drop -o 1.fq", "is also an input"),
        ("1.fq --drop -o t/names.dmp --taxonomy t", "is also an input"),
        ("folder --drop -o folder/a_R1.fq", "is also an input"),
        ("folder --drop -o x", "hold mates: give them as R1 and R2"),
        ("twins.fa --drop -o x", "after 2 pairs, 'c' in twins.fa has no mate"),
        ("mixed --drop -o x", "differ in their format"),
        ("orphan.fq --drop -o x", "meets 'a/1'; --no-interleaved reads them singly"),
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
    Path("orphan.fq").write_bytes(record("c", 1) + Path("both.fq").read_bytes())
    fasta("twins.fa", [(name, A) for name in "aabbc"])
    Path("mixed").mkdir()
    fasta("mixed/a.fa", [("x", A)])
    Path("mixed/b.fq").write_bytes(record("b", 0))
    Path("folder").mkdir()
    for mate in range(2):
        Path(f"folder/a_R{mate + 1}.fq").write_bytes(record("a", mate))
    before = {name: os.stat(name).st_mtime_ns for name in os.listdir()}
    result = command("filter", "i.tli", *arguments.split())
    assert result.status and message in result.err[-1]
    assert {name: os.stat(name).st_mtime_ns for name in os.listdir()} == before
