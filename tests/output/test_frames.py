"""Python gives the command's table."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

from twolevel import Index
from twolevel.cli import run

GENOMES = {"a": "GATTACAGATTACAGGCATCCGATAAGTCCATG", "b": "CATGGACTTATCGGATGCCTGTAATG", "c": "CCC"}
QUERIES = {"gene": "GATTACAGGCATCCGATAAG", "none": "ACACACACACAC", "coded": "GAT-TRCA"}
CALLS = {
    "count": lambda index: index.count_many(QUERIES),
    "count -m 1": lambda index: index.count_many(QUERIES, mismatches=1),
    "locate -e 1": lambda index: index.search_many(QUERIES, edits=1),
    "genomes": lambda index: index.count_by_genome(QUERIES),
    "genomes --absent": lambda index: index.count_by_genome(QUERIES, absent=True),
    "genomes --summary": lambda index: index.count_by_genome(QUERIES, summary=True),
    "mem -l 4": lambda index: index.mems_many(QUERIES, 4),
    "mem -l 4 --cov": lambda index: index.mems_many(QUERIES, 4, coverage=True),
}


@pytest.mark.parametrize("line", CALLS)
def test_a_frame_is_the_commands_table(line, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    index = Index.from_sequences(GENOMES)
    index.save("i")
    (tmp_path / "q.fa").write_text("".join(f">{name}\n{each}\n" for name, each in QUERIES.items()))
    assert run([*line.split(), "i", "q.fa", "--header"]) == 0
    table = pd.read_csv(io.StringIO(capfd.readouterr().out), sep="\t")
    if "strand" in table:
        table["strand"] = table["strand"].map({"+": 1, "-": -1})
    frame = index.to_frame(CALLS[line](index)).round(4)
    assert len(frame) and frame.to_dict("list") == table.to_dict("list")


def test_names_follow_rows_that_say_their_query_and_no_others():
    index = Index.from_sequences(GENOMES)
    hits, counts = index.locate_many(QUERIES), index.count_many(QUERIES)
    late = pickle.loads(pickle.dumps(hits[hits["start"] > 0]))
    assert index.to_frame(late)["query"].tolist() == ["gene", "coded"]
    assert list(index.to_frame(counts[::-1])) == ["value"]
    assert type(counts + 1) is np.ndarray and type(counts.sum()) is np.int64
    assert type(index.count_many(list(QUERIES.values()))) is np.ndarray
