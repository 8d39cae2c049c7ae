"""-m, -e and -d, and the arguments of the same names. The search itself has tests of its own."""

import io

import pytest

from twolevel import Index, OptionError
from twolevel.cli import console
from twolevel.index import engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.variants import FindVariants, added_variants, spelled
from twolevel.queries.tolerance import Tolerance

PRIMER = "GATTACAGGC"
GENOMES = {
    "exact": "TT" + PRIMER + "TTGATTACAGTC",
    "reversed": "AGACTGTAATCA",
    "two": "CATTACAGGA",
    "deletion": "CCGATTCAGGCAA",
    "unknown": "GATTNCAGGC",
}


@pytest.fixture
def index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.fa").write_text(f">p\n{PRIMER}\n")
    index = Index.from_sequences(GENOMES, both_strands=True)
    index.save("g.tli")
    return index


@pytest.fixture
def lines(rows, index):
    return lambda line: [" ".join(row) for row in rows(*line.split())]


def test_count_and_variants(index, lines):
    assert [index.count(PRIMER, mismatches=k) for k in range(3)] == [1, 3, 4]
    assert index.count_many(["GATTACAGKC", PRIMER], degenerate=True).tolist() == [3, 1]
    assert index.variants(PRIMER, mismatches=2).tolist() == [
        (b"GATTACAGTC", 1, 2),
        (b"GATTACAGGC", 0, 1),
        (b"CATTACAGGA", 2, 1),
    ]
    with pytest.warns(UserWarning, match="empty"):
        assert index.variants("CCCCC").tolist() == index.variants("").tolist() == []
    assert lines("count g.tli p.fa -m 2") == ["p 4"]
    assert lines("count g.tli -d -p GATTACAGKC") == ["GATTACAGKC 3"]
    assert lines("variants g.tli p.fa -m 1") == ["p GATTACAGTC 1 2", "p GATTACAGGC 0 1"]


def test_search_and_locate(index, lines):
    hits = [(0, 2, 12, 1, 0), (0, 14, 24, 1, 1), (1, 1, 11, -1, 1), (3, 2, 11, 1, 1)]
    assert index.search(PRIMER, edits=1).tolist() == hits
    assert index.search(PRIMER, mismatches=1, limit=1).tolist() == hits[:1]
    many = index.search_many(["CCCCCC", PRIMER], mismatches=1, threads=2)
    assert many.dtype.names == ("query", "record", "start", "end", "strand", "distance")
    assert many.tolist() == [(1, *hit) for hit in hits[:3]]
    assert lines("locate g.tli p.fa -e 1") == [
        "exact 2 12 p 0 +",
        "exact 14 24 p 1 +",
        "reversed 1 11 p 1 -",
        "deletion 2 11 p 1 +",
    ]


def test_genomes_by_distance(index, lines):
    expected = [(0, 0, 2, 0), (0, 1, 1, 1), (0, 2, 1, 2)]
    assert index.count_by_genome([PRIMER], mismatches=2).tolist() == expected
    assert lines("genomes g.tli p.fa -m 2") == ["p exact 2 0", "p reversed 1 1", "p two 1 2"]
    assert lines("genomes g.tli p.fa -e 1 --summary") == ["p 3 5 0.6000 1 2 2"]
    assert lines("genomes g.tli p.fa -e 1 --absent") == ["p two absent", "p unknown unread"]


def test_variants_of_any_bytes(rows, tmp_path):
    index = Index.from_sequences([b"ab\0 ab\n ab\xff ab\0"], alphabet="bytes")
    expected = [(b"ab\0", 1, 2), (b"ab\n", 1, 1), (b"ab\xff", 1, 1)]
    assert index.variants("abc", mismatches=1).tolist() == expected
    index.save(tmp_path / "b.tli")
    printed = rows("variants", tmp_path / "b.tli", "-p", "abc", "-m", 1)
    assert [row[1] for row in printed] == [r"ab\x00", r"ab\n", r"ab\xff"]


def test_variants_add_up_over_parts():
    def variants(records):
        engine = engine_of(Index.from_sequences(records, both_strands=True))
        return engine.ask(FindVariants(Tolerance(2)), Patterns.of([PRIMER, "CCCCCC", "ATTA"]))

    def listed(found):
        return [*zip(found.queries, spelled(found), found.distances, found.counts, strict=True)]

    parts = [variants([record]) for record in GENOMES.values()]
    assert listed(added_variants(parts)) == listed(variants(GENOMES)) != []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("count g.tli p.fa -m 9", "from 0 to 8"),
        ("variants g.tli p.fa -m -1", "from 0 to 8"),
        ("locate g.tli p.fa -m 1 -e 1", "not both"),
        ("genomes g.tli -e 3 -p GATTACA ACG", "'ACG' has length 3"),
        ("count protein.tli p.fa -d", "needs an index of dna"),
        ("genomes protein.tli p.fa", "--no-locate"),
        ("locate protein.tli p.fa -m 1", "--no-locate"),
    ],
)
def test_limits(index, command, line, cause):
    Index.from_sequences(["MKLV"], alphabet="protein", locate=False).save("protein.tli")
    result = command(*line.split())
    assert (result.status, result.out, len(result.err)) == (1, "", 1)
    assert cause in result.err[0]


@pytest.mark.parametrize("options", [{"mismatches": 4}, {"mismatches": 1.5}, {"degenerate": "no"}])
def test_limits_in_python(index, options):
    for query in (index.count, index.search, index.variants):
        with pytest.raises(OptionError):
            query("ACGT", **options)
    for query in (index.count_many, index.search_many, index.count_by_genome):
        with pytest.raises(OptionError):
            query(["GATTACA", "ACGT"], **options)


def test_progress_on_a_terminal_from_any_thread(index, command, monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(console, "on_terminal", lambda: True)
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    with monkeypatch.context() as patch:
        patch.setattr("sys.stderr", screen)
        assert command("count", "g.tli", "p.fa", "-m", 2, "-t", 2).out == "p\t4\n"
    assert "searching: " in screen.getvalue() and screen.getvalue().endswith("\r")
