import random
from pathlib import Path

import numpy as np
import pytest

from twolevel import Index, backends, blocks
from twolevel.blocks import EliasFano, InterpolativeLists, PackedInts, PlainParse
from twolevel.index import data_of

SEPARATOR, END = -1, -2


def test_every_export_is_documented_and_every_backend_exported():
    page = (Path(__file__).parents[2] / "docs/how-to/plugins.md").read_text(encoding="utf-8")
    assert [name for name in blocks.__all__ if f"`{name}" not in page] == []
    for name in backends.ALL_OUR_NAMES:
        assert backends.backend_named(name) is getattr(blocks, name.title().replace("-", ""))


@pytest.mark.parametrize(("alphabet", "letters"), [("dna", b"ACGT"), ("bytes", b"\0$#a\xff")])
def test_a_plain_parse_spells_the_text_and_has_the_indexs_runs(alphabet, letters):
    rng = random.Random(0)
    records = [bytes(rng.choices(letters, k=length)) for length in (300, 1, 40)] * 2
    options = {"alphabet": alphabet, "window": 2, "modulus": 3, "both_strands": False}
    parse = PlainParse.from_sequences(records, **options)

    dictionary = [phrase.tolist() for phrase in np.split(parse.letters, parse.starts[1:-1])]
    assert dictionary == sorted(dictionary)
    spelled = [SEPARATOR]
    for phrase in (dictionary[rank] for rank in parse.phrases):
        shared = 1 if phrase[0] < 0 else parse.window
        assert spelled[-shared:] == phrase[:shared]
        spelled += phrase[shared:]
    text = [symbol for record in records for symbol in (SEPARATOR, *record)]
    assert spelled == [*text, SEPARATOR, END, SEPARATOR]

    indexed = data_of(Index.from_sequences(records, **options)).forward.parse
    rebuilt = type(indexed).build(parse.runs)
    for (field, stored), (_, made) in zip(indexed.leaves(), rebuilt.leaves(), strict=True):
        assert np.array_equal(stored, made), field


def test_a_plain_parse_of_a_file(tmp_path):
    (tmp_path / "one.fa").write_text(">a\nACnn\nu\n")
    parse = PlainParse.from_files(tmp_path / "one.fa", both_strands=False)
    assert parse.letters.tolist() == [-2, -1, -1, -2, -1, *b"AC", -1, -1, *b"T", -1]
    assert parse.phrases.tolist() == [2, 3, 1, 0]


@pytest.mark.parametrize(
    "build",
    [
        lambda: PackedInts.build(np.array([3, -1])),
        lambda: EliasFano.build(np.array([2, 1]), 5, rank=False),
        lambda: EliasFano.build(np.array([-1, 1]), 5, rank=False),
        lambda: EliasFano.build(np.array([1, 6]), 5, rank=False),
        lambda: InterpolativeLists.build(np.array([1, 1]), np.array([0, 2])),
        lambda: InterpolativeLists.build(np.array([-1, 1]), np.array([0, 2])),
        lambda: InterpolativeLists.build(np.array([1, 2]), np.array([0, 3])),
    ],
)
def test_blocks_refuse_values_that_they_cannot_hold(build):
    with pytest.raises(ValueError, match=r"must|cannot"):
        build()
