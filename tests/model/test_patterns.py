"""Joining a batch of patterns, whatever holds each."""

import numpy as np
import pytest

from twolevel.errors import InputError
from twolevel.model.patterns import Patterns

pytestmark = pytest.mark.bounds


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([], []),
        ([b"", b"AC\0", b""], [b"", b"AC\0", b""]),
        (["AC", "", "é€\0"], [b"AC", b"", "é€\0".encode()]),
        (["AC", "\udcff"], [b"AC", b"\xff"]),
        (["AC", b"GT"], [b"AC", b"GT"]),
        (
            [b"AC", "GT", bytearray(b"A"), np.frombuffer(b"CC", np.uint8)],
            [b"AC", b"GT", b"A", b"CC"],
        ),
        ([np.str_("AC"), np.str_("G")], [b"AC", b"G"]),
        ((np.bytes_(b"AC"), b"G"), [b"AC", b"G"]),
    ],
)
def test_each_pattern_keeps_its_bytes(given, expected):
    letters, bounds = Patterns.of(given)
    assert letters.tobytes() == b"".join(expected)
    assert bounds.tolist() == np.cumsum([0, *map(len, expected)]).tolist()


@pytest.mark.parametrize("first", ["AC", b"AC"])
@pytest.mark.parametrize("odd", [None, 3, np.arange(3), ["AC"]])
def test_what_is_no_string_is_refused(first, odd):
    with pytest.raises(InputError):
        Patterns.of([first, odd])
