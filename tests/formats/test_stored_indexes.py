"""Indexes that earlier releases wrote. These files are never regenerated."""

import json
import re
from pathlib import Path

import pytest

from indexes.jit import Structure
from twolevel import Index, TokenIndex
from twolevel.index import data_of
from twolevel.storage.index_file import FORMAT_VERSION

HERE = Path(__file__).parent
STORED = sorted(HERE.glob("v*/*.tli"))


def test_every_format_version_has_a_stored_index():
    assert {path.parent.name for path in STORED} == {f"v{n + 1}" for n in range(FORMAT_VERSION)}


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.parametrize("merged", [False, True])
def test_a_stored_index_gives_its_answers(path, merged):
    expected = json.loads((path.parent / "answers.json").read_text())[path.name]
    index = Index.merge([Index.load(path)]) if merged else Index.load(path)
    assert list(index.names) == expected["names"]
    assert [index.extract(name).decode() for name in index.names] == expected["records"]
    for query in expected["queries"]:
        assert index.count_many([query["pattern"]])[0] == len(query["hits"])
        assert list(map(list, index.locate(query["pattern"]).tolist())) == query["hits"]
        assert list(map(list, index.mems(query["pattern"], 12).tolist())) == query["mems"]
        (summary,) = index.count_by_genome([query["pattern"]], summary=True)
        assert summary["genomes"] == len({index.genome_of[hit[0]] for hit in query["hits"]})


def test_the_parse_of_an_older_index_of_both_strands_is_its_own():
    index = Index.load(HERE / "v3/both-strands.tli")
    parse, stats = index.parse(), index.stats()
    assert (parse.runs.rows, parse.runs.count) == (stats["parse_length"], stats["parse_runs"])


def test_a_stored_index_of_integers_gives_its_answers():
    index = TokenIndex.load(HERE / "v3/integers.index")
    assert index.lengths.tolist() == [5, 0, 3]
    assert index.locate([7, -3]).tolist() == [(0, 0), (0, 3), (2, 1)]
    assert index.count_many([[2**63 + 5, 7], [5 - 2**63], [-3, -3]]).tolist() == [1, 0, 0]


def test_the_docs_name_every_stored_field():
    page = (HERE.parents[1] / "docs/reference/index-file.md").read_text()
    rows = dict(re.findall(r"^\| (\w+) \|(.*)$", page, re.MULTILINE))
    current = HERE.glob(f"v{FORMAT_VERSION}/*.tli")
    pending = [part for path in current for part in data_of(Index.load(path)).structures.values()]
    pending += TokenIndex.load(HERE / "v3/integers.index")._data.structures.values()
    while pending:
        structure = pending.pop()
        for name, part in structure.parts().items():
            assert f"`{name}`" in rows[type(structure).__name__]
            pending += [part] if isinstance(part, Structure) else []
