import random

import pytest
from cases import mutate

from experiments.layouts import compare
from twolevel import TwoLevelError


@pytest.fixture
def collection(tmp_path):
    rng = random.Random(1)
    base = bytes(rng.choices(b"ACGT", k=2000))
    (tmp_path / "in.txt").write_bytes(b"\n".join(mutate(rng, base, b"ACGT", 9) for _ in range(40)))
    return str(tmp_path / "in.txt")


def test_all_layouts_agree_and_the_interleaved_phi_is_the_smallest(collection):
    rows = list(compare.compare_layouts(collection, searches=50))
    assert len({row.layout for row in rows if row.part == "text"}) == 5
    sizes = {row.layout: row.bits_a_run for row in rows if row.part == "phi"}
    assert min(sizes, key=sizes.get) == "split intervals and B_FL"


def test_a_layout_with_other_answers_fails_the_comparison(collection, monkeypatch):
    monkeypatch.setattr(compare, "count_strings", lambda *arguments: ([0], 0))
    with pytest.raises(TwoLevelError, match="different answers"):
        list(compare.compare_layouts(collection, searches=50))
