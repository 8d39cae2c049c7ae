"""It is converted on opening, so that no search has to know of it."""

import json
from pathlib import Path

import pytest

from twolevel import Index
from twolevel.backends import backend_named
from twolevel.index import data_of
from twolevel.storage import index_file

FOLDER = Path(__file__).parent / "v1"


@pytest.mark.parametrize("name", ["dna", "rlfm", "options/fingerprints", "options/no-locate"])
def test_it_opens_in_the_current_layout_even_if_it_was_saved_again_as_it_was(name, tmp_path):
    index_file.save(index_file.load(FOLDER / f"{name}.tli", True), tmp_path / "again.tli")
    for path in (FOLDER / f"{name}.tli", tmp_path / "again.tli"):
        data = data_of(Index.load(path))
        assert type(data.forward.parse) is backend_named(data.description["backend"])
        assert data.forward.spells_phrases == (data.description["phrases"] == "exact")
        assert (data.samples is not None) == data.description["locate"]


@pytest.mark.parametrize("samples", ["sparse", "dense"])
def test_it_merges_with_either_kind_of_samples(samples):
    old = Index.load(FOLDER / "dna.tli")
    options = {key: old.stats()[key] for key in ("window", "modulus", "both_strands", "drop_gaps")}
    merged = Index.merge([old, Index.from_sequences({"x": "GATTACA"}, samples=samples, **options)])
    records = json.loads((FOLDER / "answers.json").read_text())["dna.tli"]["records"]
    assert merged.stats()["samples"] == samples
    assert [merged.extract(name).decode() for name in merged.names] == [*records, "GATTACA"]
