"""Inputs that once gave a misleading answer, or were refused without need."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import naive
import numpy as np
import pytest

from twolevel import Index

CASES = Path(__file__).parent / "cases"
A = "ATACACGTCAGCACGAAACTTG"  # In ref.fa once, at 20.
REVERSE = naive.reverse_complement(A.encode()).decode()


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Index.from_files("ref.fa").save("i.tli")


@pytest.mark.parametrize(
    "line",
    [
        f"count -p {REVERSE}",
        f"locate -p {REVERSE}",
        f"genomes -m 2 -p {REVERSE[:-1]}A",
        f"genomes --summary -m 2 -p {REVERSE[:-1]}A",
        f"variants -m 1 -p {REVERSE[:-1]}A",
        f"locate -e 1 -p {REVERSE[:9]}{REVERSE[10:]}",
        f"count -d -p N{REVERSE[1:]}",
        "mem -l 20 -p 1 reverse.txt",
    ],
)
def test_the_other_strand_is_searched_by_default(command, line):
    Path("reverse.txt").write_text(REVERSE)
    name, *arguments = line.split()
    command("build", "ref.fa", "-o", "one.tli", "--one-strand")
    one, both = (command(name, path, *arguments) for path in ("one.tli", "i.tli"))
    assert both.err == [] and both.out and both.out != one.out


@pytest.mark.parametrize(
    "ask",
    [
        lambda index: index.count(REVERSE),
        lambda index: index.count(f"{REVERSE[:-1]}A", mismatches=1),
        lambda index: index.count_many([REVERSE]),
        lambda index: index.locate(REVERSE),
        lambda index: index.locate_many([REVERSE]),
        lambda index: index.search(REVERSE[:9] + REVERSE[10:], edits=1),
        lambda index: index.search_many([f"N{REVERSE[1:]}"], degenerate=True),
        lambda index: index.variants(f"{REVERSE[:-1]}A", mismatches=1),
        lambda index: index.count_by_genome([f"{REVERSE[:-1]}A"], mismatches=2),
        lambda index: index.mems(REVERSE, 20),
    ],
)
def test_python_searches_the_other_strand_too(ask):
    def hits(index):
        found = np.asarray(ask(index))
        return len(found) if found.dtype.names else found.sum()

    assert (hits(Index.from_files("ref.fa", both_strands=False)), hits(Index.load("i.tli"))) == (
        0,
        1,
    )


@pytest.mark.parametrize("file", ["silva.fa", "dots.fa"])
@pytest.mark.parametrize("gap", ".~")
def test_dots_and_tildes_are_gaps(file, gap):
    Path(file).write_text(Path(file).read_text().replace(".", gap))
    index = Index.from_files(file)
    assert index.stats()["alphabet"] == "dna" and (0, 20, 1) in index.locate(A).tolist()


def test_a_pansn_genome_is_a_sample_and_a_haplotype():
    assert Index.from_files("p4.fa", genomes="pansn").genomes == ("s1#1", "s2#1")
    by_word = Index.from_files("ph.fa", genomes="pansn").genomes
    assert Index.from_files("ph.fa", genomes="pansn", names="header").genomes == by_word


@pytest.mark.parametrize("file", ["ha.bed", "mn.bed"])
def test_a_bed_file_without_sequences_needs_a_reference(command, rows, file):
    status, out, (error,) = command("genomes", "i.tli", file, "-d")
    assert (status, out) == (1, "") and "coordinates only" in error
    name, sequence = Path(file).read_text().split()[0], Index.load("i.tli").extract(0).decode()
    Path("named.fa").write_text(f">{name}\n{sequence}\n")
    hits = rows("locate", "i.tli", file, "--reference", "named.fa")
    assert [hit[1:4] + hit[5:] for hit in hits] == [
        ["20", "42", "amp_1_LEFT", "+"],
        ["220", "242", "amp_1_RIGHT", "-"],
    ]


def test_vendors_notations_stand_for_their_bases(rows):
    assert rows("count", "i.tli", "rr.csv") == [["rna", "1"], ["ome", "1"]]
    assert rows("count", "i.tli", "ino.csv", "-d") == [["plain", "1"], ["ino", "1"]]
    for written in (A[:8] + "[I]" + A[9:], A[:8] + "/iMe-dC/" + A[9:], "A/iFluorT/" + A[2:]):
        assert rows("count", "i.tli", "-d", "-p", written) == [[written, "1"]]


def test_bed_rows_without_names_are_named_by_their_places(rows):
    names = [name for name, _ in rows("count", "i.tli", "forge.bed")]
    assert names == ["chrA:20-42", "chrA:220-242", "chrA:60-82", "chrA:260-282"]


@pytest.mark.parametrize("file", ["header-only.csv", "empty.txt"])
def test_a_file_without_queries_draws_a_warning(command, file):
    Path("empty.txt").touch()
    status, out, (warning,) = command("count", "i.tli", file)
    assert (status, out) == (0, "") and "no query" in warning


def test_genes_with_short_names_are_searched_for_by_their_sequences():
    index = Index.load("i.tli")
    assert index.count_many({"N": A, "E": A}).tolist() == [1, 1]
    assert index.count_many({A: "first"}).tolist() == [1]


@pytest.mark.parametrize("name", ["#1", "track7", "browser_x"])
def test_a_record_that_bed_readers_would_skip_draws_a_warning(command, name):
    Index.from_sequences({name: A}).save("odd.tli")
    _, out, (warning,) = command("locate", "odd.tli", "-p", A)
    assert out.startswith(name) and "bedtools" in warning


def test_a_list_can_name_its_genomes(command):
    for folder in ("s1", "s2"):
        Path(folder).mkdir()
        shutil.copy("ref.fa", f"{folder}/contigs.fasta")
    command("build", "--files-from", "named-list.txt", "--genomes", "files", "-o", "two.tli")
    assert Index.load("two.tli").genomes == ("iso1", "iso2")


@pytest.mark.parametrize("shards", [[], ["--shard-size", "20"]])
def test_a_genome_that_is_there_can_be_skipped_or_replaced(command, shards):
    def after(*options):
        shutil.rmtree("x", ignore_errors=True)
        command("build", "old.fa", "-o", "x", "--force", *shards)
        result, index = command("add", "x", "new.fa", "-q", *options), Index.load("x")
        return result.err, [(name, index.extract(at)) for at, name in enumerate(index.names)]

    Path("old.fa").write_text(">a\nAAAA\n>b\nCCCC\n")
    Path("new.fa").write_text(">b\nGGGG\n>c\nTTTT\n")
    a, old, new, c = ("a", b"AAAA"), ("b", b"CCCC"), ("b", b"GGGG"), ("c", b"TTTT")
    (error,), records = after()
    assert records == [a, old] and "'b' is there already" in error and "--existing" in error
    assert after("--existing", "keep") == ([], [a, old, new, c])
    assert after("--existing", "skip") == ([], [a, old, c])
    assert after("--existing", "replace") == ([], [a, new, c])
    shutil.copy("old.fa", "new.fa")
    assert (
        after() == after("--existing", "skip") == after("--existing", "replace") == ([], [a, old])
    )


def test_names_to_remove_can_come_from_a_list(command):
    Index.from_sequences({"a": "AAAA", "b c": "CCCC", "d": "GGGG"}).save("x.tli")
    Path("names.csv").write_bytes(b"\xef\xbb\xbfgenome,why\r\nb c,old\r\n\r\na,bad\r\n")
    assert command("remove", "x.tli", "--names-from", "names.csv").status == 0
    assert Index.load("x.tli").names == ("d",)


def test_regions_are_extracted_on_their_strands(command, monkeypatch):
    monkeypatch.setattr("twolevel.cli.extract._PIECE_SYMBOLS", 7)
    name = Index.load("i.tli").names[0]
    Path("r.bed").write_text(f"track x\n{name}\t20\t42\tf\t0\t+\n{name}\t20\t42\tr\t0\t-\n")
    Path("r.txt").write_text(f"{name}:21-42\n")
    place = f">{name}:21-42"
    both = command("extract", "i.tli", "--regions", "r.bed", "-n", 0).out
    assert both == f"{place} f\n{A}\n{place}/rc r\n{REVERSE}\n"
    turned = command("extract", "i.tli", "--regions", "r.txt", "--reverse-complement", "-n", 0).out
    assert turned == f"{place}/rc\n{REVERSE}\n"


def test_names_stay_text_under_a_header_and_unchanged_without(command):
    names = ["=1+1", '"q', "@x", "plain"]
    Index.from_sequences(dict.fromkeys(names, A)).save("odd.tli")
    Path("q.fa").write_text(f">-q\n{A}\n")
    table = command("genomes", "odd.tli", "q.fa", "--header").out.splitlines()
    assert [row[:2] for row in csv.reader(table, delimiter="\t")] == [
        ["query", "genome"],
        *(["'-q", name] for name in ["'=1+1", '"q', "'@x", "plain"]),
    ]
    assert command("genomes", "odd.tli", "q.fa").out.split()[1::4] == names


def test_a_long_cell_leaves_the_csv_modules_limit_alone():
    Path("long.csv").write_text(f'name,sequence\n"a","{A * 10_000}"\n')
    script = "import csv, twolevel; print(twolevel.Index.from_files('long.csv').lengths[0],"
    printed = subprocess.check_output([sys.executable, "-c", f"{script} csv.field_size_limit())"])
    assert printed.split() == [b"220000", b"131072"]


def test_the_exit_status_does_not_hang_on_clicks_words(command, monkeypatch):
    monkeypatch.setattr("click.types._", lambda message: "autrement")
    assert [command("count", "i.tli", "-p", A, "-t", each).status for each in "0x"] == [1, 2]
