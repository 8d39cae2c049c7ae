import pickle
import random
from pathlib import Path

import numpy as np
import pytest

from twolevel import Index, backends, blocks
from twolevel.blocks import EliasFano, InterpolativeLists, PackedInts, PlainParse, Runs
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
        lambda: InterpolativeLists.build(np.array([2**60]), np.array([0, 1])),
        lambda: PackedInts.build(np.array([3]), -70),
        lambda: PackedInts.build(np.array([2**63], np.uint64)),
        lambda: EliasFano.build(np.array([], int), -9, rank=True),
        lambda: Runs.from_bwt(np.array([0, 4]), 4),
        lambda: Runs.from_bwt(np.array([0, -1]), 4),
        lambda: Runs.from_bwt(np.array([0, 2**32]), 4),
        lambda: Runs.from_bwt(np.array([], int), 4),
        lambda: Runs.from_bwt(np.array([0]), 2**40),
        lambda: Runs.from_lengths(np.array([0, 1]), np.array([1, 0]), 2),
        lambda: Runs.from_lengths(np.array([0, 1]), np.array([5, -2]), 2),
        lambda: Runs.from_lengths(np.array([0, 1]), np.array([5]), 2),
        lambda: Runs.from_lengths(np.arange(300) % 2, np.full(300, 2**56), 2),
        lambda: blocks.split_runs(Runs.from_bwt(np.array([0, 1]), 2), 2**63),
        lambda: blocks.split_runs(Runs(np.array([0, 1]), np.array([0, 9, 3]), 2), 2),
    ],
)
def test_blocks_refuse_values_that_they_cannot_hold(build):
    with pytest.raises(ValueError, match=r"must|cannot"):
        build()


def test_kernels_that_python_calls_refuse_what_is_out_of_range():
    packed = PackedInts.build(np.array([3, 5, 9]))
    sparse = EliasFano.build(np.array([3, 5, 9]), 9, rank=True)
    lists = InterpolativeLists.build(np.array([3, 5, 1]), np.array([0, 2, 3]))
    assert (packed.get(2), packed.count_below(6, 0, 3)) == (9, 2)
    assert (sparse.select(2), sparse.rank(9), sparse.predecessor(9)) == (9, 2, (2, 9))
    assert lists.search(1, 1, 2) == (2, True, 3, False)
    calls = [
        packed.get,
        sparse.select,
        sparse.rank,
        sparse.predecessor,
        lambda value: packed.count_below(1, value, 3),
        lambda value: packed.count_below(1, 0, value),
        lambda value: lists.search(value, 1, 2),
    ]
    for call in calls:
        for value in (-1, 99, -(2**40), 2**40, 2**64, 0.5, None):
            with pytest.raises((ValueError, TypeError), match=r"must|integer"):
                call(value)
    with pytest.raises(ValueError, match="key must be from 3"):
        sparse.predecessor(2)
    with pytest.raises(ValueError, match="rank=True"):
        EliasFano.build(np.array([3]), 9, rank=False).rank(1)


@pytest.mark.parametrize("name", backends.ALL_OUR_NAMES)
def test_backends_that_python_calls_refuse_what_is_out_of_range(name):
    kind = backends.backend_named(name)
    with pytest.raises(ValueError, match="symbols must"):
        kind.build(Runs(np.array([0, 2**30], np.int32), np.array([0, 1, 2]), 2))
    backend = pickle.loads(pickle.dumps(kind.build(Runs.from_bwt(np.array([1, 1, 0, 2, 1]), 3))))
    first, last = backend.seek(0), backend.seek(4)
    assert [cursor[0] for cursor in backend.step(1, first, last)] == [1, 3]
    forged = (*last[:-1], 2**40)
    frozen = np.frombuffer(np.array([*first, *last]).tobytes(), np.int64)
    for call in [
        lambda: backend.seek(5),
        lambda: backend.seek(-1),
        lambda: backend.step(3, first, last),
        lambda: backend.step(-1, first, last),
        lambda: backend.step(1, last, first),
        lambda: backend.step(1, first, forged),
        lambda: backend.step_interleaved(np.array([1]), np.array([*first, *forged])),
        lambda: backend.step_interleaved(np.array([1, 1]), np.array([*first, *last])),
        lambda: backend.step_interleaved(np.ones(33, int), np.array([*first, *last] * 33)),
        lambda: backend.step_interleaved(np.array([1]), frozen),
    ]:
        with pytest.raises(ValueError, match=r"must|cannot reshape"):
            call()
