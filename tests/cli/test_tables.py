"""Headers, names that a spreadsheet would misread, and the same tables from Python."""

import io
from pathlib import Path

import pandas as pd
import pytest

from twolevel import Index, InputError

NAMES = ["=1+1", '"q', "@a", "plain"]


def read(result):
    assert result.status == 0
    return pd.read_csv(io.StringIO(result.out), sep="\t")


@pytest.mark.parametrize(
    "arguments", ["count", "locate", "genomes", "genomes --summary", "variants", "mem -l 5"]
)
def test_a_header_keeps_names_as_text(command, rows, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    Index.from_sequences({"a": "GATTACAGG"}).save("i.tli")
    Path("q.fa").write_text("".join(f">{name}\nGATTACA\n" for name in NAMES))
    line = [*arguments.split(), "i.tli", "q.fa"]
    table, plain = read(command(*line, "--header")), rows(*line)
    assert list(table["query"]) == ["'=1+1", '"q', "'@a", "plain"]
    assert [row[list(table).index("query")] for row in plain] == NAMES
    assert {len(row) for row in plain} == {table.shape[1]}


@pytest.mark.parametrize(
    ("arguments", "ask"),
    [
        ("genomes", lambda index, reads: index.count_by_genome(reads)),
        ("genomes --absent", lambda index, reads: index.count_by_genome(reads, absent=True)),
        ("genomes --summary", lambda index, reads: index.count_by_genome(reads, summary=True)),
        ("mem --cov -l 20", lambda index, reads: index.mems_many(reads, 20, coverage=True)),
        ("mem --gap 9 -l 20", lambda index, reads: index.mems_many(reads, 20, gap=9)),
    ],
)
def test_python_gives_the_commands_tables(command, folder, sample, arguments, ask):
    index = Index.load("g.tli")
    printed = read(command(*arguments.split(), "g.tli", "reads.fa", "--header"))
    frame = index.to_frame(ask(index, list(sample.reads.values())), queries=sample.reads)
    assert len(frame) > 5
    pd.testing.assert_frame_equal(printed, frame, check_dtype=False, atol=1e-4)


def test_frames_of_other_results():
    index = Index.from_sequences({"a": "GATTACA", "b": "TTAC"})
    assert list(index.to_frame(index.locate("TTAC"))["record"]) == ["a", "b"]
    counts = index.to_frame(index.count_many(["TTAC", "GAT"]), queries=["x", "y"])
    assert counts.values.tolist() == [["x", 2], ["y", 1]]
    with pytest.raises(InputError, match="1 queries are named, for 2 rows"):
        index.to_frame(index.count_many(["TTAC", "GAT"]), queries=["x"])
