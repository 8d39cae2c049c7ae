"""Indexes of the records of formats/v1/dna.tli, built with each backend and option."""

import json
from pathlib import Path

import pytest

from twolevel import Index, OptionError

FOLDER = Path(__file__).parents[1] / "formats" / "v1"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())["dna.tli"]
STATS = json.loads((FOLDER / "options" / "stats.json").read_text())
PATTERNS = [query["pattern"] for query in ANSWERS["queries"]]


def _load(name):
    return Index.load(FOLDER / "options" / f"{name}.tli")


@pytest.mark.parametrize("name", STATS)
def test_each_opens_whole_and_counts(name):
    index = _load(name)
    assert index.stats().items() >= STATS[name].items()
    assert list(index.names) == ANSWERS["names"]
    assert [index.extract(record).decode() for record in index.names] == ANSWERS["records"]
    assert index.count_many(PATTERNS).tolist() == [len(each["hits"]) for each in ANSWERS["queries"]]


# Every backend would compile these searches again, so the backends' files only count.
@pytest.mark.parametrize("name", ["fingerprints", "triggers", "no-locate", "no-mems"])
def test_each_answers_what_it_was_built_for(name):
    index = _load(name)
    for query in ANSWERS["queries"]:
        for option, key, ask in [
            ("locate", "hits", index.locate),
            ("mems", "mems", lambda pattern: index.mems(pattern, 12)),
        ]:
            if STATS[name][option]:
                assert list(map(list, ask(query["pattern"]).tolist())) == query[key]
            else:
                with pytest.raises(OptionError, match=f"--no-{option}"):
                    ask(query["pattern"])
