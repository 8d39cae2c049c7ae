import textwrap

import naive
import pytest

from twolevel import Index
from twolevel.cli import extract


@pytest.fixture
def awkward(tmp_path):
    names = ["a", "b", "b:1-2", "gi|7|x/y", "twin", "twin", "hla:01", "{c}", "1"]
    sequences = ["ACGTACGTAC", "TTTTT", "GGGG", "acgun", "AA", "CCG", "GAT", "CA", "TG"]
    with pytest.warns(match="twin"):
        Index.from_sequences(zip(names, sequences, strict=True)).save(tmp_path / "i")
    return tmp_path / "i"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("a", ">a ACGTACGTAC"),
        ("a:2-4 a:10-10", ">a:2-4 CGT >a:10-10 C"),
        ("a:8 a:8- a:-2 a:1-1,0", ">a:8 TAC >a:8- TAC >a:-2 AC >a:1-1,0 ACGTACGTAC"),
        ("gi|7|x/y:3-5", ">gi|7|x/y:3-5 GTN"),
        ("hla:01 hla:01:2", ">hla:01 GAT >hla:01:2 AT"),
        ("{b:1-2} {b}:1-2 b:1-2:1-3", ">b:1-2 GGGG >b:1-2 TT >b:1-2:1-3 GGG"),
        ("{c} {c}:2 1", ">{c} CA >{c}:2 A >1 TG"),
        ("--by-number 1 4 5:2-3", ">b TTTTT >twin AA >twin:2-3 CG"),
        ("-n 5 a b:1-4", ">a ACGTA CGTAC >b:1-4 TTTT"),
    ],
)
def test_regions(command, awkward, arguments, expected):
    lines = expected.replace(" ", "\n") + "\n"
    assert command("extract", awkward, *arguments.split()) == (0, lines, [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a gi|7|x/z", "the nearest is 'gi|7|x/y'"),
        ("twin:1-2", "records 4, 5 have it; choose one with --by-number"),
        ("b:1-2", "write {b:1-2} or {b}:1-2"),
        ("a:0-3", "within 1-10"),
        ("a:3-11", "within 1-10"),
        ("a:5-4", "within 1-10"),
        ("a:x-y", "FROM-TO"),
        ("--by-number 9", "from 0 to 8"),
        ("--by-number a", "write NUMBER"),
        ("", "either regions or --all"),
        ("--all a", "either regions or --all"),
    ],
)
def test_a_bad_region_is_found_before_any_output(command, awkward, arguments, cause):
    status, out, (message,) = command("extract", awkward, *arguments.split())
    assert status and not out and cause in message


@pytest.mark.parametrize("width", [0, 1, 60, 64])
def test_all_records_in_pieces(command, folder, sample, monkeypatch, width):
    monkeypatch.setattr(extract, "_PIECE_SYMBOLS", 250)
    expected = [
        line
        for name, record in sample.records.items()
        for line in [
            f">{name}",
            *textwrap.wrap(naive.normalise(record, "dna").decode(), width or 10**6),
        ]
    ]
    assert command("extract", "g.tli", "--all", "-n", width) == (0, "\n".join(expected) + "\n", [])


def test_raw_gives_back_a_document(command, tmp_path):
    text = "One line,\r\n\n>and > another \0"
    (tmp_path / "a b").write_bytes(text.encode())
    assert command("build", tmp_path / "a b", "--format=raw", "-o", tmp_path / "i").status == 0
    assert command("extract", tmp_path / "i", "a_b", "--raw") == (0, text, [])
