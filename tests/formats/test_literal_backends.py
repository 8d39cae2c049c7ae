from pathlib import Path

import numpy as np
import pytest

from indexes.backends.literal_fast_rlcsa import LiteralFastRlcsa
from indexes.backends.literal_rlfm import LiteralRlfm
from twolevel import Index
from twolevel.index import data_of


@pytest.mark.parametrize(
    ("file", "name", "layout"),
    [("dna.tli", "fast-rlcsa", LiteralFastRlcsa), ("rlfm.tli", "rlfm", LiteralRlfm)],
)
def test_format_1_keeps_its_layout_and_name_through_saving(file, name, layout, tmp_path):
    old = Index.load(Path(__file__).parent / "v1" / file)
    old.save(tmp_path / "saved.tli")
    saved = Index.load(tmp_path / "saved.tli")
    parses = [data_of(index).forward.parse for index in (old, saved)]
    assert old.stats()["backend"] == saved.stats()["backend"] == name
    assert type(parses[0]) is type(parses[1]) is layout
    for (field, before), (_, after) in zip(*(parse.leaves() for parse in parses), strict=True):
        assert np.array_equal(before, after), field
