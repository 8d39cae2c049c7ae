import pytest

from twolevel import Index, RecordError
from twolevel.cli.regions import parse_region


@pytest.fixture(scope="module")
def index():
    return Index.from_sequences({"a": "ACGTT" * 600, "b": "AC", "b:1k": "ACG", "empty": ""})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a:1k-2k", (0, 999, 2000)),
        ("a:1e3-2E+3", (0, 999, 2000)),
        ("a:1.001K-.002M", (0, 1000, 2000)),
        ("a:0.000001g", (0, 999, 3000)),
        ("a:10e-1-2,5e1", (0, 0, 250)),
        ("a:-1.5k", (0, 0, 1500)),
        ("a:", (0, 0, 3000)),
        ("{a}:", (0, 0, 3000)),
        ("empty:", (3, 0, 0)),
        ("b:1k", (2, 0, 3)),
    ],
)
def test_numbers_as_samtools_takes_them(index, text, expected):
    assert parse_region(index, text, False)[1:] == (*expected, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a:1.5-9", "whole number"), ("a:1k-4k", "within"), ("a:1e99", "within"), ("a:1kk", "FROM")],
)
def test_bad_numbers(index, text, cause):
    with pytest.raises(RecordError, match=cause):
        parse_region(index, text, False)
