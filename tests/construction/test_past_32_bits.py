"""Rows, counts, samples and coordinates past 2^32, from a parse of a few long phrases."""

import numpy as np
import pytest

from parsing.alphabet import alphabet_named
from parsing.parser import Parser
from parsing.phrases import Parse
from twolevel import Index
from twolevel.construction import build, ingest
from twolevel.index import index_of
from twolevel.model.records import Records
from twolevel.options import BuildOptions

pytestmark = pytest.mark.bounds

UNIT, COPIES = 20_000, 230_000


@pytest.fixture(scope="module")
def giant():
    """COPIES records that are one random unit, then one that ends otherwise: 4.6 G bases."""
    random = np.random.default_rng(1)
    unit, ending = (random.choice(list(b"ACGT"), size).astype(np.uint8) for size in (UNIT, 500))
    last = np.concatenate([unit[:-500], ending])
    options = BuildOptions(modulus=3000, mems=False, both_strands=False).settled("dna")
    parser, codes = Parser(options.parsing_for("dna")[0], 2), alphabet_named("dna").codes
    parser.feed(codes[unit].astype(np.uint8), np.zeros(1, np.int64))
    phrases_in_unit = len(parser.snapshot().sequence)
    parser.feed(codes[last].astype(np.uint8), np.zeros(1, np.int64))
    two = parser.finish()
    repeated = np.tile(two.sequence[:phrases_in_unit], COPIES)
    parse = Parse(two.phrases, np.concatenate([repeated, two.sequence[phrases_in_unit:]]))

    numbers, letters = np.arange(COPIES + 2), UNIT * (COPIES + 1)
    starts, text_starts = numbers * UNIT, numbers * (UNIT + 1) + 1
    records = Records.build(b"r\n" * (COPIES + 1), starts, starts[:-1], text_starts)
    collection = ingest.Collection(options, records, letters, letters, [parse])
    index = index_of(build.draft_of(collection).finish("fast-rlcsa"))
    return index, unit.tobytes(), last.tobytes()


def test_counts(giant):
    index, unit, last = giant
    assert index.stats()["n"] > 2**32
    patterns = [b"A", b"T", b"TTG", unit[100:9000], unit, last[5000:]]
    overlapping = [
        [sum(s.startswith(p, i) for i in range(UNIT)) for s in (unit, last)] for p in patterns
    ]
    assert index.count_many(patterns).tolist() == [a * COPIES + b for a, b in overlapping]


def test_positions_and_extraction_survive_saving(giant, tmp_path):
    giant[0].save(tmp_path / "giant.tli")
    index, unit, last = Index.load(tmp_path / "giant.tli"), *giant[1:]
    assert index.locate(last[5000:]).tolist() == [(COPIES, 5000, 1)]
    hits = index.locate(unit[100:9000])
    assert np.array_equal(hits["record"], np.arange(COPIES + 1))
    assert set(hits["start"].tolist()) == {100}
    assert index.extract(COPIES) == last
    assert index.extract(COPIES - 1, 7, 99) == unit[7:99]
