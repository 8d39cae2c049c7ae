"""Experiments on integers."""

from pathlib import Path

import numpy as np
import pytest

from experiments.config.specs import DataSpec, Located
from experiments.data.tokens import load_tokens
from twolevel import InputError

CONFIG = """
backends = ["suffix-array", "fast-rlcsa"]
data = [
    { file = "array.npy" },
    { file = "lines.txt", alphabet = "integers", records = 3 },
    { name = "words", file = "lines.txt", alphabet = "words" },
    { simulate = { genomes = 6, length = 2000 }, digest = { k = 5, w = 4 } },
]
workload = { length = 3, error_rate = [0, 0.2], symbols = 300 }
"""


def test_every_kind_of_data_agrees_with_the_naive_search(run):
    values = np.random.default_rng(0).integers(-3, 3, (5, 200)) * 10**15
    np.save("array.npy", values)
    np.savetxt("lines.txt", values, "%d")
    rows = run(CONFIG)
    assert len(rows) == 16 and {row["status"] for row in rows} == {"ok"}
    assert [row["data_symbols"] for row in rows[:12:4]] == [1000, 600, 1000]


def test_a_sequence_a_line():
    spec = DataSpec("a", Located("a.txt", ""), (), "integers")
    Path("a.txt").write_bytes(b"\xef\xbb\xbf1, -2\r\n\r\n3\t4 5\r\n")
    collection = load_tokens(spec)
    assert (collection.letters.tolist(), collection.bounds.tolist()) == (
        [1, -2, 3, 4, 5],
        [0, 2, 5],
    )
    Path("a.txt").write_text("1 2\n3 4.5\n")
    with pytest.raises(InputError, match="line 2"):
        load_tokens(spec)
