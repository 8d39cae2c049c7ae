import random
from collections import Counter
from xml.etree import ElementTree

import naive
import pytest

from twolevel import Index
from twolevel.cli.console import OutputClosed
from twolevel.queries.genomes import asking, counting
from twolevel.runtime.threads import map_in_threads

pytestmark = pytest.mark.usefixtures("folder")


def texts_of(svg):
    return [each.text for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_present_absent_and_summary(rows, sample, monkeypatch):
    monkeypatch.setattr(asking, "_CELLS", 20)
    present, absent, summary = [], [], []
    for name, read in sample.reads.items():
        counts = Counter(record for record, _, _ in sample.reference.locate(read))
        for number, genome in enumerate(sample.records):
            present += [[name, genome, str(counts[number]), "0"]] * (number in counts)
            absent += [[name, genome]] * (number not in counts)
        summary.append([name, str(len(counts)), "6", f"{len(counts) / 6:.4f}"])
    assert rows("genomes", "g.tli", "reads.fa") == present
    assert [row[:2] for row in rows("genomes", "g.tli", "reads.fa", "--absent")] == absent
    assert rows("genomes", "g.tli", "reads.fa", "--summary", "-t", 2) == summary


def test_threads_list_the_hits(rows, monkeypatch):
    expected, asked = rows("genomes", "g.tli", "reads.fa"), set()

    def noting(work, parts, threads):
        asked.add((len(parts) > 1, threads))
        return map_in_threads(work, parts, threads)

    monkeypatch.setattr(counting, "_STREAMED_ROWS", 20)
    monkeypatch.setattr(counting, "_BLOCK_HITS", 5)
    monkeypatch.setattr(counting, "map_in_threads", noting)
    assert rows("genomes", "g.tli", "reads.fa", "-t", 3) == expected
    assert (True, 3) in asked


def test_one_missed_genome_shows_in_the_share(rows):
    Index.from_sequences(["GATTACA"] * 29_999 + ["GATNACA"]).save("many.tli")
    assert rows("genomes", "many.tli", "-p", "TTAC", "--summary") == [
        ["TTAC", "29999", "30000", "0.99997"]
    ]
    assert rows("genomes", "many.tli", "-p", "TTAC", "--absent") == [["TTAC", "seq30000", "unread"]]


def test_repeated_names_are_told_apart_and_read_back(rows, folder):
    (folder / "a.fa").write_text(">c1\nGATTACAGG\n>c2\nCCCC\n")
    (folder / "b 2.fa").write_text(">c1\nAAGATTACA\n")
    rows("build", "a.fa", "b 2.fa", "-o", "f.tli", "--genomes", "files", "-q")
    hits = rows("locate", "f.tli", "-p", "GATTACA")
    assert [hit[:3] for hit in hits] == [["a#c1", "0", "7"], ["b_2#c1", "2", "9"]]
    for name, start, end, *_ in hits:
        region = f"{name}:{int(start) + 1}-{end}"
        assert rows("extract", "f.tli", region) == [[f">{region}"], ["GATTACA"]]
    assert rows("extract", "f.tli", "--all")[::2] == [[">a#c1"], [">a#c2"], [">b_2#c1"]]
    assert rows("mem", "f.tli", "-l", 5, "-p", 2, "--pattern", "GATTACA")[0][5:] == [
        "a#c1:+:0",
        "b_2#c1:+:2",
    ]
    assert [row[1] for row in rows("genomes", "f.tli", "-p", "GATTACA")] == ["a", "b 2"]
    assert Index.load("f.tli").extract("b_2#c1") == b"AAGATTACA"


@pytest.mark.parametrize("line", ["genomes --summary", "genomes -m 1", "variants", "count"])
def test_a_reverse_primer_with_a_code_is_found(rows, line):
    Index.from_sequences(["GATTACAGGCATCCGATAAGT"]).save("one.tli")
    (coded,) = rows(*line.split(), "one.tli", "-p", "CTTAYCGGATGCCTGTAATC")
    (plain,) = rows(*line.split(), "one.tli", "-p", "cttatcggatgcctgtaatc")
    assert coded[1:] == plain[1:] and "1" in coded


def test_names_stay_text_in_the_plot(rows, folder):
    names = ["$x^{2$", "a<b>&c", r"\frac_1"]
    Index.from_sequences(zip(names, ["GATTACA", "GATTTCA", "CCC"], strict=True)).save("odd.tli")
    (folder / "q.fa").write_text(">$\\bad{$\nGATTACA\n>_second\nCC\n")
    assert len(rows("genomes", "odd.tli", "q.fa", "--plot", "p.svg")) == 2
    assert {*names, "$\\bad{$", "_second", "2 with no hit"} <= set(texts_of("p.svg"))


def test_a_plot_of_many_queries_and_genomes_outlives_its_reader(rows, folder, monkeypatch):
    rng = random.Random(2)
    records = [bytes(rng.choices(b"ACGT", k=30)) for _ in range(1500)]
    Index.from_sequences(records).save("many.tli")
    queries = [naive.reverse_complement(record[:3]) for record in records[:1300]]
    (folder / "q.txt").write_bytes(b"\n".join(queries))

    def closed(pieces):
        raise OutputClosed

    monkeypatch.setattr("twolevel.cli.console.write", closed)
    assert rows("genomes", "many.tli", "q.txt", "--summary", "--plot", "p.svg") == []
    texts = " ".join(texts_of("p.svg"))
    assert "1,500 genomes" in texts and "1,300 queries" in texts


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--summary --absent", 2, "not both"),
        ("--plot reads.fa", 1, "must end in .png"),
        ("--plot nowhere/p.png", 1, "cannot write"),
    ],
)
def test_mistakes_are_found_before_any_result(command, arguments, status, cause):
    result = command("genomes", "g.tli", "-p", "ACGT", *arguments.split())
    assert (result.status, result.out, len(result.err)) == (status, "", 1)
    assert cause in result.err[0]
